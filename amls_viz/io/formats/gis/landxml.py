"""LandXML's surfaces and survey points. It gives northing, easting and elevation, in that order."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Figures
from amls_viz.core.names import shown
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.core.spatial.crs import crs_name
from amls_viz.io.advice import advice
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats import records
from amls_viz.io.limits import as_damage, damaged
from amls_viz.io.names import choose, distinct, one_of
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.tables.text.source import to_utf8
from amls_viz.vtk_common import convert

_POINTS = "CgPoints"
_METRES = {"millimeter": 1e-3, "centimeter": 1e-2, "meter": 1.0, "kilometer": 1e3}
_METRES |= {"foot": 0.3048, "USSurveyFoot": 1200 / 3937, "inch": 0.0254, "mile": 1609.344}
_METRES |= {"feet": 0.3048, "miles": 1609.344}


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    root = _parse(path)
    tell(progress, 0.7)
    if root.tag != "LandXML":
        raise InputError(f"This is XML of {shown(root.tag)}, not LandXML. Export a table from it.")
    surfaces = [s for s in root.iter("Surface") if s.find("Definition/Pnts/P") is not None]
    names = [surface.get("name", "") or "surface" for surface in surfaces]
    names = distinct(names + [_POINTS] * any(map(_position, root.iter("CgPoint"))))
    if not names:
        raise InputError("This LandXML has no surface and no CgPoints. Export it with either.")
    index = 0 if options.layer is None else choose(options.layer, names, "layer", "layers")
    with as_damage():
        table = _surface(surfaces[index], root) if index < len(surfaces) else _survey(root)
    if len(names) > 1:
        table.notes.append(one_of(shown(names[index]), names, "chooses another"))
    _place(table, root)
    return table


def read_figures(
    path: Path, layer: str | None, areas: bool, notes: list[str]
) -> tuple[Figures, str | None]:
    """The boundaries of its surfaces, or else their breaklines and the plan features."""
    scope = root = _parse(path)
    if layer is not None:
        groups = [*root.iter("Surface"), *root.iter("PlanFeatures")]
        names = distinct([group.get("name", "") or "surface" for group in groups])
        scope = groups[choose(layer, names, "layer", "layers")]
    tags = ("Boundary",) if areas else ("Breakline", "PlanFeature")
    named = {p.get("name"): _position(p) for p in root.iter("CgPoint") if _position(p)}
    with as_damage():
        lines = [line for tag in tags for each in scope.iter(tag) for line in _lines(each, named)]
    _place(table := Table({}), root)
    return Figures([np.vstack([line, line[:areas]]) for line in lines], []), table.crs


def _lines(owner: Element, named: dict[str | None, str]) -> list[Floats]:
    lists = [(each, width) for width in (2, 3) for each in owner.iter(f"PntList{width}D")]
    found = [records.text_numbers(_position(each).encode()).reshape(-1, n) for each, n in lists]
    for piece in (*owner.iter("Line"), *owner.iter("Curve")):
        if piece.tag == "Curve":
            raise InputError("Its lines hold arcs. Export them as polylines, or as DXF.")
        ends = [end for tag in ("Start", "End") for end in piece.iter(tag)]
        texts = [_position(end) or named.get(end.get("pntRef"), "") for end in ends]
        found.append(_numbers(texts, (2, 3), "a point")[0])
    padded = (np.pad(v, [(0, 0), (0, 3 - v.shape[1])], constant_values=np.nan) for v in found)
    return [vertices[:, [1, 0, 2]] for vertices in padded if len(vertices) > 1]


def _parse(path: Path) -> Element:
    """With no namespaces. Expat loads no external document, and entities are refused."""

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"It declares the XML entity {shown(name)}, and entities are not expanded. "
            "Export it again without them."
        )

    content = records.content_of(path, 15)
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", content)
    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, given: builder.start(tag.rpartition(":")[2], given)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse
    with as_damage():
        parser.Parse(to_utf8(content, declared[1].decode() if declared else None).lstrip(), True)
        return builder.close()


def _position(point: Element) -> str:
    return (point.text or "").strip()


def _numbers(texts: list[str], counts: tuple[int, ...], what: str) -> tuple[Floats, Ints]:
    """A row for each text, filled out with NaN, and how many numbers each has."""
    sizes = np.fromiter(map(len, map(str.split, texts)), np.int64, len(texts))
    if not np.isin(sizes, counts).all():
        raise damaged(f"{what} does not have {' or '.join(map(str, counts))} numbers")
    rows = np.full((len(texts), max(counts)), np.nan)
    rows[np.arange(max(counts)) < sizes[:, None]] = records.text_numbers(" ".join(texts).encode())
    return rows, sizes


def _points(texts: list[str]) -> Floats:
    rows, sizes = _numbers(texts, (2, 3), "a point")
    return np.ascontiguousarray(rows[:, [1, 0, 2][: sizes.max()]])


def _survey(root: Element) -> Table:
    """A point with no position only refers to another, to put that in a group."""
    points = list(filter(_position, root.iter("CgPoint")))
    columns = {
        key: np.array([point.get(key, "") for point in points], object)
        for key in ("name", "code", "desc")
        if any(key in point.attrib for point in points)
    }
    return Table(columns, _points(list(map(_position, points))))


def _surface(surface: Element, root: Element) -> Table:
    nodes = surface.findall("Definition/Pnts/P")
    named = {p.get("name"): _position(p) for p in root.iter("CgPoint") if _position(p)}
    points = _points([_position(p) or named.get(p.get("pntRef"), "") for p in nodes])
    faces = surface.findall("Definition/Faces/F")
    visible = [_position(face) for face in faces if face.get("i") not in ("1", "true")]
    table = Table({}, points)
    if hidden := len(faces) - len(visible):
        table.notes.append(f"Faces that the file marks as invisible are left out: {hidden:,}.")
    if visible:
        rows, sizes = _numbers(visible, (3, 4), "a face")
        corners = rows[~np.isnan(rows)]
        ids = np.array([node.get("id", "nan") for node in nodes], np.float64)
        order = np.argsort(ids)
        found = order[np.searchsorted(ids, corners, sorter=order).clip(max=len(ids) - 1)]
        if (ids[found] != corners).any():
            raise damaged("a face names a point that the surface lacks")
        if hidden:  # Their own points lie outside the surface's boundary.
            used, found = np.unique(found, return_inverse=True)
            if spare := len(points) - len(used):
                table.notes.append(f"Points of no visible face are left out: {spare:,}.")
            table.points = points = points[used]
        table.mesh = convert.polygons(points, sizes, found)
    return table


def _place(table: Table, root: Element) -> None:
    """Takes the CRS, unless the file's unit of length is another."""
    from pyproj import CRS

    system, units = root.find("CoordinateSystem"), root.find("Units/*")
    given = {} if system is None else system.attrib
    unit = "" if units is None else units.get("linearUnit", "")
    code = re.search(r"[1-9]\d*", given.get("epsgCode", ""))
    stored = f"EPSG:{code[0]}" if code else given.get("ogcWktCode") or None
    table.crs = stored_crs(stored, table.notes)
    if table.crs and unit in _METRES and not (crs := CRS(table.crs)).is_geographic:
        ratio = _METRES[unit] / crs.axis_info[0].unit_conversion_factor
        if abs(ratio - 1) > 1e-5:  # Exporters write "foot" for either foot.
            template = (
                "The file's lengths are in {}, but those of its CRS, {}, are not. The CRS is not "
                "used; give the right one with {crs}."
            )
            table.notes.append(advice("crs-unit", template, unit, crs_name(table.crs)))
            table.crs = None
    if unit and not table.crs:
        table.notes.append(f"The file's unit of length is {shown(unit)}.")
    if units is not None and (height := units.get("elevationUnit", unit)) != unit:
        table.notes.append(f"The file's unit of elevation is {shown(height)}.")
