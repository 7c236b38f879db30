"""Random tables in random dialects, written with the standard library and read back."""

import csv
import gzip
from io import StringIO

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from amls_viz import InputError, io
from amls_viz.io.formats.tabular import text
from amls_viz.io.tables.text import source
from tests.io.helpers import save

WORDS = ["Zürich", "a, b; c", 'the "old" well', "St 12", "two\nlines", "O'Hare", "12 34", "=1+1"]


def random_table(rng, count):
    """The file's bytes, and the x, y, v and names that it holds."""
    delimiter = rng.choice([",", ";", "\t", " ", "|"])
    decimal, grouping = [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0")][
        rng.integers(5)
    ]
    digits = rng.choice([1, 2, 4, 6])
    truth = (rng.normal(size=(count, 3)) * 10.0 ** rng.integers(0, 7, 3)).round(digits)
    truth[1:, 2][rng.random(count - 1) < rng.choice([0, 0.2])] = np.nan
    blank = rng.choice(["NA", "NaN"] + [""] * (delimiter != " "))
    marks = str.maketrans({".": decimal, ",": grouping})
    columns = {
        name: [blank if np.isnan(v) else f"{v:,.{digits}f}".translate(marks) for v in values]
        for name, values in zip(["x", "y", "v"], truth.T, strict=True)
    }
    if rng.random() < 0.6:
        columns["name"] = ["first", *rng.choice(WORDS[: rng.integers(1, 9)], count - 1)]
    order = rng.permutation(list(columns)).tolist()
    out, end = StringIO(), rng.choice(["\n", "\r\n"])
    out.write(rng.choice(["", "# made in 2024, zone 32\n", "Field survey\n\n"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(out, delimiter=delimiter, lineterminator=end, quoting=int(quoting))
    writer.writerow(order)
    for row in zip(*(columns[name] for name in order), strict=True):
        writer.writerow([cell.replace("\n", " ") if delimiter == " " else cell for cell in row])
    content = out.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content, truth, columns.get("name")


def check(path, truth, names):
    data = io.read(path)
    assert_array_equal(np.column_stack([data.points, data.fields["v"]]), truth)
    if names:
        assert [name.split() for name in data.text["name"]] == [name.split() for name in names]


@pytest.mark.parametrize("seed", range(150))
def test_a_small_table_comes_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    content, truth, names = random_table(rng, rng.integers(1, 30))
    check(save(tmp_path, content), truth, names)


@pytest.fixture
def small_slabs(monkeypatch):
    monkeypatch.setattr(source, "FIRST_SLAB", 2048)
    monkeypatch.setattr(source, "SLAB", 1500)


@pytest.mark.parametrize("seed", range(60))
def test_a_table_of_many_slabs_comes_back(tmp_path, small_slabs, seed):
    content, truth, names = random_table(np.random.default_rng(seed), 300)
    check(save(tmp_path, content), truth, names)


@pytest.mark.parametrize(
    "row", ["{},{},{}\n", "{};{};{},5\r\n", "  {}   {}\t{} \n", '{},{},{},"a b"\n', "{} {} {}\r"]
)
def test_a_clean_table_takes_the_quick_way(tmp_path, small_slabs, monkeypatch, row):
    monkeypatch.setattr(text, "CarefulReader", None)
    truth = np.random.default_rng(0).integers(1000, 9000, (900, 3))
    data = io.read(save(tmp_path, "".join(row.format(*cells) for cells in truth) + "End\n"))
    assert_array_equal(np.floor(data.points), truth)


def test_text_follows_the_rows_of_a_large_table(tmp_path, small_slabs):
    rows = "".join(f"POINT ({i} 1),{i % 3}, well {i}\n" for i in range(900))
    data = io.read(save(tmp_path, "at,class,name\n" + rows), io.ReadOptions(classes=(2,)))
    assert data.text["name"].tolist() == [f"well {x:g}" for x in data.points[:, 0]]
    assert len(data.points) == 300


@pytest.mark.parametrize(
    ("row", "outcome"),
    [
        ("# a;1;2;3,5", 900),
        (";;;", 900),
        ("name;x;y;v", 900),
        ("a;1;2;3.5", "one decimal mark"),
        ("a;1;2", "Line 602 has 3 cells"),
        ('"a;1;2;3,5\nb";1;2;3,5', "stray quote"),
    ],
)
def test_the_quick_way_misses_nothing_late(tmp_path, small_slabs, row, outcome):
    rows = ["a;1;2;3,5"] * 900
    path = save(tmp_path, "\n".join(["name;x;y;v", *rows[:600], row, *rows[600:], ""]))
    if isinstance(outcome, int):
        assert len(io.read(path).field("v")) == outcome
    else:
        with pytest.raises(InputError, match=outcome):
            io.read(path).field("v")
