"""Real meshes are untidy."""

import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.domains.surface.placement import is_curved, lies_on
from tests.core.domains.surface.meshes import (
    METHODS,
    area_of,
    chart_of,
    cube,
    on_faces,
    quads,
    sheet,
    sphere,
    wave,
)
from tests.core.helpers import on_sphere, rms


def mapped(vertices, faces, points, targets):
    return av.fit(points, wave(points), "multilevel", domain=av.Surface(vertices, faces))(targets)


def test_repeats_strays_and_order_change_nothing(rng):
    vertices, faces = sphere(400)
    soup = vertices[rng.permuted(rng.permutation(faces), axis=1)].reshape(-1, 3)
    loose = np.arange(len(soup)).reshape(-1, 3)
    soup = np.vstack([soup, [[50, 0, 0], [np.nan, 0, 0]]])
    loose = np.vstack([loose, loose[:9, ::-1], [[0, 0, 1], [5, 5, 5], [0, 1, len(soup) - 1]]])
    points, targets = vertices[:80], on_sphere(200, 1)
    tidy = mapped(vertices, faces, points, targets)
    assert np.array_equal(mapped(soup, loose, points[::-1], targets), tidy)
    assert "Left out 1 triangles" in av.Surface(soup, loose)._notes[0]


def test_a_seam_that_was_rounded_is_welded(rng):
    vertices, faces = sphere(200)
    soup = vertices[faces].reshape(-1, 3) + rng.uniform(-3e-8, 3e-8, (faces.size, 3))
    mesh = av.Surface(soup, np.arange(faces.size).reshape(-1, 3))._mesh
    assert len(mesh.vertices) == 200
    assert (mesh.opposites() >= 0).all()


@pytest.mark.parametrize("form", ["rows", "counted rows", "flat", "ragged", "floats"])
def test_every_form_of_faces(form):
    vertices, rows = sheet(5)[0], quads(5, 5)
    counted = np.column_stack([np.full(len(rows), 4), rows])
    ragged = [*rows[1:].tolist(), rows[0, :3], rows[0, [0, 2, 3]]]
    forms = {"rows": rows, "counted rows": counted, "flat": counted.ravel(), "ragged": ragged}
    assert area_of(av.Surface(vertices, forms.get(form, 1.0 * rows))) == pytest.approx(1)


@pytest.mark.parametrize("start", range(8))
def test_a_concave_polygon_keeps_its_notch(start):
    ring = np.array([[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]])
    assert area_of(av.Surface(ring, [np.roll(np.arange(8), start)])) == pytest.approx(7)


def test_three_sheets_on_one_edge_are_one_part():
    flat, faces = sheet(9)
    wings = [flat, flat * [-1, 1, 1], flat[:, ::-1]]
    vertices, faces = np.vstack(wings), np.vstack([faces + i * len(flat) for i in range(3)])
    field = av.fit(flat[::3], flat[::3, 1], "multilevel", domain=av.Surface(vertices, faces))
    assert field(vertices) == pytest.approx(vertices[:, 1], abs=1e-9)


@pytest.mark.parametrize("method", METHODS, ids=lambda m: str(m)[:7])
def test_faces_without_area_join_their_neighbours(method):
    vertices = np.array([[0, 0, 0], [2, 0, 0], [1, 1, 0], [1, 0, 0], [1, -1, 0], [3, 0, 0.0]])
    surface = av.Surface(vertices, [[0, 1, 2], [0, 1, 3], [0, 3, 4], [3, 1, 4], [3, 1, 5]])
    field = av.fit(vertices, np.full(6, 7.0), method, domain=surface)
    targets = np.vstack([vertices, [[0.5, 0, 0], [2.5, 0, 0.1]]])
    assert field(targets) == pytest.approx(7)
    assert field.gradient(targets) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("shape", [(2, 2), (2, 150)], ids=["two triangles", "slivers"])
@pytest.mark.parametrize("method", [av.Multilevel(), av.Mls(), av.Shepard()], ids=str)
def test_a_mesh_coarser_than_the_samples_loses_little(shape, method, rng):
    points, targets = np.split(rng.random((1600, 3)) * [1, 1, 0], 2)
    along, plain = (
        av.fit(points, wave(points), method, domain=domain)(targets, "extrapolate")
        for domain in (av.Surface(*sheet(*shape)), None)
    )
    assert rms(along - wave(targets)) < 1.5 * rms(plain - wave(targets))


def test_slivers_are_cut_into_few_pieces_that_fit_together(rng):
    chart = chart_of(av.Surface(*sheet(2, 300)), rng.random((800, 3)) * [1, 1, 0])
    mesh = chart.mesh
    assert len(mesh.vertices) < 600 * 50
    assert mesh.areas().sum() == pytest.approx(1)
    faces, corners = np.divmod(np.flatnonzero(mesh.opposites() < 0), 3)
    open_ends = mesh.vertices[mesh.faces[faces, (corners + 1) % 3], :2]
    assert np.abs(open_ends - 0.5).max(axis=1) == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(3))
def test_refinement_settles_and_leaves_no_crack(seed):
    vertices, faces = sphere(3000, seed)
    crowded = on_faces(vertices, faces[:200], 5000, np.random.default_rng(seed))
    mesh = chart_of(av.Surface(vertices, faces), np.vstack([vertices, crowded])).mesh
    assert (mesh.opposites() >= 0).all()
    assert mesh.areas().min() > 1e-9


def test_a_cube_has_gradients_in_its_faces(rng):
    points, targets = on_faces(*cube(), 300, rng), on_faces(*cube(), 100, rng)
    field = av.fit(points, points @ [1, 2, 3], "multilevel", domain=av.Surface(*cube()))
    across = np.isclose(targets, targets.round(), atol=1e-12)
    assert field.gradient(targets) == pytest.approx(np.where(across, 0, [1, 2, 3]), abs=1e-8)


def test_samples_on_one_rough_side_do_not_throw_the_others(rng):
    vertices, faces = sheet(15)
    vertices[:, 2] = np.maximum(vertices[:, 0] - 0.5, 0) + 1e-6 * rng.random(len(vertices))
    points = vertices[vertices[:, 0] < 0.45]
    field = av.fit(
        points, rng.random(len(points)), "multilevel", domain=av.Surface(vertices, faces)
    )
    assert np.abs(field(vertices)).max() < 5


def test_knots_of_samples_do_not_refine_without_end(rng):
    knots = (rng.random((20, 1, 3)) + 1e-11 * rng.random((20, 10, 3))).reshape(-1, 3) * [1, 1, 0]
    field = av.fit(knots, knots[:, 0], "multilevel", domain=av.Surface(*sheet(2)))
    assert len(field._fits[0].chart.mesh.faces) < 150_000
    assert field([[0.5, 0.5, 0]]) == pytest.approx(0.5)


def test_a_region_of_the_plane_has_walls_too():
    ring = np.array([[0, 0], [2.01, 0], [2.01, 9], [1.01, 9], [1.01, 1], [1, 1], [1, 9], [0, 9]])
    points = [[x, y] for x in (0.2, 0.8, 1.2, 1.8) for y in (6, 7, 8)]
    field = av.fit(points, np.repeat([0, 100], 6), "shepard", domain=av.Surface(ring, [range(8)]))
    left, right = field([[0.99, 7], [1.02, 7]])
    assert left < 1 and right > 99
    assert field.gradient([[0.5, 3]]).shape == (1, 2)


@pytest.mark.parametrize(
    ("faces", "message"),
    [
        ([[1, 2, 4]], "subtract 1"),
        ([[0, 1, -1]], "vertex -1"),
        ([[0, 1]], "2 corners"),
        ([], "no faces"),
        (None, "from_cloud"),
        ([[0, 1, 2.5]], "whole numbers"),
        ([3, 0, 1, 2, 3, 0], "no list of polygons"),
        ([[0, 0, 1]], "span an area"),
    ],
)
def test_bad_faces_are_refused(faces, message):
    with pytest.raises(av.InputError, match=message):
        av.Surface(sheet(2)[0], faces)


def test_bad_shapes_are_refused():
    with pytest.raises(av.InputError, match=r"\(3, 9\)"):
        av.Surface(np.zeros((3, 9)), [[0, 1, 2]])
    with pytest.raises(av.InputError, match=r"must be \(N, 3\)"):
        av.fit(np.eye(2), [1, 2], domain=av.Surface(*sheet(2)))


def test_curved_meshes_and_samples_on_them_are_recognised(rng):
    ball, (flat, faces) = av.Surface(*sphere(300)), sheet(5)
    tilted = (flat @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 40).astype(np.float32)
    assert is_curved(ball) and not is_curved(av.Surface(tilted, faces))
    assert lies_on(ball, on_sphere(50, 1)) and not lies_on(ball, rng.uniform(-1, 1, (50, 3)))
