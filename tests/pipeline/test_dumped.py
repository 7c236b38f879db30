import numpy as np

from amls_viz.core.grid import Grid
from amls_viz.pipeline.dumped import dumped_grid


def test_single_precision_and_volumes_are_found():
    grid = Grid((500_000.15, 4_000.15, 3), (0.3, 0.3, 0.1), (30, 8, 5))
    found = dumped_grid(grid.points().astype(np.float32).astype(float))
    assert found.shape == grid.shape
    np.testing.assert_allclose(found.points(), grid.points(), rtol=0, atol=0.016)


def test_other_surveys_are_no_dumped_rasters(rng):
    nodes = Grid((0, 0), 10, (40, 40)).points()
    others = {
        "scattered": rng.random((500, 2)),
        "rounded": rng.uniform(0, 15, (300, 2)).round(),
        "sparse": nodes[rng.random(1600) < 0.1],
        "jittered": nodes + rng.normal(0, 0.5, nodes.shape),
        "graded": nodes**1.2,
        "lines": nodes * [1, 20],
        "corners": Grid((0, 0), 1, (2, 2)).points(),
    }
    assert [name for name, points in others.items() if dumped_grid(points)] == []
