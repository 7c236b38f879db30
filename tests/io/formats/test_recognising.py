import gzip
import struct

import numpy as np
import pytest

from amls_viz import InputError, io

GIFTI = b'<?xml version="1.0"?>\n<!DOCTYPE GIFTI>\n<GIFTI Version="1.0"></GIFTI>'
ROWS = "1 2 30\n2 2 31\n1 3 32\n2.5 3 33\n4 1 34\n"


@pytest.mark.parametrize(
    ("name", "content", "called", "cure"),
    [
        ("a.grd", struct.pack("<5i", 4, 2, 50, 49, 1).ljust(600, b"\0"), "Geosoft", "GXF"),
        ("a.txt", b"MESH2D\nND 1 0 0 5\nND 2 1 0 6\nND 3 0 1 7\nE3T 1 1 2 3 1\n", "2DM", "QGIS"),
        ("a.xml", GIFTI, "GIFTI", "mris_convert"),
        ("a.gii.gz", gzip.compress(GIFTI), "GIFTI", "mris_convert"),
        ("a.dat", b"#!TDV112\x01\0\0\0", "Tecplot", "ASCII"),
        ("a.dxf", b"AC1032\0\0\0\0\0", "DWG", "DXF"),
        ("a.tif", b'<VRTDataset rasterXSize="1"/>', "virtual", "gdal_translate"),
        ("a.tab", b"!table\n!version 300\n", "MapInfo", "ogr2ogr"),
        ("a.dbf", b"\x03\x7c\x01\x01\0\0\0\0", "Shapefile", ".shp"),
        ("a.med", b"\x89HDF\r\n\x1a\n\0\0\0", "mesh", "meshio"),
        ("a.geo", b"C Binary".ljust(160, b"\0"), "EnSight", ".case"),
        ("a.ply.gz", gzip.compress(b"ply\nformat ascii 1.0\n"), "packed", "gunzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sound_file_that_is_not_read_is_named(tmp_path, name, content, called, cure):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError) as refusal:
        io.read(tmp_path / name)
    said = str(refusal.value).removeprefix(str(tmp_path / name))
    assert called in said and cure in said and "damaged" not in said


@pytest.mark.parametrize("suffix", [".dem", ".grd", ".vol", ".g", ".xml", ".survey"])
@pytest.mark.parametrize("header", ["", "x y z\n"])
def test_a_table_is_a_table_under_any_name(tmp_path, suffix, header):
    (path := tmp_path / f"a{suffix}").write_text(header + ROWS)
    np.testing.assert_array_equal(io.read(path).points, np.loadtxt(ROWS.splitlines()))
