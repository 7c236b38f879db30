"""Drawn scenes, in which the ground is known."""

import numpy as np
import pytest

import amls_viz as av

COUNT = 30_000


def scene(land, side=170, houses=(), trees=30, blunders=0.0):
    """`houses` are (west, east, south, north, height)."""
    rng = np.random.default_rng(3)
    x, y = rng.uniform(0, side, (2, COUNT))
    z, above = land(x, y), np.zeros(COUNT)
    for east, north in rng.uniform(0, side, (trees, 2)):
        crown = (np.hypot(x - east, y - north) < side / 35) & (rng.random(COUNT) < 0.8)
        above[crown] = rng.uniform(2, 12, crown.sum())
    for west, east, south, north, height in houses:
        roof = (x > west) & (x < east) & (y > south) & (y < north)
        above[roof] = z[roof].max() + height - z[roof]
    low = rng.random(COUNT) < blunders
    above[low] = -rng.uniform(3, 30, low.sum())
    return np.column_stack([x, y, z + above + rng.normal(0, 0.03, COUNT)]), above == 0


def hills(x, y):
    return 0.05 * x + 2 * np.sin(x / 30) * np.cos(y / 25)


def pile(x, y):
    return np.maximum(0, 5 - 0.7 * np.hypot(x - 20, y - 20))


SCENES = {
    "low hall": (lambda x, y: 0.01 * x, 170, [(25, 145, 35, 135, 5)]),
    "cut hall": (hills, 170, [(-1, 40, 40, 120, 12)]),
    "steep forest": (lambda x, y: 0.7 * x + 10 * np.sin(y / 20), 170, [], 250),
    "terraces": (lambda x, y: 3 * np.floor((x + 0.3 * y) / 40), 170, [(90, 102, 20, 40, 5)]),
    "drone": (pile, 30, [(2, 11, 3, 14, 3), (20, 24, 3, 5, 1.4)], 8),
    "noise above the spacing": (hills, 6, [(1, 4, 1, 3, 1.4)], 0),
    "blunders": (hills, 170, [(50, 90, 50, 85, 6)], 30, 0.01),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_ground_is_kept_and_the_rest_is_not(name):
    points, truth = scene(*SCENES[name])
    found = av.ground(points)
    assert found[truth].mean() > 0.98
    assert found[~truth].mean() < 0.02


def test_low_blunders_are_not_ground():
    points, _ = scene(*SCENES["blunders"])
    low = points[:, 2] < hills(*points.T[:2]) - 1
    assert low.sum() > 200
    assert av.ground(points)[low].mean() < 0.02


def test_unit_origin_and_order_do_not_matter():
    points, _ = scene(*SCENES["terraces"])
    order = np.random.default_rng(0).permutation(COUNT)
    moved = points[order] / 0.3048 + [2e6, 6e6, 900]
    assert (av.ground(moved) == av.ground(points)[order]).all()


def test_strays_and_missing_rows_change_nothing_else():
    points, truth = scene(*SCENES["cut hall"])
    odd = [[-5e5, -5e6, 0], [np.nan, 1, 1], [9, 9, np.inf], [80, 80, -3.4e38], [90, 90, 1e300]]
    found = av.ground(np.vstack([points, odd]))
    assert not found[COUNT:].any()
    assert (found[:COUNT] == truth).mean() > 0.99


def test_a_diagonal_corridor_is_done_in_pieces():
    rng = np.random.default_rng(0)
    along, across = rng.uniform(0, [[3000], [20]], (2, 60_000))
    tree = (along % 40 < 6) & (across < 8)
    points = np.column_stack([along + across, along - across, 0.01 * along + 8 * tree])
    assert (av.ground(points) != tree).mean() > 0.999


@pytest.mark.parametrize("count", [0, 1, 2, 5, 400])
def test_level_points_are_all_ground_however_few(count):
    line = np.arange(count)[:, None] * [1, 0, 0]
    assert av.ground(line).tolist() == [True] * count


def test_of_a_column_of_points_the_lowest_is_ground():
    assert av.ground([[1, 1, 5], [1, 1, 2], [1, 1, 9]]).tolist() == [False, True, False]


def test_points_without_heights_are_refused():
    with pytest.raises(av.InputError, match=r"\(N, 3\)"):
        av.ground(np.zeros((9, 2)))
