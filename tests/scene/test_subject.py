import numpy as np
import pytest
import pyvista as pv

from amls_viz.scene import geometry, overlays, probing
from amls_viz.scene import subject as subjects
from amls_viz.scene.arrows import arrows_of
from amls_viz.scene.subject import Subject
from amls_viz.scene.validation import validate

UTM = np.array([5e5, 5e6])


def plane(points):
    return (points[:, :2] - UTM) @ (2.0, -1.0)


@pytest.fixture
def ramp(fitted, rng):
    """A plane over a triangle, one metre wide, far from the origin."""
    unit = rng.random((400, 2))
    points = UTM + unit[unit.sum(axis=1) < 1]
    return fitted(points, plane(points), cell=0.01)


def test_float32_loses_nothing_at_utm_offsets(ramp):
    subject = Subject(ramp)
    known = np.isfinite(subject.values)
    drawn = subject.transform.to_world(subject.shape.points[known].astype(np.float32))
    assert np.abs(drawn[:, :2] - subject.places[known, :2]).max() < 1e-6
    assert np.abs(drawn[:, 2] - plane(drawn)).max() < 1e-5


def test_faces_and_gaps_tile_the_raster_between_them(ramp):
    subject = Subject(ramp)
    assert np.isfinite(subject.values[subject.shape.regular_faces]).all()
    gaps = overlays.unsupported_layer(subject).gaps
    flat = subject.shape.scale((1, 1, 1e-9))
    assert 0.1 < gaps.area < 0.5
    assert flat.area + gaps.area == pytest.approx(np.ptp(subject.box, axis=0)[:2].prod())


def test_huge_results_are_thinned_for_drawing_only(ramp, monkeypatch):
    monkeypatch.setitem(subjects._MOST_NODES, 2, 500)
    monkeypatch.setattr(geometry, "MOST_DOTS", 50)
    subject = Subject(ramp)
    assert subject.shape.n_points <= 550 and len(subject.shown) == 50
    assert np.nanmax(np.abs(subject.values - plane(subject.places))) < 1e-6
    found = validate(subject)
    assert np.isfinite(found.residuals).sum() == subject.sample_count > 150


def test_gradient_arrows_point_uphill_and_lie_on_the_relief(ramp):
    subject = Subject(ramp)
    arrows = arrows_of(subject)
    east, north, rise = np.median(arrows.vectors / subject.transform.scale, axis=0)
    assert east > 0 and east / north == pytest.approx(-2)
    assert rise == pytest.approx(2 * east - north, rel=1e-3)


def test_contours_follow_their_levels_and_stop_at_gaps(ramp):
    subject = Subject(ramp)
    lines = geometry.contour(
        geometry.carrying(subject.shape, f=subject.values), "f", np.array([0.5])
    )
    places = subject.transform.to_world(lines.points)
    assert lines.n_lines > 20 and np.abs(plane(places) - 0.5).max() < 1e-5


def test_a_vector_shows_its_magnitude_or_one_component(fitted, rng):
    points = rng.random((200, 2))
    result = fitted(points, np.c_[points, np.ones(200)], cell=0.1)
    whole, second = Subject(result), Subject(result, component=1)
    x, y, _ = whole.places.T
    assert np.nanmax(np.abs(whole.values - np.sqrt(x**2 + y**2 + 1))) < 1e-9
    assert np.nanmax(np.abs(second.values - y)) < 1e-9 and second.title == "f[2]"


def test_a_profile_on_a_sphere_is_an_arc(fitted):
    sphere = pv.Sphere(radius=2, theta_resolution=40, phi_resolution=40)
    subject = Subject(fitted(sphere, sphere.points[:, 0].copy(), onto_itself=True))
    ends = np.array([[-1.0, -1, 0], [1, -1, 0]]) * 2**0.5
    line = probing.profile(subject, *ends, eye=np.array([0.0, -20, 0]))
    assert line.distances[-1] == pytest.approx(np.pi, rel=0.01)
    assert np.abs(line.values - line.places[:, 0]).max() < 0.02
