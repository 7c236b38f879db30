"""Drawing in the real window."""

import numpy as np
import pytest
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from amls_viz.jobs.volumes import measure_volumes, volume_recipe
from tests.app.helpers import ORIGIN, hill, write_survey, write_table
from tests.app.user import LEFT, NO_KEYS

BOX = ORIGIN + np.array([(90, 20), (200, 20), (200, 70), (90, 70)])
PINK = np.array([0xFF, 0x3D, 0x8B])
NEAR = 2  # Metres: a few pixels.


def at(user, place):
    return QPoint(*user.pixel_of(place)) / user.window.devicePixelRatioF()


def move(user, place, button=Qt.MouseButton.NoButton):
    event = QMouseEvent.Type.MouseMove, QPointF(at(user, place)), Qt.MouseButton.NoButton
    QApplication.sendEvent(user.window.canvas.plotter, QMouseEvent(*event, button, NO_KEYS))


def pull(user, start, end):
    QTest.mousePress(user.window.canvas.plotter, LEFT, pos=at(user, start))
    move(user, end, LEFT)
    QTest.mouseRelease(user.window.canvas.plotter, LEFT, pos=at(user, end))
    user.wait()


def key(user, name):
    QTest.keyClick(user.window.canvas.plotter, getattr(Qt.Key, f"Key_{name}"))
    user.wait()


def outline(user, corners):
    for corner in corners:
        user.click_at(corner)
    key(user, "Return")


def corners(user):
    return np.array(user.session.drawing.shapes[-1].rings[0])


def is_pink(user, place):
    column, row = user.pixel_of(place)
    around = user.picture()[row - 2 : row + 3, column - 2 : column + 3]
    return np.abs(around - PINK).max(axis=2).min() < 30


@pytest.mark.parametrize("field", ["rain", "dem"])
def test_an_outline_is_drawn_and_edited_on_a_map_and_on_relief(user, tmp_path, field):
    user.drop(write_survey(tmp_path / "survey.csv", name=field))
    assert user.viewer.look.is_flat == (field == "rain")
    strip, view = user.window.shapes, user.window.canvas.plotter
    user.press("draw")
    assert strip.hint.text() == "Click where the outline starts."
    user.click_at(BOX[0])
    move(user, BOX[1])
    assert is_pink(user, (3 * BOX[0] + BOX[1]) / 4)
    for corner in BOX[1:]:
        user.click_at(corner)
    QTest.mouseDClick(view, LEFT, pos=at(user, BOX[3]))
    user.wait()
    assert np.abs(corners(user) - BOX).max() < NEAR
    assert float(strip.extent.text()[5:].replace(",", "")) == pytest.approx(5500, rel=0.04)
    camera, (beyond, added) = user.camera(), ORIGIN + np.array([(70, -8), (230, 45)])
    pull(user, BOX[0], beyond)
    pull(user, BOX[1:3].mean(axis=0), added)
    QTest.mouseClick(view, Qt.MouseButton.RightButton, pos=at(user, BOX[2]))
    user.wait()
    assert np.abs(corners(user) - [beyond, BOX[1], added, BOX[3]]).max() < NEAR
    assert user.camera() == pytest.approx(camera)
    key(user, "Delete")
    assert user.session.recipe.over is None and not is_pink(user, BOX[1])
    for _ in range(4):
        user.press("undo")
    assert np.abs(corners(user) - BOX).max() < NEAR and is_pink(user, BOX[1])


def test_a_shape_is_selected_by_its_edge_and_changes_its_role(surveyor):
    user, strip = surveyor, surveyor.window.shapes
    user.press("draw")
    outline(user, BOX)
    user.press(strip.line)
    outline(user, ORIGIN + np.array([(230, 10), (240, 150)]))
    assert user.session.recipe.barriers.startswith("LINESTRING")
    user.click_at((3 * BOX[0] + BOX[1]) / 4)
    user.choose(strip.role, "Mask")
    filled = user.subject.places[np.isfinite(user.subject.values), :2]
    assert np.abs([filled.min(axis=0) - BOX[0], filled.max(axis=0) - BOX[2]]).max() < NEAR
    assert user.window.target.settings.controls["mask"].currentText() == "Drawn"


def test_a_crossing_is_told_and_mended_and_escape_gives_up(surveyor):
    user, card = surveyor, surveyor.window.canvas.readout[0]
    user.choose(user.window.target.settings.controls["boundary"], "Draw on the view")
    outline(user, BOX[[0, 1, 3, 2]])
    assert card.isVisible() and card.text() == "The outline crosses itself"
    key(user, "Backspace")
    assert not card.isVisible()
    user.click_at(BOX[0])
    assert np.abs(corners(user) - BOX[[0, 1, 3]]).max() < NEAR and user.session.recipe.boundary
    recipe = user.session.recipe
    user.click_at(BOX[2] - 5)
    user.press("cancel")
    assert user.session.drawing.draft is None and user.window.shapes.isVisible()
    user.press("cancel")
    assert user.session.recipe == recipe and not user.window.shapes.isVisible()


def test_shapes_are_exported_and_reopen_with_the_recipe(new_user, survey, tmp_path):
    user = new_user()
    user.drop(survey)
    user.press("draw")
    outline(user, BOX)
    with user.answering(tmp_path / "shapes.gpkg", tmp_path / "job.json"):
        user.press(user.window.shapes.export)
        user.press("save")
    other = new_user()
    other.drop(tmp_path / "job.json")
    assert other.session.drawing.shapes == user.session.drawing.shapes
    assert is_pink(other, BOX[1]) and (tmp_path / "shapes.gpkg").exists()


def test_a_volume_has_no_drawing(surveyor, tmp_path):
    user, tools = surveyor, surveyor.window.tools
    user.press("draw")
    x, y, z = np.random.default_rng(0).random((3, 60))
    user.drop(write_table(tmp_path / "block.csv", x=x, y=y, z=z, grade=x + z))
    assert user.subject.kind == "volume" and not user.window.shapes.isVisible()
    assert not tools["draw"].isEnabled() and tools["draw"] not in tools.toolbar.actions()


def test_the_ends_of_a_profile_are_dragged(surveyor):
    user = surveyor
    user.press("profile")
    for end in BOX[:2]:
        user.click_at(end)
    pull(user, BOX[1], BOX[2])
    pull(user, BOX[0], BOX[3])
    line = user.viewer.pointer.profile
    assert np.abs(line.places[[0, -1], :2] - BOX[[3, 2]]).max() < NEAR
    assert np.abs(line.values - hill(line.places)).max() < 0.3


def test_several_outlines_are_numbered_as_in_the_table(surveyor):
    user, small = surveyor, ORIGIN + np.array([(210, 90), (250, 90), (250, 130), (210, 130)])
    user.press("draw")
    outline(user, BOX)
    assert not is_pink(user, BOX.mean(axis=0))
    user.press(user.window.shapes.outline)
    outline(user, small)
    assert is_pink(user, BOX.mean(axis=0)) and is_pink(user, small.mean(axis=0))
    places = dict(stroke.number for stroke in user.session.drawing.strokes)
    found = measure_volumes(volume_recipe(user.session.recipe, 0.0, user.session.recipe.over))
    for row, box in zip(found.table()[1:], (BOX, small), strict=False):
        place = user.subject.transform.to_world(places[int(row[0])])[:2]
        assert place == pytest.approx(box.mean(axis=0), abs=NEAR)
        assert float(row[5].replace(",", "")) == pytest.approx(np.ptp(box, axis=0).prod(), rel=0.05)
