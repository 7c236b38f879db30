"""Files sorted into blocks, and the sketches that stand for them."""

import numpy as np

from amls_viz import io
from amls_viz.jobs.mosaic import parts, sketches
from tests.jobs.helpers import las


def test_a_part_is_read_without_its_file_and_little_beyond_the_box(tmp_path, rng, monkeypatch):
    x, y = rng.uniform(0, 1000, (2, 300_000)).round(3)
    file = las(tmp_path / "a.las", x, y, x)
    part = parts.make_part(
        file, tmp_path / "a.part", parts.Columns(io.ReadOptions(), (None,), None, None)
    ).part
    file.unlink()
    box, read, fromfile = np.array([[100.0005, 200.0005], [300.0005, 450.0005]]), [], np.fromfile
    monkeypatch.setattr(
        np, "fromfile", lambda *a, **k: read.append(k["count"]) or fromfile(*a, **k)
    )
    rows, count = parts.samples_in([part], box, 10**6)
    inside = ((np.c_[x, y] > box[0]) & (np.c_[x, y] < box[1])).all(axis=1)
    np.testing.assert_allclose(np.sort(rows[:, 2]), np.sort(x[inside]))
    assert count == inside.sum() and sum(read) < 4 * rows.size
    few, count = parts.samples_in([part], box, 1000)
    assert (len(few), count) == (1000, inside.sum())
    np.testing.assert_allclose(few[:, :2].mean(axis=0), box.mean(axis=0), atol=10)


def test_sketches_of_pieces_add_up_to_those_of_the_whole(rng):
    points = rng.normal(size=(60_000, 2)) + 5e5
    pieces = np.array_split(points, 7)
    for sketch in (lambda rows: sketches.thinned(rows, 500), sketches.outline):
        joined = sketch(np.concatenate([sketch(piece) for piece in pieces]))
        np.testing.assert_array_equal(np.unique(joined, axis=0), np.unique(sketch(points), axis=0))
