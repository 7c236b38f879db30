"""The real window: what is drawn, and what the mouse does."""

import laspy
import numpy as np
import pytest
import pyvista as pv
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QLabel
from scipy.spatial import ConvexHull

import amls_viz as av
from amls_viz.scene.palette import PALETTES
from tests.app.helpers import ORIGIN, OUTLIER, SIZE, hill, survey_points, write_survey
from tests.app.user import LEFT
from tests.scene.helpers import changed, count, value_of

LIGHT = PALETTES["light"]
TOP, SLOPE, GAP = (ORIGIN + place for place in [(150, 70), (40, 30), (6, 152)])


def test_lidar_opens_on_its_ground_and_the_dialog_brings_in_the_trees(user, tmp_path):
    points = survey_points()
    trees = np.arange(len(points)) % 3 == 0
    cloud = laspy.create(point_format=1)
    cloud.header.offsets, cloud.header.scales = [*ORIGIN, 0], [0.001] * 3
    cloud.x, cloud.y, cloud.z = *points.T, hill(points) + 25 * trees
    cloud.classification = np.where(trees, 5, 2)
    cloud.write(tmp_path / "forest.laz")
    with user.answering(tmp_path / "forest.laz"):
        user.press(user.window.welcome.open_button)
    assert user.session.outcome.report.used == (~trees).sum()
    user.press("samples")
    user.press("contours")
    scale = user.viewer.panes[0].scale
    for place in (TOP, SLOPE):
        assert value_of(user.color_at(place), scale) == pytest.approx(hill(place[None])[0], abs=2)

    def keep_all(dialog):
        dialog.classes.item(1).setCheckState(Qt.CheckState.Checked)
        dialog.accept_button.click()

    with user.answering(keep_all):
        user.press(user.window.samples.options)
    assert user.session.outcome.report.used == len(points)


def test_a_method_shows_its_own_options_and_the_camera_stays(surveyor):
    user, step = surveyor, surveyor.window.method
    framed = user.camera()
    user.drag(60, 20)
    turned, before = user.camera(), user.picture()
    assert turned != framed and not step.options.controls
    user.choose(step.choice, "Shepard")
    assert list(step.options.controls) == ["neighbors", "interpolate"]
    user.type(step.options.controls["neighbors"], "120")
    field = av.fit(user.subject.sample_places[:, :2], user.subject.sample_values, av.Shepard(120))
    assert np.allclose(user.subject.values, field(user.subject.places[:, :2]), equal_nan=True)
    assert user.camera() == turned and changed(before, user.picture()) > 0.01
    user.type(step.options.controls["neighbors"], "-3")
    assert "from 1 up" in step.options.controls["neighbors"].toolTip()
    assert user.session.recipe.method == av.Shepard(120)


def test_each_overlay(user, tmp_path):
    user.drop(write_survey(tmp_path / "survey.csv", spoiled=True))
    subject, pictures, layers = user.subject, {}, {}
    outlier = subject.sample_places[OUTLIER]
    for name in ("value", "error", "residuals", "scales", "weights", "unsupported"):
        user.press(name)
        layer = layers[name] = user.viewer.panes[0].layer
        picture = user.picture()
        assert all(changed(picture, other) > 0.02 for other in pictures.values())
        pictures[name] = picture
        if name == "residuals":  # Too low a prediction: the blue end of a scale about 0.
            assert layer.scale.low == -layer.scale.high
            assert np.allclose(
                user.color_at(outlier), layer.scale.colors(0.0, bytes=True)[:3], atol=4
            )
    field, targets = subject.field, subject.places[:, :2]
    assert np.allclose(layers["error"].on_shape, field.error(targets), equal_nan=True)
    assert np.array_equal(layers["residuals"].on_spots, field.residuals)
    assert layers["scales"].patches.edges.n_lines > len(field.scales)
    area = ConvexHull(subject.sample_places[:, :2] - ORIGIN).volume
    assert layers["weights"].on_spots.sum() == pytest.approx(area, rel=1e-3)
    red, green, _ = user.color_at(GAP)
    assert red > 2 * green and np.ptp(user.color_at(TOP)) < 30

    with user.answering(write_survey(tmp_path / "truth.csv", seed=5)):
        user.press("truth")
        menu = user.window.tools["reference"].menu()
        menu.close()
        menu.actions()[-1].trigger()
        user.wait()
    truth = np.loadtxt(tmp_path / "truth.csv", delimiter=",", skiprows=1)
    errors = field(truth[:, :2]) - truth[:, 2]
    assert np.allclose(user.viewer.panes[0].layer.on_spots, errors[np.isfinite(errors)])
    assert f"bias {np.nanmean(errors):.2g}," in user.window.result.findings.text()
    assert user.subject is subject and changed(user.picture(), pictures["residuals"]) > 0.02


def test_the_probe_follows_the_click_and_the_fit(surveyor):
    user, readout = surveyor, surveyor.window.canvas.readout
    user.window.display.height_slider.setValue(62)
    user.click_at(TOP)
    probe = user.viewer.pointer.probe
    assert np.abs(probe.place[:2] - TOP).max() < 2
    assert probe.value == pytest.approx(hill(probe.place[None])[0], abs=0.1)
    distances = np.linalg.norm(user.subject.sample_places[:, :2] - probe.place[:2], axis=1)
    assert (probe.nearest, probe.distance) == (distances.argmin(), pytest.approx(distances.min()))
    assert readout[0].text().startswith("rain = 127.") and "±" in readout[0].text()
    assert f"x {probe.place[0]:.2f}" in readout[1].text()
    assert count(user.color_at(TOP), LIGHT.marker)
    user.choose(user.window.samples.field, "ramp")
    assert user.viewer.pointer.probe.value == pytest.approx(probe.place[0] - ORIGIN[0])
    user.press("cancel")
    assert not count(user.picture(), LIGHT.marker) and not readout[0].isVisible()


def test_a_profile(surveyor, tmp_path):
    user, strip = surveyor, surveyor.window.profile
    user.press("profile")
    user.click_at(SLOPE)
    assert user.window.canvas.readout[0].text() == "Click where the profile ends"
    user.click_at(TOP)
    line = user.viewer.pointer.profile
    assert line.distances[-1] == pytest.approx(np.linalg.norm(TOP - SLOPE), abs=3)
    assert np.abs(line.values - hill(line.places)).max() < 0.2 and (line.errors > 0).all()
    assert count(user.color_at(line.places[200]), LIGHT.marker, 60)
    assert count(user.picture(strip.plot), LIGHT.accent, 40) > 200
    with user.answering(tmp_path / "line.csv"):
        user.press("export_profile")
    table = np.genfromtxt(tmp_path / "line.csv", delimiter=",", names=True)
    assert np.allclose(table["value"], line.values)
    user.press("profile")
    assert not strip.isVisible()


def test_the_worst_sample_is_flown_to_excluded_and_restored(user, tmp_path, qtbot):
    user.drop(write_survey(tmp_path / "survey.csv", spoiled=True))
    panel, spoiled = user.window.result, user.session.outcome.rmse
    assert count(user.picture(panel.plots["residuals"]), LIGHT.accent) > 200
    panel.tabs.setCurrentIndex(1)
    table, place = panel.worst.table, user.subject.sample_places[OUTLIER]
    assert table.item(0, 0).text() == str(OUTLIER)
    QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(table.item(0, 0)).center())
    middle = np.array(user.picture().shape[1::-1]) / 2
    qtbot.waitUntil(lambda: bool(np.abs(user.pixel_of(place) - middle).max() < 2), timeout=30_000)
    user.press("residuals")
    before = user.picture()
    user.press(panel.worst.exclude)
    assert user.session.recipe.exclude == (OUTLIER,) and user.session.outcome.rmse < spoiled / 5
    assert "excluded" in panel.facts["Samples"].text() and changed(before, user.picture()) > 0.002
    user.press("undo")
    assert user.session.outcome.rmse == spoiled and changed(before, user.picture()) < 0.0005
    user.press("redo")
    user.press(panel.worst.include)
    assert user.session.recipe.exclude == ()


def test_side_by_side_shares_the_camera_and_two_methods_share_their_colours(surveyor):
    user = surveyor
    user.press("split")
    assert [pane.layer.overlay for pane in user.viewer.panes] == ["value", "error"]
    user.choose(user.window.display.beside, "Shepard")
    user.type(user.window.display.limits.entries[1], "150")
    left, right = user.viewer.panes
    assert left.scale == right.scale and left.scale.high == 150
    assert isinstance(right.layer.subject.field.method, av.Shepard)
    user.drag(-50, 10)
    user.drag(15, 15, Qt.MouseButton.RightButton)
    picture = user.picture()[80:]
    half = picture.shape[1] // 2
    halves = [(part < 250).any(axis=-1) for part in (picture[:, :half], picture[:, -half:])]
    assert halves[0].mean() > 0.08 and (halves[0] != halves[1]).mean() < 0.03


def test_a_volume_has_movable_slices_an_isosurface_and_arrows(user, tmp_path):
    cloud = pv.PolyData(np.random.default_rng(0).random((500, 3)))
    cloud["depth"], cloud["flow"] = cloud.points[:, 0], cloud.points * (0, 1, 0)
    cloud.save(tmp_path / "probes.vtp")
    recipe = '{"format": 1, "source": {"path": "probes.vtp"}, "fields": ["depth"], "cell": 0.05, '
    (tmp_path / "job.json").write_text(recipe + '"method": "multilevel"}')
    user.drop(tmp_path / "job.json")
    (across, *others), shell = user.window.display.cuts, user.window.display.shell
    for control in ("samples", *(cut.switch for cut in others)):
        user.press(control)
    scale = user.viewer.panes[0].scale
    for step in (20, 80):
        across.slider.setValue(step)
        place = np.array([0.025 + 0.95 * step / 100, 0.5, 0.5])
        assert value_of(user.color_at(place), scale) == pytest.approx(place[0], abs=0.04)
    user.press(across.switch)
    user.press(shell.switch)
    shell.slider.setValue(30)
    user.wait()
    user.click_at(np.array([0.3, 0.5, 0.5]))
    level = np.interp(0.3, (0, 1), user.subject.extremes)
    assert user.viewer.pointer.probe.value == pytest.approx(level, abs=1e-3)
    user.choose(user.window.samples.field, "flow")
    before = user.picture()
    user.press("arrows")
    assert np.allclose(user.viewer.panes[0].arrows.vectors[:, [0, 2]], 0, atol=1e-9)
    assert changed(before, user.picture()) > 0.02


def test_an_example_has_its_true_error_a_comparison_and_a_study(user):
    user.window.welcome.tiles["The papers'\npoint sets"].menu().actions()[0].trigger()
    user.wait()
    user.press("truth")
    assert 0 < np.nanmax(np.abs(user.viewer.panes[0].layer.on_shape)) < 0.05
    panel = user.window.result
    panel.tabs.setCurrentIndex(2)
    user.press(panel.compare)
    assert count(user.picture(panel.plots["scores"]), LIGHT.accent) > 500
    panel.tabs.setCurrentIndex(3)
    user.press(panel.converge)
    (series,) = user.session.analysis.study[1]
    assert series.errors[-1] < series.errors[-3] / 30
    (curve,) = panel.plots["study"].figure.axes[0].lines if user.picture(panel).any() else ()
    assert tuple(curve.get_ydata()) == series.errors


def test_the_theme_and_recent_files_are_remembered(new_user, survey):
    first = new_user()
    first.drop(survey)
    first.press("theme")
    assert count(first.picture()[-1, 0], PALETTES["dark"].canvas, 2)
    assert count(first.picture(first.window.result), PALETTES["dark"].panel, 2) > 50_000
    first.window.close()
    second = new_user()
    assert second.viewer.look.theme == "dark"
    second.press(second.window.welcome.recent.findChild(type(second.window.welcome.open_button)))
    assert second.session.recipe.source.path == survey


def test_a_name_that_looks_like_markup_stays_text(user, tmp_path):
    name = r"<b>x</b> $\frac$ a|b"
    user.drop(write_survey(tmp_path / "<i>a&b.csv", name=name))
    user.click_at(ORIGIN + SIZE / 2)
    assert user.window.canvas.readout[0].text().startswith(f"{name} = ")
    labels = [label for label in user.window.findChildren(QLabel) if "<" in label.text()]
    assert labels and all(label.textFormat() == Qt.TextFormat.PlainText for label in labels)
    assert "&lt;i&gt;a&amp;b.csv" in user.window.datasets.list.item(0).toolTip()
    assert count(user.picture()[:30, :300], LIGHT.text, 60) > 200
