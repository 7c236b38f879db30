"""The real window with several datasets: the list, banners, folders and quitting."""

import numpy as np
import rasterio
from qtpy.QtWidgets import QLabel, QMessageBox

from tests.app.helpers import hill, survey_points, write_survey, write_table
from tests.app.test_kinds import typed

BUTTON = QMessageBox.StandardButton


def changed_surveys(user, folder):
    for name in ("first", "second"):
        user.drop(write_survey(folder / f"{name}.csv"))
        user.session.exclude([3])
    user.wait()


def test_quitting_asks_once(user, tmp_path):
    changed_surveys(user, tmp_path)

    def discard(dialog):
        assert "first.csv\nsecond.csv" in dialog.text()
        assert dialog.button(BUTTON.Discard).text() == "Discard all"
        dialog.button(BUTTON.Discard).click()

    with user.answering(discard):
        assert user.window.close()
    assert not list(tmp_path.glob("*.json"))


def test_saving_all_stops_at_a_cancel_and_goes_on_later(user, tmp_path):
    changed_surveys(user, tmp_path)
    with user.answering(BUTTON.Save, tmp_path / "b.json", lambda dialog: dialog.reject()):
        assert not user.window.close()
    with user.answering(BUTTON.Save, tmp_path / "a.json"):
        assert user.window.close()
    assert "first.csv" in (tmp_path / "a.json").read_text()
    assert "second.csv" in (tmp_path / "b.json").read_text()


def test_a_banner_stays_with_its_dataset(user, tmp_path):
    changed_surveys(user, tmp_path)
    with user.answering(tmp_path / "residuals.unknown"):
        user.press("export_residuals")
    assert user.window.banner.isVisible()
    user.window.datasets.list.setCurrentRow(0)
    assert not user.window.banner.isVisible()


def test_a_good_file_does_not_hide_the_message_of_a_bad_one(user, survey, tmp_path):
    (tmp_path / "empty.csv").touch()
    user.drop(tmp_path / "empty.csv", survey)
    assert user.session.up_to_date and user.window.banner.isVisible()


def test_dialogs_start_in_the_last_folder(new_user, survey, tmp_path):
    def folder_of(user, tool):
        seen = []
        with user.answering(lambda dialog: seen.append(dialog.directory().absolutePath())):
            user.press(tool)
        return seen[0]

    first, results = new_user(), tmp_path / "results"
    results.mkdir()
    first.drop(survey)
    assert folder_of(first, "export") == tmp_path.as_posix()
    with first.answering(results / "rain.tif"):
        first.press("export")
    second = new_user()
    assert folder_of(second, "open") == tmp_path.as_posix()
    second.drop(survey)
    assert folder_of(second, "export_residuals") == results.as_posix()
    results.rename(tmp_path / "gone")
    assert folder_of(second, "export") == tmp_path.as_posix()


def test_settings_of_the_first_release_open_whole(new_user, survey, tmp_path):
    (tmp_path / "window.ini").write_text(f"[General]\nrecent={survey.as_posix()}\ntheme=dark\n")
    user, seen = new_user(), []
    assert user.viewer.look.theme == "dark" and user.window.preferences.recent == [survey]
    with user.answering(lambda dialog: seen.append(dialog.directory().absolutePath())):
        user.press("open")
    assert seen == [tmp_path.as_posix()]


def test_six_datasets_the_steps_and_the_toolbar_fit_a_small_screen(user, tmp_path):
    window = user.window
    window.resize(1366, 700)
    user.drop(*(write_survey(tmp_path / f"{number}.csv") for number in range(6)))
    assert window.datasets.list.verticalScrollBar().maximum() == 0
    assert window.steps.verticalScrollBar().maximum() == 0 and window.height() == 700
    assert window.tools.toolbar.sizeHint().width() <= 1366
    assert window.tools["fit"].iconText() == "Zoom to all"


def test_controls_show_where_the_data_have_a_use_for_them(surveyor):
    window = surveyor.window
    for step in (window.samples, window.method):
        step.settings.more.toggle.setChecked(True)
    assert not window.samples.settings.controls["ground"].isVisible()  # There is no height.
    assert window.target.settings.controls["boundary"].isVisible()
    assert window.tools["truth"] not in window.tools.toolbar.actions()
    surveyor.session.open_example("volume")
    surveyor.wait()
    assert not window.method.settings.controls["barriers"].isVisible()
    assert window.tools["truth"] in window.tools.toolbar.actions()


def test_position_leaves_out_a_height_that_is_not_used(user, tmp_path):
    points = survey_points()
    x, y = points.T
    user.drop(write_table(tmp_path / "a.csv", x=x, y=y, z=hill(points), rain=x - y))
    user.drop(write_table(tmp_path / "wells.csv", x=x[:9] + 1, y=y[:9]))
    assert user.session.recipe.dims is None and user.window.samples.position.text() == "x, y"


def test_a_typed_unit_reaches_the_rmse_and_stays_with_its_field(surveyor):
    user, window = surveyor, surveyor.window
    user.type(window.samples.settings.controls["unit"], "mm")
    assert "Hold-out RMSE (mm)" in [each.text() for each in window.result.findChildren(QLabel)]
    user.choose(window.samples.field, "ramp")
    assert user.session.recipe.unit is None


def test_a_series_starts_on_what_changes(user, tmp_path):
    points = survey_points(60)
    rows = [
        f"{x},{y},{i % 7},2020-01-0{day},{value + day}"
        for day in (1, 2, 3)
        for i, ((x, y), value) in enumerate(zip(points, hill(points), strict=True))
    ]
    (tmp_path / "days.csv").write_text("\n".join(["x,y,batch,date,warmth", *rows]))
    user.drop(tmp_path / "days.csv")
    assert user.subject.name == "warmth"


def test_the_chance_that_is_shown_is_exported(surveyor, tmp_path):
    user = surveyor
    for threshold in ("105", "110"):
        with user.answering(typed(threshold)):
            user.press("chance")
    with user.answering(tmp_path / "rain.tif"):
        user.press("export")
    with rasterio.open(tmp_path / "rain.tif") as raster:
        assert raster.descriptions == ("rain", "rain_error", "rain_exceeds_110")
        value, _, chance = raster.read()
    assert user.viewer.overlay == "chance"
    assert np.mean(chance[value > 112]) > 0.9 > 0.1 > np.mean(chance[value < 108])
