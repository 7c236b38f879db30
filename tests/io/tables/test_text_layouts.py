"""One table, as many programs and people save it."""

import bz2
import gzip
import lzma
import re
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from amls_viz import io
from tests.io.helpers import ROWS, cut, lines, noted, read, refusal, samples, save

CLEAN = "x,y,v\n" + lines()
SPACED = lines("{} {} {}")
NAMED = "".join(f"site {i},{line}" for i, line in enumerate(lines().splitlines(True)))

TWINS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "space after comma": CLEAN.replace(",", ", "),
    "aligned": "       x         y      v\n" + lines("{:9} {:9} {:8}  "),
    "aligned with tabs": "x\t\ty\t\tv\n" + lines("{}\t \t{} \t\t{}"),
    "tabs and spaces": lines("{} {}\t{}"),
    "quoted": '"x","y","v"\n' + lines('"{}","{}","{}"'),
    "quoted after spaces": '"x", "y", "v"\n' + lines('"{}", "{}", "{}"'),
    "spare delimiter": "x,y,v,\n" + lines("{},{},{},"),
    "spare delimiter in rows": "x,y,v\n" + lines("{},{},{},"),
    "spare delimiter in header": "x,y,v,\n" + lines(),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": SPACED.replace(".", ","),
    "quoted decimal commas": "x,y,v\n" + lines('"{}","{}","{}"').replace(".", ","),
    "thousands commas": "x,y,v\n" + lines('"{:,}","{:,}","{:,}"'),
    "thousands points": "x;y;v\n" + lines("{:,};{:,};{:,}").translate(str.maketrans(",.", ".,")),
    "thousands spaces": "x;y;v\n"
    + lines("{:,};{:,};{:,}").translate(str.maketrans(",.", "\u202f,")),
    "thousands spaces and tabs": lines("{:,}\t{:,}\t{:,}").replace(",", " "),
    "swiss thousands": "x;y;v\n" + lines("{:,};{:,};{:,}").replace(",", "'"),
    "signs and exponents": "x,y,v\n" + lines("{:+},{:.8E},{:+.8e}"),
    "fortran": lines("{:.8E} {:.8E} {:.8E}").replace("E", "D"),
    "typographic minus": CLEAN.replace("-", "−"),
    "accountant's minus": CLEAN.replace("-2.5", "(2.5)"),
    "trailing minus": CLEAN.replace("-2.5", "2.5-"),
    "full-width digits": CLEAN.replace("1300", "１３００"),
    "no header": lines(),
    "title": "Survey of 12 May 2024\n\n" + CLEAN,
    "title above spaces": "Survey of 12 May 2024\n" + SPACED,
    "title of three words": "Davis table data\n" + SPACED,
    "padded title": "Rainfall,,\n,,\n" + CLEAN,
    "export details": "Exported,2024-05-01\nRows,4\nZone,32,1984\n\n" + CLEAN,
    "details like rows": "Area,10,20,30\nname,x,y,v\n" + NAMED,
    "long preamble": "# remark 1, 2, 3\n" * 2000 + CLEAN,
    "group names": "Position,,Result\n" + CLEAN,
    "unit row": "x,y,v\nm,m,mg/kg\n" + lines(),
    "unit row with 1": "x,y,v\nm,m,1\n" + lines(),
    "unit row of unknown names": "a,b,c\n(m),(m),(ppm)\n" + lines(),
    "ruled header": "x y v\n--- --- ---\n" + SPACED,
    "commented header": "# x y v\n" + SPACED,
    "savetxt header": "# x y v\n" + lines(),
    "commented commas above spaces": "#x,y,v\n" + SPACED,
    "units among spaces": "X (m) Y (m) Rain (mm)\n" + SPACED,
    "names with spaces": "x y water level\n" + SPACED,
    "line break in a name": '"x\n(m)",y,v\n' + lines(),
    "count line": "4\n" + SPACED,
    "count of rows and columns": "4,3\n" + lines(),
    "cloudcompare": "//X Y Z\n4\n" + SPACED,
    "two scans": "2\n" + lines("{} {} {}", ROWS[:2]) + "2\n" + lines("{} {} {}", ROWS[2:]),
    "gslib": "title\n3\nx  metres\ny  metres\nv\n" + SPACED,
    "gslib with a grid size": "title 1 2\n3 4 1 1\nEast\nNorth\nwater level\n" + SPACED,
    "geosoft": "/ x y v\nLine 10\n" + SPACED.replace("\n", "\nLine 20\n", 1),
    "gmt segments": "> one\n" + SPACED.replace("\n", "\n> two\n", 1),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "comments among rows": CLEAN.replace("\n1300", "\n# 1,2,3\n1300"),
    "comment after a row": SPACED.replace("\n", " # checked\n", 1),
    "repeated header": CLEAN.replace("\n1300", "\nx,y,v\n1300"),
    "fence": f"```csv\n{CLEAN}```\n",
    "credit": CLEAN + "\nSource: survey of 2024\n",
    "row count below": CLEAN + "(4 rows)\n",
    "total": CLEAN + "Total,8600.875,1199.375\n",
    "total under names": "name,x,y,v\n" + NAMED + "Total,5135.5,8600.875,1199.375\n",
    "statistics": "name,x,y,v\n" + NAMED + "Mean,1,2,3\nMax,1,2,3\n",
    "names": "name,x,y,v\n" + NAMED,
    "names and no header": NAMED,
    "names that start with #": "name,x,y,v\n" + NAMED.replace("site ", "#"),
    "one name that starts with #": "name,x,y,v\n" + NAMED.replace("site 2", "#2"),
    "inches": "name,x,y,v\n" + NAMED.replace("site", '12" pipe'),
    "line breaks in text": "x,y,v,remark\n" + lines('{},{},{},"one,\n""two"""'),
    "category called mean": "x,y,v,kind\n" + lines("{},{},{},mean"),
    "remarks of many words": "x y v remark\n" + SPACED.replace("\n", " big oak tree\n", 3),
    "empty remarks": "x,y,v,remark\n" + lines("{},{},{},"),
    "gaps and no header": lines(",{},,{},{}"),
    "remark on one row": "x,y,v,remark\n" + lines().replace("\n", ",oak\n", 2),
    "dates": "when,x,y,v\n" + lines("31.01.2024,{},{},{}"),
    "date and time": "x y v when\n" + lines("{} {} {} 2024-01-31 12:00"),
    "pandas index": ",x,y,v\n" + NAMED.replace("site ", ""),
    "r row names": '"x" "y" "v"\n' + re.sub(r"site (.)", r'"\1"', NAMED).replace(",", " "),
    "wkt": "WKT,v\n" + lines('"POINT ({} {})",{}'),
    "wkt with semicolons": "v;geom\n" + lines("{2};Point({0} {1})"),
}


@pytest.mark.parametrize("form", TWINS)
def test_gives_the_same_as_its_clean_twin(tmp_path, form):
    assert_array_equal(samples(read(tmp_path, TWINS[form])), ROWS)


REFUSED = {
    "empty": ("", "empty"),
    "header alone": ("x,y,v\n", "No line holds"),
    "web page": ("<!DOCTYPE html>\n1,2,3\n", "web page"),
    "binary": (bytes(range(256)) * 9, "binary"),
    "cut within a row": (CLEAN[:-12], "cut short"),
    "cut after a name": ("name,x,y,v\n" + NAMED + "si", "cut short"),
    "zeros at the end": (CLEAN + "\0" * 500, "zero bytes"),
    "count too high": ("5\n" + SPACED, "announces 5 rows"),
    "cell missing": (CLEAN.replace("2100.125,", ""), "Line 3 has 2 cells"),
    "cell missing in the first row": (SPACED.replace("2000.25 ", ""), "Line 1 has 2 cells"),
    "cell too many": (CLEAN.replace("-2.5", "-2,5"), "Line 3 has 4 cells"),
    "bare decimal commas": (CLEAN.replace(".", ","), "decimal commas"),
    "names with spaces first": ("site name x y v\n" + lines("a {} {} {}"), "in quotes"),
    "word in a coordinate": (CLEAN.replace("1234.5", "ca. 1234"), "'ca. 1234' on line 2"),
    "word in an unnamed first row": (lines().replace("1234.5", "ca"), "'ca' on line 1"),
    "commas either way": ('x,y,v\n1,2,"1,234"\n3,4,"5,678"\n', "--decimal"),
    "points either way": ("x;y;v\n181.072;333.611;640\n", "--decimal"),
    "no position": ("x,y,v,w\n,1,2,3\n,4,5,6\n", "No point has a position"),
    "ditto marks": ('x,y,v,note\n1,2,3,a\n4,5,6,"\n7,8,9,"\n1,3,5,b\n', "stray quote"),
    "half of utf-16": (CLEAN.encode("utf-16")[:-1], "utf-16"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refuses_with_the_cause(tmp_path, form):
    content, cause = REFUSED[form]
    assert cause in refusal(save(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("9\n" + SPACED, {"skip": 1}),
        ("1,2,3\n" + lines(), {"header": 1}),
        ("x,y,v,w\n" + lines(), {"header": 0}),
        (lines("{}~{}~{}"), {"delimiter": "~"}),
        (CLEAN.encode("cp500"), {"encoding": "cp500"}),
    ],
)
def test_flags_settle_the_layout(tmp_path, content, options):
    assert_array_equal(samples(read(tmp_path, content, **options)), ROWS)


@pytest.mark.parametrize(("mark", "value"), [("comma", 1.234), ("point", 1234)])
def test_the_decimal_flag_settles_either_way(tmp_path, mark, value):
    assert read(tmp_path, 'x,y,v\n1,2,"1,234"\n', decimal=mark).fields["v"] == [value]


def test_a_column_that_reads_either_way_follows_the_others(tmp_path):
    data = read(tmp_path, "x;y;v\n181.072;333.611;7,5\n181.025;333.558;6,25\n")
    assert data.points.tolist() == [[181072, 333611], [181025, 333558]]
    assert noted(data, "181.072", "thousands", "--decimal")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Größe in µm"),
        ("cp1251", "Температура воздуха"),
        ("cp932", "観測された降水量の合計"),
        ("gbk", "观测到的降水量总和"),
    ],
)
def test_finds_the_code_page(tmp_path, encoding, name):
    data = read(tmp_path, f"x,y,{name}\n{lines()}".encode(encoding))
    assert data.default_field == name
    assert noted(data, "--encoding")


def test_reads_a_zip_of_one_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
    assert_array_equal(samples(io.read(tmp_path / "a.zip")), ROWS)
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", CLEAN)
    assert "Unpack" in refusal(tmp_path / "a.zip")


def test_a_cut_gzip_is_no_shorter_table(tmp_path):
    rows = np.random.default_rng(0).random((500, 3))
    assert "cut short" in refusal(
        cut(save(tmp_path, gzip.compress(lines(rows=rows).encode())), 0.7)
    )


def test_a_cut_within_the_last_number_is_pointed_out(tmp_path):
    content = lines("{:.3f},{:.3f},{:.3f}", np.tile(ROWS, (4, 1)))
    assert noted(read(tmp_path, content[:-3]), "may be cut short")
    assert not noted(read(tmp_path, content[:-1]), "may be cut short")


def test_a_row_of_sums_is_no_sample_but_a_plane_keeps_its_corner(tmp_path):
    rows = np.tile(ROWS, (3, 1))
    data = read(tmp_path, lines(rows=[*rows, rows.sum(axis=0)]))
    assert_array_equal(samples(data), rows)
    assert len(read(tmp_path, "0,0,0\n1,0,1\n0,1,2\n1,1,3\n").points) == 4


def test_a_station_may_be_called_max(tmp_path):
    assert len(read(tmp_path, "name,x,y,v\n" + NAMED + "Max,1,2,3\n").points) == 5


def test_preview_shows_a_table_whose_coordinates_are_unknown(tmp_path):
    found = io.preview(save(tmp_path, "v;north;east\n1,5;2;3\n"))
    assert (found.names, found.rows) == (["v", "north", "east"], [["1.5", "2.0", "3.0"]])
    assert (found.x, found.y, found.z) == ("east", "north", None)
    assert io.preview(save(tmp_path, "x,a,b\n1,2,3\n")).x is None
