"""Nothing leaks through a wall, and what has no sample has no answer."""

import numpy as np
import pytest

import amls_viz as av
from tests.core.domains.surface.meshes import (
    METHODS,
    hairpin,
    on_faces,
    sheet,
    sphere,
    two_sheets,
    wave,
)
from tests.core.helpers import rms

EVERY_METHOD = pytest.mark.parametrize("method", [*METHODS, "auto"], ids=lambda m: str(m)[:7])


@EVERY_METHOD
@pytest.mark.parametrize("scanned", [False, True])
def test_two_sheets_keep_their_values(method, scanned, rng):
    vertices, faces = two_sheets()
    surface = av.Surface.from_cloud(vertices) if scanned else av.Surface(vertices, faces)
    points, targets = on_faces(vertices, faces, 120, rng), on_faces(vertices, faces, 300, rng)
    targets = np.vstack([targets, vertices])
    field = av.fit(points, 1e4 * points[:, 2], method, domain=surface)
    assert np.abs(field(targets) - 1e4 * targets[:, 2]).max() < 1e-6


@EVERY_METHOD
def test_the_arms_of_a_u_keep_their_values(method, rng):
    vertices, faces, flat = hairpin()
    values, away = 100.0 * (flat[:, 0] > 0), np.abs(flat[:, 0]) > 0.4
    known = rng.random(len(vertices)) < 0.3
    field = av.fit(vertices[known], values[known], method, domain=av.Surface(vertices, faces))
    assert np.abs(field(vertices[away]) - values[away]).max() < 0.01


def test_an_arm_learns_from_round_the_bend_and_not_through_the_wall(rng):
    vertices, faces, flat = hairpin()
    values, known = np.sin(4 * flat[:, 0]), rng.random(len(vertices)) < 0.15
    along, through = (
        av.fit(vertices[known], values[known], av.Multilevel(), domain=domain)(
            vertices, "extrapolate"
        )
        for domain in (av.Surface(vertices, faces), None)
    )
    away = np.abs(flat[:, 0]) > 0.15
    assert rms((along - values)[away]) < 0.01 < 0.1 < rms((through - values)[away])


@EVERY_METHOD
def test_a_part_with_no_sample_is_nan_and_reported(method):
    vertices, faces = two_sheets()
    lower = vertices[:, 2] == 0
    points = vertices[lower][::5]
    field = av.fit(points, wave(points), method, domain=av.Surface(vertices, faces))
    assert np.array_equal(field.supported(vertices), lower)
    for answers in (field.error(vertices), field(vertices, "extrapolate"), field(vertices)):
        assert np.array_equal(np.isfinite(answers), lower)
    assert np.isnan(field.gradient(vertices[~lower], "extrapolate")).all()
    assert "1 of the surface's 2 connected parts, with 50 %" in field.report.warnings[0]


@EVERY_METHOD
def test_a_part_with_one_sample_is_constant(method):
    vertices, faces = two_sheets()
    points = np.vstack([vertices[:441:4], vertices[600]])
    values = np.append(wave(points[:-1]), 70.0)
    field = av.fit(points, values, method, domain=av.Surface(vertices, faces))
    assert field(vertices[441:]) == pytest.approx(70.0)
    assert field.report.holdout_rmse < 0.2


def test_small_parts_far_apart_are_each_resolved(rng):
    (square, faces), away = sheet(2), np.array([500, 0, 0])
    surface = av.Surface(np.vstack([square, square + away]), np.vstack([faces, faces + 4]))
    points, values = sheet(3)[0], rng.random(18)
    points = np.vstack([points, points + away])
    field = av.fit(points, values, av.Multilevel(damping=1e-3), domain=surface)
    assert field(points) == pytest.approx(values, abs=0.01)


def test_support_ends_near_the_surface():
    vertices, faces = sheet()
    field = av.fit(vertices, vertices[:, 0], "multilevel", domain=av.Surface(vertices, faces))
    targets = [[0.33, 0.5, 0.08], [1.05, 0.5, 0], [0.33, 0.5, 0.2], [1.3, 0.5, 0]]
    assert field(targets) == pytest.approx([0.33, 1, np.nan, np.nan], nan_ok=True)
    assert field.report.unsupported == 2
    assert field(targets, "extrapolate") == pytest.approx([0.33, 1, 0.33, 1])


def test_the_report_gives_the_largest_distance():
    vertices, faces = sheet()
    points = vertices[::7] + np.array([0, 0, 0.004])
    report = av.fit(points, wave(points), "shepard", domain=av.Surface(vertices, faces)).report
    assert any("surface is 0.004." in note for note in report.notes)
    assert [warning.code for warning in report.warnings] == ["untested"]  # Between the rows.


@pytest.mark.parametrize(
    ("factor", "shift"), [(1000, 0), (0.001, 0), (0.3048, 0), (1, 0.2)], ids=str
)
def test_wrong_units_and_misalignment_are_warned_of(factor, shift):
    vertices, faces = sphere(500)
    points = vertices[:60] * factor + shift
    field = av.fit(points, wave(vertices[:60]), "multilevel", domain=av.Surface(vertices, faces))
    assert "same units" in field.report.warnings[0]
