"""The real window: getting data in and results out."""

import json
import shlex

import numpy as np
import pytest
import pyvista as pv
import rasterio
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QMessageBox

from amls_viz import cli, io
from amls_viz.app.state.cures import Cure
from amls_viz.core.notes import Use
from tests.app.helpers import ORIGIN, SIZE, hill, survey_points
from tests.app.test_kinds import typed
from tests.app.user import pixels
from tests.jobs.helpers import geotiff

BUTTON = QMessageBox.StandardButton


def taken(path):
    """The raster's bands and place. The file is removed, so that the next writer must make it."""
    with rasterio.open(path) as raster:
        found = raster.read(), raster.transform
    path.unlink()
    return found


@pytest.mark.parametrize("method", ["Auto", "Classical MLS"])
def test_export_command_python_and_recipe_give_equal_numbers(surveyor, tmp_path, method):
    user, window, out = surveyor, surveyor.window, tmp_path / "my field.tif"
    user.session.exclude([3, 7])
    user.press(window.method.settings.more.toggle)
    user.type(window.method.settings.controls["bounds"].entries[0], "101.5")
    user.type(window.target.settings.controls["cell"], "2,5")
    user.choose(window.method.choice, method)
    box = (*(ORIGIN - 10), *(ORIGIN + SIZE + 10))
    dem = geotiff(tmp_path / "dem.tif", box, (90, 60), None, h=lambda x, y: np.sin(x / 9))
    uses = Use("max_distance", "auto"), Use("outliers", "reject"), Use("covariates", str(dem))
    for use in uses:
        window.commands.cure(Cure("", (use,)))
    user.type(window.samples.settings.controls["unit"], "mm / day")
    with user.answering(typed("110")):
        user.press("chance")
    if window.method.options.controls:
        user.choose(window.method.options.controls["degree"], "3")
    with user.answering(out.with_suffix("")):
        user.press("export")
    bands, transform = taken(out)
    shown = user.subject.values.reshape(bands.shape[1:])[::-1]
    assert len(bands) == 3 and transform.a == 2.5 and np.nanmin(bands[0]) == 101.5
    assert np.allclose(bands[0], shown, rtol=1e-7, equal_nan=True)

    def command():
        user.press("command")
        assert cli.main(shlex.split(QApplication.clipboard().text())[1:]) == 0

    def python():
        user.press("python")
        exec(QApplication.clipboard().text(), {})

    def recipe():
        with user.answering(tmp_path / "job.json"):
            user.press("save")
        assert cli.main(["run", str(tmp_path / "job.json")]) == 0

    for replay in (command, python, recipe):
        replay()
        again, place = taken(out)
        assert np.array_equal(again, bands, equal_nan=True) and place == transform


def test_contours_residuals_a_screenshot_and_a_map_onto_points(surveyor, tmp_path):
    user = surveyor
    with user.answering(lambda ask: (ask.setTextValue("5"), ask.accept()), tmp_path / "c.geojson"):
        user.press("export_contours")
    for line in json.loads((tmp_path / "c.geojson").read_text())["features"]:
        level = np.median(hill(np.array(line["geometry"]["coordinates"])))
        assert level == pytest.approx(5 * round(level / 5), abs=0.5)
    with user.answering(tmp_path / "r.csv"):
        user.press("export_residuals")
    written = io.read(tmp_path / "r.csv").fields["rain_residual"]
    assert np.allclose(written, user.subject.field.residuals)
    with user.answering(lambda ask: ask.accept(), tmp_path / "view.png"):
        user.press("screenshot")
    assert np.array_equal(pixels(QImage(str(tmp_path / "view.png"))), user.picture())

    wells = survey_points(30, seed=3)
    np.savetxt(tmp_path / "wells.csv", wells, "%.17g", ",", header="x,y", comments="")
    with user.answering(tmp_path / "wells.csv"):
        user.choose(user.window.target.kind, "Another file…")
    assert user.window.target.kind.currentText() == "wells.csv"
    with user.answering(tmp_path / "wells.vtp"):
        user.press("export")
    assert np.allclose(pv.read(tmp_path / "wells.vtp")["rain"], hill(wells), atol=0.5)


def test_a_saved_recipe_reopens_and_asks_where_a_moved_input_went(new_user, survey, tmp_path):
    first = new_user()
    first.drop(survey)
    first.choose(first.window.method.choice, "Multilevel")
    first.session.exclude([5])
    first.wait()
    values = first.subject.values
    with first.answering(BUTTON.Cancel):
        assert not first.window.close() and first.window.isWindowModified()
    with first.answering(BUTTON.Save, tmp_path / "job.json"):
        assert first.window.close()
    saved = json.loads((tmp_path / "job.json").read_text())
    assert (saved["format"], saved["source"]["path"]) == (2, "survey.csv")

    second = new_user()
    moved = survey.rename(tmp_path / "moved.csv")
    with second.answering(BUTTON.Cancel):
        second.drop(tmp_path / "job.json")
    assert "survey.csv" in second.window.banner.text.text() and not second.session.documents
    with second.answering(BUTTON.Yes, moved):
        second.drop(tmp_path / "job.json")
    assert np.array_equal(second.subject.values, values, equal_nan=True)
    assert second.window.method.choice.currentText() == "Multilevel"
    second.press("save")
    assert json.loads((tmp_path / "job.json").read_text())["source"]["path"] == "moved.csv"
    second.press("close")
    assert second.window.welcome.isVisible()


def test_a_bad_file_is_explained_and_the_work_is_kept(surveyor, tmp_path):
    user, banner, outcome = surveyor, surveyor.window.banner, surveyor.session.outcome
    for name, content in {"cut.laz": b"LASF\0\1", "empty.csv": b"", "job.json": b"{"}.items():
        (tmp_path / name).write_bytes(content)
        user.drop(tmp_path / name)
        assert banner.isVisible() and name in banner.text.text()
        assert "fault" not in banner.text.text() and user.session.outcome is outcome
        user.press(banner.dismiss)
        assert not banner.isVisible()


def test_the_import_dialog_corrects_columns_and_crs(user, tmp_path):
    points = survey_points()
    table = np.c_[points[:, ::-1], hill(points)]
    np.savetxt(tmp_path / "swapped.csv", table, "%.17g", ",", header="a,b,rain", comments="")

    def correct(dialog):
        assert [choice.currentText() for choice in dialog.axes.values()] == ["a", "b", "None"]
        assert float(dialog.table.item(2, 1).text()) == points[2, 0]
        user.choose(dialog.axes["x"], "b")
        assert dialog.table.horizontalHeaderItem(0).text() == "Y: a"
        user.type(dialog.entries["crs"], "no such")
        assert dialog.entries["crs"].property("invalid")
        user.type(dialog.entries["crs"], "EPSG:32633")
        dialog.accept_button.click()

    with user.answering(tmp_path / "swapped.csv", correct):
        user.press("import")
    assert np.array_equal(user.subject.sample_places[:, :2], points)
    assert io.same_crs(user.subject.result.crs, io.parse_crs("EPSG:32633"))
