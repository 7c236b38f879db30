"""The window's state, with no Qt."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from hypothesis import given
from hypothesis import strategies as st

import amls_viz as av
from amls_viz import io, jobs
from amls_viz.app.state import exports, summary, wording
from tests.app.helpers import ORIGIN, endless_fit, hill, settle, write_survey

FIXTURES = Path(__file__).parent / "fixtures"


def test_the_state_loads_no_qt():
    check = "import sys, amls_viz.app.state.exports; sys.exit(any('Qt' in m for m in sys.modules))"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_file_is_fitted_as_soon_as_it_opens(opened):
    subject = opened.outcome.subject
    assert 0.05 < np.isnan(subject.values).mean() < 0.15
    assert np.nanmedian(np.abs(subject.values - hill(subject.places))) < 0.02
    assert opened.outcome.rmse == pytest.approx(np.sqrt(np.mean(subject.field.residuals**2)))
    assert opened.up_to_date and not opened.current.modified


def test_the_samples_are_shown_until_there_is_a_field(session, survey, monkeypatch):
    with endless_fit(monkeypatch) as (started, _):
        session.open(survey)
        while not (started.wait(0.01) and session.viewer.panes):
            session.poll()
    (pane,) = session.viewer.panes
    assert pane.title == "rain as measured" and session.outcome is None
    assert np.allclose(pane.layer.on_shape, hill(pane.layer.subject.places))


def test_the_error_shown_is_the_band_and_not_a_field_of_that_name(session, survey):
    survey.write_text(survey.read_text().replace("ramp", "rain_error", 1))
    session.open(survey)
    settle(session)
    session.edit("fields", fields=("rain", "rain_error"), method="shepard", cell=10)
    settle(session)
    session.viewer.set_overlay("error")
    settle(session)
    subject = session.outcome.subject
    band = subject.field.error(subject.places[:, :2])
    assert np.allclose(session.viewer.panes[0].layer.on_shape, band, equal_nan=True)


def test_each_dataset_keeps_its_own_recipe(opened, tmp_path):
    first = opened.current
    opened.set_field("ramp")
    opened.open(write_survey(tmp_path / "other.csv", seed=1))
    settle(opened)
    assert opened.outcome.subject.name == "rain"
    opened.select(first)
    settle(opened)
    assert opened.outcome.subject.name == "ramp"
    opened.remove(first)
    settle(opened)
    assert opened.outcome.asked.source.name == "other.csv"


def test_a_good_file_does_not_hide_the_complaint_about_a_bad_one(session, survey, tmp_path):
    session.open(tmp_path / "absent.csv")
    session.open(survey, then=session.keep)
    settle(session)
    assert session.up_to_date and "absent.csv" in session.hub.problem.text


def test_a_failed_edit_keeps_the_last_result_and_can_be_undone(opened):
    good = opened.outcome
    opened.edit("cell size", cell=1e-6)
    settle(opened)
    assert "cell size of 1e-06" in opened.hub.problem.text
    assert opened.outcome is good and not opened.up_to_date
    opened.step(-1)
    settle(opened)
    assert opened.hub.problem is None and opened.up_to_date


def test_scores_outlive_a_change_of_method_but_not_of_field(opened):
    opened.analysis.compare()
    settle(opened)
    scores = {score.name: score.rmse for score in opened.analysis.scores}
    opened.edit("method", method="shepard")
    settle(opened)
    assert opened.analysis.scores and opened.outcome.rmse == pytest.approx(scores["shepard"])
    opened.set_field("ramp")
    settle(opened)
    assert opened.analysis.scores is None


@pytest.mark.parametrize("order", [1, -1])
def test_a_bare_surface_becomes_the_target_whichever_comes_first(session, tmp_path, order):
    sphere = pv.Sphere(theta_resolution=14, phi_resolution=14)
    sphere.save(tmp_path / "part.stl")
    table = np.c_[sphere.points, sphere.points[:, 0]]
    np.savetxt(tmp_path / "sensors.csv", table, "%.9g", ",", header="x,y,z,heat", comments="")
    for name in ("sensors.csv", "part.stl")[::order]:
        session.open(tmp_path / name)
        settle(session)
    subject = session.outcome.subject
    assert (subject.name, subject.kind) == ("heat", "surface")
    assert np.abs(subject.values - subject.places[:, 0]).max() < 1e-3


def test_a_reference_that_misses_the_field_is_refused_and_the_view_stays(opened, tmp_path):
    (tmp_path / "far.csv").write_text("x,y,rain\n0,0,1\n1,0,2\n0,1,3\n")
    opened.viewer.set_reference(io.read(tmp_path / "far.csv"))
    settle(opened)
    assert "None of the checkpoints" in opened.hub.problem.text
    assert opened.viewer.overlay == opened.viewer.panes[0].layer.overlay == "value"
    assert opened.viewer.reference is None


def test_an_export_is_of_the_latest_edit(opened, tmp_path):
    opened.edit("cell size", cell=10.0)
    exports.export(opened, jobs.Outputs(data=tmp_path / "out.vti"))
    settle(opened)
    assert pv.read(tmp_path / "out.vti").spacing[0] == 10


def test_an_export_never_overwrites_the_input(opened, survey):
    before = survey.read_bytes()
    exports.export(opened, jobs.Outputs(data=survey))
    settle(opened)
    assert "also an input" in opened.hub.problem.text and survey.read_bytes() == before


def test_a_recipe_of_format_1_still_opens(session, survey, tmp_path):
    session.open_recipe(Path(shutil.copy(FIXTURES / "format-1.json", tmp_path)), lambda _: None)
    settle(session)
    table = np.delete(np.loadtxt(survey, delimiter=",", skiprows=1), [3, 7], axis=0)
    field = av.fit(table[:, :2], table[:, 2], av.Multilevel(1, 0.05), bounds=(101, None))
    subject = session.outcome.subject
    assert subject.result.output.GetSpacing()[0] == 4
    assert np.allclose(subject.values, field(subject.places[:, :2]), rtol=1e-12, equal_nan=True)
    exports.save_recipe(session, tmp_path / "again.json")
    saved = json.loads((tmp_path / "again.json").read_text())
    kept = json.loads((FIXTURES / "format-1.json").read_text())
    kept["source"]["time"] = "none"  # Format 1 read no steps.
    assert {**saved, "method": None} == {**kept, "method": None, "format": 2}


def test_a_newer_recipe_is_refused(session, tmp_path):
    (tmp_path / "new.json").write_text('{"format": 3, "source": {"path": "survey.csv"}}')
    session.open_recipe(tmp_path / "new.json", lambda _: None)
    assert "format 3" in session.hub.problem.text and "pip install" in session.hub.problem.text


def test_the_summary_tells_dropped_merged_and_excluded_apart(session, survey):
    lines = survey.read_text().splitlines()
    survey.write_text("\n".join([*lines, lines[1], f"{ORIGIN[0]},{ORIGIN[1]},,0"]))
    session.open(survey)
    settle(session)
    session.exclude([4, 5])
    settle(session)
    told = " ".join(summary.facts(session.outcome)["Samples"].split())
    assert told == f"{len(lines) - 3} used, 1 dropped, 1 merged, 2 excluded"


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=6))
def test_numbers_survive_an_entry(numbers):
    assert wording.parse_numbers(wording.value_text(tuple(numbers))) == tuple(numbers)


def test_entries_take_decimal_commas_and_refuse_words():
    assert wording.parse_numbers("0,5; −2, 3") == (0.5, -2, 3)
    with pytest.raises(av.InputError, match="'ten' is no number"):
        wording.parse_number("ten")
