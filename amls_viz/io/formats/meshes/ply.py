"""PLY, in text or binary, with every property of its vertices and faces."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy

from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats import records
from amls_viz.io.formats.meshes.ply_elements import Element, Property
from amls_viz.io.limits import damaged
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.output import RECIPE_KEY, Output
from amls_viz.io.table import Table, is_text
from amls_viz.vtk_common import convert, recast

_CODES = ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")
_WORDS = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_CLASSIC = dict(zip(_CODES, _WORDS, strict=True))
_TYPES = {name: code for code, name in _CLASSIC.items()} | {
    np.dtype(code).name: code for code in (*_CLASSIC, "i8", "u8")
}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    content = records.content_of(path, 6)
    end = re.search(rb"\nend_header[ \t]*\r?\n", content[: 2**20])
    if not content.startswith(b"ply") or end is None:
        raise damaged("it has no PLY header")
    header = content[: end.start()].decode("utf-8", "replace")
    is_ascii, elements = _parse_header(header)
    if is_ascii:
        body = records.text_numbers(content, end.end(), portion(progress, 0, 0.9)).view(np.uint8)
    else:
        body = np.frombuffer(content, np.uint8, offset=end.end())
    for element in elements:
        body = element.read(body, is_ascii)
    if len(body) > (0 if is_ascii else len(b"\r\n")):
        raise damaged("it holds more than its header declares")
    found = {element.name: element for element in elements if element.count}
    if "vertex" not in found:
        raise InputError("It holds no vertices. Export it again.")
    table = Table(found.pop("vertex").columns)
    table.points = records.take_positions(table.columns, table.notes)
    face = found.get("face")
    if face and (corners := face.lists.get("vertex_indices") or face.lists.get("vertex_index")):
        table.mesh = convert.polygons(table.points, *corners)
        table.cell_columns = found.pop("face").columns
    if found:
        table.notes.append(f"Only vertices and faces are used, not {listed(found)}.")
    if crs := re.search(r"^comment crs (.+)", header, re.MULTILINE):
        table.crs = stored_crs(crs[1], table.notes)
    return table


def _parse_header(header: str) -> tuple[bool, list[Element]]:
    """Whether the body is text, and its elements."""
    declared = re.search(rf"^format\s+({'|'.join(_ORDERS)})\b", header, re.MULTILINE)
    if declared is None:
        raise damaged("its header names no format")
    types = {name: np.dtype(_ORDERS[declared[1]] + code) for name, code in _TYPES.items()}
    elements: list[Element] = []
    for line in header.split("\n")[1:]:
        match line.split():
            case [] | ["comment" | "obj_info" | "format", *_]:
                pass
            case ["element", name, count]:
                elements.append(Element(name, records.whole_number(count, "count of rows")))
            case ["property", "list", size, kind, name] if elements and {size, kind} <= set(types):
                elements[-1].properties.append(Property(name, types[kind], types[size]))
            case ["property", kind, *words] if elements and words and kind in types:
                elements[-1].properties.append(Property(" ".join(words), types[kind]))
            case _:
                raise damaged(f"its header has the line {shown(line)}")
    return declared[1] == "ascii", elements


def write(path: Path, output: Output) -> list[str]:
    notes: list[str] = []
    surface = recast.as_polygons(output.content.to_vtk(), notes)
    columns = output.with_coordinates(("x", "y", "z"), convert.points_of(surface))
    sizes, corners = _faces(surface)
    if left := [name for name, column in columns.items() if is_text(column)]:
        notes.append(f"PLY holds no text, so {listed(left)} is left out; .vtp holds it.")
    if output.content.has_cell_values or surface.GetNumberOfLines():
        notes.append("PLY is written without the cells' values and lines; .vtu holds them.")
    kept = {name: column for name, column in columns.items() if name not in left}
    names = distinct(re.sub(r"[^!-~]", "_", name) for name in kept)
    codes = [c.dtype.str[1:] if c.dtype.str[1:] in _CLASSIC else "f8" for c in kept.values()]
    vertices = np.rec.fromarrays(
        list(kept.values()), [(n, "<" + c) for n, c in zip(names, codes, strict=True)]
    )
    counter = "u1" if sizes.max(initial=0) < 256 else "i4"
    header = ["ply", "format binary_little_endian 1.0"]
    if output.crs:
        header.append(f"comment crs {' '.join(output.crs.split())}")
    if output.recipe:  # In pieces, since common readers overflow on a long line.
        escaped = json.dumps(output.recipe)
        header += [
            f"comment {RECIPE_KEY} {escaped[i : i + 200]}" for i in range(0, len(escaped), 200)
        ]
    header.append(f"element vertex {len(vertices)}")
    header += [f"property {_CLASSIC[code]} {name}" for name, code in zip(names, codes, strict=True)]
    if len(sizes):
        header += [
            f"element face {len(sizes)}",
            f"property list {_CLASSIC[counter]} int vertex_indices",
        ]
    counts = sizes.astype("<" + counter).view(np.uint8)
    places = np.repeat(4 * (np.cumsum(sizes) - sizes), np.dtype(counter).itemsize)
    with path.open("wb") as file:
        file.write("\n".join([*header, "end_header\n"]).encode())
        file.write(vertices.data)
        file.write(np.insert(corners.astype("<i4").view(np.uint8), places, counts).data)
    return notes


def _faces(surface: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    if surface.GetNumberOfStrips():
        from vtkmodules.vtkFiltersCore import vtkTriangleFilter

        triangles = vtkTriangleFilter()
        triangles.SetInputData(surface)
        triangles.Update()
        surface = triangles.GetOutput()
    faces = surface.GetPolys()
    return np.diff(vtk_to_numpy(faces.GetOffsetsArray())), vtk_to_numpy(
        faces.GetConnectivityArray()
    )
