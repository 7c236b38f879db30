import numpy as np
import pytest
from scipy.spatial import Delaunay

from amls_viz.core.grid import lattice_points
from amls_viz.core.spatial.hull import Hull

pytestmark = pytest.mark.usefixtures("either_way")


@pytest.mark.parametrize(("dimension", "count"), [(2, 60), (2, 20_000), (3, 60)])
def test_points_and_lattices_are_inside_where_a_simplex_holds_them(rng, dimension, count):
    points, axes = (
        1e6 + rng.normal(size=(count, dimension)) * np.log(60) / np.log(count),
        [1e6 + np.linspace(-3, 3, 17)] * dimension,
    )
    nodes, hull = lattice_points(axes), Hull(points)
    expected = Delaunay(points - 1e6).find_simplex(nodes - 1e6) >= 0
    assert 0.05 < expected.mean() < 0.95
    assert (hull.contains(nodes) == expected).all()
    assert (hull.contains_lattice(axes).ravel() == expected).all()


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_a_box_holds_its_own_faces(dimension):
    hull = Hull(lattice_points([np.array([0.1, 0.7])] * dimension))
    axes = [np.array([0.0999, 0.1, 0.4, 0.7, 0.7001])] * dimension
    nodes = lattice_points(axes)
    assert (
        hull.contains_lattice(axes).ravel() == (np.abs(nodes - 0.4) < 0.30001).all(axis=1)
    ).all()
