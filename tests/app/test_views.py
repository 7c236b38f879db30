"""The real window: flat maps, patches, shells, and what each dataset keeps."""

import os
import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from qtpy.QtCore import QEvent, QObject
from qtpy.QtTest import QTest

from amls_viz import io, jobs
from amls_viz.scene.palette import PALETTES
from tests.app.helpers import ORIGIN, PATIENCE, hill, survey_points, write_survey, write_table
from tests.scene.helpers import changed, count

MARKER = PALETTES["light"].marker
SLOPES = ORIGIN + np.array([(120, 70), (180, 70), (150, 40)])
BLACK_LINES = """
import os, sys
from qtpy.QtCore import QSettings
from qtpy.QtTest import QTest
from amls_viz.app.startup import make_application
from amls_viz.app.window import MainWindow
from tests.app.user import User, pixels
application = make_application()
window = MainWindow(QSettings(sys.argv[2], QSettings.Format.IniFormat))
window.move(0, 0)
window.resize(1200, 705)
window.show()
QTest.qWait(100)
User(window).drop(sys.argv[1])
for height in range(705, 720, 3):
    window.resize(1200, height)
    QTest.qWait(200)
    window.status.update()
    QTest.qWait(50)
    screen = pixels(window.screen().grabWindow(window.winId()).toImage())[100:700, 300:650]
    print((screen.max(axis=2) < 12).all(axis=1).sum(), flush=True)
os._exit(0)
"""


def _off_scale(user, place, value):
    """How far the colour at a place is from that of `value` on the bar, of 255."""
    scale = user.viewer.panes[0].scale
    return np.abs(user.color_at(place) - scale.colors(scale.fractions(value), bytes=True)[:3]).max()


def _write_ball(path):
    """The grade falls from 2 in the middle, and is 1 at a distance of 3."""
    points = 10 * np.random.default_rng(0).random((1500, 3))
    table = np.c_[points, 2 - np.square(points - 5).sum(axis=1) / 9]
    np.savetxt(path, table, delimiter=",", header="x,y,z,grade", comments="")
    recipe = f'{{"format": 1, "source": {{"path": "{path.name}"}}, "fields": ["grade"], '
    path.with_suffix(".json").write_text(recipe + '"dims": 3, "cell": 0.25, "method": "mls"}')
    return path.with_suffix(".json")


@pytest.mark.parametrize("name", ["rain", "elevation"])
def test_only_a_height_opens_as_relief_and_is_hill_shaded(user, tmp_path, name):
    user.drop(write_survey(tmp_path / "a.csv", name=name))
    user.choose(user.window.samples.field, name)
    flat = name == "rain"
    assert user.viewer.look.is_flat == user.window.tools["map"].isChecked() == flat
    user.press("samples")
    user.press("contours")
    if flat:
        assert max(map(_off_scale, [user] * 3, SLOPES, hill(SLOPES))) <= 6
        user.window.display.height_slider.setValue(50)
        assert not user.window.canvas.stage.rig.overhead
    assert (max(map(_off_scale, [user] * 3, SLOPES, hill(SLOPES))) <= 8) == flat


def test_each_dataset_keeps_its_camera_range_overlay_and_sliders(user, tmp_path):
    display, session = user.window.display, user.session
    user.drop(_write_ball(tmp_path / "first.csv"))
    first, framed = session.current, user.camera()
    user.drag(60, 20)
    user.press("error")
    user.type(display.limits.entries[1], "5")
    display.cuts[0].slider.setValue(20)
    user.press(display.cuts[0].switch)
    user.press(display.shell.switch)
    user.type(display.shell.level, "1.5")
    look, camera, picture = user.viewer.look, user.camera(), user.picture()

    user.drop(_write_ball(tmp_path / "second.csv"))
    assert user.camera() == pytest.approx(framed) != camera
    assert (user.viewer.overlay, user.viewer.look.limits) == ("value", (None, None))
    assert display.cuts[0].slider.value() == 50 and user.viewer.level != 1.5

    session.select(first)
    user.wait()
    assert (user.viewer.overlay, user.viewer.look, user.camera()) == ("error", look, camera)
    assert display.cuts[0].slider.value() == 20 and changed(picture, user.picture()) < 0.001


def test_a_typed_level_its_volume_and_its_export(user, tmp_path):
    user.drop(_write_ball(tmp_path / "assays.csv"))
    shell = user.window.display.shell
    assert not shell.level.isVisible()
    user.press(shell.switch)
    assert not any(user.viewer.look.cuts)
    user.type(shell.level, "1")
    assert float(shell.volume.text().split()[-1]) == pytest.approx(36 * np.pi, rel=0.01)
    with user.answering(tmp_path / "shell.vtp"):
        user.press(shell.export)
    radii = np.linalg.norm(pv.read(tmp_path / "shell.vtp").points - 5, axis=1)
    assert len(radii) > 1000 and radii == pytest.approx(3, abs=0.02)
    user.type(shell.level, "7")
    assert "runs from" in shell.level.toolTip() and user.viewer.level == 1
    shell.slider.setValue(100)
    assert user.viewer.level == pytest.approx(2, abs=0.02)


def test_the_contour_interval(surveyor):
    user, entry = surveyor, surveyor.window.display.interval
    before = user.picture()
    user.type(entry, "7")
    lines = user.subject.transform.to_world(user.viewer.panes[0].contours.lines.points)
    assert set(hill(lines).round()) == {105, 112, 119, 126} and changed(before, user.picture())
    user.type(entry, "0.001")
    assert "at most 200" in entry.toolTip() and user.viewer.interval == 7
    user.press("contours")
    assert not entry.isVisible()


def test_a_recipe_brings_its_range_interval_and_units(user, tmp_path):
    path = write_survey(tmp_path / "a.csv", name="rain [mm]")
    outputs = jobs.Outputs(
        map=tmp_path / "a.pdf", interval=4, map_range=(90, None), map_colors="gray"
    )
    source = jobs.Source(path, io.ReadOptions(crs="EPSG:32633"))
    jobs.Recipe(source, ("rain [mm]",), outputs=outputs).save(tmp_path / "job.json")
    user.drop(tmp_path / "job.json")
    (pane,) = user.viewer.panes
    assert pane.scale.colormap == "gray"
    assert pane.scale.low == 90 and set(np.diff(pane.contours.levels)) == {4}
    assert user.subject.axis_titles[:2] == ("x (m)", "y (m)") and pane.title.count("mm") == 1
    user.press("error")
    assert user.viewer.panes[0].title == "± Error (mm, 90 % band)"
    user.press("scales")
    assert user.viewer.panes[0].title == "Local scale (m)"


def test_the_contours_of_an_overlay_are_its_own(surveyor):
    surveyor.press("error")
    subject, contours = surveyor.subject, surveyor.viewer.panes[0].contours
    errors = subject.field.error(subject.transform.to_world(contours.lines.points)[:, :2])
    off = np.abs(errors[:, None] / contours.levels - 1).min(axis=1)
    assert np.nanmedian(off) < 0.05 and not surveyor.window.display.interval.isVisible()


def test_a_field_that_dips_below_zero_says_so(user, tmp_path):
    points = survey_points()
    values = hill(points) - 100
    values[np.square(points - ORIGIN - (200, 40)).sum(axis=1).argmin()] = -12
    np.savetxt(tmp_path / "a.csv", np.c_[points, values], "%.17g", ",", header="x,y,f", comments="")
    user.drop(tmp_path / "a.csv")
    user.choose(user.window.method.choice, "Shepard")
    scale = user.viewer.panes[0].scale
    assert scale.low == scale.least < -1
    user.type(user.window.display.limits.entries[0], "0")
    assert user.viewer.panes[0].scale.remark.startswith("Values go down to −")
    assert count(user.picture()[62:80, :200], PALETTES["light"].muted, 60) > 50


def test_patches_are_coloured_on_slices_and_a_click_lights_one_up(user, tmp_path):
    along = np.linspace(1, 2, 13)
    grid = pv.StructuredGrid(*np.meshgrid(along**2, 3 * along, 3 * along, indexing="ij"))
    grid["f"] = grid.points[:, 0].copy()
    grid.save(tmp_path / "grid.vts")
    user.drop(tmp_path / "grid.vts")
    user.choose(user.window.method.choice, "Approximate MLS")
    user.press("scales")
    for cut in user.window.display.cuts[::2]:
        user.press(cut.switch)
    scale = user.viewer.panes[0].scale
    table = scale.colors(np.linspace(0, 1, 256))[:, :3]
    for cell in (2, 6, 10):
        ends = along[cell : cell + 2] ** 2
        color = user.color_at(np.array([ends.mean(), 4.5, 4.6]))
        shown = (table @ color / np.linalg.norm(table, axis=1)).argmax() / 255
        assert shown == pytest.approx(scale.fractions(np.cbrt(np.ptp(ends) / 16)), abs=0.04)
    before = user.picture()
    user.click_at(np.array([2.25, 4.5, 4.5]))
    lines = [line.text() for line in user.window.canvas.readout]
    assert lines[0] == "Local scale = 0.25" and "generating function reaches" in lines[2]
    assert count(user.picture(), MARKER, 30) > 600
    user.press("cancel")
    assert changed(before, user.picture()) == 0


def test_truth_on_the_target_colours_the_surface(user, tmp_path):
    for name, sides in (("coarse", 9), ("fine", 30)):
        ball = pv.Sphere(theta_resolution=sides, phi_resolution=sides)
        ball["f"] = np.sin(6 * ball.points[:, 0])
        ball.save(tmp_path / f"{name}.vtp")
    recipe = '{"format": 1, "source": {"path": "coarse.vtp"}, "target": {"path": "fine.vtp"}, '
    (tmp_path / "job.json").write_text(recipe + '"fields": ["f"], "method": "shepard"}')
    user.drop(tmp_path / "job.json")
    user.press("truth")
    subject, layer = user.subject, user.viewer.panes[0].layer
    errors = subject.values - np.sin(6 * subject.places[:, 0])
    assert layer.spots is None and np.abs(errors).max() > 0.05
    assert layer.on_shape == pytest.approx(errors, abs=1e-5)
    with user.answering(tmp_path / "missed.vtp"):
        user.press(user.window.result.export)
    written, field = pv.read(tmp_path / "missed.vtp"), pv.wrap(subject.result.output)["f"]
    assert written.n_cells == ball.n_cells and np.array_equal(written.points, ball.points)
    assert written["f_true_error"] == pytest.approx(field - ball["f"], abs=1e-5)
    user.press("value")
    assert not user.window.result.export.isVisible()


def test_the_true_error_at_checkpoints_is_exported_as_a_table(surveyor, tmp_path):
    places, off = ORIGIN + np.array([(100, 40), (150, 60), (200, 90)]), np.array([1, -2, 3])
    x, y = places.T
    checks = write_table(tmp_path / "checks.csv", x=x, y=y, rain=hill(places) - off)
    with surveyor.answering(checks):
        surveyor.window.commands.browse_reference()
    surveyor.wait()
    with surveyor.answering(tmp_path / "missed.csv"):
        surveyor.press("export_truth")
    table = np.genfromtxt(tmp_path / "missed.csv", delimiter=",", names=True)
    assert table.dtype.names == ("x", "y", "rain_true_error") and np.array_equal(table["x"], x)
    assert table["rain_true_error"] == pytest.approx(off, abs=0.05)


def test_a_flat_map_keeps_the_titles_of_both_axes(surveyor):
    for height in range(600, 700, 20):
        surveyor.window.resize(1200, height)
        QTest.qWait(20)
        surveyor.picture()
        shown = surveyor.window.canvas.plotter.renderers[0].GetViewProps()
        texts = {
            each.GetInput() for each in shown if each.IsA("vtkTextActor") and each.GetVisibility()
        }
        assert {"x", "y"} <= texts


def test_no_redrawing_of_the_panels_passes_over_the_samples(surveyor, monkeypatch):
    """On millions of them, each pass is a stall."""
    held_out = type(surveyor.subject.field._held_out)
    monkeypatch.setattr(held_out, "rmse", lambda *_: pytest.fail("It scored them again."))
    surveyor.window.refresh()
    assert float(surveyor.window.result.rmse.text()) > 0


def test_a_plot_has_no_white_rim_in_the_dark_theme(surveyor):
    """At some pixel ratios its image is a pixel too small, and its background shows."""
    surveyor.press("theme")
    plot = surveyor.window.result.plots["residuals"]
    assert plot.palette().color(plot.backgroundRole()).name() == PALETTES["dark"].panel


@pytest.mark.parametrize(("ratio", "whole"), [(1.001, True), (1.0, False)])
def test_an_odd_pixel_ratio_repaints_all_but_the_view(surveyor, monkeypatch, ratio, whole):
    window, painted = surveyor.window, set()

    class Watcher(QObject):
        def eventFilter(self, widget, event):
            if event.type() == QEvent.Type.Paint:
                painted.add(widget)
            return False

    monkeypatch.setattr(window, "devicePixelRatioF", lambda: ratio)
    QTest.qWait(200)
    watcher = Watcher()
    for widget in (window.tools.toolbar, window.canvas.plotter):
        widget.installEventFilter(watcher)
    window.status.update()
    QTest.qWait(50)
    assert painted == ({window.tools.toolbar} if whole else set())


def test_a_strip_that_resizes_the_view_does_not_draw_it_on_the_spot(surveyor):
    view, drawn = surveyor.window.canvas.plotter, []
    QTest.qWait(100)
    height = view.height()
    view.render_window.AddObserver("StartEvent", lambda *_: drawn.append(view.height()))
    surveyor.window.tools["draw"].trigger()
    assert not drawn
    QTest.qWait(300)
    assert drawn and drawn[-1] == view.height() < height


def test_the_range_has_room_for_its_numbers(surveyor):
    entry = surveyor.window.display.limits.entries[0]
    surveyor.type(entry, "-0.000407")
    assert entry.width() >= entry.fontMetrics().horizontalAdvance(entry.text()) + 14


def test_no_black_line_lies_along_the_view_at_an_odd_pixel_ratio(
    qapp, survey, tmp_path, pytestconfig
):
    """Only the screen shows it, and a process has one ratio."""
    command = [sys.executable, "-c", BLACK_LINES, str(survey), str(tmp_path / "window.ini")]
    odd = os.environ | {"QT_FONT_DPI": "96", "QT_SCALE_FACTOR": "1.04155"}
    done = subprocess.run(
        command,
        cwd=pytestconfig.rootpath,
        env=odd,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.stdout.split() == ["0"] * 5, done.stderr
