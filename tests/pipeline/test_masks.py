import numpy as np
import pytest

from amls_viz.pipeline import masks


@pytest.mark.parametrize("distance", [0.02, 0.2, 5])
@pytest.mark.parametrize("width", [2, 3])
def test_within_agrees_with_every_distance(rng, distance, width):
    samples, targets = rng.random((2000, width)) ** 3, rng.uniform(-0.5, 1.5, (500, width))
    targets[0] = np.nan
    nearest = np.linalg.norm(targets[:, None] - samples, axis=2).min(axis=1)
    np.testing.assert_array_equal(
        masks.within(distance, samples, targets, False), nearest <= distance
    )


def test_points_are_inside_a_diamond_but_not_its_hole_unless_an_island_is(rng):
    diamond = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
    points = rng.uniform(-1.2, 1.2, (3000, 3))
    points[0] = np.nan
    reach = np.abs(points[:, :2]).sum(axis=1)
    found = masks.inside([(diamond / 4, []), (diamond, [diamond / 2])], points)
    np.testing.assert_array_equal(found, (reach < 0.25) | ((reach > 0.5) & (reach < 1)))
