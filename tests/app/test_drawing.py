"""Drawing and measuring, as state with no Qt."""

import csv
import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely
from pyogrio import raw

from amls_viz import io, jobs
from amls_viz.app.state import exports
from amls_viz.app.state.measuring import Measuring
from amls_viz.app.state.readouts import probe_lines, shape_size
from amls_viz.app.state.shapes import Shape
from amls_viz.cli import main
from amls_viz.core.errors import InputError
from amls_viz.io import ReadOptions
from amls_viz.scene.probing import probe
from tests.app.helpers import ORIGIN, settle, write_table

BOX = [(100, 20), (200, 20), (200, 100), (100, 100)]
BOW_TIE = [BOX[0], BOX[2], BOX[1], BOX[3]]
WIDE = [(60, 5), (255, 5), (255, 150), (60, 110)]
FAULT = [(150, 0), (160, 160)]


def draw(session, role, corners, origin=ORIGIN):
    session.drawing.begin(role)
    for corner in corners:
        session.drawing.click(origin + corner, None, None)
    session.drawing.finish()
    settle(session)


def corners(text):
    return [tuple(each) for each in shapely.get_coordinates(shapely.from_wkt(str(text))) - ORIGIN]


def drag(session, number, to):
    session.drawing.grab(session.drawing.handles[number])
    session.drawing.drag(ORIGIN + to)
    session.drawing.drop()


def test_every_change_undoes_and_redoes(opened):
    drawing, states = opened.drawing, [opened.recipe]
    changes = [
        lambda: draw(opened, "over", BOX),
        lambda: drag(opened, 0, (90, 10)),
        lambda: drag(opened, 5, (220, 60)),  # The middle of the second edge.
        lambda: drawing.delete_corner(drawing.handles[4]),
        lambda: drawing.set_role("mask"),
        drawing.delete,
    ]
    for change in changes:
        change()
        states.append(opened.recipe)
    assert corners(states[1].over)[:-1] == BOX
    assert corners(states[3].over)[:-1] == [(90, 10), BOX[1], (220, 60), *BOX[2:]]
    assert corners(states[5].mask)[:-1] == [(90, 10), BOX[1], (220, 60), BOX[2]]
    assert states[5].over is None and states[6] == states[0]
    for by, expected in ((-1, states[-2::-1]), (1, states[1:])):
        for state in expected:
            opened.step(by)
            assert opened.recipe == state


def test_undo_takes_a_drafts_corners_and_then_the_recipes_changes(opened):
    drawing = opened.drawing
    draw(opened, "mask", BOX)
    for corner in WIDE[:2]:
        drawing.click(ORIGIN + corner, None, None)
    for by, count in ((-1, 1), (1, 2), (-1, 1), (-1, 0)):
        opened.step(by)
        assert len(drawing.draft.rings[0]) == count and opened.recipe.mask
    opened.step(-1)
    assert opened.recipe.mask is None
    opened.step(1)
    assert opened.recipe.mask and drawing.draft is None


@pytest.mark.parametrize(
    ("role", "clicks", "words"),
    [
        ("mask", BOW_TIE, "crosses itself"),
        ("over", [(0, 0), (50, 25), (100, 50)], "no area"),
        ("boundary", BOX[:2], "three corners"),
        ("barriers", [BOX[0], BOX[0]], "two ends"),
    ],
)
def test_an_unsound_draft_is_refused_and_kept(opened, role, clicks, words):
    draw(opened, role, clicks)
    assert words in opened.drawing.complaint[0] and not opened.current.modified
    assert len(opened.drawing.draft.rings[0]) == len(clicks)


def test_an_unsound_edit_leaves_the_shape(opened):
    drawing = opened.drawing
    draw(opened, "over", BOX)
    before = opened.recipe
    drag(opened, 0, (250, 60))
    assert "crosses itself" in drawing.complaint[0] and opened.recipe == before
    draw(opened, "barriers", FAULT)
    drawing.set_role("mask")
    assert "three corners" in drawing.complaint[0] and drawing.selected.role == "barriers"


def test_an_area_to_measure_causes_no_fit(opened):
    outcome = opened.outcome
    draw(opened, "over", BOX)
    opened.step(-1)
    settle(opened)
    assert opened.outcome is outcome and opened.up_to_date


def test_holes_and_other_shapes_survive_an_edit(opened):
    hole = ORIGIN + np.array([(140, 50), (160, 50), (150, 70.123456789)])
    parts = [shapely.Polygon(ORIGIN + BOX, [hole]), shapely.box(*ORIGIN, *ORIGIN + 9)]
    opened.edit("mask", mask=shapely.MultiPolygon(parts))
    opened.drawing.switch(True)
    drag(opened, 0, (90, 10))
    first, second = shapely.from_wkt(str(opened.recipe.mask)).geoms
    assert first.interiors[0].equals(parts[0].interiors[0]) and second.equals(parts[1])
    assert first.exterior.coords[0] == tuple(np.add(ORIGIN, (90, 10)))


def test_a_shape_says_which_file_it_replaces(opened, tmp_path):
    shore = write_table(tmp_path / "shore.csv", x=(ORIGIN + WIDE)[:, 0], y=(ORIGIN + WIDE)[:, 1])
    opened.edit("boundary", boundary=shore)
    draw(opened, "boundary", BOX)
    assert "shore.csv" in opened.drawing.complaint[0]
    opened.step(-1)
    assert opened.recipe.boundary == shore


def bands(path):
    with rasterio.open(path) as image:
        return image.read()


def test_four_routes_give_one_field(opened, tmp_path):
    for role, shape in (("over", BOX), ("boundary", WIDE), ("barriers", FAULT), ("mask", BOX[:3])):
        draw(opened, role, shape)
    exports.export(opened, jobs.Outputs(out := tmp_path / "field.tif"))
    settle(opened)
    exports.save_recipe(opened, saved := tmp_path / "job.json")
    job, first = exports.job_of(opened), bands(out)
    assert jobs.Recipe.load(saved) == job and len(opened.drawing.shapes) == 4
    with rasterio.open(out) as image:
        assert np.isfinite(first[0]).sum() * np.prod(image.res) == pytest.approx(4000, rel=0.03)
    routes = [
        lambda: main(shlex.split(job.command())[1:]),
        lambda: exec(job.python(), {}),
        lambda: main(["run", str(saved)]),
    ]
    for route in routes:
        out.unlink()
        assert not route()
        np.testing.assert_array_equal(bands(out), first)


@pytest.fixture
def slope(session, tmp_path):
    """z = 5 + x / 10 on a square of 40 m."""
    x, y = 40 * np.random.default_rng(0).random((2, 300))
    path = write_table(tmp_path / "slope.csv", x=x + ORIGIN[0], y=y + ORIGIN[1], z=5 + x / 10)
    session.open(path, ReadOptions(crs="EPSG:32633+5773"))
    settle(session)
    return session


def test_four_routes_give_one_volume(slope, tmp_path, capsys):
    slope.edit("threshold", exceeds=(7,), gradient=True)
    draw(slope, "over", [(10, 10), (30, 10), (30, 30)])
    measuring = Measuring(slope)
    measuring.choose(base=5)
    settle(slope)
    measuring.save_table(tmp_path / "table.csv")
    measuring.save_recipe(saved := tmp_path / "volume.json")
    settle(slope)
    total, centroid = measuring.found.total, 70 / 3
    assert (total.area, total.mean) == pytest.approx((200, 5 + centroid / 10), rel=1e-4)
    assert total.net == pytest.approx(200 * centroid / 10, rel=1e-4)
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        row = next(csv.DictReader(file))
    assert (float(row["Net, m³"]), float(row["Mean"])) == (total.net, total.mean)
    for words in (shlex.split(measuring.recipe.command())[1:], ["run", str(saved)]):
        assert not main([*words, "--json"])
        assert json.loads(capsys.readouterr().out)["net"] == total.net
    exec(measuring.recipe.python(), {})
    assert f"net={total.net}," in capsys.readouterr().out
    assert not main(["integrate", str(slope.recipe.source.path), "--over", slope.recipe.over])
    assert "7.33333" in capsys.readouterr().out


def test_a_volume_recipe_stays_one_until_its_field_is_exported(slope, tmp_path):
    draw(slope, "over", [(10, 10), (30, 10), (30, 30)])
    Measuring(slope).recipe.save(saved := tmp_path / "volume.json")
    slope.open_recipe(saved, lambda _: None)
    settle(slope)
    assert exports.job_of(slope) == jobs.Recipe.load(saved) and slope.drawing.shapes
    exports.export(slope, jobs.Outputs(tmp_path / "field.tif"))
    settle(slope)
    assert exports.job_of(slope).command().startswith("amls-viz grid")


def test_the_step_on_show_is_measured(session, tmp_path):
    places = np.random.default_rng(0).random((60, 2)) * 40
    rows = [f"{x},{y},2020-01-0{day},{10 * day + x}" for day in (1, 2, 3) for x, y in places]
    (path := tmp_path / "days.csv").write_text("\n".join(["x,y,date,heat", *rows]))
    session.open(path)
    settle(session)
    session.timeline.go_to(1)
    settle(session)
    draw(session, "over", [(15, 15), (25, 15), (25, 25), (15, 25)], np.zeros(2))
    measuring = Measuring(session)
    measuring.measure()
    settle(session)
    assert measuring.found.total.mean == pytest.approx(40, abs=0.01)


def test_shapes_are_exported_with_their_roles(slope, tmp_path):
    draw(slope, "mask", [(10, 10), (30, 10), (30, 30)])
    slope.drawing.export(tmp_path / "mask.shp")
    draw(slope, "barriers", [(20, 0), (20, 40)])
    slope.drawing.export(tmp_path / "both.gpkg")
    meta, _, shapes, (_, roles) = raw.read(tmp_path / "both.gpkg")
    outline, line = shapely.from_wkb(shapes)
    assert (outline.area, line.length, list(roles)) == (200, 40, ["mask", "barriers"])
    assert "32633" in meta["crs"]
    drawn = slope.recipe
    filed = replace(drawn, mask=tmp_path / "mask.shp")
    np.testing.assert_array_equal(*(jobs.run(job).content.arrays["z"] for job in (drawn, filed)))
    with pytest.raises(InputError, match=r"\.gpkg"):
        slope.drawing.export(tmp_path / "both.shp")


def test_a_probe_has_units(slope):
    subject = slope.viewer.subject
    value, position, nearest = probe_lines(subject, probe(subject, np.r_[ORIGIN + 20, 0]))
    assert value.startswith("z = 7") and value.endswith(" m") and position.count(" m") == 2
    assert " m in row" in nearest and nearest.endswith(" m away")


def test_sizes_in_degrees_are_those_on_the_earth(session, tmp_path):
    lon, lat = 3 * np.random.default_rng(0).random((2, 80))
    session.open(write_table(tmp_path / "sea.csv", lon=lon, lat=lat, salt=lon + lat))
    settle(session)
    square = Shape("over", True, (((0, 0), (0, 1), (1, 1), (1, 0)),))
    equator = Shape("barriers", False, (((0, 0), (1, 0)),))
    assert shape_size(session.viewer.subject, square) == "Area 12,308 km²"
    assert shape_size(session.viewer.subject, equator) == "Length 111.3 km"


def test_shapes_go_to_geojson_and_come_back_in_place(slope, tmp_path):
    draw(slope, "mask", [(10, 10), (30, 10), (30, 30)])
    slope.drawing.export(path := tmp_path / "mask.geojson")
    drawn = slope.recipe
    own, filed = (jobs.run(job).content.arrays["z"] for job in (drawn, replace(drawn, mask=path)))
    assert np.isfinite(own).any() and np.mean(np.isnan(own) != np.isnan(filed)) < 0.02
    meta, _, (shape,), _ = raw.read(path)
    corners = io.reproject(
        shapely.get_coordinates(shapely.from_wkb(shape)), meta["crs"], "EPSG:32633"
    )
    assert shapely.Polygon(corners - ORIGIN).bounds == pytest.approx((10, 10, 30, 30), abs=0.02)


def test_a_volume_keeps_the_typed_unit(slope):
    slope.edit("unit", unit="m a.s.l.", gradient=True)
    recipe = Measuring(slope).recipe
    assert recipe.unit == "m a.s.l." and not recipe.gradient
