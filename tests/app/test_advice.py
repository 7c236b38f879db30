"""Warnings and offers beside the result, and what their buttons do."""

import json

import numpy as np
import pytest
from qtpy.QtWidgets import QPushButton

from amls_viz.app.state.cures import Advice, cures_of
from amls_viz.core.notes import Caution, Note, Use, about
from amls_viz.io.advice import advice
from amls_viz.jobs import Recipe, Source
from amls_viz.scene.report.sheet import sheet_of, with_facts
from tests.app.helpers import ORIGIN, OUTLIER, SIZE, hill, settle, write_survey, write_table
from tests.jobs.helpers import geotiff

BOX = (*(ORIGIN - 10), *(ORIGIN + SIZE + 10))
LAKE, RADIUS = np.add(ORIGIN, (190, 60)), 40


def scattered(count):
    return ORIGIN + SIZE * np.random.default_rng(1).random((count, 2))


def rough(x, y):
    return 500 + 4 * np.sin(x / 4) * np.cos(y / 5)


def titles(session):
    return [cure.title for offer in session.offers.found for cure in offer.cures]


def banner_buttons(user):
    found = user.window.banner.cures.findChildren(QPushButton)
    return {each.text(): each for each in found if each.isVisible()}


@pytest.fixture
def stations(tmp_path):
    """Too far apart to follow the terrain, which cools them as it rises."""
    x, y = scattered(200).T
    warmth = 20 - 0.13 * rough(x, y) + (x - ORIGIN[0]) / 200
    return write_table(tmp_path / "stations.csv", x=x, y=y, elevation=rough(x, y), warmth=warmth)


def test_a_warning_becomes_its_first_sentence_and_a_button_for_each_setting(tmp_path):
    uses = {"cure": Use("classes", (2,)), "ground": Use("ground", True)}
    note = about("a.laz", Caution("trial", "Trees are used; {cure} or {ground} helps.", **uses))
    told = Advice.of(note, Recipe(Source(tmp_path / "a.laz")))
    assert told.warning and told.brief == "a.laz: Trees are used."
    assert [cure.title for cure in told.cures] == ["Keep the ground class", "Find the bare earth"]
    in_force = Advice.of(note, Recipe(Source(tmp_path / "a.laz"), ground=True))
    assert [cure.title for cure in in_force.cures] == ["Keep the ground class"]


def test_import_options_go_together_and_what_the_window_lacks_has_no_button():
    (swap,) = cures_of(advice("trial", "Try {x} and {y}.", x="b", y="a"))
    assert swap.values == {"x": "b", "y": "a"}
    assert cures_of(Note("trial", "Try {cure}.", cure=Use("conserve", True))) == ()


def test_spikes_are_rejected_by_a_button_and_that_undoes(user, tmp_path):
    user.drop(write_survey(tmp_path / "survey.csv", spoiled=True))
    cards, spoiled = user.window.result.advice, user.session.outcome.rmse
    user.press(cards.buttons["Reject the spikes"])
    assert user.subject.field.outliers[OUTLIER] and user.session.outcome.rmse < spoiled / 5
    assert "Reject the spikes" not in cards.buttons
    user.press("undo")
    assert user.session.outcome.rmse == spoiled and "Reject the spikes" in cards.buttons


def test_a_lake_is_emptied_by_a_button(user, tmp_path):
    points = scattered(3000)
    points = points[np.linalg.norm(points - LAKE, axis=1) > RADIUS]
    user.drop(write_table(tmp_path / "land.csv", x=points[:, 0], y=points[:, 1], z=hill(points)))
    (offer,) = user.session.offers.found
    share = int(offer.text.split()[1].rstrip("%")) / 100
    assert share == pytest.approx(np.pi * RADIUS**2 / SIZE.prod(), abs=0.025)
    user.press(user.window.result.advice.buttons["Empty the gaps"])
    grid, values = user.subject.result.grid, user.subject.values
    empty = np.isnan(values.reshape(grid.shape[::-1]).T.ravel())
    away = np.linalg.norm(grid.points() - LAKE, axis=1)
    assert empty[away < 0.8 * RADIUS].all() and empty[away > 1.2 * RADIUS].mean() < 0.02
    assert user.window.target.settings.controls["max_distance"].isVisible()
    assert not user.window.result.advice.isVisible()


def test_a_gap_that_is_empty_already_is_not_offered(session, tmp_path):
    points = scattered(3000)
    points = points[(points < LAKE).any(axis=1)]
    session.open(write_table(tmp_path / "l.csv", x=points[:, 0], y=points[:, 1], z=hill(points)))
    settle(session)
    assert titles(session) == ["Empty the gaps"]
    corners = np.add(ORIGIN, [[0, 0], [260, 0], [260, 60], [190, 60], [190, 160], [0, 160], [0, 0]])
    session.edit("mask", mask={"type": "Polygon", "coordinates": [corners.tolist()]})
    settle(session)
    assert titles(session) == []


def test_a_dem_is_asked_for_and_then_offered(user, stations, tmp_path):
    user.drop(stations)
    cards, before = user.window.result.advice, user.session.outcome.rmse
    assert "Choose a DEM…" in cards.buttons
    user.drop(dem := geotiff(tmp_path / "dem.tif", BOX, (280, 180), None, h=rough))
    assert user.session.current.source.path == stations
    assert user.window.method.settings.controls["covariates"].findText("Add dem.tif") >= 0
    user.press(cards.buttons["Use the DEM"])
    assert user.session.recipe.covariates == (dem,) and user.session.outcome.rmse < before / 5
    user.press("undo")
    assert "Use the DEM" in cards.buttons


def test_a_raster_that_would_not_help_is_not_offered(session, stations, tmp_path):
    other = {"h": lambda x, y: np.sin(y / 3 + x / 7) + x / 50}
    session.open(stations)
    session.open(geotiff(tmp_path / "soil.tif", BOX, (280, 180), None, **other), then=session.keep)
    settle(session)
    assert titles(session) == ["Choose a DEM…"]


def test_the_band_that_helps_is_offered(session, stations, tmp_path):
    bands = {"soil": lambda x, y: np.sin(y / 3 + x / 7), "h": rough}
    session.open(stations)
    session.open(geotiff(tmp_path / "all.tif", BOX, (280, 180), None, **bands), then=session.keep)
    settle(session)
    before, (cure,) = session.outcome.rmse, session.offers.found[0].cures
    session.edit("covariates", **cure.changes(session.recipe))
    settle(session)
    assert session.recipe.covariates[0].name == "all.tif:h" and session.outcome.rmse < before / 5


def test_a_height_that_the_target_has_too_is_offered(user, stations, tmp_path):
    x, y = (ORIGIN + SIZE * np.random.default_rng(2).uniform(0.2, 0.8, (40, 2))).T
    user.drop(stations, write_table(tmp_path / "farms.csv", x=x, y=y, elevation=rough(x, y)))
    user.choose(user.window.target.kind, "farms.csv")
    user.session.edit("dimensions", dims=2)  # In three, the fit has the height already.
    user.wait()
    user.press(user.window.result.advice.buttons["Use the height"])
    truth = 20 - 0.13 * rough(x, y) + (x - ORIGIN[0]) / 200
    assert np.allclose(user.subject.values, truth, atol=0.02)
    assert user.window.samples.position.text() == "x, y"


@pytest.mark.parametrize("trees", [0.0, 0.3])
def test_bare_earth_is_offered_for_a_cloud_with_trees(user, tmp_path, trees):
    points = ORIGIN + 50 * np.random.default_rng(0).random((3000, 2))
    cover = np.random.default_rng(1).random(3000) < trees
    z = hill(points) + cover * np.linspace(4, 12, 3000)
    user.drop(write_table(tmp_path / "c.csv", x=points[:, 0], y=points[:, 1], z=z, bare=1 - cover))
    assert user.subject.name == "z"  # And not the column of 0 and 1.
    assert user.window.samples.settings.controls["ground"].isVisible()
    assert ("Find the bare earth" in titles(user.session)) == bool(trees)
    if trees:
        user.press(user.window.result.advice.buttons["Find the bare earth"])
        assert np.nanmax(user.subject.values) < hill(points).max() + 0.5
        assert "off the ground" in user.window.result.facts["Samples"].text()


def test_polygons_that_are_dropped_become_the_boundary_with_finer_cells(user, tmp_path):
    x, y = (ORIGIN + 10 * np.mgrid[:20, :15].reshape(2, -1).T).T
    ring = np.add(ORIGIN, [[-4, -4], [194, -4], [95, 144], [-4, -4]]).tolist()
    shore = tmp_path / "shore.geojson"
    shore.write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    user.drop(shore, write_table(tmp_path / "sea.csv", x=x, y=y, salt=hill(np.c_[x, y])))
    assert list(banner_buttons(user)) == ["Use as boundary", "Use as mask"]
    user.press(banner_buttons(user)["Use as boundary"])
    assert user.session.recipe.boundary == shore and not user.window.banner.isVisible()
    user.press(user.window.result.advice.buttons["Use finer cells"])
    assert np.isnan(user.subject.values).mean() == pytest.approx(0.5, abs=0.02)


def test_an_error_offers_its_cure(user, tmp_path):
    x, y = scattered(100).T
    user.drop(write_table(tmp_path / "rain.csv", x=x, y=y, rain=(x - x.mean()).clip(0)))
    user.session.edit("kind", kind="log")
    user.wait()
    user.press(next(iter(banner_buttons(user).values())))
    assert user.session.up_to_date and not user.window.banner.isVisible()


def test_a_cure_reads_the_file_again_or_points_at_a_control(surveyor):
    user, cure = surveyor, surveyor.window.commands.cure
    cure(*cures_of(Note("trial", "{cure}", cure=Use("axis_scales"))))
    assert user.window.focusWidget() is user.window.method.settings.controls["axis_scales"]
    assert user.window.focusWidget().isVisible()
    user.session.edit("reach", max_distance=30)
    cure(*cures_of(advice("trial", "{crs}", crs="EPSG:32633")))
    user.wait()
    assert user.subject.result.crs and user.session.recipe.max_distance == 30
    user.press("undo")
    assert user.subject.result.crs is None


def test_the_tuning_is_folded_away(surveyor):
    panel = surveyor.window.result
    panel.tabs.setCurrentIndex(panel.tabs.count() - 1)
    assert not any(map(str.isdigit, panel.facts["Method"].text()))
    assert panel.notes.list.isVisible() and not panel.notes.details.isVisible()
    surveyor.press(panel.notes.fold.toggle)
    assert panel.notes.details.isVisible() and "Auto tried" in panel.notes.details.text()


def test_peaks_above_all_stations_have_colours_of_their_own(user, tmp_path):
    def terrain(x, y):
        return rough(x, y) + 40 * np.exp(-((x - LAKE[0]) ** 2 + (y - LAKE[1]) ** 2) / 1200)

    x, y = scattered(300).T
    x, y = (each[terrain(x, y) < 512] for each in (x, y))
    user.drop(write_table(tmp_path / "low.csv", x=x, y=y, warmth=80 - 0.13 * terrain(x, y)))
    dem = geotiff(tmp_path / "dem.tif", BOX, (280, 180), None, h=terrain)
    user.session.edit("covariates", covariates=(dem,))
    user.wait()
    on_map = sheet_of(user.subject.result).panels[0].scale
    assert user.subject.sample_values.min() > 13.4
    for scale in (user.viewer.panes[0].scale, on_map):
        assert 9.2 < scale.low < 10.8  # The peak is at about 540.


def test_a_field_with_no_skill_is_warned_of(user, tmp_path):
    x, y = scattered(300).T
    noise = np.random.default_rng(0).normal(size=300)
    user.drop(write_table(tmp_path / "a.csv", x=x, y=y, smooth=x, noise=noise))
    user.choose(user.window.method.choice, "Linear")

    def warned():
        return any("than by their mean" in card.brief for card in user.window.result.advice.shown)

    assert not warned()
    user.choose(user.window.samples.field, "noise")
    assert warned()


def test_the_rmse_says_that_it_counts_emptied_gaps(user, tmp_path):
    points = scattered(3000)
    x, y = points[np.hypot(*(points - LAKE).T) > RADIUS].T
    user.drop(write_table(tmp_path / "a.csv", x=x, y=y, f=rough(x, y)))
    assert "gaps" not in user.window.result.quality.text()
    user.press(user.window.result.advice.buttons["Empty the gaps"])
    among = float(user.window.result.quality.text().split()[-1].rstrip("."))
    assert among == pytest.approx(user.subject.field.report.holdout_rmse, rel=0.01)
    facts = with_facts(sheet_of(user.subject.result), user.subject.result).facts
    assert facts["Accuracy"].startswith(f"Hold-out RMSE {among:.3g} among the samples;")
