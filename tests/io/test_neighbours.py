"""What writing does to the files and layers beside an output."""

import os
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
from pyogrio import raw

from amls_viz import InputError, io
from amls_viz.io.formats import wkb
from tests.io.test_writing import image
from tests.jobs.helpers import refusal, scatter, succeed, table

UTM = "EPSG:32632"
QUICK = ("--method", "shepard", "--no-error")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def layer(path, name=None, crs=UTM):
    x, y = scatter(20)
    shapes = wkb.of_points(np.column_stack([x, y]))
    raw.write(path, shapes, [x + y], ["level"], layer=name, geometry_type="Point", crs=crs)
    return path


def counts(path):
    return {n: pyogrio.read_info(path, n)["features"] for n, _ in pyogrio.list_layers(path)}


def test_a_table_keeps_its_prj_and_its_crs_beside_a_grid_of_its_name(tmp_path):
    x, y = scatter(20)
    wells = table(tmp_path / "wells.csv", x=x, y=y, level=x + y)
    (prj := tmp_path / "wells.prj").write_text(wkt := pyproj.CRS(UTM).to_wkt("WKT1_GDAL"))
    for _ in range(3):
        succeed("grid", wells, tmp_path / "wells.asc", *QUICK)
        assert prj.read_text() == wkt
        assert io.same_crs(io.read(wells).crs, UTM)
        with rasterio.open(tmp_path / "wells.asc") as raster:
            assert raster.crs.to_epsg() == 32632


def test_a_result_in_another_crs_than_its_namesakes_prj_is_refused(tmp_path):
    layer(tmp_path / "wells.shp", crs="EPSG:4326")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"wells\.prj .* wells\.shp"):
        io.write(tmp_path / "wells.asc", image(), crs=UTM)
    assert contents(tmp_path) == before
    assert "wells.prj" in io.write(tmp_path / "wells.asc", image())[0]
    assert contents(tmp_path).items() > before.items()


def test_a_shapefile_with_no_crs_is_not_given_its_namesakes(tmp_path):
    layer(tmp_path / "wells.shp")
    (tmp_path / "wells.prj").unlink()
    assert "has no CRS" in io.write(tmp_path / "wells.asc", image(), crs=UTM)[0]
    assert not (tmp_path / "wells.prj").exists()


def test_a_grid_and_its_contours_share_one_prj(tmp_path):
    for _ in range(2):
        io.write(tmp_path / "a.asc", image(), crs=UTM)
        io.write_contours(tmp_path / "a.shp", image(), "f", crs=UTM)
    assert all(io.same_crs(io.read(tmp_path / name).crs, UTM) for name in ("a.asc", "a.shp"))


def test_a_sidecar_of_an_input_is_no_output(tmp_path, capsys):
    wells = layer(tmp_path / "wells.shp")
    before = contents(tmp_path)
    for name in ("wells.prj", "wells.dbf"):
        flags = ("--save-recipe", tmp_path / name)
        assert "part of" in refusal(capsys, "grid", wells, tmp_path / "a.tif", *flags)
    with pytest.raises(InputError, match="also an input"):
        io.check_output(wells, "contours", [tmp_path / "wells.dbf"])
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "stale"),
    [
        ("a.tif", ["a.tif.ovr", "a.tif.msk", "a.tif.aux.xml"]),
        ("a.shp", ["a.qix", "a.sbn", "a.sbx", "a.qpj"]),
        ("a.csv", ["a.csvt", "a.prj"]),
    ],
)
def test_the_old_outputs_own_sidecars_go(tmp_path, name, stale):
    for old in (name, *stale, "a.qml"):
        (tmp_path / old).write_text(pyproj.CRS("EPSG:4326").to_wkt())
    if name == "a.shp":
        io.write_contours(tmp_path / name, image(), "f", crs=UTM)
    else:
        io.write(tmp_path / name, image(), crs=UTM)
    assert set(contents(tmp_path)) & {*stale, "a.qml"} == {"a.qml"}


@pytest.mark.parametrize("folder", ["plain", "now!"])
def test_a_geopackage_gains_a_layer_and_replaces_only_its_own(tmp_path, folder):
    for name in ("roads", "Project"):
        made = layer(tmp_path / "project.gpkg", name)
    (tmp_path / folder).mkdir()
    path = made.rename(tmp_path / folder / made.name)
    for width in (5, 6):
        notes = io.write(path, image(width, 2), crs=UTM)
        io.write_contours(path, image(), "f", 500, crs=UTM)
    assert "'project_2'" in notes[-1]
    assert counts(path.rename(made)) == {
        "roads": 24,
        "Project": 24,
        "project_2": 12,
        "project_3": 7,
    }


def test_a_geopackage_keeps_its_raster(tmp_path):
    shape = {"width": 4, "height": 4, "count": 1, "dtype": "uint8", "crs": UTM}
    place = rasterio.Affine(1, 0, 5, 0, -1, 9)
    path = tmp_path / "a.gpkg"
    with rasterio.open(path, "w", "GPKG", transform=place, RASTER_TABLE="dem", **shape) as raster:
        raster.write(np.full((1, 4, 4), 7, "u1"))
    io.write(path, image(), crs=UTM)
    with rasterio.open(path) as raster:
        assert (raster.read(1) == 7).all()
    assert counts(path) == {"a": 88}


def test_a_geopackage_that_is_being_edited_is_left_alone(tmp_path):
    path = layer(tmp_path / "project.gpkg", "roads")
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE notes (note TEXT)")
        with pytest.raises(InputError, match="open in another program"):
            io.check_output(path, "points")
    io.write(path, image(), crs=UTM)
    assert counts(path) == {"roads": 24, "notes": 0, "project": 88}


@pytest.mark.parametrize("failing", ["a.shp", "a.dbf", "a.prj", "a.qix"])
def test_when_one_file_cannot_be_replaced_none_is(tmp_path, monkeypatch, failing):
    io.write_contours(tmp_path / "a.shp", image(), "f", crs=UTM)
    (tmp_path / "a.qix").write_text("index")
    before = contents(tmp_path)

    def held(real):
        def call(*paths, **options):
            if tmp_path / failing in map(Path, paths):
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        return call

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, held(getattr(os, name)))
    with pytest.raises(InputError, match="Nothing was changed"):
        io.write_contours(tmp_path / "a.shp", image(5, 5), "f", crs="EPSG:32633")
    assert contents(tmp_path) == before


def test_on_windows_an_open_output_is_refused_before_the_work(tmp_path, monkeypatch):
    def rename(*_):
        error = PermissionError(13, "The file is being used by another process")
        error.winerror = 32
        raise error

    (path := tmp_path / "a.csv").touch()
    monkeypatch.setattr(sys, "platform", "win32")
    io.check_output(path, "points")
    monkeypatch.setattr(os, "rename", rename)
    with pytest.raises(InputError, match="open in another program"):
        io.check_output(path, "points")


@pytest.mark.parametrize(("platform", "private"), [("win32", False), ("linux", True)])
def test_on_windows_a_draft_inherits_its_folders_permissions(
    tmp_path, monkeypatch, platform, private
):
    """Python gives a folder an owner-only access list there if its mode is 0o700."""
    modes, mkdir = set(), os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode: modes.add(mode) or mkdir(path, mode))
    monkeypatch.setattr(sys, "platform", platform)
    with io.atomic(tmp_path / "a") as draft:
        draft.touch()
    assert (modes == {0o700}) == private
