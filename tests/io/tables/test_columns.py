"""Which columns are coordinates, which are values, and which values are missing."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from amls_viz import InputError, io
from amls_viz.core.notes import worded
from amls_viz.jobs.wording import as_flag
from tests.io.helpers import ROWS, lines, noted, read, refusal, samples, save


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ("X", "Y"),
        ("Easting (m)", "Northing (m)"),
        ("x [km]", "y [km]"),
        ("POINT_X", "POINT_Y"),
        ("xcoord", "ycoord"),
        ("UTM_E", "UTM_N"),
        ("UTMEast", "UTMNorth"),
        ("E", "N"),
        ("Rechtswert", "Hochwert"),
        ("X-Koordinate", "Y-Koordinate"),
        ("x_ch1903", "y_ch1903"),
        ("Points_0", "Points_1"),
    ],
)
def test_finds_coordinates_by_name_in_any_order(tmp_path, x, y):
    data = read(tmp_path, f"id,v,{y},{x}\n" + lines("7,{2},{1},{0}"))
    assert data.axis_names == (x, y)
    assert_array_equal(samples(data), ROWS)
    assert not data.geographic


@pytest.mark.parametrize(
    "names",
    ["lat,lon", "Latitude (°N),Longitude (°E)", "decimalLatitude,decimalLongitude", "Breite,Länge"],
)
def test_latitude_first_is_still_y(tmp_path, names):
    data = read(tmp_path, f"{names},v\n47.5,8.25,1\n-33,245,2\n")
    assert data.points.tolist() == [[8.25, 47.5], [245, -33]]
    assert data.geographic
    assert io.same_crs(data.crs, "EPSG:4326")


def test_reads_degrees_minutes_and_seconds(tmp_path):
    data = read(tmp_path, "lat;lon;v\n47°30'36\"N;8°15'W;1\n0°30'S;12.5 E;2\n")
    assert_allclose(data.points, [[-8.25, 47.51], [12.5, -0.5]])


def test_degrees_must_be_degrees(tmp_path):
    assert "swapped" in refusal(save(tmp_path, "lon,lat,v\n40,120,1\n41,121,2\n"))
    data = read(tmp_path, "lon,lat,v\n500000,5000000,1\n")
    assert (data.geographic, data.crs) == (False, None)
    assert noted(data, "cannot be degrees")


def test_components_and_nitrogen_are_no_coordinates(tmp_path):
    data = read(tmp_path, "vel_x,vel_y,N,E,pos_x,pos_y\n1,2,3,4,5,6\n")
    assert data.axis_names == ("pos_x", "pos_y")


def test_velocities_to_the_east_and_north_are_values(tmp_path):
    data = read(tmp_path, "east,north,lon,lat,wind_x,wind_y\n1,2,3,4,5,6\n")
    assert data.measured == ["east", "north", "wind_x", "wind_y"]


def test_the_crs_chooses_between_two_pairs(tmp_path):
    content = "long,lat,Xloc,Yloc,v\n6.8,47.1,2.5,3.5,1\n"
    data = read(tmp_path, content)
    assert (data.axis_names, data.default_field) == (("Xloc", "Yloc"), "v")
    assert noted(data, "--x long --y lat")
    assert read(tmp_path, content, crs="EPSG:4258").axis_names == ("long", "lat")


@pytest.mark.parametrize("ids", [np.arange(1, 31), np.arange(30) * 7 + 13, np.arange(30) * 7 % 31])
def test_an_unnamed_id_is_not_x(tmp_path, ids):
    rows = np.random.default_rng(1).integers(0, 100_000, (30, 3))
    data = read(tmp_path, lines("{},{},{},{}", np.column_stack([ids, rows])))
    assert_array_equal(samples(data), rows)
    assert noted(data, "assumed", "x is column 2")


def test_whole_sorted_coordinates_are_no_id(tmp_path):
    rows = np.random.default_rng(2).integers(0, 1000, (30, 4)) * [1, 1, 0.01, 1]
    rows[:, 0] = np.arange(30) * 33
    assert_array_equal(read(tmp_path, lines("{:g} {} {} {}", rows)).points, rows[:, :3])


def test_flags_take_names_and_numbers(tmp_path):
    content = "a,B,c,z\n1,2,3,4\n"
    assert read(tmp_path, content, x="b", y="1", z="3").points.tolist() == [[2, 1, 3]]
    assert read(tmp_path, content, x="a", y="B", z="none").points.tolist() == [[1, 2]]
    assert read(tmp_path, "x,y,v\n1,2,3\n", x="y").points.tolist() == [[2, 1]]
    assert "'a', 'B', 'c', 'z'" in refusal(save(tmp_path, content), x="5")
    assert "must all differ" in refusal(save(tmp_path, content), x="a", y="1")
    assert "must all differ" in refusal(save(tmp_path, "x,y,v\n1,2,3\n"), z="x")


@pytest.mark.parametrize(
    ("header", "default", "height"),
    [
        ("x,y,z,id", "z", "z"),
        ("x,y,rain,station", "rain", None),
        ("x,y,Elevation (m),intensity", "Elevation (m)", "Elevation (m)"),
        ("x,y,z,zinc", None, "z"),
        ("x,y,zinc,lead", None, None),
        ("x,y,B,class", "B", None),
    ],
)
def test_the_default_field_is_the_evident_one(tmp_path, header, default, height):
    data = read(tmp_path, header + "\n1,2,3,4\n5,6,7,8\n")
    assert (data.default_field, data.height_name) == (default, height)


def test_paraview_components_become_a_vector(tmp_path):
    data = read(tmp_path, '"U:0","U:1","p","Points:0","Points:1","Points:2"\n1,2,3,4,5,6\n')
    assert (data.points.tolist(), data.fields["U"].tolist()) == ([[4, 5, 6]], [[1, 2]])


def test_equal_names_hide_no_column(tmp_path):
    data = read(tmp_path, "x,y,v,v\n1,2,3,4\n")
    assert (data.fields["v"], data.fields["v_2"]) == ([3], [4])


def test_a_column_that_turns_to_text_late_loses_no_row(tmp_path):
    count = 60_000  # Far beyond the first rows, by which the columns are judged.
    body = "".join(f"{i}.5,{i % 77},1.5,00{i}\n" for i in range(count))
    data = read(tmp_path, f"x,y,v,batch\n{body}1,2,3,B1-001\n")
    assert len(data.points) == count + 1
    assert data.text["batch"][[7, -1]].tolist() == ["007", "B1-001"]


def test_a_word_among_values_names_its_line_and_cure(tmp_path):
    content = "x,y,zinc,lead\n1,2,3,4\n5,6,<0.1,8\n7,8,9,1\n"
    data = read(tmp_path, content)
    assert data.default_field is None
    with pytest.raises(InputError, match=r"'<0\.1' on line 3") as caught:
        data.field("zinc")
    assert "give --missing '<0.1'" in worded(caught.value.message, as_flag)
    assert_array_equal(read(tmp_path, content, missing=["<0.1"]).field("ZINC"), [3, np.nan, 9])


@pytest.mark.parametrize("word", ["", "NA", "n/a", "NaN", "NULL", "#N/A", "#DIV/0!", "-", "inf"])
def test_words_for_no_value_are_nan_and_never_zero(tmp_path, word):
    data = read(tmp_path, f"x,y,v\n1,2,{word}\n{word},4,0\n5,6,7\n")
    assert_array_equal(samples(data), [[1, 2, np.nan], [np.nan, 4, 0], [5, 6, 7]])
    assert noted(data, "no position")


@pytest.mark.parametrize(
    "code", ["-9999", "-99999", "1e31", "-999.25", "1.70141e38", "-3.4028235e38"]
)
def test_codes_far_from_the_values_are_missing_unless_told(tmp_path, code):
    content = f"x,y,z\n1,2,-3\n4,5,{code}\n7,8,90\n"
    data = read(tmp_path, content)
    assert_array_equal(data.fields["z"], [-3, np.nan, 90])
    assert noted(data, "missing", "--missing none")
    assert read(tmp_path, content, missing=["none"]).fields["z"][1] == float(code)


def test_one_code_does_not_hide_behind_another(tmp_path):
    data = read(tmp_path, "x,y,v\n1,2,5\n2,2,-9999\n3,2,-99999\n4,2,1e31\n5,2,6\n")
    assert_array_equal(data.fields["v"], [5, np.nan, np.nan, np.nan, 6])


def test_a_trench_may_be_9999_deep(tmp_path):
    content = "x,y,v\n1,2,-9999\n3,4,-9000\n5,6,-20\n"
    assert read(tmp_path, content).fields["v"][0] == -9999
    assert np.isnan(read(tmp_path, content, missing=["-9999"]).fields["v"][0])


def test_a_code_stands_out_among_many_depths(tmp_path):
    depths = np.append(np.linspace(-7000, -10, 50), -9999)
    data = read(tmp_path, lines("1,2,{}", depths[:, None]))
    assert np.isnan(data.fields["z"]).tolist() == [False] * 50 + [True]


def test_ids_keep_their_zeros_and_digits(tmp_path):
    data = read(tmp_path, "station,uid,x,y\n007,12345678901234567891,1,2\n")
    assert (data.text["station"][0], data.text["uid"][0]) == ("007", "12345678901234567891")


def test_classes_filter_a_table_too(tmp_path):
    data = read(tmp_path, "x,y,z,Classification\n1,2,3,2\n4,5,6,1\n7,8,9,2\n", classes=[2])
    assert (data.fields["z"].tolist(), data.classes) == ([3, 9], {1: 1, 2: 2})
    assert "--classes" in refusal(save(tmp_path, lines()), classes=[2])


def test_wkt_gives_height_crs_and_empty_points(tmp_path):
    data = read(tmp_path, "g,v\nSRID=2056;POINT Z (1 2 3),4\nPOINT EMPTY,5\nPOINT M (6 7 8),9\n")
    assert_array_equal(data.points, [[1, 2, 3], [np.nan] * 3, [6, 7, np.nan]])
    assert io.same_crs(data.crs, "EPSG:2056")


def test_a_prj_counts_unless_it_is_a_shapefiles(tmp_path):
    save(tmp_path, io.parse_crs("EPSG:32632"), "table.prj")
    assert io.same_crs(read(tmp_path, lines()).crs, "EPSG:32632")
    save(tmp_path, "", "table.shp")
    assert read(tmp_path, lines()).crs is None


def test_summary_is_strict_json(tmp_path):
    data = read(tmp_path, "x,y,v,w\n1,2,3,\n4,,,\n")
    found = json.loads(json.dumps(data.summary(), allow_nan=False))
    assert (found["points"], found["bounds"]) == (2, [[1, 4], [2, 2]])
    assert found["fields"] == {
        "v": {"min": 3, "max": 3, "missing": 1},
        "w": {"min": None, "max": None, "missing": 2},
    }


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": "x"},
        {"delimiter": "ab"},
        {"encoding": "rot13"},
        {"classes": [256]},
        {"skip": -1},
    ],
)
def test_a_bad_option_names_its_flag(options):
    with pytest.raises(InputError) as caught:
        io.ReadOptions(**options)
    assert worded(caught.value.message, as_flag).startswith(f"--{next(iter(options))} ")
