"""Accuracy, gradients and the promises of every field, on surfaces."""

import pickle

import numpy as np
import pytest

import amls_viz as av
from amls_viz.core.methods.multilevel.surface.cover import MeshCover
from tests.core.domains.surface.meshes import METHODS, hairpin, on_faces, sheet, sphere, wave
from tests.core.helpers import on_sphere, rms

EVERY_METHOD = pytest.mark.parametrize("method", METHODS, ids=lambda m: str(m)[:7])


@pytest.fixture(scope="module")
def ball():
    return av.Surface(*sphere(3000))


@pytest.mark.parametrize("at_vertices", [True, False])
def test_mls_of_degree_three_converges_at_fourth_order(at_vertices):
    errors, targets = [], on_sphere(1000, 2)
    for count in (1000, 16000):
        vertices, faces = sphere(count)
        points = vertices if at_vertices else on_sphere(count, 1)
        field = av.fit(points, wave(points), av.Mls(degree=3), domain=av.Surface(vertices, faces))
        errors.append(rms(field(targets) - wave(targets)))
    assert np.log(errors[0] / errors[1]) / np.log(4) > 3.5


def test_integration_weights_converge():
    errors = []
    for count in (300, 1200, 4800):
        vertices, faces = sphere(count)
        weights = av.integration_weights(vertices, av.Surface(vertices, faces))
        errors.append(abs(weights @ np.exp(vertices[:, 2]) / (4 * np.pi * np.sinh(1)) - 1))
    assert errors[2] < errors[1] / 3 < errors[0] / 9 and errors[2] < 2e-3


@pytest.mark.parametrize(
    ("method", "tolerance"), [*zip(METHODS, [3e-3, 1e-2, 0.1, 3e-2], strict=True)], ids=str
)
def test_every_method_gives_values_and_tangential_gradients(method, tolerance, ball):
    points, targets = on_sphere(800, 1), on_sphere(400, 2)
    field = av.fit(points, np.column_stack([wave(points), points[:, 2]]), method, domain=ball)
    assert rms(field(targets)[:, 0] - wave(targets)) < tolerance
    gradients = field.gradient(targets)[:, 1]
    assert np.abs((gradients * targets).sum(axis=1)).max() < 0.01
    assert rms(gradients - ([0, 0, 1] - targets[:, 2:] * targets)) < 8 * tolerance


@pytest.mark.parametrize("degree", [0, 2, 4])
def test_gradients_are_those_of_the_values(degree, rng):
    vertices, faces, _ = hairpin(12, 4)
    surface = av.Surface(vertices, faces)
    points = on_faces(surface._mesh.vertices, surface._mesh.faces, 150, rng)
    field = av.fit(points, rng.random(150), av.Multilevel(degree), domain=surface)
    targets = rng.uniform(0.01, 1, (200, 3)) * [0.99, 0.19, 0]
    steps = 1e-7 * np.eye(3)
    slopes = np.transpose([field(targets + step) - field(targets - step) for step in steps]) / 2e-7
    assert field.gradient(targets)[:, :2] == pytest.approx(slopes[:, :2], abs=1e-4)


def test_multilevel_is_continuous_across_edges(rng):
    vertices, faces = sheet(9)
    points = rng.random((200, 3)) * [1, 1, 0]
    field = av.fit(points, rng.random(200), "multilevel", domain=av.Surface(vertices, faces))
    on_edges = np.column_stack([rng.integers(1, 8, 300) / 8, rng.random(300), np.zeros(300)])
    step = np.array([1e-9, 0, 0])
    assert field(on_edges + step) == pytest.approx(field(on_edges - step), abs=1e-6)


def test_planes_are_exact_and_undamped_levels_hold_their_degree(ball):
    points, targets = on_sphere(300, 1), on_sphere(300, 2)
    plane = av.fit(points, points @ [1, 2, 3], av.Multilevel(1), domain=ball)
    bowl = av.fit(points, points[:, 0] * points[:, 1], av.Multilevel(2, 1e-9), domain=ball)
    targets = ball._mesh.vertices
    assert plane(targets) == pytest.approx(targets @ [1, 2, 3], abs=5e-3)
    assert bowl(targets) == pytest.approx(targets[:, 0] * targets[:, 1], abs=5e-3)


def test_held_out_samples_get_what_a_fit_without_them_gives(ball, rng):
    points = on_sphere(300, 1)
    part = av.fit(points, rng.random(300), "multilevel", domain=ball)._fits[0]
    samples, method, held = part.samples, part.model.method, rng.random(300) < 0.2
    without = method._fit(samples.subset(~held), None).values(samples.places[held], None)
    assert method._hold_out(samples, held, None) == pytest.approx(without, abs=1e-9)


def test_the_band_covers_nine_in_ten(ball, rng):
    points, targets = on_sphere(1000, 1), on_sphere(2000, 2)
    field = av.fit(points, wave(points) + rng.normal(0, 0.05, 1000), domain=ball)
    misses = np.abs(field(targets) - wave(targets) - rng.normal(0, 0.05, 2000))
    assert 0.85 < (misses < field.error(targets)).mean() < 0.95
    assert 0.05 < rms(field.residuals) < 0.06


@EVERY_METHOD
def test_a_field_ignores_threads_order_and_company_and_pickles(method, ball, monkeypatch):
    points, targets = on_sphere(200, 1), on_sphere(5000, 2)
    field = av.fit(points, wave(points), method, domain=ball)
    alone, values = field(targets[:5]), field(targets)
    assert np.array_equal(alone, values[:5])
    monkeypatch.setenv("AMLS_VIZ_THREADS", "1")
    again = av.fit(points[::-1], wave(points)[::-1], field.method, domain=ball)
    assert np.array_equal(pickle.loads(pickle.dumps(again))(targets), values)


@pytest.mark.parametrize(("factor", "shift"), [(1000, 0), (1e-6, 0), (1, [5e5, 5e6, 0])])
def test_units_and_offsets_change_nothing(factor, shift):
    vertices, faces = sheet()
    vertices[:, 2] = 0.3 * np.sin(3 * vertices[:, 0])
    here, there = (
        av.fit(v[::5], wave(vertices[::5]), "multilevel", domain=av.Surface(v, faces))(v)
        for v in (vertices, vertices * factor + shift)
    )
    assert there == pytest.approx(here, abs=1e-6)


def test_axis_scales_undo_a_stretch():
    (vertices, faces), stretch = sphere(400), np.array([1, 1, 64])
    plain = av.fit(
        vertices[:90], vertices[:90, 2], "multilevel", domain=av.Surface(vertices, faces)
    )
    long = vertices * stretch
    surface = av.Surface(long, faces)
    field = av.fit(long[:90], wave(vertices[:90]), "mls", domain=surface, axis_scales=1 / stretch)
    assert rms(field(long) - wave(vertices)) < 0.15
    assert np.abs((field.gradient(long) * vertices / stretch).sum(axis=1)).max() < 1e-6
    assert plain(vertices) == pytest.approx(vertices[:, 2])


def test_scales_come_from_vertex_areas(rng):
    vertices, faces = sheet()
    surface, inner = av.Surface(vertices, faces), np.abs(vertices[:, :2] - 0.5).max(axis=1) < 0.3
    assert av.fit(vertices, wave(vertices), "amls", domain=surface).scales[inner] == pytest.approx(
        0.05
    )
    points = rng.random((150, 3)) * [1, 1, 0]
    along, plain = (
        av.fit(points, wave(points), "shepard", domain=domain)._fits[0]
        for domain in (surface, None)
    )
    cells = along.chart.measures(along.samples)[along.samples.rows]
    truth = plain.chart.measures(plain.samples)[plain.samples.rows]
    assert cells.sum() == pytest.approx(1) and np.median(np.abs(cells / truth - 1)) < 0.05


def test_nan_vertices_of_each_component_are_filled(ball, rng):
    vertices = ball._mesh.vertices
    truth = np.column_stack([wave(vertices), vertices[:, 0] ** 2])
    given = np.where(rng.random(truth.shape) < 0.3, truth, np.nan)
    given[vertices[:, 2] > 0.95] = np.nan
    assert rms(av.fit(vertices, given, "multilevel", domain=ball)(vertices) - truth) < 0.005


@EVERY_METHOD
def test_one_sample_is_a_constant_and_two_are_a_blend(method, ball):
    targets = on_sphere(50)
    assert av.fit([[0, 0, 1]], [3], method, domain=ball)(targets) == pytest.approx(3)
    values = av.fit([[0, 0, 1], [0, 0, -1]], [1, 2], method, domain=ball)(targets)
    assert 0.9 < values.min() < 1.4 < 1.6 < values.max() < 2.1


def test_the_cover_grows_in_proportion_to_the_mesh():
    def levels_and_entries_per_vertex(rows):
        vertices, faces = sheet(rows)
        points = vertices[np.random.default_rng(0).random(len(vertices)) < 0.1]
        chart = av.Surface(vertices, faces)._chart(points, np.ones(len(points), bool), None)
        mesh = (chart.mesh, chart.refined.rooms, chart.graph)
        levels = MeshCover(*mesh, chart.locate(points), None)._levels
        entries = sum(supports.nodes.size + batches.weights.size for supports, batches in levels)
        return len(levels), entries / len(vertices)

    (levels, entries), (finer_levels, finer_entries) = map(levels_and_entries_per_vertex, (40, 320))
    # With 64 times the vertices, a cover from the mesh's own size down would have 3 levels more.
    assert finer_levels <= levels + 1
    assert finer_entries < entries * (levels + 3) / levels
    # A level's supports are at most 2.2 spacings in radius, about nodes no denser than hexagonal.
    # Each vertex is listed in those that hold it, and a tenth of them again as samples.
    assert 1 < finer_entries / finer_levels < 1.1 * np.pi * 2.2**2 * 2 / np.sqrt(3)


def test_auto_spares_a_large_mesh_a_blend_that_gains_little(monkeypatch):
    vertices, faces = sphere(1500)
    rng, surface = np.random.default_rng(0), av.Surface(vertices, faces)
    values = wave(3 * vertices) + 0.3 * rng.normal(size=1500)
    blended = av.fit(vertices, values, domain=surface)
    monkeypatch.setattr("amls_viz.core.validation.tuning.budgets.MANY_ON_A_MESH", 1000)
    single = av.fit(vertices, values, domain=surface)
    assert isinstance(blended.method, av.Blend) and isinstance(single.method, av.Multilevel)
    assert single.report.holdout_rmse < 1.03 * blended.report.holdout_rmse
