"""The ways out to a file. The extension chooses the format, and every write is atomic."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.grid import Grid
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.core.spatial.crs import crs_name, same_crs
from amls_viz.io import sidecars
from amls_viz.io.advice import as_notes, refusal
from amls_viz.io.atomic import AnyPath, atomic, require_writable, unwritable
from amls_viz.io.content import Content
from amls_viz.io.crs import esri_wkt, parse_crs, stored_crs
from amls_viz.io.formats import WRITABLE, WRITERS, module
from amls_viz.io.formats.gis import geopackage
from amls_viz.io.output import Output
from amls_viz.io.timing.times import Times

_KINDS = {
    "grid": "a raster",
    "volume": "a volume",
    "patch": "a structured grid",
    "mesh": "a mesh",
    "points": "points",
    "contours": "contour lines",
}


def kind_of(data: Any) -> str:
    """The kind of a `Content` or a vtkDataSet, for `check_output` and `WRITABLE`."""
    return Content.of(data).kind


def check_output(path: AnyPath, kind: str, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuses an output that could not be written. The kind "file" takes any extension."""
    if kind != "file":
        extensions = [extension for group in WRITABLE[kind].values() for extension in group]
        if Path(path).suffix.lower() not in extensions:
            raise InputError(
                f"Cannot write {_KINDS[kind]} to {path}. "
                f"End the name with one of {' '.join(extensions)}"
            )
    require_writable(path)
    changed = [file for file in (Path(path), *sidecars.own_sidecars(Path(path))) if _is_file(file)]
    for source in map(Path, inputs if changed else ()):
        for read in filter(_is_file, (source, *sidecars.sidecars(source))):
            if any(map(read.samefile, changed)):
                role = "is also an input" if read == source else f"would replace part of {source}"
                raise InputError(
                    f"The output {path} {role}, which would be lost. Choose another name."
                )
    if Path(path).suffix.lower() == ".gpkg":
        try:
            geopackage.require_closed(Path(path))
        except OSError as error:
            raise unwritable(path, error.strerror or error) from error


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path's raises if a name is too long)


def write(
    path: AnyPath,
    data: Any,
    *,
    crs: str | None = None,
    recipe: str | None = None,
    axis_names: Sequence[str] | None = None,
    progress: Progress = None,
    units: Mapping[str, str] | None = None,
) -> list[str]:
    """Writes a `Content` or a vtkDataSet, and returns notes on what the format could not hold.

    A raster's nodes are the pixels' centres, and its arrays become bands, in their order.
    `axis_names` head the coordinates in a table; give two for points with no z.
    """
    check_output(path, kind_of(data))
    wkt = crs and parse_crs(crs)
    output = Output(Content.of(data), wkt, recipe, Path(path), axis_names, progress, units or {})
    with _draft(output) as (draft, notes):
        notes += module(WRITERS[draft.suffix.lower()][1]).write(draft, output)
        tell(progress, 1.0)
    return as_notes("writing", notes)


def write_series(
    path: AnyPath,
    times: Times,
    contents: Iterable[Content],
    *,
    crs: str | None = None,
    **facts: Any,
) -> list[str]:
    """Takes the steps one at a time. The format is one of `HOLD_STEPS`; `facts` are `Output`'s."""
    facts = {"recipe": None, **facts, "crs": crs and parse_crs(crs), "destination": Path(path)}
    frame = Output(Content(None, {}), **facts)
    outputs = (replace(frame, content=content) for content in contents)
    with _draft(frame) as (draft, notes):
        notes += module(WRITERS[draft.suffix.lower()][1]).write_steps(draft, times, outputs)
    return as_notes("writing", notes)


def write_contours(
    path: AnyPath,
    image: Any,
    name: str,
    interval: float | None = None,
    *,
    crs: str | None = None,
    recipe: str | None = None,
) -> list[str]:
    """Lines through a raster's array `name`, at each multiple of `interval`."""
    from amls_viz.io.contours import trace
    from amls_viz.io.formats.gis.layer import write_lines

    check_output(path, "contours")
    if kind_of(image) != "grid":
        template = "Contour lines need a raster, and this result is none. Give {dims}."
        raise refusal("contours-need-raster", template, dims=2)
    output = Output(Content.of(image), crs and parse_crs(crs), recipe, Path(path))
    lines, levels, traced = trace(*output.bands(), name, interval)
    with _draft(output) as (draft, notes):
        notes += traced + write_lines(draft, lines, levels, output)
    return as_notes("writing", notes)


def write_shapes(
    path: AnyPath, shapes: Sequence[Any], columns: dict[str, Any], *, crs: str | None = None
) -> list[str]:
    """Shapely's polygons and lines with their attributes, in any format for contours."""
    from amls_viz.io.formats.gis import layer

    check_output(path, "contours")
    output = Output(Content(None, {}), crs and parse_crs(crs), None, Path(path))
    with _draft(output) as (draft, notes):
        notes += layer.write_shapes(draft, shapes, columns, output)
    return as_notes("writing", notes)


@contextlib.contextmanager
def raster_writer(
    path: AnyPath,
    grid: Grid,
    names: Sequence[str],
    *,
    crs: str | None = None,
    recipe: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Iterator[Callable[[int, int, Floats], None]]:
    """A GeoTIFF written a tile at a time, as `put(ix, iy, values)`; what is not put is nodata.

    It is a draft to be copied from: sparse, not compressed, and not checked for a full disk.
    `values` is indexed [ix, iy, band], and (ix, iy) is its first node in `grid`.
    """
    from amls_viz.io.formats.gis.raster import tiles

    if Path(path).suffix.lower() not in WRITABLE["grid"]["GeoTIFF"]:
        raise InputError(f"Cannot write tiles to {path}. End the name with .tif")
    check_output(path, "grid")
    wkt = crs and parse_crs(crs)
    own = [(units or {}).get(name) for name in names]
    with atomic(path) as draft, tiles(draft, grid, names, wkt, recipe, False, units=own) as put:
        yield put


@contextlib.contextmanager
def _draft(output: Output) -> Iterator[tuple[Path, list[str]]]:
    """The path to write to and notes to add to. A .prj that others may read stays as it is."""
    path, crs = output.destination, output.crs
    prj, suffix = path.with_suffix(".prj"), path.suffix.lower()
    prj = next(filter(_is_file, (prj, prj.with_suffix(".PRJ"))), prj)
    notes: list[str] = []
    stale: list[str] = []
    with atomic(path, stale) as draft:
        sharers = sidecars.prj_sharers(path) if suffix in (*sidecars.NEED_PRJ, ".csv") else []
        if suffix not in sidecars.NEED_PRJ:
            if suffix == ".csv" and path.exists() and not sharers and _contradicts(prj, crs):
                stale.append(prj.name)
            yield draft, notes
            return
        if not prj.exists():  # A table ignores a new one, but these would take it for theirs.
            sharers = [file for file in sharers if file.suffix.lower() in sidecars.NEED_PRJ]
        if sharers:
            notes += _sharing_notes(path, crs, prj, sharers[0])
        else:
            stale.append(prj.name)
        yield draft, notes
        if sharers:
            draft.with_suffix(".prj").unlink(missing_ok=True)
            if prj.exists() and not sidecars.owns_prj(path):
                sidecars.mark_prj_borrowed(draft)


def _contradicts(prj: Path, crs: str | None) -> bool:
    if crs is None or not prj.is_file():
        return False
    said = stored_crs(prj.read_text("utf-8-sig", "replace"), [])
    return said is None or not any(same_crs(said, ours) for ours in (crs, esri_wkt(crs) or crs))


def _sharing_notes(path: Path, crs: str | None, prj: Path, sharer: Path) -> list[str]:
    """Refuses a result that the namesake's .prj would put in the wrong place."""
    if crs and _contradicts(prj, crs):
        raise InputError(
            f"{path} is in {crs_name(crs)}, but {prj.name} says otherwise, and may belong to "
            f"{sharer.name}. Choose another name, or delete {prj.name} if nothing needs it."
        )
    if crs and not prj.exists():
        return [
            f"{path.name} has no CRS, since a {prj.name} would label {sharer.name} too. "
            "Choose another name to keep it."
        ]
    if not crs and prj.exists():
        return [
            f"The result has no CRS, but a GIS will take that in {prj.name}, "
            f"which stays for {sharer.name}."
        ]
    return []
