import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import amls_viz as av
from amls_viz.pipeline.choices import is_terrain
from amls_viz.pipeline.gridding import default_cell, plan_grid
from tests.filters.helpers import wave

SQUARE = np.array([[0, 0], [10.3, 7.7]])


def test_cells_keep_their_size_and_cover_the_extent():
    assert plan_grid(SQUARE, 1) == av.Grid((0.5, 0.5), 1, (11, 8))
    assert plan_grid(SQUARE, 1, (0.2, 0.4, 2.2, 3.5)) == av.Grid((0.7, 0.9), 1, (2, 4))
    assert plan_grid(np.array([[5e5 + 0.3, 5e6], [5e5 + 0.9, 5e6 + 0.7]]), 0.1).shape == (6, 7)


@given(st.floats(-1e7, 1e7), st.floats(0.01, 1e3), st.floats(0.01, 100))
def test_edges_are_the_nearest_multiples_of_the_cell_around_the_points(low, size, cell):
    grid = plan_grid(np.array([[low], [low + size]]), cell)
    start = grid.origin[0] - cell / 2
    assert start / cell == pytest.approx(round(start / cell), abs=1e-5)
    assert -1e-6 <= low - start <= cell + 1e-6
    assert -1e-6 <= start + cell * grid.shape[0] - (low + size) <= cell + 1e-6


@pytest.mark.parametrize("unit", [1e-6, 1, 1e5])
def test_the_default_cell_is_round_and_near_the_spacing(rng, unit):
    assert default_cell(unit * rng.uniform(0, 210, (10_000, 2))) == pytest.approx(2 * unit)
    assert default_cell(unit * rng.uniform(0, 200, (64_000, 3))) == pytest.approx(5 * unit)
    along = rng.uniform(0, 1000, (20_000, 1))
    strip = along + [0, 20] * rng.random((20_000, 2))
    assert default_cell(unit * strip) <= 2 * unit
    assert default_cell(unit * along * [1, 1e-9]) == pytest.approx(0.05 * unit)


@pytest.mark.parametrize("cell", [1e-5, 1e-300])
def test_too_many_cells_are_refused_with_a_size_that_fits(cell):
    with pytest.raises(av.InputError, match="cells, but") as refusal:
        plan_grid(SQUARE, cell)
    advised = float(re.search(r"Use a cell size of (\S+)", str(refusal.value))[1])
    assert plan_grid(SQUARE, 2 * advised).size > 1e5


@pytest.mark.parametrize("count", [300, 100_000])
def test_terrains_are_told_from_bodies(rng, count):
    points = rng.random((count, 3))
    heights = np.column_stack([points[:, :2], wave(points * [1, 1, 0])])
    assert is_terrain(heights * [1, 1, 0.2])
    assert is_terrain(heights * [1, 1, 1000])
    assert not is_terrain(points)
    assert not is_terrain(points * [1, 1, 0.3])
    directions = rng.normal(size=(count, 3))
    assert not is_terrain(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    collars = points[rng.integers(20, size=count)] * [1, 1, 0]
    for lean in (0, 0.02):
        assert not is_terrain(collars + points[:, 2:] * [lean, 0, 0.1])
