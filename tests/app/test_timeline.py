import shlex

import numpy as np
import pytest
import xarray as xr

from amls_viz import jobs
from amls_viz.app.state import exports, timeline
from amls_viz.cli import main
from amls_viz.core.methods.catalog import make_method
from amls_viz.scene import probing, ranges
from tests.app.helpers import settle
from tests.jobs.test_series import LABELS, POINTS, VALUES, assert_planes, long, plane, save

PLACE = np.array([500_500.0, 5_000_500.0, 0])
PLANES = make_method("mls", degree=1)


def opened_on(session, path):
    session.open(path, then=lambda document: setattr(session, "current", document))
    settle(session)
    session.edit("method", method=PLANES, cell=50)
    settle(session)
    return session


@pytest.fixture
def daily(session, tmp_path):
    return opened_on(session, long(tmp_path))


def go(session, step):
    session.timeline.go_to(step)
    settle(session)
    return session.viewer.panes


def assert_shows(layer, step):
    known = np.isfinite(layer.on_shape)
    assert known.mean() > 0.5
    wanted = plane(*layer.subject.places[known, :2].T, step)
    np.testing.assert_allclose(layer.on_shape[known], wanted, atol=1e-5)


def test_each_step_is_shown_on_the_scale_of_all(daily):
    for step in (0, 3, 1):
        [pane] = go(daily, step)
        assert_shows(pane.layer, step)
        assert LABELS[step] in pane.title
        assert (pane.scale.low, pane.scale.high) == (np.nanmin(VALUES), np.nanmax(VALUES))


def test_the_scale_holds_an_extreme_step_but_not_a_stray_reading():
    steps = np.tile(np.linspace(0, 1, 30), (200, 1))
    steps[5] -= 20
    steps[9, 3], steps[11], steps[12] = 999, np.nan, 1
    assert ranges._covering(steps) == (-20, 1)


@pytest.mark.parametrize("overlay", ["error", "residuals", "weights"])
def test_other_overlays_keep_their_scale(session, tmp_path, overlay):
    noise = np.random.default_rng(1).normal(size=VALUES.shape) * [[1], [2], [3], [4]]
    opened_on(session, long(tmp_path, values=VALUES + noise)).viewer.set_overlay(overlay)
    [first], [last] = go(session, 0), go(session, 3)
    assert first.layer.overlay == last.layer.overlay == overlay
    assert first.scale.most != last.scale.most
    assert (first.scale.low, first.scale.high) == (last.scale.low, last.scale.high)


def test_an_edit_and_a_second_method_stay_at_the_step(daily):
    go(daily, 0)
    daily.edit("cell", cell=40)
    daily.viewer.set_beside(make_method("mls", degree=2))
    settle(daily)
    assert_shows(daily.viewer.panes[0].layer, 0)
    left, right = go(daily, 3)
    assert_shows(left.layer, 3)
    assert_shows(right.layer, 3)


def test_a_dragged_slider_skips_steps_and_cancel_takes_it_back(daily):
    seen = set()
    daily.hub.listeners.append(lambda: seen.add(daily.viewer.subject.time))
    for step in (0, 1, 3):
        daily.timeline.go_to(step)
    settle(daily)
    assert seen == {LABELS[2], LABELS[0], LABELS[3]}
    daily.timeline.go_to(1)
    daily.cancel()
    settle(daily)
    assert daily.timeline.label == daily.viewer.subject.time == LABELS[3]


def test_an_empty_step_is_named_and_playing_passes_it(session, tmp_path, monkeypatch):
    monkeypatch.setattr(timeline, "FRAME", 0)
    rows = [(*at, VALUES[2, i], "", 1 + VALUES[2, i]) for i, at in enumerate(POINTS)]
    rows = [(LABELS[k], *row[:2], row[2 + k]) for row in rows for k in range(3)]
    opened_on(session, save(tmp_path / "gap.csv", "date,x,y,rain", rows))
    go(session, 1)
    assert session.hub.problem.text.startswith(f"{LABELS[1]} has no field")
    go(session, 0)
    assert session.hub.problem is None
    seen = []

    def watch():
        seen.append(session.viewer.subject.time)
        session.timeline.playing &= seen[-1] == LABELS[0]

    session.hub.listeners.append(watch)
    session.timeline.play(True)
    session.poll()
    settle(session)
    assert seen[-1] == LABELS[2]
    assert session.hub.problem is None


def test_the_probe_follows_every_step_once(daily, monkeypatch):
    monkeypatch.setattr(probing, "_MOST_IN_PART", 3)
    pointer = daily.viewer.pointer
    pointer.set_probe(PLACE)
    settle(daily)
    course = pointer.course
    assert course.values == pytest.approx([plane(*PLACE[:2], step) for step in range(4)])
    go(daily, 0)
    assert pointer.course is course
    assert pointer.probe.value == pytest.approx(course.values[0])
    daily.escape()
    assert pointer.course is None


def test_an_export_has_all_steps_and_the_command_and_recipe_repeat_it(daily, tmp_path):
    go(daily, 0)
    out, recipe = tmp_path / "all.nc", tmp_path / "job.json"
    exports.export(daily, jobs.Outputs(data=out))
    exports.export(daily, jobs.Outputs(residuals=tmp_path / "first.csv"))
    settle(daily)
    assert exports.job_of(daily).outputs == jobs.Outputs(data=out)
    exports.save_recipe(daily, recipe)
    for words in (shlex.split(exports.job_of(daily).command())[1:], ["run", str(recipe)], None):
        assert_planes(xr.load_dataset(out))
        out.unlink()
        assert words is None or main(words) == 0


def test_a_wide_table_onto_its_stations_is_asked_for_all_steps(session, tmp_path):
    wide = save(tmp_path / "wide.csv", ",".join(["x", "y", *LABELS]), np.c_[POINTS, VALUES.T])
    opened_on(session, wide).set_target(session.recipe.source)
    settle(session)
    exports.export(session, jobs.Outputs(data=(out := tmp_path / "out.csv")))
    settle(session)
    lines = out.read_text().splitlines()
    assert sum(LABELS[0] in line for line in lines) == len(POINTS)
    out.unlink()
    assert main(shlex.split(exports.job_of(session).command())[1:]) == 0
    assert out.read_text().splitlines() == lines


@pytest.mark.parametrize("name", ["steps.nc", "steps.pvd"])
def test_a_written_series_plays(daily, tmp_path, name):
    exports.export(daily, jobs.Outputs(data=tmp_path / name))
    settle(daily)
    daily.open(tmp_path / name)
    settle(daily)
    daily.set_field("rain")
    daily.edit("method", method=PLANES)
    settle(daily)
    assert daily.recipe.source.name == name
    assert_shows(go(daily, 1)[0].layer, 1)
    assert exports.job_of(daily).outputs.data.suffix in (".nc", ".pvd")


def test_the_slider_plays_and_probes_in_the_window(user, tmp_path, survey, qtbot):
    strip = user.window.time
    opened_on(user.session, long(tmp_path))
    assert strip.isVisible() and not strip.plot.isVisible()
    user.press("map")
    before = user.color_at(PLACE)
    strip.slider.setValue(0)
    user.wait()
    assert strip.time.text() == user.subject.time == LABELS[0]
    assert np.abs(user.color_at(PLACE) - before).max() > 40
    user.click_at(PLACE)
    assert strip.plot.isVisible()
    user.picture(strip.plot)
    assert len(strip.plot.figure.axes[0].lines[0].get_ydata()) == len(LABELS)
    strip.play.click()
    qtbot.waitUntil(lambda: user.subject.time == LABELS[3], timeout=60_000)
    assert strip.play.text() == "Pause"
    user.press("cancel")
    assert strip.play.text() == "Play"
    user.drop(survey)
    assert not strip.isVisible() and not user.window.tools["play"].isEnabled()


def test_a_barrier_is_drawn_where_it_stands(surveyor):
    def orange(place):
        column, row = surveyor.pixel_of(np.array(place))
        near = surveyor.picture()[row - 2 : row + 3, column - 2 : column + 3]
        return np.abs(near - (232, 89, 12)).max(axis=2).min() < 20

    surveyor.session.edit("barrier", barriers="LINESTRING (500150 5000020, 500150 5000100)")
    surveyor.wait()
    surveyor.press("map")
    assert orange([500150.0, 5000060])
    assert not orange([500150.0, 5000130])
