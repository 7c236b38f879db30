"""A boundary, barriers and breaklines, from files or drawn, in commands and filters."""

import json
import pickle
import shlex

import numpy as np
import pytest
import pyvista as pv
import rasterio
import shapely
from pyogrio import raw

import amls_viz as av
from amls_viz import io, jobs
from amls_viz.cli import main

UTM, CORNER = "EPSG:25832", np.array([500_000.0, 5_400_000.0, 0])
FAULT = [(50, -5), (50, 105)]
WKT = "LINESTRING (50 -5, 50 105)"


def ground(points):
    return 10 + points[:, 1] / 100 - np.interp(points[:, 0], [47, 50, 53], [0, 2, 0])


def lifted(flat):
    return np.column_stack([flat, ground(np.array(flat, float))])


SPOTS = 100 * np.random.default_rng(0).random((200, 2))
SPOTS = lifted(SPOTS[np.abs(SPOTS[:, 0] - 50) > 4])
DITCH = [lifted([(x, 0), (x, 100)]) for x in (47, 50, 53)]
IN_THE_DITCH = ground(np.array([(50.5, 50.5)]))[0]


@pytest.fixture(autouse=True)
def in_a_folder_with_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table("spots.csv", SPOTS)
    table("step.csv", np.column_stack([SPOTS[:, :2], SPOTS[:, 0] > 50]))


def table(name, rows, header="x,y,z"):
    np.savetxt(name, rows, delimiter=",", header=header, comments="")


def layer(name, shapes, kind="Unknown", crs=UTM, **more):
    raw.write(name, shapely.to_wkb(shapes), [], [], geometry_type=kind, crs=crs, **more)


def gridded(words, *at):
    assert main(["grid", *shlex.split(words), "out.tif", "--method", "multilevel"]) == 0
    with rasterio.open("out.tif") as raster:
        return [values[0] for values in raster.sample(at)]


def dxf(name, points, lines):
    def entity(kind, on, vertex, *more):
        return [0, kind, 8, on, *more, 10, vertex[0], 20, vertex[1], 30, vertex[2]]

    words = [word for point in points for word in entity("POINT", "spots", point)]
    for on, line in lines:
        words += entity("POLYLINE", on, (0, 0, 0), 66, 1, 70, 8)
        words += [word for vertex in line for word in entity("VERTEX", on, vertex, 70, 32)]
        words += [0, "SEQEND"]
    with open(name, "w") as file:  # noqa: PTH123
        print(0, "SECTION", 2, "ENTITIES", *words, 0, "ENDSEC", 0, "EOF", sep="\n", file=file)


@pytest.mark.parametrize("name", ["site.geojson", "site.dxf"])
def test_lines_among_the_points_are_breaklines(name, capsys):
    if name.endswith("dxf"):
        dxf(name, SPOTS, [("ditch", line) for line in DITCH])
    else:
        layer(name, [*shapely.points(SPOTS), *shapely.linestrings(DITCH)])
    assert gridded(f"{name} --cell 1", (50.5, 50.5)) == pytest.approx([IN_THE_DITCH], abs=0.01)
    assert "among the points are breaklines" in capsys.readouterr().err
    assert gridded(f"{name} --cell 1 --domain space", (50.5, 50.5))[0] > 10


def test_a_named_layer_is_reprojected_and_kept_in_the_recipe(tmp_path):
    layer("site.gpkg", shapely.points(SPOTS + CORNER), "Point Z", layer="spots")
    fence = shapely.linestrings([[(9, 48, 0), (9.1, 48, 0)]])
    layer("site.gpkg", fence, "LineString Z", "EPSG:4326", layer="fence")
    ditch = shapely.linestrings([io.reproject(line + CORNER, UTM, "EPSG:4326") for line in DITCH])
    layer("site.gpkg", ditch, "LineString Z", "EPSG:4326", layer="ditch")
    words = "site.gpkg --cell 1 --breaklines site.gpkg:ditch --save-recipe job.json"
    assert gridded(words, CORNER[:2] + 50.5) == pytest.approx([IN_THE_DITCH], abs=0.01)
    assert json.loads((tmp_path / "job.json").read_text())["breaklines"] == "site.gpkg:ditch"
    assert {path.name for path in jobs.Recipe.load("job.json").inputs} == {"site.gpkg"}


@pytest.mark.parametrize("given", ["lines.dxf:ditch", "lines.xml", "lines.csv"])
def test_breaklines_come_from_drawings_landxml_and_tables(given, tmp_path):
    dxf("lines.dxf", [], [("frame", [(0, 50, 99), (99, 51, 99)]), *(("ditch", v) for v in DITCH)])
    lists = (" ".join(map(str, line[:, [1, 0, 2]].ravel())) for line in DITCH)
    lines = "".join(f"<Breakline><PntList3D>{each}</PntList3D></Breakline>" for each in lists)
    surface = f"<Surface><SourceData><Breaklines>{lines}</Breaklines></SourceData></Surface>"
    (tmp_path / "lines.xml").write_text(f"<LandXML><Surfaces>{surface}</Surfaces></LandXML>")
    table("lines.csv", np.column_stack([np.vstack(DITCH), [1, 1, 2, 2, 3, 3]]), "x,y,z,line")
    found = gridded(f"spots.csv --cell 1 --breaklines {given}", (50.5, 50.5))
    assert found == pytest.approx([IN_THE_DITCH], abs=0.01)


def test_a_shore_in_degrees_keeps_two_basins_apart():
    lonlat = SPOTS[:, :2] / 100 + [59, 44]
    table("sea.csv", np.column_stack([lonlat, SPOTS[:, 0] > 50]), "longitude,latitude,salt")
    basins = [shapely.box(58.9, 43.9, 59.49, 45.1), shapely.box(59.51, 43.9, 60.1, 45.1)]
    layer("shore.geojson", basins, "Polygon", "EPSG:4326")
    at = [(59.475, 44.5), (59.5, 44.5), (59.525, 44.5), (60.08, 45.08)]
    found = gridded("sea.csv --cell 0.01 --boundary shore.geojson", *at)
    assert found == pytest.approx([0, np.nan, 1, 1], abs=1e-6, nan_ok=True)


def test_a_field_in_degrees_has_slopes_per_degree_and_pickles():
    lonlat = SPOTS[:, :2] / 100 + [59, 44]
    table("sea.csv", np.column_stack([lonlat, lonlat @ [2, 3]]), "longitude,latitude,salt")
    recipe = jobs.Recipe(jobs.Source("sea.csv"), barriers=[(59.5, 44.2), (59.5, 44.6)])
    field = pickle.loads(pickle.dumps(jobs.run(recipe).fields["salt"]))
    assert field.gradient([(59.3, 44.4)])[0] == pytest.approx([2, 3], abs=0.01)


@pytest.mark.parametrize(
    "given",
    [
        WKT,
        FAULT,
        [np.array(FAULT)],
        shapely.LineString(FAULT),
        {"type": "LineString", "coordinates": FAULT},
    ],
)
def test_drawn_lines_stay_in_the_recipe_and_its_command(given, tmp_path):
    mask = av.Polygon([(0, 0), (100, 0), (100, 60), (0, 60)])
    source, outputs = jobs.Source(tmp_path / "step.csv"), jobs.Outputs(tmp_path / "out.tif")
    recipe = jobs.Recipe(source, barriers=given, mask=mask, cell=1, outputs=outputs)
    recipe.save("job.json")
    assert jobs.Recipe.load("job.json") == recipe
    assert main(shlex.split(recipe.command())[1:]) == 0
    with rasterio.open("out.tif") as raster:
        found = [values[0] for values in raster.sample([(49.5, 50), (50.5, 50), (20, 70)])]
    assert found == pytest.approx([0, 1, np.nan], abs=1e-6, nan_ok=True)


def test_the_window_s_filters_and_the_scores_take_the_lines():
    layer("fault.gpkg", [shapely.LineString(FAULT)], "LineString")
    recipe = jobs.Recipe(jobs.Source("step.csv"), barriers="fault.gpkg", method="multilevel")
    for fields in (jobs.run_filters(recipe).fields, jobs.fit_samples(recipe)[0]):
        assert fields["z"]([(49.9, 50), (50.1, 50)]) == pytest.approx([0, 1], abs=1e-6)


def test_the_accessor_takes_lines_as_a_dataset():
    cloud, target = pv.PolyData(SPOTS * [1, 1, 0]), pv.PolyData([(50.5, 50.5, 0)])
    cloud["height"] = SPOTS[:, 2]
    lines = pv.merge([pv.lines_from_points(line) for line in DITCH])
    found = target.amls.approximate(cloud, "height", breaklines=lines)["height"]
    assert found == pytest.approx([IN_THE_DITCH], abs=0.01)


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        (f"--breaklines '{WKT}'", "give them as --barriers"),
        (f"--boundary '{WKT}'", "encloses no area"),
        (f"--mask '{WKT}'", "encloses no area"),
        ("--barriers 'LINESTRING (1'", "lines or polygons"),
        ("--barriers points.gpkg", "FILE:LAYER"),
        ("--barriers points.gpkg:faults", "'faults'"),
        ("--barriers lost.gpkg:faults", "no such file"),
        ("--boundary 'POLYGON ((900 0, 990 0, 990 9, 900 0))'", "same units and CRS"),
    ],
)
def test_lines_that_cannot_serve_are_refused(words, cure, capsys):
    layer("points.gpkg", shapely.points(SPOTS), "Point Z")
    assert main(["grid", "spots.csv", "out.tif", *shlex.split(words)]) == 2
    assert cure in " ".join(capsys.readouterr().err.split())
