"""From a format's columns to a dataset: coordinates, fields, labels, CRS and classes."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown, unused
from amls_viz.core.runtime.parallel import run_tiles
from amls_viz.core.spatial.crs import WGS84, angle_unit, crs_name, is_geographic, same_crs
from amls_viz.io import names
from amls_viz.io.advice import advice, as_notes, refusal
from amls_viz.io.crs import parse_crs
from amls_viz.io.dataset import Dataset
from amls_viz.io.heights import likely_heights
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Columns, Table, is_blank, is_text, is_whole
from amls_viz.io.tables import strays
from amls_viz.io.tables.axes import Axes, coordinate_names, find_axes
from amls_viz.io.tables.missing import without_codes

_COMPONENT = re.compile(r"(.+):(\d+)")


def interpret(table: Table, options: ReadOptions) -> Dataset:
    """Takes over the arrays and notes of `table`, which must not be used afterwards."""
    notes, crs = table.notes, _declared_crs(table, options)
    if table.points is not None and (options.x or options.y or options.z):
        table = _with_positions_as_columns(table, table.points)
    if table.points is None:
        axes = find_axes(table, options, is_geographic(crs) if crs else None)
        table.spoiled = {k: why for k, why in table.spoiled.items() if k not in axes.spare}
        if not table.named:
            axes = _name_by_role(table, axes)
        elif not (options.x and options.y):
            notes.append(f"The coordinates are the columns {listed(axes.names)}.")
        points, height = _take_points(table, axes, options)
    else:
        points = table.points
        titles = tuple(unused(axis, table.columns) for axis in "xyz"[: points.shape[1]])
        axes = Axes(titles, spare=(*coordinate_names(list(table.columns)), *table.ids))
        height = _height(axes, points)
    for name in table.gaps():
        del table.columns[name]
    columns = _with_vectors({**height, **table.columns})
    data = Dataset(points, axes.names, spoiled=table.spoiled, notes=notes, lines=table.lines)
    data.mesh, data.raster, data.height_name = table.mesh, table.raster, next(iter(height), None)
    data.units = table.units
    data.fields = {name: column for name, column in columns.items() if not is_text(column)}
    data.text.update({name: column for name, column in columns.items() if is_text(column)})
    data.cell_fields = {
        k: column for k, column in table.cell_columns.items() if not is_text(column)
    }
    _sort_fields(data, axes, options)
    if not (data.has_cells or table.scan):
        _check_positions(data, is_geographic(crs) if crs else axes.degrees, options)
    _filter_classes(data, table.classes, options.classes)
    _place(data, crs, axes.degrees)
    data.default_field = _default_field(data, table)
    notes.extend(table.spoiled.values())
    if plain := [name for name in data.text if name not in table.spoiled]:
        notes.append(advice("text-columns", "Text is not interpolated: {}.", listed(plain)))
    data.notes = as_notes("reading", notes)
    return data


def _declared_crs(table: Table, options: ReadOptions) -> str | None:
    if options.crs is None:
        return table.crs
    crs = parse_crs(options.crs)
    if table.crs and not (
        same_crs(table.crs, crs) and likely_heights(table.crs).agree_with(likely_heights(crs))
    ):
        template = "{crs} overrides the file's own CRS, {}; no point was moved."
        table.notes.append(advice("crs-overridden", template, crs_name(table.crs)))
    return crs


def _with_positions_as_columns(table: Table, points: Floats) -> Table:
    titles = names.distinct([*"xyz"[: points.shape[1]], *table.columns])
    columns = dict(zip(titles, [*points.T, *table.columns.values()], strict=True))
    if table.mesh is not None or table.raster:
        template = "With {x}, {y} or {z} the file is read as points, without its cells."
        table.notes.append(advice("cells-dropped", template))
    return replace(
        table, columns=columns, points=None, mesh=None, cell_columns={}, raster=None, lines=[]
    )


def _name_by_role(table: Table, axes: Axes) -> Axes:
    ids = names.distinct(["id"] * len(axes.spare))
    roles = dict(zip(axes.names, "xyz", strict=False)) | dict(zip(axes.spare, ids, strict=True))
    places = [f"{roles[n]} is column {i}" for i, n in enumerate(table.columns, 1) if n in roles]
    table.notes.append(f"There is no header: {', '.join(places)}.")
    table.columns = {roles.get(name, name): column for name, column in table.columns.items()}
    return Axes(tuple("xyz"[: len(axes.names)]), spare=tuple(ids))


def _take_points(table: Table, axes: Axes, options: ReadOptions) -> tuple[Floats, Columns]:
    """Moves the coordinates out of the columns. Gives the points, and the height by its name."""
    columns = [
        without_codes(name, table.columns.pop(name), options.missing, table.notes, axis=index < 2)
        for index, name in enumerate(axes.names)
    ]
    if wide := [name for name, column in zip(axes.names, columns, strict=True) if column.ndim > 1]:
        raise InputError(f"{shown(wide[0])} has several components, but a coordinate has one.")
    points = np.empty((len(columns[0]), len(columns)))

    def fill(start: int, stop: int) -> None:
        for index, column in enumerate(columns):
            points[start:stop, index] = column[start:stop]

    run_tiles(fill, len(points), 2**16)
    return points, _height(axes, points)


def _height(axes: Axes, points: Floats) -> Columns:
    return {axes.names[2]: points[:, 2]} if len(axes.names) == 3 else {}


def _with_vectors(columns: Columns) -> Columns:
    """Joins ParaView's U:0, U:1 and U:2 into U."""
    parts: dict[str, list[str]] = {}
    for name, column in columns.items():
        if (match := _COMPONENT.fullmatch(name)) and not is_text(column) and column.ndim == 1:
            parts.setdefault(match[1], []).append(name)
    for stem, found in parts.items():
        ordered = [f"{stem}:{index}" for index in range(len(found))]
        if len(found) > 1 and set(found) == set(ordered) and stem not in ("Points", *columns):
            columns[stem] = np.column_stack([columns.pop(name) for name in ordered])
    return columns


def _sort_fields(data: Dataset, axes: Axes, options: ReadOptions) -> None:
    """Tells labels from measurements, and clears the measurements of missing-value codes."""
    labels = []
    every = [*data.fields, *data.cell_fields]
    colours = {"r", "g", "b"} <= set(map(names.squashed, every))
    for group in (data.fields, data.cell_fields):
        for name, column in group.items():
            if name == data.height_name:
                continue
            # Without R and G beside it, B is boron.
            bookkeeping = names.names_bookkeeping(name) and (len(name) > 1 or colours)
            label = name in axes.spare or (names.names_label(name) and is_whole(column))
            if label or bookkeeping:
                labels.append(name)
            if label and name not in axes.spare and _fits_integers(column):
                group[name] = column = column.astype(np.int64)
            if column.dtype.kind != "u" or options.missing:
                codes = options.missing or (("none",) if name in labels else None)
                group[name] = without_codes(name, column, codes, data.notes, axis=False)
    data.labels = tuple(dict.fromkeys(labels))


def _fits_integers(whole: NDArray[Any]) -> bool:
    """Tables give ids as doubles, which a GIS would show as 7.0."""
    return whole.dtype == np.float64 and bool((np.abs(whole) < 2**53).all())


def _check_positions(data: Dataset, degrees: bool, options: ReadOptions) -> None:
    if "none" not in map(str.lower, options.missing or ()):
        strays.drop_placeholders(data.points, degrees, data.notes)
    strays.name_strays(data.points, degrees, data.notes)


def _filter_classes(
    data: Dataset, counted: dict[int, int] | None, keep: tuple[int, ...] | None
) -> None:
    if counted is not None:
        data.classes = counted
        return
    name = next((name for name in data.labels if names.names_classes(name)), None)
    if name not in data.fields or data.fields[name].ndim > 1 or data.has_cells:
        if keep:
            raise refusal(
                "no-classes",
                "{classes} needs a point cloud with a classification, and this file has none. "
                "Leave it out.",
            )
        return
    codes = data.fields[name]
    found, counts = np.unique(codes[(codes >= 0) & (codes <= 255)], return_counts=True)
    data.classes = dict(zip(map(int, found), counts.tolist(), strict=True))
    if keep:
        rows = np.isin(codes, keep)
        data.points = data.points[rows]
        for group in (data.fields, data.text):
            group.update({name: column[rows] for name, column in group.items()})


def _place(data: Dataset, crs: str | None, named_degrees: bool) -> None:
    """Settles whether x and y are degrees, and counts the rows that are nowhere."""
    data.crs, data.geographic = crs, is_geographic(crs)
    if not np.isfinite(data.points).all():
        data.points = np.where(np.isfinite(data.points), data.points, np.nan)
        if data.height_name:
            data.fields[data.height_name] = data.points[:, 2]
        if lost := int(np.isnan(data.points[:, :2]).any(axis=1).sum()):
            data.notes.append(f"Rows with no position, which are not used: {lost:,}.")
    if not (data.geographic or (named_degrees and crs is None)) or not len(data.points):
        return
    lon, lat = (
        angle_unit(crs) * np.fmax.reduce(np.abs(data.points[:, axis]), initial=0) for axis in (0, 1)
    )
    x, y = map(shown, data.axis_names[:2])
    # A global raster may reach half a pixel past the pole.
    if lon <= 361 and lat <= (91 if data.raster else 90):
        if crs is None:
            data.crs, data.geographic = parse_crs(WGS84), True
            template = "{} and {} are taken as degrees on WGS 84; {crs} says otherwise."
            data.notes.append(advice("assumed-degrees", template, x, y))
    elif lon <= 90 and lat <= 360:
        template = (
            "{} reaches {:g}, but latitudes end at 90. If the columns are swapped, give {x} {y}."
        )
        raise refusal("swapped-axes", template, y, lat, x=data.axis_names[1], y=data.axis_names[0])
    else:
        data.crs, data.geographic = None, False
        template = (
            "{} and {} reach {:g} and {:g}, which cannot be degrees, so they are taken as plane "
            "coordinates with no CRS; give the right one with {crs}."
        )
        data.notes.append(advice("not-degrees", template, x, y, lon, lat))


def _default_field(data: Dataset, table: Table) -> str | None:
    if table.preferred in data.measured:
        return table.preferred
    if table.scan and data.height_name:
        return data.height_name
    measured = [name for name in data.measured if not is_blank(data.field(name))]
    # A column that one typing mistake made text is still a rival.
    rivals = [*measured, *data.spoiled]
    if data.height_name and not (data.has_cells and rivals):
        only_scanned = all("intensity" in names.words(name) for name in rivals)
        if only_scanned:
            return data.height_name
        if table.points is None:
            return None
    return measured[0] if len(measured) == len(rivals) == 1 else None
