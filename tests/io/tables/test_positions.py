"""Coordinates that no name marks, and positions that are no place."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from amls_viz import io
from tests.io.helpers import lines, noted, read, refusal, samples, save

COUNT = 120
RANDOM = np.random.default_rng(5)
UNIT = RANDOM.random((COUNT, 3))
LOCAL = np.round(UNIT * [200, 150, 10] + [1000, 5000, 50], 3)
UTM = np.round(UNIT * [200, 150, 10] + [500_000, 4_200_000, 50], 3)
DEGREES = np.round(UNIT * [0.01, 0.006, 4] + [13, 52, 3], 6)
ROW = np.arange(COUNT)
LINE, STATION = ROW // 12, ROW % 12
IDS = {
    "repeated": ROW % 80 + 1,
    "blocks": ROW + ROW // 30 * 100_000,
    "shuffled": RANDOM.permutation(ROW % 100),
    "sparse": RANDOM.integers(1, 9000, COUNT),
    "lines": LINE + 1,
    "seconds since 1970": 1.7e9 + np.cumsum(RANDOM.random(COUNT)),
    "dates": 20240301 + LINE,
}


def warning(data):
    return " ".join(note for note in data.notes if note.level == "warning")


def table(folder, *columns, header="", **options):
    rows = np.column_stack(columns)
    return read(folder, header + lines(",".join(["{}"] * rows.shape[1]), rows), **options)


@pytest.mark.parametrize("rows", [LOCAL, UTM, UTM[:, [1, 0, 2]], DEGREES])
@pytest.mark.parametrize("kind", IDS)
def test_ids_and_stamps_are_not_x(tmp_path, kind, rows):
    data = table(tmp_path, IDS[kind], rows)
    assert_array_equal(samples(data), rows)
    assert data.labels == ("id",)


@pytest.mark.parametrize(
    "leading",
    [
        [LINE * 10 + 1000, STATION * 25],
        [np.full(COUNT, 7), ROW],
        [ROW, LINE, STATION],
        [345_600 + ROW / 4],
        [ROW / 10],
        [np.full(COUNT, 20240301), 120_000 + ROW // 60 * 100 + ROW % 60],
        [np.full(COUNT, 2024), LINE + 1, STATION + 1, ROW % 24, ROW % 60],
    ],
)
def test_lines_stations_and_times_stand_before_map_coordinates(tmp_path, leading):
    data = table(tmp_path, *leading, UTM)
    assert_array_equal(samples(data), UTM)
    assert len(data.labels) == len(leading)


@pytest.mark.parametrize("origin", [(0, 0), (655_000, 6_627_000)])
def test_inline_and_crossline_stand_before_a_turned_lattice(tmp_path, origin):
    places = np.round(np.column_stack([LINE, STATION]) @ [[15, 20], [-10, 7.5]] + origin, 2)
    data = table(tmp_path, LINE + 1300, STATION + 2000, places, UNIT[:, 2])
    assert_array_equal(samples(data), np.column_stack([places, UNIT[:, 2]]))
    assert noted(data, "x is column 3", "--x 4 --y 3")


def test_stations_that_were_visited_often(tmp_path):
    assert_array_equal(samples(table(tmp_path, STATION, LOCAL[STATION])), LOCAL[STATION])


def test_point_names_among_the_numbers(tmp_path):
    body = lines("{:.0f},{},{},{},GND", np.column_stack([ROW, UTM])).replace("\n70,", "\nCP1,")
    assert_array_equal(samples(read(tmp_path, body)), UTM)
    mistyped = lines(rows=UTM).replace(f"\n{UTM[70, 0]},", "\n5OO1,")
    assert "'5OO1'" in refusal(save(tmp_path, mistyped))


@pytest.mark.parametrize(
    "columns",
    [
        [STATION, LINE, UNIT[:, 0]],
        [STATION, LINE, UNIT],
        [LINE, STATION, LOCAL],
        [STATION, LINE / 4, UNIT],
        [ROW % 40, ROW // 40 + 0.5, UNIT],
        [STATION, LINE, 101_325 + UNIT[:, 0] * 90, 101_400 + UNIT[:, 0] * 90 + UNIT[:, 1], LINE],
        [STATION, LINE, np.round(UNIT * 400_000)],
        [STATION, LINE, 20 + UNIT / 10],
        [STATION + 500_000, LINE + 4_200_000, UTM],
        [LINE * 100, UNIT * [20, 10, 1]],
        [np.zeros(COUNT), UNIT],
        [ROW * 8.5, UNIT],
        [13 + ROW / 12_000, DEGREES[:, 1], 20 + UNIT / 100],
        [np.round(UTM[:, :2]), 101_325 + np.round(UNIT * 150)],
        [500_000 + ROW * 2.5, UTM[:, 1], 101_325 + UNIT * 150],
        [UNIT * 900 + [4_100_000, 600_000, 4_800_000], UNIT[:, 0]],
    ],
)
def test_coordinates_that_come_first_stay(tmp_path, columns):
    assert_array_equal(table(tmp_path, *columns).points, np.column_stack(columns)[:, :3])


@pytest.mark.parametrize("rows", [UTM, LOCAL, DEGREES])
@pytest.mark.parametrize("marker", [999, -999, 9999])
def test_an_end_marker_is_no_sample(tmp_path, rows, marker):
    data = table(tmp_path, np.vstack([rows, [marker] * 3]))
    assert_array_equal(samples(data), np.vstack([rows, [np.nan] * 3]))
    assert noted(data, str(marker), "--missing none")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("lon,lat,depth\n", DEGREES),
        ("lon,lat,depth\n", UNIT * [20, 15, 1] + [-5, 40, 0]),
        ("", DEGREES),
        ("x,y,z\n", UTM),
    ],
)
def test_lost_fixes_are_dropped_but_keep_their_rows(tmp_path, header, rows):
    logged, expected = rows.copy(), rows.copy()
    logged[[0, 1, 40], :2], expected[[0, 1, 40]] = 0, np.nan
    data = table(tmp_path, logged, header=header)
    assert_array_equal(samples(data), expected)
    assert noted(data, "lost fix", "rows 1, 2, 41")
    assert_array_equal(samples(table(tmp_path, logged, header=header, missing=["none"])), logged)


@pytest.mark.parametrize("header", ["lon,lat,z\n", "x,y,z\n"])
@pytest.mark.parametrize("shift", [-5, 0, 2])
def test_a_sample_at_the_origin_of_a_survey_stays(tmp_path, header, shift):
    rows = np.vstack([UNIT * 10 + shift, [0, 0, 1]])
    data = table(tmp_path, rows, header=header)
    assert_array_equal(samples(data), rows)
    assert not noted(data, "from the others") and not warning(data)


def test_strays_are_kept_and_named_by_row(tmp_path):
    rows = UTM.copy()
    rows[6, 0] /= 10
    rows[30, :2] = rows[30, 1::-1]
    data = table(tmp_path, rows, header="x,y,z\n")
    assert_array_equal(samples(data), rows)
    assert "rows 7, 31," in warning(data)


def test_a_thinning_survey_and_one_across_the_date_line_have_no_strays(tmp_path):
    graded = (UNIT - 0.5) * np.geomspace(1, 1e12, COUNT)[:, None]
    assert not warning(table(tmp_path, graded, header="x,y,z\n"))
    pacific = UNIT + np.array([179, 10, 0])
    pacific[:3, 0] = -179.9
    assert not warning(table(tmp_path, pacific, header="lon,lat,z\n"))


def test_an_outline_ends_before_its_end_marker(tmp_path):
    turn = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    ring = (np.column_stack([np.cos(turn), np.sin(turn)]) * 700 + [461_000, 5_932_000]).round(2)
    np.savetxt(tmp_path / "rim.pol", np.vstack([ring, [999, 999]]), "%.2f")
    ((outline, _),) = io.read_polygons(tmp_path / "rim.pol")
    np.testing.assert_array_equal(outline, ring)
