"""The geometries that GDAL passes on, but GEOS does not take as they are."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from amls_viz import InputError
from amls_viz.io.formats import wkb
from amls_viz.io.table import Table

CORNERS = np.array([[0, 0, 5], [1, 0, 6], [0, 1, 7], [0, 0, 5]], "<f8")


def head(code, *counts):
    return struct.pack(f"<BI{len(counts)}I", 1, code, *counts)


def placed(*shapes):
    table = Table({"row": np.arange(len(shapes))})
    wkb.place(table, wkb.parsed(shapes), faces=True)
    return table


@pytest.mark.parametrize("z", [1000, 2**31])
@pytest.mark.parametrize(("surface", "face"), [(6, 3), (15, 3), (16, 17)])
def test_a_surface_in_a_collection_gives_its_corners(surface, face, z):
    faces = head(surface + z, 2) + 2 * (head(face + z, 1, 4) + CORNERS.tobytes())
    table = placed(None, head(7 + z, 1) + faces)
    assert_array_equal(table.points, [[np.nan] * 3, *CORNERS[:3], *CORNERS[:3]])
    assert table.columns["row"].tolist() == [0] + [1] * 6


def test_an_open_ring_is_closed():
    shapes = wkb.parsed([head(1003, 1, 3) + CORNERS[:3].tobytes()])
    assert_array_equal(wkb.outlines(shapes, closed_lines=False), [[CORNERS[:, :2]]])


def test_a_line_of_one_vertex_gives_that_vertex():
    lone = head(1002, 1) + CORNERS[0].tobytes()
    table = placed(lone, head(1005, 2) + head(1002, 2) + CORNERS[1:3].tobytes() + lone)
    assert_array_equal(table.points, CORNERS)
    assert wkb.kinds(wkb.parsed([head(2, 1) + CORNERS[0, :2].tobytes()])) == [wkb.LINE]


def test_a_cut_geometry_is_refused():
    with pytest.raises(InputError, match="cut short"):
        placed(head(1002, 4) + CORNERS.tobytes()[:-3])
