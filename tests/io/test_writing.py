import csv
import json
import shutil
import signal
import subprocess
import sys

import numpy as np
import pyogrio
import pytest
import pyvista as pv
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

from amls_viz import Grid, InputError, io
from tests.io.helpers import lines, read, save
from tests.system import missing

FEET = (
    "+proj=lcc +lat_1=43 +lat_2=45.5 +lat_0=41.75 +lon_0=-120.5 +x_0=400000 +ellps=GRS80 +units=ft"
)
RECIPE = json.dumps(
    {"format": 1, "field": "<b>Höhe</b>", "pad": "x" * 2000}, ensure_ascii=False, indent=1
)


def plane(x, y):
    return x + 1000 * y


def image(width=11, height=8):
    grid = pv.ImageData(
        dimensions=(width, height, 1), origin=(500_000.25, 5_000_000.75, 0), spacing=(0.5, 0.5, 1)
    )
    grid["f"] = plane(*grid.points.T[:2])
    grid["f"][0] = np.nan
    grid["f_error"] = np.random.default_rng(0).random(grid.n_points)
    grid["vtkValidPointMask"] = np.isfinite(grid["f"]).astype("u1")
    return grid


@pytest.mark.parametrize("name", ["a.tif", "a.asc"])
def test_each_pixel_is_the_field_at_its_centre_and_north_is_up(tmp_path, name):
    io.write(tmp_path / name, image(300, 270), crs=FEET)
    with rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(tmp_path / name) as raster:
        values, rows = raster.read(1, masked=True), np.indices(raster.shape).reshape(2, -1)
        assert_array_equal(values.compressed(), plane(*raster.xy(*rows))[~values.mask.ravel()])
        assert np.argwhere(values.mask).tolist() == [[269, 0]]
        assert raster.transform[:6] == (0.5, 0, 500_000, 0, -0.5, 5_000_135.5)
        assert raster.crs.linear_units_factor[1] == 0.3048
        assert_allclose(
            io.reproject([[-120.5, 41.75]], "EPSG:4269", raster.crs.to_wkt()),
            [[400_000 / 0.3048, 0]],
            atol=1e-3,
        )


def test_a_geotiff_is_tiled_compressed_named_and_holds_its_recipe(tmp_path):
    io.write(tmp_path / "a.TIF", image(), crs="EPSG:2949", recipe=RECIPE)
    with rasterio.open(tmp_path / "a.TIF") as raster:
        assert (raster.descriptions, raster.crs.to_epsg()) == (("f", "f_error"), 2949)
        assert (raster.block_shapes[0], raster.profile["compress"]) == ((256, 256), "deflate")
        assert json.loads(raster.tags()["amls_viz_recipe"]) == json.loads(RECIPE)


def test_gdal_finds_the_field_at_a_pixel_centre(tmp_path):
    if not shutil.which("gdallocationinfo"):
        missing("GDAL's own programs")
    io.write(tmp_path / "a.tif", image(), crs="EPSG:32632")
    command = [
        "gdallocationinfo",
        "-valonly",
        "-geoloc",
        tmp_path / "a.tif",
        "500003.25",
        "5000001.75",
    ]
    assert float(subprocess.check_output(command).split()[0]) == plane(500_003.25, 5_000_001.75)


def test_tiles_make_the_same_raster_as_one_write(tmp_path):
    whole, grid = image(), Grid((500_000.25, 5_000_000.75), 0.5, (11, 8))
    values = whole["f"].reshape(8, 11).T[..., None]
    with io.raster_writer(tmp_path / "a.tif", grid, ["f"]) as put:
        put(0, 0, values[:, :3])
        put(4, 3, values[4:, 3:])
    values[:4, 3:] = np.nan
    data = io.read(tmp_path / "a.tif")
    assert data.raster == grid
    assert_array_equal(data.fields["f"], values.T.ravel())


@pytest.mark.parametrize("suffix", [".vti", ".vts", ".vtp", ".vtu", ".ply", ".csv", ".gpkg"])
def test_coordinates_and_values_keep_every_digit(tmp_path, suffix):
    source = image()
    source.origin = (500_000.123456789, 5_000_000.987654321, 0)
    io.write(tmp_path / f"a{suffix}", source, crs="EPSG:32632", recipe=RECIPE)
    data = io.read(tmp_path / f"a{suffix}")
    assert_array_equal(data.points[:, :2], source.points[:, :2])
    assert_array_equal([data.fields["f"], data.fields["f_error"]], [source["f"], source["f_error"]])
    assert suffix == ".csv" or io.same_crs(data.crs, "EPSG:32632")
    assert source.field_data.keys() == []


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [(".vts", pv.StructuredGrid), (".vtp", pv.PolyData), (".vtu", pv.UnstructuredGrid)],
)
def test_the_content_matches_the_extension(tmp_path, suffix, kind):
    volume = pv.ImageData(dimensions=(4, 4, 4))
    io.write(tmp_path / f"a{suffix}", volume, recipe=RECIPE)
    found = pv.read(tmp_path / f"a{suffix}")
    assert isinstance(found, kind)
    assert_array_equal(found.points, volume.points)
    assert found.volume == pytest.approx(27)
    assert found.GetFieldData().GetAbstractArray("amls_viz_recipe").GetValue(0) == RECIPE


def test_vtk_reads_our_ply(tmp_path):
    mesh = pv.Cylinder(resolution=30)
    io.write(tmp_path / "a.ply", mesh, crs=FEET, recipe=RECIPE)
    found = pv.read(tmp_path / "a.ply")
    assert_array_equal(found.faces, mesh.faces)
    assert_allclose(found.points, mesh.points, atol=1e-7)


def test_csv_keeps_the_targets_order_text_and_gaps(tmp_path):
    target = read(tmp_path, 'station,N,E,note\n007,2,1,"a, ""b"""\n008,,,=2+2\n009,0.1,3,-5\n')
    cloud = pv.wrap(target.to_vtk(target=True))
    cloud["=1+1"], cloud["<b>x</b>"] = [1.5, np.nan, -2], [1, 2, 3]
    io.write(tmp_path / "out.csv", cloud, axis_names=target.axis_names)
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines())) == [
        ["E", "N", "station", "note", "'=1+1", "<b>x</b>"],
        ["1", "2", "007", 'a, "b"', "1.5", "1"],
        ["", "", "008", "'=2+2", "", "2"],
        ["3", "0.1", "009", "-5", "-2", "3"],
    ]
    again = io.read(tmp_path / "out.csv")
    assert (again.fields["=1+1"][0], again.text["note"][1]) == (1.5, "=2+2")


@pytest.mark.parametrize("suffix", [".tif", ".vti", ".vtp", ".csv", ".gpkg", ".geojson"])
def test_users_text_stays_text_in_names_and_paths(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    names, source = ["=1+1", "<b>x</b>", 'a "b" & c', "Größe 水"], image()
    for name in names:
        source[name] = source["f_error"]
    path = tmp_path / "it's 100% é!; a?b#c" / f"[1] a!b;c{suffix}"
    path.parent.mkdir()
    source.set_active_scalars(names[1])
    io.write(path, source, crs="EPSG:32632")
    assert names[1] in source.array_names
    assert set(names) < set(io.read(path).fields)


def test_a_flat_raster_has_no_contours(tmp_path):
    flat = image()
    flat["f"] = np.ones(flat.n_points)
    assert "no contour lines" in io.write_contours(tmp_path / "a.gpkg", flat, "f")[0]
    assert pyogrio.read_info(tmp_path / "a.gpkg")["features"] == 0


def test_a_value_called_z_does_not_replace_the_coordinate(tmp_path):
    cloud = pv.PolyData([[1.0, 2, 3]])
    cloud["z"] = [4.0]
    io.write(tmp_path / "a.csv", cloud)
    assert (tmp_path / "a.csv").read_text() == "x,y,z,z_value\n1,2,3,4\n"


def test_a_geopackage_takes_any_names(tmp_path):
    cloud = pv.PolyData([[1.0, 2, 3], [4, 5, 6]])
    for name in ("fid", "geom", "T", "t", 'a"; drop', "v_residual"):
        cloud[name] = [0.5, 0.5]
    notes = io.write(tmp_path / "gpkg 1.gpkg", cloud, crs=FEET, recipe=RECIPE)
    info = pyogrio.read_info(tmp_path / "gpkg 1.gpkg")
    assert info["fields"].tolist() == ["fid", "geom", "T", "t_2", 'a"; drop', "v_residual"]
    assert json.loads(info["layer_metadata"]["amls_viz_recipe"]) == json.loads(RECIPE)
    assert "'t_2'" in notes[0]


def test_geojson_is_in_degrees(tmp_path):
    io.write(tmp_path / "a.geojson", pv.PolyData([[5e5, 0, 1]]), crs="EPSG:32632", recipe=RECIPE)
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert_allclose(feature["geometry"]["coordinates"], [9, 0, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("crs", "metres"),
    [
        ("EPSG:2227+6360", 1200 / 3937),
        ("EPSG:32632+5715", -1),
        ("EPSG:32632", 1),
        ("EPSG:2227", 1200 / 3937),
    ],
)
def test_geojson_has_heights_in_metres_and_no_crs_member(tmp_path, crs, metres):
    io.write(tmp_path / "a.geojson", pv.PolyData([[6e5, 2e6, 1000]]), crs=crs)
    found = json.loads((tmp_path / "a.geojson").read_text())
    assert found["features"][0]["geometry"]["coordinates"][2] == pytest.approx(1000 * metres)
    assert "crs" not in found


def test_geojson_is_cut_at_the_antimeridian_and_keeps_its_digits(tmp_path):
    grid = pv.ImageData(dimensions=(5, 3, 1), origin=(178.123456789012, 0, 0))
    grid["f"] = grid.points[:, 1] - 0.5
    grid["small"] = np.full(15, 1.23456789012e-20)
    io.write(path := tmp_path / "a.geojson", grid, crs="EPSG:4326")
    features = json.loads(path.read_text())["features"][:5]
    east = [feature["geometry"]["coordinates"][0] for feature in features]
    assert_allclose(east, np.array([178, 179, -180, -179, -178]) + 0.123456789012, rtol=1e-14)
    assert features[0]["properties"]["small"] == 1.23456789012e-20
    io.write_contours(path, grid, "f", 5, crs="EPSG:4326")
    (line,) = json.loads(path.read_text())["features"]
    spans = sorted(sorted(np.array(part)[[0, -1], 0]) for part in line["geometry"]["coordinates"])
    assert_allclose(spans, [[-180, -177.876543210988], [178.123456789012, 180]])


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "now!.shp"])
def test_contours_lie_on_their_level(tmp_path, name):
    io.write_contours(tmp_path / name, image(), "f", 500, crs="EPSG:32632")
    found = io.read(tmp_path / name)
    assert np.unique(found.fields["level"] - 5_000_500_000).tolist() == list(range(1000, 4500, 500))
    assert_allclose(plane(*found.points.T), found.fields["level"], rtol=1e-14)
    with pytest.raises(InputError, match="Try 200"):
        io.write_contours(tmp_path / name, image(), "f", 1e-3)


@pytest.mark.parametrize(
    ("name", "kind", "cause"),
    [
        ("a.xyz", "grid", r"\.tif"),
        ("a.vtk", "grid", r"\.vti"),
        ("a.tif", "volume", r"\.vti"),
        ("a.vti", "mesh", r"\.vtp"),
        ("absent/a.tif", "grid", "no folder"),
        ("folder.tif", "grid", "a folder"),
        ("x" * 300 + ".tif", "grid", "too long"),
        ("table.csv", "points", "also an input"),
        ("link.csv", "points", "also an input"),
    ],
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, name, kind, cause):
    source = save(tmp_path, lines())
    (tmp_path / "folder.tif").mkdir()
    (tmp_path / "link.csv").symlink_to(source)
    with pytest.raises(InputError, match=cause):
        io.check_output(tmp_path / name, kind, [source])
    assert len(list(tmp_path.iterdir())) == 3


NAMES = ["a.tif", "a.asc", "a.vti", "a.ply", "a.csv", "a.gpkg", "a.geojson"]


def only_the_old_file(path):
    return list(path.parent.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("name", NAMES)
def test_cancelling_leaves_the_old_file(tmp_path, name):
    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        io.write(save(tmp_path, "old", name), image(), crs="EPSG:32632", progress=cancel)
    assert only_the_old_file(tmp_path / name)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("share", [0.1, 0.7])
def test_a_full_disk_leaves_the_old_file(tmp_path, name, share):
    resource = pytest.importorskip("resource")
    source, path = image(60, 60), tmp_path / name
    io.write(path, source)
    room, before = int(path.stat().st_size * share), resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_text("old")
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        with pytest.raises(InputError, match="Cannot write"):
            io.write(path, source)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert only_the_old_file(path)


def test_a_kill_leaves_the_old_file(tmp_path):
    script = (
        "import os, sys\nfrom amls_viz import io\nwith io.atomic(sys.argv[1]) as draft:\n"
        "    draft.write_text('half')\n    os.kill(os.getpid(), 9)"
    )
    path = save(tmp_path, "old")
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    assert path.read_text() == "old"
    assert [file for file in tmp_path.iterdir() if not file.name.startswith(".")] == [path]


def test_rewriting_keeps_permissions_and_drops_what_described_the_old_file(tmp_path):
    io.write(path := tmp_path / "a.asc", image(), crs="EPSG:32632")
    save(tmp_path, "old statistics", "a.asc.aux.xml")
    path.chmod(0o640)
    io.write(path, image())
    assert list(tmp_path.iterdir()) == [path]
    assert path.stat().st_mode & 0o777 == 0o640


def test_importing_loads_no_format_library():
    script = "import sys, amls_viz.io; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"pyarrow", "laspy", "rasterio", "pyproj", "pyogrio", "vtkmodules", "numba"}
