"""Projection, paths and neighbours, each beside a slow or a closed form."""

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

import amls_viz as av
from amls_viz.core.domains.surface.graph import SLACK, link
from amls_viz.core.domains.surface.paths import Search, spread
from amls_viz.core.domains.surface.places import OFF
from tests.core.domains.surface.meshes import chart_of, hairpin, sheet, sphere
from tests.core.helpers import on_sphere


def as_matrix(graph):
    return csr_array(
        (graph.lengths.astype(float), graph.ends.astype("i4"), graph.starts.astype("i4"))
    )


def test_projection_finds_the_closest_point(rng):
    vertices, points = rng.random((90, 3)), rng.uniform(-0.3, 1.3, (25, 3))
    faces = np.arange(90).reshape(-1, 3)

    def distance(corners):
        return nnls(np.vstack([corners.T, np.full(3, 1e4)]), [0, 0, 0, 1e4])[1]

    truth = [min(distance(vertices[face] - point) for face in faces) for point in points]
    places = av.Surface(vertices, faces)._projector.places(points)
    assert places[:, OFF] == pytest.approx(truth, abs=1e-6)
    assert np.linalg.norm(places[:, :3] - points, axis=1) == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize("radius", [0.3, 1.5, np.inf])
def test_paths_are_dijkstras(radius):
    graph = link(av.Surface(*sphere(600))._mesh)
    search, truth = Search.over(graph), dijkstra(as_matrix(graph), indices=range(8))
    for source, paths in enumerate(truth):
        count, _ = spread(graph, search, source, radius, np.empty(0), np.empty(0, "i4"), 9999)
        found = dict(zip(search.found[:count], search.paths[:count], strict=True))
        assert found == {vertex: path for vertex, path in enumerate(paths) if path <= radius}


def test_paths_follow_great_circles():
    mesh = av.Surface(*sphere(2000))._mesh
    paths = dijkstra(as_matrix(link(mesh)), indices=0)[1:]
    ratios = paths / np.arccos(mesh.vertices[1:] @ mesh.vertices[0])
    assert ratios.min() > 0.99 and np.median(ratios) < 1.03 and ratios.max() < 1 / SLACK


def test_paths_cross_slivers_without_zigzag(rng):
    points = rng.random((100, 3)) * [1, 1, 0]
    chart = chart_of(av.Surface(*sheet(2, 100)), points)
    paths = dijkstra(as_matrix(chart.graph), indices=0)
    chords = np.linalg.norm(chart.mesh.vertices - chart.mesh.vertices[0], axis=1)
    assert (paths[chords > 0.3] / chords[chords > 0.3]).max() < 1.2


@pytest.mark.parametrize("rows", [2, 40])
@pytest.mark.parametrize("count", [1, 12])
def test_neighbours_on_a_flat_mesh_are_the_ordinary_ones(rows, count, rng):
    points, targets = np.split(rng.random((800, 3)) * [1, 1, 0], 2)
    chart = chart_of(av.Surface(*sheet(rows)), points)
    distances, nearest = chart.index(chart.locate(points)).query(chart.locate(targets), count)
    truth = KDTree(points).query(targets, range(1, count + 1))
    assert (nearest == truth[1]).mean() > 0.98
    assert distances == pytest.approx(truth[0], rel=0.1)


def test_distances_go_round_a_fold():
    vertices, faces, flat = hairpin()
    chart = chart_of(av.Surface(vertices, faces), vertices[::37])
    distances, nearest = chart.index(chart.locate(vertices[::37])).query(chart.locate(vertices), 33)
    assert np.isinf(distances[:, 30:]).all() and (nearest[:, 30:] == -1).all()
    truth = np.linalg.norm(flat[::37][nearest[:, :30]] - flat[:, None], axis=2)
    assert (distances[:, :30] >= 0.85 * truth - 0.02).all()
    assert (distances[:, :30] <= 1.01 * truth + 0.02).all()


def test_searching_and_the_table_agree_even_far_from_the_samples():
    vertices, faces = sphere(3000)
    points = vertices[vertices[:, 2] > 0.5][::4]
    chart = chart_of(av.Surface(vertices, faces), points)
    searching, tabled = (chart.index(chart.locate(points)) for _ in range(2))
    targets = chart.locate(on_sphere(2000, 1))
    few, many = searching.query(targets[:20], 10), tabled.query(targets, 10)
    assert not searching._table.size and tabled._table.size
    assert np.array_equal(few[0], many[0][:20]) and np.array_equal(few[1], many[1][:20])
