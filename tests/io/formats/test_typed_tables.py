"""Spreadsheets, Parquet and NPY."""

import datetime
import decimal
import json
import struct
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyproj
import pytest
from numpy.testing import assert_array_equal
from pyarrow import parquet

from amls_viz import io
from tests.io.helpers import ROWS, cut, lines, noted, read, refusal, samples


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_the_sheet_with_coordinates_is_found_below_its_title(tmp_path):
    rows = [[None, *row, datetime.date(2024, 1, 2)] for row in ROWS.tolist()]
    data = [[], ["Survey 2024"], [], [None, "Easting", "Northing", "v", "when"], *rows]
    path = workbook(tmp_path / "a.xlsx", Cover=[["Read me"]], Costs=[[1, 2, 3]], Data=data)
    found = io.read(path)
    assert_array_equal(samples(found), ROWS)
    assert found.text["when"][0] == "2024-01-02"
    assert noted(found, "'Data'", "--sheet")
    assert io.read(path, io.ReadOptions(sheet="2")).points.tolist() == [[1, 2, 3]]
    assert "'Cover', 'Costs', 'Data'" in refusal(path, sheet="Other")
    assert "damaged" in refusal(cut(path, 0.8))


def test_numbers_typed_as_text_do_not_change_true_numbers(tmp_path):
    rows = [["x", "y", "v"], [1.234, 2.345, "7,5"], [3.456, 4.567, "#DIV/0!"]]
    data = io.read(workbook(tmp_path / "a.xlsx", Data=rows))
    assert_array_equal(samples(data), [[1.234, 2.345, 7.5], [3.456, 4.567, np.nan]])


def test_a_mistake_is_named_by_its_row_in_the_sheet(tmp_path):
    rows = [[], [], ["x", "y", "v"], [1, 2, 3], ["two\nlines", 2, 3], [1, 2, 3]]
    assert "line 5" in refusal(workbook(tmp_path / "a.xlsx", Data=rows))


def test_a_formula_with_no_stored_result_is_missing_not_zero(tmp_path):
    data = io.read(workbook(tmp_path / "a.xlsx", Data=[["x", "y", "v"], [1, 2, "=1+1"], [3, 4, 5]]))
    assert_array_equal(data.fields["v"], [np.nan, 5])


def test_opendocument(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = lines(f"<table:table-row>{cell * 3}</table:table-row>").replace("\n", "")
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<a><table:table table:name="S">{rows}</table:table></a>')
    assert_array_equal(samples(io.read(tmp_path / "a.ods")), ROWS)


def test_content_counts_for_more_than_the_name(tmp_path):
    assert_array_equal(samples(read(tmp_path, lines("{}\t{}\t{}"), "text.xls")), ROWS)
    path = workbook(tmp_path / "book.csv", Data=ROWS.tolist())
    assert_array_equal(samples(io.read(path)), ROWS)


def test_parquet_with_nulls_decimals_lists_and_text(tmp_path):
    columns = {
        "Y": [3, 4],
        "X": [decimal.Decimal("1.1"), decimal.Decimal("2.2")],
        "count": [None, 0],
        "typed": ["1,5", None],
        "wind": [[1.0, 2.0], [3.0, 4.0]],
        "kind": pa.array(["a", None]).dictionary_encode(),
        "when": [datetime.date(2024, 1, 2)] * 2,
    }
    parquet.write_table(pa.table(columns), path := tmp_path / "a.parquet", row_group_size=1)
    data = io.read(path)
    assert data.points.tolist() == [[1.1, 3], [2.2, 4]]
    assert_array_equal([data.fields["count"], data.fields["typed"]], [[np.nan, 0], [1.5, np.nan]])
    assert data.fields["wind"].tolist() == [[1, 2], [3, 4]]
    assert (data.text["kind"].tolist(), data.text["when"][0]) == (["a", ""], "2024-01-02")
    assert io.preview(path).x == "X"
    assert "damaged" in refusal(cut(path, 0.9))


def test_geoparquet(tmp_path):
    geo = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"}}}
    table = pa.table({"geometry": [struct.pack(">BIdd", 0, 1, 8, 47), None], "v": [1, 2]})
    parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), tmp_path / "a.pq")
    data = io.read(tmp_path / "a.pq")
    assert_array_equal(data.points, [[8, 47], [np.nan, np.nan]])
    assert data.geographic


@pytest.mark.parametrize(
    "array",
    [ROWS, np.asfortranarray(ROWS.astype(">f4")), np.rec.fromarrays(ROWS.T[::-1], names="v,y,x")],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_array_equal(samples(io.read(tmp_path / "a.npy")), ROWS)
    assert "damaged" in refusal(cut(tmp_path / "a.npy", 0.95))


@pytest.mark.parametrize("array", [np.zeros(5), np.zeros((5, 3), complex), np.array([[{}, {}]])])
def test_npy_of_anything_else_is_refused(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert refusal(tmp_path / "a.npy")


def geoparquet(folder, columns, **described):
    geo = {"primary_column": "geometry", "columns": {"geometry": described}}
    table = pa.table(columns).replace_schema_metadata({"geo": json.dumps(geo)})
    parquet.write_table(table, folder / "a.parquet", row_group_size=2)
    return folder / "a.parquet"


def test_native_points_come_before_attributes_and_boxes_are_no_fields(tmp_path):
    box = dict.fromkeys(("xmin", "ymin", "xmax", "ymax"), 1.0)
    shapes = [{"x": 8.0, "y": 47.0, "z": 400.0}, None, {"x": 9.0, "y": 48.0, "z": 500.0}]
    columns = {"x": [1, 2, 3], "y": [4, 5, 6], "v": [7, 8, 9], "geometry": shapes, "b": [box] * 3}
    data = io.read(geoparquet(tmp_path, columns, encoding="point", crs=None))
    assert_array_equal(data.points, [[8, 47, 400], [np.nan] * 3, [9, 48, 500]])
    assert (data.measured, data.crs) == (["v"], None)


def test_native_lines_give_their_vertices(tmp_path):
    a, b, c = ({"x": float(n), "y": n + 0.5} for n in range(3))
    columns = {"v": [7, 8, 9], "geometry": [[[a, b], [c]], None, [[b]]]}
    data = io.read(geoparquet(tmp_path, columns, encoding="multilinestring"))
    expected = [[0, 0.5, 7], [1, 1.5, 7], [2, 2.5, 7], [np.nan, np.nan, 8], [1, 1.5, 9]]
    assert_array_equal(samples(data), expected)
    assert "centroids" in refusal(geoparquet(tmp_path, columns, encoding="polygon"))


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="PyArrow 21 brought the type")
@pytest.mark.parametrize(
    ("crs", "code"),
    [
        ("OGC:CRS84", 4326),
        ("srid:2056", 2056),
        ("projjson:swiss", 2056),
        (pyproj.CRS(2056).to_json_dict(), 2056),
    ],
)
def test_parquets_own_geometry_type(tmp_path, crs, code):
    class Wkb(pa.ExtensionType):
        def __arrow_ext_serialize__(self):
            return json.dumps({"crs": crs}).encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage, _):
            return cls(storage, "geoarrow.wkb")

    stored = pa.array([struct.pack("<BIdd", 1, 1, 8, 47)])
    shapes = pa.ExtensionArray.from_storage(Wkb(pa.binary(), "geoarrow.wkb"), stored)
    table = pa.table({"zinc": [1.5], "lead": [2.5], "place": shapes})
    with parquet.ParquetWriter(tmp_path / "a.parquet", table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"swiss": pyproj.CRS(2056).to_json()})
    data = io.read(tmp_path / "a.parquet")
    assert (data.points.tolist(), data.measured) == ([[8, 47]], ["zinc", "lead"])
    assert io.same_crs(data.crs, f"EPSG:{code}")


@pytest.mark.parametrize("index", [["__index_level_0__"], ["x", "y", "z", "shot"]])
def test_the_index_of_pandas_is_no_measurement(tmp_path, index):
    table = pa.table({"v": [7.5], "x": [1], "y": [2], "z": [3], index[-1]: [40]})
    metadata = {"pandas": json.dumps({"index_columns": [*index, {"kind": "range"}]})}
    parquet.write_table(table.replace_schema_metadata(metadata), tmp_path / "a.parquet")
    data = io.read(tmp_path / "a.parquet")
    assert (data.points.tolist(), data.measured, data.labels) == ([[1, 2, 3]], ["v"], (index[-1],))
