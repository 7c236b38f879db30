"""The real window: its forms follow from the declared settings."""

import json

import numpy as np

from amls_viz.app import forms
from amls_viz.core.options import Option
from amls_viz.pipeline.settings import settings_for
from tests.app.helpers import ORIGIN
from tests.jobs.helpers import geotiff


def controls_of(window):
    steps = (window.samples, window.target, window.method)
    return {name: control for step in steps for name, control in step.settings.controls.items()}


def test_every_setting_has_a_control(user):
    own = {"fields", "dims", "method", "exclude"}
    assert set(controls_of(user.window)) == {s.name for s in settings_for("window")} - own


def test_a_new_declaration_gets_a_control_where_it_is_relevant(new_user, survey, monkeypatch):
    # A recipe can hold "error", but the window does not offer it.
    new = Option("error", True, "", bool, common=True, relevant=lambda recipe: recipe.gradient)
    monkeypatch.setattr(
        forms, "settings_for", lambda *asked: settings_for(*asked) + [new] * ("Output" in asked)
    )
    user = new_user()
    user.drop(survey)
    controls, more = controls_of(user.window), user.window.target.settings.more.toggle
    assert not controls["error"].isVisible()
    user.press(more)
    user.press(controls["gradient"])
    user.press(controls["error"])
    arrays = user.subject.result.output.GetPointData()
    assert arrays.HasArray("rain_gradient") and not arrays.HasArray("rain_error")
    user.press(controls["gradient"])
    assert controls["error"].isVisible()  # What is set is never hidden.


def test_a_barrier_is_chosen_as_a_file_and_a_drawn_one_is_shown(surveyor, tmp_path):
    user, control = surveyor, controls_of(surveyor.window)["barriers"]
    line, file = np.add(ORIGIN, [[100, -50], [100, 60]]).tolist(), tmp_path / "fault.geojson"
    file.write_text(json.dumps({"type": "LineString", "coordinates": line}))
    user.press(user.window.method.settings.more.toggle)
    with user.answering(file):
        user.choose(control, "Choose a file…")
    assert user.session.recipe.barriers == file
    assert "1 barriers" in repr(user.subject.result.fields["rain"]._inputs.domain)
    user.session.edit("barriers", barriers=line)
    user.press(user.window.method.settings.more.toggle)
    assert control.currentText() == "Drawn"


def test_each_kind_of_control_edits_the_recipe(surveyor, tmp_path):
    user, controls = surveyor, controls_of(surveyor.window)
    ring = np.add(ORIGIN, [[0, 0], [200, 0], [200, 90], [0, 0]]).tolist()
    mask = tmp_path / "mask.geojson"
    mask.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    for step in (user.window.target, user.window.method):
        user.press(step.settings.more.toggle)
    user.type(controls["cell"], "10")
    user.choose(controls["outside"], "Extrapolate")
    user.choose(controls["weights"], "ramp")
    user.type(controls["bounds"].entries[1], "110,5")
    user.type(controls["max_distance"], "-1")
    assert controls["max_distance"].toolTip().startswith("<p>“Reach” is -1")
    with user.answering(mask):
        user.choose(controls["mask"], "Choose a file…")
    recipe = user.session.recipe
    assert (recipe.outside, recipe.weights, recipe.mask) == ("extrapolate", "ramp", mask)
    assert (recipe.bounds, recipe.max_distance) == ((None, 110.5), None)
    user.press(user.window.target.settings.more.toggle)
    assert controls["outside"].isVisible() and not controls["gradient"].isVisible()
    user.choose(user.window.target.kind, "Its own points")
    assert controls["smooth"].isVisible() and not controls["cell"].isVisible()


def test_covariates_gather_from_a_list_and_reach_the_probe(surveyor, tmp_path):
    user, control = surveyor, controls_of(surveyor.window)["covariates"]
    box = (*np.subtract(ORIGIN, 50), *np.add(ORIGIN, 5000))
    dem = geotiff(tmp_path / "dem.tif", box, (200, 200), None, h=lambda x, y: np.sin(x / 30))
    with user.answering(dem):
        user.choose(control, "Add a raster…")
    assert user.session.recipe.covariates == (dem,) and control.currentText() == "dem.tif"
    result = user.subject.result
    assert any("Covariate 'dem.tif'" in note for note in result.notes)
    assert np.isfinite(result.probe("rain", np.add(ORIGIN, [[60.0, 60.0]]))[0]).all()
    user.choose(control, "None")
    assert user.session.recipe.covariates == ()
