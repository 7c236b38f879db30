from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv

from amls_viz.scene import subject as subjects
from amls_viz.scene.shells import shell_of, volume_above
from amls_viz.scene.subject import Subject

FAR = np.array([2e6, 4e5, -900])


@pytest.fixture
def holding(fitted, rng):
    """A subject whose output is a given volume with the array "f"."""
    points = FAR + rng.random((40, 3))
    result = fitted(points, points[:, 0], cell=0.25, dims=3)
    return lambda volume: Subject(replace(result, drawn=volume))


def _cube(nodes, function):
    cube = pv.ImageData(dimensions=(nodes,) * 3, spacing=(1 / (nodes - 1),) * 3, origin=FAR)
    cube["f"] = function(cube.points - FAR)
    return cube


def test_a_ball_however_thinned_the_view_is(holding, monkeypatch):
    monkeypatch.setitem(subjects._MOST_NODES, 3, 200)
    subject = holding(_cube(61, lambda places: 1 - np.linalg.norm(places - 0.5, axis=1)))
    assert subject.extremes[1] == pytest.approx(1)
    assert volume_above(subject, 0.6) == pytest.approx(4 / 3 * np.pi * 0.4**3, rel=2e-3)
    shell = shell_of(subject, 0.6)
    assert np.linalg.norm(shell.points - FAR - 0.5, axis=1) == pytest.approx(0.4, abs=2e-4)
    assert shell.n_open_edges == 0
    assert volume_above(subject, 2) == 0 and volume_above(subject, -1) == pytest.approx(1)


def test_a_corner_is_exact_and_gaps_count_nothing(holding):
    cube = _cube(11, lambda places: places.sum(axis=1))
    assert volume_above(holding(cube), 0.75) == pytest.approx(1 - 0.75**3 / 6)
    cube["f"] = np.where(cube.points[:, 2] - FAR[2] > 0.85, np.nan, cube["f"])
    assert volume_above(holding(cube), 0.75) == pytest.approx(0.8 - 0.75**3 / 6)


def test_a_bent_grid(fitted):
    x, y, z = np.meshgrid(*[np.linspace(0, 1, 7) ** 2] * 3, indexing="ij")
    grid = pv.StructuredGrid(x + y, y, z)
    subject = Subject(fitted(grid, grid.points[:, 2].copy(), onto_itself=True))
    assert volume_above(subject, 0.3) == pytest.approx(0.7, rel=1e-5)
