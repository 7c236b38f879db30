"""Lines and polygons from any file that can hold them, moved into the samples' CRS."""

from pathlib import Path

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Figures, file_and_layer
from amls_viz.core.notes import about
from amls_viz.core.spatial.crs import crs_name, is_geographic, reproject, same_crs
from amls_viz.io.advice import advice
from amls_viz.io.atomic import AnyPath
from amls_viz.io.crs import datum_warning
from amls_viz.io.dataset import Dataset
from amls_viz.io.formats import reader_for
from amls_viz.io.heights import stated_heights
from amls_viz.io.names import squashed
from amls_viz.io.options import ReadOptions
from amls_viz.io.reading import opened
from amls_viz.io.tables.interpret import interpret

_LINE_NAMES = ("id", "line", "lineid", "name", "fault", "string", "part", "polygon")
_AREA_NAMES = ("name", "label", "title", "id")

_Area = tuple[str, list[tuple[Floats, list[Floats]]]]
"""A name, and the ring and holes of each part."""


def read_figures(path: AnyPath, areas: bool, crs: str | None, notes: list[str]) -> Figures:
    """`path` may be FILE:LAYER. `areas` says to prefer polygons, and closes a table's outlines."""
    path, layer = file_and_layer(Path(path))
    told: list[str] = []
    with opened(path) as file:
        reader = reader_for(file)
        if hasattr(reader, "read_figures"):
            figures, own = reader.read_figures(file, layer, areas, told)
        else:
            options = ReadOptions(layer=layer)
            data = interpret(reader.read(file, options, None), options)
            figures, own = Figures(_lines_of(data, areas), []), data.crs
        if not figures.outlines:
            raise InputError(
                "It holds no line or polygon. If another layer does, name it as in FILE:LAYER."
            )
        # GeoJSON with no CRS is said to be in degrees, whatever its numbers are.
        if is_geographic(own) and np.abs(np.vstack(figures.outlines)[:, 1]).max() > 100:
            own = None
        figures = in_crs(figures, own, crs, told)
    notes += [about(file.name, note) for note in told if not _about_layers(note)]
    if layer is None and any(map(_about_layers, told)):
        read = next(filter(_about_layers, told)).partition("; ")[0]
        notes.append(about(file.name, advice("which-layer", "{}; FILE:LAYER chooses.", read)))
    return figures


def read_named_areas(path: AnyPath, crs: str | None, notes: list[str]) -> list[_Area]:
    """One for each feature that encloses any, named by its attributes or else by its number."""
    figures, (file, layer) = read_figures(path, True, crs, notes), file_and_layer(Path(path))
    with opened(file) as file:
        if not (figures.polygons and hasattr(reader := reader_for(file), "read_features")):
            return named_areas(figures)
        features, columns, _ = reader.read_features(file, layer)
    titles = {squashed(name): column for name, column in columns.items()}
    texts = (column for column in columns.values() if column.dtype == object)
    names = next((titles[key] for key in _AREA_NAMES if key in titles), next(texts, None))
    polygons, found = iter(figures.areas()), []
    for i, feature in enumerate(features):
        name = "" if names is None or names[i] is None else str(names[i])
        if parts := [next(polygons) for _ in feature.polygons]:
            found.append((name or str(i + 1), parts))
    return found


def named_areas(figures: Figures) -> list[_Area]:
    """Each polygon, or else each closed line, under its number."""
    closed = [[line] for line in figures.lines if len(line) > 3 and (line[0] == line[-1])[:2].all()]
    areas = figures._replace(polygons=figures.polygons or closed).areas()
    return [(str(number), [area]) for number, area in enumerate(areas, 1)]


def _about_layers(note: str) -> bool:
    """A reader's cure for these is the samples' option."""
    return getattr(note, "code", "") in ("one-layer", "all-layers")


def in_crs(figures: Figures, own: str | None, crs: str | None, notes: list[str]) -> Figures:
    """Heights are converted if both systems state their unit."""
    if not (own and crs and figures.outlines):
        return figures
    ours, theirs = stated_heights(own), stated_heights(crs)
    factor = ours.metres / theirs.metres if ours and theirs else 1.0
    if same_crs(own, crs) and factor == 1:
        return figures
    notes += filter(None, [datum_warning(figures.outlines[0][:, :2], own, crs)])

    def move(vertices: Floats) -> Floats:
        flat = reproject(np.ascontiguousarray(vertices[:, :2]), own, crs)
        if not np.isfinite(flat).all():
            raise InputError(
                f"Some of it cannot be moved from {crs_name(own)} to {crs_name(crs)}. "
                "Check both systems, or clip it to the survey."
            )
        return np.column_stack([flat, vertices[:, 2] * factor])

    return figures.moved(move)


def _lines_of(data: Dataset, closed: bool) -> list[Floats]:
    """A table's rows in order. A line ends at a row with no position, or where its name changes."""
    if data.has_cells:
        return []
    vertices = np.full((len(data.points), 3), np.nan)
    vertices[:, : data.points.shape[1]] = data.points
    placed = finite_rows(data.points[:, :2])
    ends = ~placed[:-1]
    for name, column in {**data.fields, **data.text}.items():
        if squashed(name) in _LINE_NAMES and column.ndim == 1:
            changes = column[1:] != column[:-1]
            ends |= changes & (changes.mean() <= 0.5)  # Else it numbers the vertices.
    lines = np.split(vertices[placed], np.cumsum(placed)[np.flatnonzero(ends)].tolist())
    return [np.vstack([line, line[:closed]]) for line in lines if len(line) > 1]
