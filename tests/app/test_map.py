import shlex

import numpy as np
import pytest
import rasterio
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication

from amls_viz import io
from amls_viz.app.state import exports
from amls_viz.cli import main
from tests.app.helpers import write_survey
from tests.app.user import pixels


def fill_in(title, size):
    def answer(dialog):
        dialog.title.setText(title)
        dialog.paper.setCurrentText(size)
        dialog.save.click()

    return answer


def export(user, monkeypatch, path, title="", size="A4"):
    monkeypatch.setattr("amls_viz.app.asking.output", lambda *_: path)
    with user.answering(fill_in(title, size)):
        user.press("report")


def test_the_window_the_command_python_and_the_recipe_draw_one_map(surveyor, tmp_path, monkeypatch):
    user, path, raster = surveyor, tmp_path / "m.svg", tmp_path / "survey-field.tif"
    user.session.edit("unit", unit="mm/d")
    user.wait()
    assert user.viewer.panes[0].title == "rain (mm/d)"
    user.viewer.set_interval(2.5)
    user.viewer.set_look(limits=(-10.0, None), colormap="magma")
    user.wait()
    export(user, monkeypatch, path, "-$5 'rain'", "200x150mm")
    drawn = path.read_text()
    assert all(part in drawn for part in (">-$5 'rain'<", "every 2.5 mm/d", 'width="566.9'))
    user.press("command")
    command = shlex.split(QApplication.clipboard().text())[1:]
    user.press("python")
    program = QApplication.clipboard().text()
    exports.save_recipe(user.session, tmp_path / "survey-recipe.json")
    assert "magma" in command and "magma" in program
    replay = ["run", str(tmp_path / "survey-recipe.json")]
    for again in (lambda: main(command), lambda: exec(program, {}), lambda: main(replay)):
        path.unlink()
        raster.unlink(missing_ok=True)
        assert not again() and path.read_text() == drawn
        with rasterio.open(raster) as written:
            assert written.units == ("mm/d", "mm/d")

    user.viewer.set_interval(None)
    export(user, monkeypatch, path)
    outputs = user.session.current.outputs
    assert outputs.map == path and outputs.title is outputs.map_size is outputs.interval is None


def test_a_wrong_size_is_explained_in_the_dialog(surveyor):
    said = []

    def answer(dialog):
        fill_in("", "huge")(dialog)
        said.append(dialog.isVisible() and dialog.note.text())

    with surveyor.answering(answer):
        surveyor.press("report")
    assert "180x120mm" in said[0]


def test_a_screenshot_is_drawn_again_at_its_resolution(surveyor, tmp_path):
    user, before = surveyor, surveyor.picture()
    height, width, _ = before.shape

    def choose(dialog):
        dialog.setTextValue(f"{3 * width} × {3 * height} pixels")
        dialog.accept()

    with user.answering(choose, tmp_path / "view.png"):
        user.press("screenshot")
    blocks = pixels(QImage(str(tmp_path / "view.png"))).reshape(height, 3, width, 3, 3)
    assert np.abs(blocks.mean(axis=(1, 3)) - before).mean() < 4
    assert (np.ptp(blocks, axis=(1, 3)) > 50).any()
    assert np.array_equal(user.picture(), before)


def test_contours_keep_their_weight_in_a_large_screenshot(surveyor):
    def pictures():
        return [pixels(surveyor.window.canvas.picture(times)) for times in (1, 3)]

    lined = pictures()
    surveyor.press("contours")
    small, large = ((plain - inked).mean() for plain, inked in zip(pictures(), lined, strict=True))
    assert small > 0.05 and large == pytest.approx(small, rel=0.3)


def test_the_dialog_proposes_a_unit_for_heights_that_have_none(user, tmp_path, monkeypatch):
    user.session.open(write_survey(tmp_path / "a.csv", name="z"), io.ReadOptions(crs="EPSG:2992"))
    user.wait()
    user.choose(user.window.samples.field, "z")
    assert user.subject.unit is None
    export(user, monkeypatch, path := tmp_path / "m.svg")
    assert ">z (ft)<" in path.read_text() and user.subject.unit == user.session.recipe.unit == "ft"
