"""Scans, which have no faces."""

import numpy as np
import pytest

import amls_viz as av
from tests.core.domains.surface.meshes import area_of, cube, hairpin, on_faces, sheet, wave
from tests.core.helpers import on_sphere, rms


def test_a_sphere_gets_its_area_and_normals():
    surface = av.Surface.from_cloud(on_sphere(3000))
    assert area_of(surface) == pytest.approx(4 * np.pi, rel=0.01)
    assert np.abs((surface._projector.normals * surface._mesh.vertices).sum(axis=1)).min() > 0.99


def test_a_grid_gets_one_layer_of_triangles():
    surface = av.Surface.from_cloud(sheet(20)[0])
    assert len(surface._mesh.faces) == 2 * 19**2
    assert area_of(surface) == pytest.approx(1)


@pytest.mark.parametrize("noise", [0, 0.003, 0.02])
def test_a_noisy_scan_is_one_part_and_takes_a_field(noise, rng):
    truth = on_sphere(4000)
    scan = truth + rng.normal(0, noise, truth.shape)
    field = av.fit(scan[:400], wave(truth[:400]), "multilevel", domain=av.Surface.from_cloud(scan))
    assert rms(field(scan) - wave(truth)) < 0.01 + 2 * noise


@pytest.mark.parametrize("count", [1500, 8000])
def test_random_points_on_two_sheets_stay_apart(count, rng):
    scan = rng.random((2 * count, 3)) * [1, 1, 0]
    scan[count:, 2] = 0.01
    field = av.fit(scan[::9], 1e4 * scan[::9, 2], "shepard", domain=av.Surface.from_cloud(scan))
    assert field(scan) == pytest.approx(1e4 * scan[:, 2], abs=1e-6)


def test_concentric_shells_stay_apart():
    scan = np.vstack([on_sphere(4000), 1.06 * on_sphere(4000, 1)])
    values = np.repeat([0.0, 100.0], 4000)
    field = av.fit(scan[::9], values[::9], "shepard", domain=av.Surface.from_cloud(scan))
    assert field(scan) == pytest.approx(values, abs=1e-6)


def test_the_arms_of_a_scanned_u_keep_their_values():
    scan, _, flat = hairpin()
    values, away = 100.0 * (flat[:, 0] > 0), np.abs(flat[:, 0]) > 0.4
    field = av.fit(scan[::4], values[::4], "shepard", domain=av.Surface.from_cloud(scan))
    assert field(scan[away]) == pytest.approx(values[away], abs=1e-6)


def test_creases_strays_and_repeats_leave_one_part(rng):
    scan = on_faces(*cube(), 3000, rng)
    scan = np.vstack([scan, scan[:50], [[0.5, 0.5, 1.4], [np.nan, 0, 0]]])
    assert av.Surface.from_cloud(scan)._mesh.parts().max() == 0


def test_scan_lines_are_joined():
    scan = sheet(12, 400)[0]
    surface = av.Surface.from_cloud(scan)
    assert surface._mesh.parts().max() == 0
    assert area_of(surface) == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("scan", [np.zeros((5, 3)), np.outer(np.arange(40), [1, 2, 3])])
def test_a_cloud_with_no_area_is_refused(scan):
    with pytest.raises(av.InputError, match="span no area"):
        av.Surface.from_cloud(scan)


@pytest.mark.parametrize(("side", "waves"), [(14, 2), (30, 6), (60, 6)])
def test_a_bent_grid_gets_its_area(side, waves):
    flat, along = av.Grid(0, 1 / (side - 1), (side, side)).points(), np.linspace(0, 1, 2000)
    scan = np.column_stack([flat, 0.3 * np.sin(waves * flat[:, 0])])
    surface = av.Surface.from_cloud(scan)
    area = np.hypot(1, 0.3 * waves * np.cos(waves * along)).mean()
    assert area_of(surface) == pytest.approx(area, rel=0.04)
    assert np.isfinite(av.fit(scan, flat[:, 0], "amls", domain=surface)(scan)).all()
