"""Tecplot's text files.

VTK's reader rounds to single precision, puts every point at 0 unless the variables are called X
and Y, reads all times at once, and takes a cut file for a whole one.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkStructuredGrid

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed
from amls_viz.core.spatial.crs import WGS84
from amls_viz.io.crs import parse_crs
from amls_viz.io.formats import records
from amls_viz.io.formats.meshes import vtk_reading
from amls_viz.io.formats.solvers.blocks import blocks_at, mesh_of
from amls_viz.io.formats.solvers.decks import text_of
from amls_viz.io.formats.solvers.fem_cells import unstructured
from amls_viz.io.formats.solvers.runs import Run
from amls_viz.io.limits import as_damage, damaged, require_memory
from amls_viz.io.names import distinct
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.tables.axes import find_axes
from amls_viz.io.tables.text.source import marked_encoding
from amls_viz.vtk_common import convert

_KEYWORD = r"(?:zone|text|geometry|customlabels|datasetauxdata|varauxdata|title|filetype)\b"
_START = re.compile(rf"(?i)(\s*#.*\n)*\s*({_KEYWORD}|variables\b)")
_RECORD = re.compile(r"(?im)^[ \t]*(zone|text|geometry|customlabels|(?:dataset|var)auxdata)\b")
_SETTING = re.compile(
    r'[\s,]*(?:(?i:auxdata)\s+)?([A-Za-z][\w.]*)\s*=\s*("(?:\\.|[^"\\])*"|\([^)]*\)|[^\s,]+)'
)
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}
_SHAPES = dict(zip(_CORNERS, ("line", "triangle", "quad", "tetra", "hexahedron"), strict=True))


@dataclass
class _Zone:
    name: str
    time: float | None
    shape: str | tuple[int, ...]
    """The kind of its elements, or the size of its lattice."""
    nodal: dict[str, Floats]
    centred: dict[str, Floats]
    corners: Ints | None


def is_tecplot(path: Path) -> bool:
    start = records.start_of(path)
    text = start.decode(marked_encoding(start) or "latin-1", "replace")
    return bool(_START.match(text.lstrip("\ufeff").replace("\r", "\n")))


def read(path: Path, options: ReadOptions) -> Table:
    notes: list[str] = []
    with as_damage():
        zones = _zones(text_of(path))
    if all(isinstance(zone.shape, tuple) and zone.shape[1:] == (1, 1) for zone in zones):
        # Lists of points are a table, whose coordinates are found as in any other.
        chosen = blocks_at(_run(zones, lambda zone: zone.nodal), options.layer, notes)
        parts = [part for _, part in vtk_reading.choose_blocks(*chosen, notes)]
        return Table({n: np.concatenate([p[n] for p in parts]) for n in parts[0]}, notes=notes)
    axes = find_axes(Table(dict(zones[0].nodal), notes=notes), ReadOptions(), None)
    notes.append(f"The coordinates are the variables {listed(axes.names)}.")
    with as_damage():
        mesh = mesh_of(_run(zones, lambda zone: _dataset(zone, axes.names)), options.layer, notes)
    table = vtk_reading.table_of([("", mesh)], notes)
    table.crs = parse_crs(WGS84) if axes.degrees and not options.crs else None
    return table


def _run(zones: list[_Zone], made: Any) -> Run:
    """A zone with no time belongs to every step."""
    return Run(
        sorted({zone.time for zone in zones if zone.time is not None}),
        lambda time: [(zone.name, made(zone)) for zone in zones if zone.time in (None, time)],
    )


def _zones(text: str) -> list[_Zone]:
    head, *rest = _RECORD.split(re.sub(r"(?m)^[ \t]*#.*", "", text))
    declared = re.search(rf'(?is)\bvariables\s*=((?:"[^"]*"|(?!\n\s*{_KEYWORD}).)*)', head)
    if not declared or "zone" not in map(str.lower, rest[::2]):
        raise InputError("This Tecplot file lacks VARIABLES or a ZONE. Export it again.")
    names = distinct(a or b for a, b in re.findall(r'"([^"]*)"|([^\s,]+)', declared[1]))
    zones: list[_Zone] = []
    for keyword, body in zip(rest[::2], rest[1::2], strict=True):
        if keyword.lower() == "zone":
            zones.append(_zone(body, names, zones))
    return zones


def _zone(body: str, names: list[str], before: list[_Zone]) -> _Zone:
    given, start = {}, 0
    while setting := _SETTING.match(body, start):
        given[setting[1].upper()], start = setting[2].strip('"'), setting.end()
    title = given.get("T", "").strip() or f"zone {len(before) + 1}"
    given = {key: value.upper() for key, value in given.items()}
    numbers = _numbers(body[start:])
    packing = given.get("DATAPACKING", given.get("F", "BLOCK" if "ZONETYPE" in given else "POINT"))
    default = "QUADRILATERAL" if packing.startswith("FE") else "ORDERED"
    kind = given.get("ZONETYPE", given.get("ET", default)).removeprefix("FE")
    if kind != "ORDERED" and kind not in _CORNERS:
        raise InputError(f"Tecplot's zones of type FE{kind} are not read. Export it as CGNS.")
    shared = {
        name: before[int(source or 0) - 1]
        for members, source in re.findall(r"\[(.*?)\]\s*=?\s*(\d*)", given.get("VARSHARELIST", ""))
        for name in _members(members, names)
    }
    if "D" in given:  # The older way to share with the zone before.
        shared |= dict.fromkeys(_members(given["D"], names), before[-1])
    passive = _members(given.get("PASSIVEVARLIST", ""), names)
    places = re.findall(r"\[([^\]]*)\]\s*=\s*CELL", given.get("VARLOCATION", ""))
    centred = _members(",".join(places), names)
    own = [name for name in names if name not in shared and name not in passive]
    shape: str | tuple[int, ...]
    if kind == "ORDERED":
        first = given.get("I", -(-len(numbers) // max(len(own), 1)))
        shape = (int(first), int(given.get("J", 1)), int(given.get("K", 1)))
        nodes, cells = int(np.prod(shape)), int(np.prod([max(size - 1, 1) for size in shape]))
    else:
        shape = kind
        nodes = int(given.get("NODES") or given.get("N") or given["I"])
        cells = int(given.get("ELEMENTS") or given.get("E") or given["J"])
    sizes = [cells if name in centred else nodes for name in own]
    linked = given.get("CONNECTIVITYSHAREZONE", "0" if "FECONNECT" in given.get("D", "") else None)
    needed = sum(sizes) + (0 if linked else cells * _CORNERS.get(kind, 0))
    spare = len(numbers) > needed and "FACENEIGHBORCONNECTIONS" not in given
    if len(numbers) < needed or spare:
        raise damaged(f"its zone {title!r} needs {needed:,} numbers, but has {len(numbers):,}")
    values, corners = numbers[: sum(sizes)], numbers[sum(sizes) : needed].astype(np.int64) - 1
    if packing.endswith("POINT"):
        values = values.reshape(nodes, len(own)).T.ravel()
    columns = dict(zip(own, np.split(values, np.cumsum(sizes)[:-1]), strict=False))
    columns |= {name: np.full(cells if name in centred else nodes, np.nan) for name in passive}
    for name, source in shared.items():
        columns[name] = (source.nodal | source.centred)[name]
        centred += [name] * (name in source.centred)
    timed = "SOLUTIONTIME" in given and given.get("STRANDID") != "0"
    return _Zone(
        title,
        float(given["SOLUTIONTIME"]) if timed else None,
        shape,
        {name: columns[name] for name in names if name not in centred},
        {name: columns[name] for name in names if name in centred},
        before[int(linked) - 1].corners if linked else corners,
    )


def _members(ranges: str, names: list[str]) -> list[str]:
    """The variables that a text such as 1-3,5 numbers."""
    found = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", ranges)
    return [name for first, last in found for name in names[int(first) - 1 : int(last or first)]]


def _numbers(text: str) -> Floats:
    """3*1.5 stands for three times 1.5."""

    def repeated(match: re.Match[str]) -> str:
        require_memory(int(match[1]), 64, "values")
        return f"{match[2]} " * int(match[1])

    text = text.replace(",", " ").replace("D", "E").replace("d", "e")
    if "*" in text:
        text = re.sub(r"(\d+)\*(\S+)", repeated, text)
    return records.text_numbers(text.encode())


def _dataset(zone: _Zone, axes: tuple[str, ...]) -> Any:
    points = np.column_stack([zone.nodal[axis] for axis in axes])
    if isinstance(zone.shape, tuple):
        data = vtkStructuredGrid()
        data.SetDimensions(*zone.shape)
        data.SetPoints(convert.to_points(points))
    else:
        corners = np.reshape(np.asarray(zone.corners), (-1, _CORNERS[zone.shape]))
        data = unstructured(points, [(_SHAPES[zone.shape], corners)])
    for group, columns in ((data.GetPointData(), zone.nodal), (data.GetCellData(), zone.centred)):
        for name in (name for name in columns if name not in axes):
            group.AddArray(convert.to_array(name, columns[name]))
    return vtk_reading.blocks_of(data)[0][1]
