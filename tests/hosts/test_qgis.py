import json
import shlex
import shutil
import struct
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose
from pyproj import Transformer

import amls_viz as av
from amls_viz.cli import main
from amls_viz.core.methods.catalog import METHOD_NAMES
from tests.filters.helpers import FIXED, cloud, examples, wave

PROGRAM = "qgis_process.bin"
UNIT = cloud(120, flat=True).points
WELLS = 1000 * UNIT[:, :2] + [5e5, 5e6]
LEVELS = np.where(np.arange(120) == 70, np.nan, wave(UNIT))
HEIGHTS, TRUST = 100 + 10 * wave(UNIT[:, [1, 0, 2]]), 1 + UNIT[:, 0]
SITES = np.array([[500300, 5000400], [500700, 5000100], [590000, 5000000]], float)


def degrees(points):
    return np.column_stack(Transformer.from_crs(32633, 4326, always_xy=True).transform(*points.T))


def write_points(path, points, crs, **columns):
    kind, code = ("Point Z", 1001) if points.shape[1] == 3 else ("Point", 1)
    shapes = np.array([struct.pack(f"<BI{len(p)}d", 1, code, *p) for p in points], object)
    options = {"driver": "GPKG", "geometry_type": kind, "crs": crs}
    options["dataset_options"] = {"VERSION": "1.2"}
    pyogrio.raw.write(path, shapes, list(columns.values()), list(columns), **options)


def read_columns(path):
    about, _, _, columns = pyogrio.raw.read(path)
    return about["crs"], dict(zip(about["fields"], columns, strict=True))


@pytest.fixture(scope="module")
def field():
    """Made before QGIS starts, so that its children find the kernels compiled."""
    made = av.fit(WELLS, LEVELS)
    made.on_grid(av.Grid(WELLS.min(axis=0), 50, (20, 20)))
    made.error(SITES)
    return made


@pytest.fixture(scope="module")
def plugin(machine, field):
    folder, home = machine.install("qgis", PROGRAM), machine.home
    assert folder == home / ".local/share/QGIS/QGIS3/profiles/default/python/plugins/amls_viz_qgis"
    names = np.array([f"puits {number}" for number in range(120)], object)
    wells = np.column_stack([WELLS, HEIGHTS])
    write_points(home / "wells.gpkg", wells, "EPSG:32633", level=LEVELS, trust=TRUST, name=names)
    write_points(home / "sites.gpkg", degrees(SITES), "EPSG:4326", Level=np.array([1, 2, 3]))
    write_points(home / "towns.gpkg", degrees(WELLS), "EPSG:4326", x=LEVELS - 0.5)
    machine.share_compiled_kernels()
    return folder


@pytest.fixture(scope="module")
def home(machine, plugin):
    """With the files that the manual's commands make."""
    for line in examples("qgis.md", "sh")[-1].splitlines():
        machine.run(PROGRAM, *shlex.split(line)[1:])
    return machine.home


@pytest.fixture(scope="module")
def seen(machine, plugin):
    machine.run("/usr/bin/python3", Path(__file__).with_name("in_qgis.py"), plugin)
    return json.loads((machine.home / "qgis.json").read_text())


def test_the_raster_has_the_librarys_numbers(home, field):
    with rasterio.open(home / "level.tif") as raster:
        assert (raster.crs.to_epsg(), raster.res, raster.shape) == (32633, (50, 50), (20, 20))
        assert raster.descriptions == ("level", "level_error")
        centres = np.transpose(raster.xy(*np.indices(raster.shape).reshape(2, -1)))
        assert_allclose(raster.read(1).ravel(), field(centres), atol=1e-9)
        assert_allclose(raster.read(2).ravel(), field.error(centres), atol=1e-9)


def test_targets_in_another_crs_keep_it_and_their_own_fields(home, field):
    crs, columns = read_columns(home / "levels.gpkg")
    assert (crs, list(columns["Level"])) == ("EPSG:4326", [1, 2, 3])
    assert np.isnan(columns["level_2"][2])
    assert_allclose(columns["level_2"], field(SITES), atol=1e-7)
    assert_allclose(columns["level_error"], field.error(SITES), atol=1e-7)


def test_breaklines_in_another_crs_are_followed(machine, home):
    ditch = np.array([[500300, 5000100, 80], [500300, 5000900, 84]], float)
    drawn = shapely.linestrings([np.column_stack([degrees(ditch[:, :2]), ditch[:, 2]])])
    kind = {"geometry_type": "LineString Z", "crs": "EPSG:4326"}
    pyogrio.raw.write(home / "ditch.fgb", shapely.to_wkb(drawn), [], [], **kind)
    given = "INPUT=wells.gpkg TARGET=sites.gpkg BREAKLINES=ditch.fgb METHOD=1 OUTPUT=cut.gpkg"
    machine.run(PROGRAM, "run", "amls:sample", "--", *given.split())
    assert_allclose(read_columns(home / "cut.gpkg")[1]["z"][0], 81.5, atol=1e-3)


def test_text_is_labels_and_chances_are_fields(machine, plugin):
    home, soil = machine.home, np.where(UNIT[:, 0] < 0.5, "clay", "sand").astype(object)
    write_points(home / "soil.gpkg", WELLS, "EPSG:32633", soil=soil, east=UNIT[:, 0])
    given = "amls:sample -- INPUT=soil.gpkg TARGET=sites.gpkg METHOD=1"
    machine.run(PROGRAM, "run", *f"{given} FIELD=soil OUTPUT=soils.gpkg".split())
    assert read_columns(home / "soils.gpkg")[1]["soil"].tolist() == ["clay", "sand", None]
    machine.run(PROGRAM, "run", *f"{given} FIELD=east EXCEEDS=0.5 OUTPUT=over.gpkg".split())
    assert_allclose(read_columns(home / "over.gpkg")[1]["east_exceeds_0.5"], [0, 1, np.nan])


def test_checkpoints_are_scored_and_a_far_gap_is_emptied(machine, home):
    places = np.vstack([WELLS[:20] + 1, WELLS.mean(axis=0) + 9000])
    truth = av.fit(WELLS, HEIGHTS, "shepard")(places, "extrapolate") - 0.5
    write_points(home / "checks.gpkg", places, "EPSG:32633", surveyed=truth)
    given = "INPUT=wells.gpkg TARGET=checks.gpkg AGAINST=surveyed OUTPUT=checked.gpkg"
    given += f" METHOD={1 + METHOD_NAMES.index('shepard')} EXTRAPOLATE=true MAX_DISTANCE=auto"
    done = machine.run(PROGRAM, "run", "amls:sample", "--", *given.split())
    assert "At 20 checkpoints: RMSE 0.5, bias 0.5" in done.stdout and "1 more" in done.stdout


def test_residuals_are_the_librarys_and_null_where_the_value_is(home, field):
    _, columns = read_columns(home / "residuals.gpkg")
    assert np.isnan(columns["level_residual"][70])
    assert_allclose(columns["level_residual"], field.residuals, atol=1e-9)
    assert columns["name"][119] == "puits 119"


def test_a_selection_of_z_values_with_weights(seen):
    expected = av.fit(WELLS[:60], HEIGHTS[:60], FIXED, weights=TRUST[:60]).residuals
    assert_allclose(seen["selected"], expected, atol=1e-9)


def test_degrees_and_an_extent_in_another_crs_give_the_command_lines_raster(
    seen, machine, tmp_path
):
    with rasterio.open(machine.home / "fenêtre 1.tif") as raster:
        ours, edges = raster.read(), raster.bounds
    corners = degrees(np.array([[500200.0, 5000300], [500600, 5000800]]))
    assert_allclose(edges[:2], corners[0], atol=1e-5)
    assert_allclose(edges[2:], corners[1], atol=1e-3)
    flags = "--field x --cell 0.001 --bounds 0 none --method multilevel --damping 0.01 --extent"
    files = [str(machine.home / "towns.gpkg"), str(tmp_path / "same.tif")]
    assert main(["grid", *files, *flags.split(), *map(str, edges)]) == 0
    with rasterio.open(files[1]) as raster:
        assert_allclose(ours, raster.read(), atol=1e-9)
    assert seen["raster style"] == ["singlebandpseudocolor", [1]]
    assert_allclose(seen["raster range"], [0, ours[0].max()], atol=0.02)


def test_a_rejected_well_is_marked(seen):
    assert seen["rejected"] == ["puits 9"]


def test_residuals_open_with_a_graduated_style(seen):
    assert seen["residual style"] == ["graduatedSymbol", "z_residual"]


def test_cancel_leaves_no_process_and_no_file(seen, machine):
    assert (len(seen["running"]), seen["left"]) == (1, [])
    assert [*machine.leftovers(), *machine.home.glob("cancelled*")] == []


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("no value", "the points have no Z"),
        ("text", "'name' holds 'puits 0'"),
        ("format", "is a GeoTIFF"),
        ("failing child", "No module named 'amls_viz'"),
    ],
)
def test_a_failure_gives_one_message_and_no_file(seen, machine, case, words):
    (message,) = seen[case].splitlines()
    assert words in message
    assert list(machine.home.glob("never*")) == []


def test_a_new_raster_is_not_shown_by_the_old_ones_overviews(machine, home):
    path = Path(shutil.copy(home / "level.tif", home / "again.tif"))
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open(path, "r+") as raster:
        raster.build_overviews([2])
    assert (home / "again.tif.ovr").exists()
    machine.run(PROGRAM, "run", "amls:grid", "--", "INPUT=wells.gpkg", "OUTPUT=again.tif")
    assert list(home.glob("again.*")) == [path]


def test_a_geopackage_keeps_its_other_layers_and_an_input_is_no_output(machine, home):
    path = Path(shutil.copy(home / "sites.gpkg", home / "Zoë's.gpkg"))
    command = [PROGRAM, "run", "amls:residuals", "--", "INPUT=wells.gpkg"]
    machine.run(*command, f"OUTPUT={path}")
    counts = {n: pyogrio.read_info(path, n)["features"] for n, _ in pyogrio.list_layers(path)}
    assert counts == {"sites": 3, "Zoë's": 120}
    done = machine.run(*command, "OUTPUT=wells.gpkg", check=False)
    assert "also an input" in done.stderr
    assert list(read_columns(home / "wells.gpkg")[1]) == ["level", "trust", "name"]


def test_a_missing_interpreter_names_the_cure(machine, home):
    command = [PROGRAM, "run", "amls:grid", "--", "INPUT=wells.gpkg", "OUTPUT=never.tif"]
    done = machine.run(*command, check=False, AMLS_VIZ_PYTHON="/no/such/python")
    assert done.returncode
    (message,) = [line for line in done.stderr.splitlines() if line.startswith("ERROR:")]
    assert "amls-viz plugin install qgis" in message
    assert "Traceback" not in done.stdout + done.stderr


def test_the_provider_has_an_icon_and_help_and_unloads(seen):
    assert sorted(seen["help"]) == ["amls:grid", "amls:residuals", "amls:sample", "amls:volume"]
    assert "Band 2" in seen["help"]["amls:grid"]
    assert seen["icon"]
    assert seen["unloaded"]


def test_the_installer_of_qgis_takes_the_zip(machine, plugin):
    written = machine.run(machine.command, "plugin", "zip", "any name.zip").stdout.rstrip("\n")
    script, own = Path(__file__).with_name("in_qgis_installer.py"), machine.home / "zip profile"
    said = machine.run("/usr/bin/python3", script, written, XDG_CONFIG_HOME=own, XDG_DATA_HOME=own)
    assert "installed successfully</b> ['amls_viz_qgis']" in said.stdout
    found = read_columns(machine.home / "zipped.gpkg")[1]["level_residual"]
    assert_allclose(found, av.fit(WELLS, LEVELS, "multilevel").residuals, atol=1e-9)
