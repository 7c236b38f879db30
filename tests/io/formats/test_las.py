import struct

import laspy
import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from amls_viz import io
from amls_viz.core.grid import Grid
from amls_viz.io import limits
from amls_viz.io.formats.clouds import las as las_format
from tests.io.helpers import cut, height_unit, noted, refusal

COUNT = 600
POINTS = np.random.default_rng(0).integers(0, 100_000, (COUNT, 3)) / 1000 + [5e5, 5e6, 100]
CLASSES = np.resize([1, 2, 2], COUNT)


def cloud(version="1.2", point_format=1, crs=None):
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = [0.001] * 3, [5e5, 5e6, 0]
    if crs:
        header.add_crs(pyproj.CRS(crs))
    las = laspy.LasData(header)
    las.x, las.y, las.z = POINTS.T
    las.classification = CLASSES
    return las


def saved(las, path):
    las.write(path)
    return path


@pytest.mark.parametrize("name", ["a.las", "a.LAZ"])
@pytest.mark.parametrize(
    ("version", "point_format"), [("1.2", 0), ("1.3", 3), ("1.4", 6), ("1.4", 8)]
)
def test_reads_points_classes_and_crs(tmp_path, name, version, point_format):
    path = saved(cloud(version, point_format, "EPSG:32632"), tmp_path / name)
    data = io.read(path, io.ReadOptions(classes=(2,)))
    assert_allclose(data.points, POINTS[CLASSES == 2], rtol=0, atol=1e-8)
    assert (data.classes, data.default_field, data.measured) == (
        {1: 200, 2: 400},
        "z",
        ["intensity"],
    )
    assert io.crs_name(data.crs).startswith("EPSG:32632")
    assert "classes are 1, 2" in refusal(path, classes=(9,))


def test_withheld_points_are_left_out_and_extra_dimensions_kept(tmp_path):
    las = cloud("1.4", 6)
    las.add_extra_dim(laspy.ExtraBytesParams("depth", "i2", scales=[0.5], offsets=[1], no_data=[7]))
    las.add_extra_dim(laspy.ExtraBytesParams("drift", "3f8"))
    las.depth, las.drift, las.withheld = np.arange(COUNT) * 0.5 + 1, POINTS, np.arange(COUNT) < 5
    data = io.read(saved(las, tmp_path / "a.laz"))
    assert_array_equal(data.fields["depth"][:4], [3.5, 4, np.nan, 5])
    assert_array_equal(data.fields["drift"], POINTS[5:])
    assert noted(data, "Withheld", "5")


def with_keys(keys, doubles=()):
    las = cloud()
    directory = np.array([(1, 1, 0, len(keys)), *keys], "<u2").tobytes()
    las.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", directory))
    if doubles:
        las.vlrs.append(laspy.VLR("LASF_Projection", 34736, "", np.array(doubles, "<f8").tobytes()))
    return las


def test_a_crs_in_feet_with_no_code_is_not_taken_for_its_datum(tmp_path):
    shorts = [(1024, 1), (2048, 4269), (3072, 32767), (3074, 32767), (3075, 1), (3076, 9002)]
    keys = [(key, 0, 1, value) for key, value in shorts]
    keys += [(key, 34736, 1, i) for i, key in enumerate((3080, 3081, 3082, 3083, 3092))]
    data = io.read(saved(with_keys(keys, (-120, 40, 1000, 0, 1)), tmp_path / "a.las"))
    assert "foot" in io.crs_name(data.crs)
    assert_allclose(io.reproject([[-120, 40]], "EPSG:4269", data.crs), [[1000, 0]], atol=1e-6)


def test_a_unit_key_overrides_the_codes_own_unit(tmp_path):
    keys = [(1024, 0, 1, 1), (3072, 0, 1, 26910), (3076, 0, 1, 9002)]
    crs = io.read(saved(with_keys(keys), tmp_path / "a.las")).crs
    assert_allclose(io.reproject([[-123, 0]], "EPSG:4269", crs), [[5e5 / 0.3048, 0]], atol=1e-3)


def test_an_empty_crs_record_is_noted(tmp_path):
    las = cloud()
    las.vlrs.append(laspy.VLR("LASF_Projection", 2112, "", b"''\0"))
    data = io.read(saved(las, tmp_path / "a.las"))
    assert data.crs is None
    assert noted(data, "--crs")


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize("keep", [0.02, 0.5, 0.95])
def test_a_cut_file_is_no_shorter_cloud(tmp_path, name, keep):
    assert "cut short" in refusal(cut(saved(cloud(), tmp_path / name), keep))


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize("claimed", [0, COUNT + 1, COUNT + 50, 4_000_000_000])
def test_a_wrong_count_is_refused(tmp_path, name, claimed):
    path = saved(cloud(), tmp_path / name)
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, 107, claimed)
    path.write_bytes(content)
    assert "damaged" in refusal(path)


def test_a_cloud_too_large_is_refused_with_a_size_that_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 8000)
    assert "about 100 would fit" in refusal(saved(cloud(), tmp_path / "a.las"))


def test_header_and_chunks_agree_with_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(las_format, "_CHUNK", 250)
    path = saved(cloud(crs="EPSG:32632"), tmp_path / "a.laz")
    header, chunks = io.read_header(path), list(io.read_chunks(path, io.ReadOptions(classes=(1,))))
    assert (header.count, len(chunks), chunks[2].crs) == (COUNT, 3, header.crs)
    assert_allclose(header.bounds.T, [POINTS.min(axis=0), POINTS.max(axis=0)])
    assert_allclose(np.vstack([chunk.points for chunk in chunks]), POINTS[CLASSES == 1], rtol=1e-14)


@pytest.mark.parametrize(
    ("vertical", "code"),
    [
        ({4096: 6360, 4099: 9003}, 6360),
        ({4096: 5703}, 5703),
        ({4096: 5703, 4099: 9003}, 6360),
        ({4096: 5103, 4099: 9001}, 5703),
        ({4096: 32767, 4098: 5103, 4099: 9002}, 8228),
    ],
)
def test_vertical_keys_give_a_compound_crs(tmp_path, vertical, code):
    keys = [(key, 0, 1, value) for key, value in {1024: 1, 3072: 26915, **vertical}.items()]
    crs = io.read(saved(with_keys(keys), tmp_path / "a.las")).crs
    assert pyproj.CRS(crs) == pyproj.CRS(f"EPSG:26915+{code}")


@pytest.mark.parametrize(
    ("vertical", "metres"),
    [
        ({4099: 9002}, 0.3048),
        ({4096: 5030}, 1),
        ({4099: 9001}, None),
        ({4096: 4326, 4099: 7}, None),
    ],
)
def test_vertical_keys_with_no_listed_crs_keep_their_unit(tmp_path, vertical, metres):
    keys = [(key, 0, 1, value) for key, value in {1024: 1, 3072: 26915, **vertical}.items()]
    crs = io.read(saved(with_keys(keys), tmp_path / "a.las")).crs
    assert io.same_crs(crs, "EPSG:26915") and height_unit(crs) == metres


@pytest.mark.parametrize("vertical", [{4099: 9002}, {4096: 5701, 4099: 9002}])
def test_feet_with_no_listed_crs_stay_feet_in_a_geotiff(tmp_path, vertical):
    keys = [(key, 0, 1, value) for key, value in {1024: 1, 3072: 27700, **vertical}.items()]
    crs = io.read(saved(with_keys(keys), tmp_path / "a.las")).crs
    with io.raster_writer(tmp_path / "a.tif", Grid((5, 5), (2, 2), (2, 2)), ["z"], crs=crs) as put:
        put(0, 0, np.ones((2, 2, 1)))
    written = io.read(tmp_path / "a.tif").crs
    assert io.same_crs(written, crs) and height_unit(written) == 0.3048
    assert ("Newlyn" in written) == (4096 in vertical)
