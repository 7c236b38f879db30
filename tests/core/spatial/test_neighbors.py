import pickle

import numpy as np
import pytest

from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order
from amls_viz.core.spatial.neighbors import Tree

pytestmark = pytest.mark.usefixtures("either_way")


def by_every_pair(points, places, count):
    squares = np.square(places[:, None] - points).sum(axis=2)
    nearest = np.argsort(squares, axis=1, kind="stable")[:, :count]
    return np.sqrt(np.take_along_axis(squares, nearest, axis=1)), nearest


def cloud(kind, dimension, rng):
    points = rng.random((1500, dimension))
    if kind == "clusters":
        points = points[rng.integers(0, 6, 1500)] + points * 10.0 ** rng.integers(-9, 0, (1500, 1))
    elif kind == "tracks":
        points[:, 1:] = np.round(points[:, 1:] * 3)
    elif kind == "outlier":
        points[7] = 1e15
    return points


@pytest.mark.parametrize("kind", ["even", "clusters", "tracks", "outlier"])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_finds_what_comparing_every_pair_finds(kind, dimension):
    rng = np.random.default_rng(dimension)
    points = cloud(kind, dimension, rng)
    places = np.vstack([points[8:60], rng.normal(0.5, 1, (60, dimension))])
    in_order = points[morton_order(points, Cube.around(*bounding_box(points)))[0]]
    for given in (points, in_order):
        for count in (1, 7, 90):
            distances, nearest = Tree(given).query(places, count)
            expected = by_every_pair(given, places, count)[0]
            np.testing.assert_allclose(distances, expected, rtol=1e-14)
            reached = np.linalg.norm(given[nearest] - places[:, None], axis=2)
            np.testing.assert_allclose(reached, expected, rtol=1e-14)


def test_ties_go_to_the_lower_index():
    rng = np.random.default_rng(0)
    points = rng.integers(0, 6, (3000, 2)).astype(float)
    places = rng.integers(0, 12, (100, 2)) / 2
    for count in (1, 5, 200):
        expected = by_every_pair(points, places, count)[1]
        np.testing.assert_array_equal(Tree(points).query(places, count)[1], expected)


def test_many_places_keep_their_order_and_extra_columns_are_ignored():
    rng = np.random.default_rng(1)
    points, places = rng.random((100, 2)), rng.random((20_000, 3))
    tree = pickle.loads(pickle.dumps(Tree(points)))
    expected = by_every_pair(points, places[:, :2], 3)[1]
    np.testing.assert_array_equal(tree.query(places, 3)[1], expected)


@pytest.mark.parametrize("size", [0, 1, 2])
def test_missing_neighbours_are_marked(size):
    distances, nearest = Tree(np.array([[3.0, 4], [6, 8]])[:size]).query(np.zeros((1, 2)), 3)
    assert distances.tolist() == [[5, 10][:size] + [np.inf] * (3 - size)]
    assert nearest.tolist() == [[0, 1][:size] + [-1] * (3 - size)]
