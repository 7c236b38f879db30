"""Every setting of a job, declared once."""

import contextlib
import math

# ruff: noqa: RUF009 (`_walls` makes a dataclass field)
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from amls_viz.core.figures import Drawn, file_or_drawn
from amls_viz.core.kinds import KINDS
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.options import (
    Checked,
    Column,
    ColumnOrRaster,
    Length,
    Option,
    Unfit,
    is_finite,
    items,
    option,
    options_of,
)

DOMAINS = ("auto", "space", "surface", "globe", "projected")
RIM = "rim"
_JOBS = ("command", "mosaic", "window")
_NOT_QGIS = (*_JOBS, "filters", "paraview")


def _extent(given: Any) -> tuple[float, ...]:
    corners = items(given, (4, 6))
    if not all(map(is_finite, corners)):
        raise Unfit("finite numbers")
    half = len(corners) // 2
    if not all(low < high for low, high in zip(corners[:half], corners[half:], strict=True)):
        order = "XMIN YMIN XMAX YMAX" if half == 2 else "XMIN YMIN ZMIN XMAX YMAX ZMAX"
        rule = f"{order}, with each minimum below its maximum"
        if -180 <= corners[half] < 0 < corners[0] <= 180:
            rule += f" (for longitudes across the date line, XMAX is {corners[half] + 360:g})"
        raise Unfit(rule)
    return tuple(map(float, corners))


def open_range(given: Any) -> tuple[float | None, ...] | None:
    given = items(given, (2,))
    with contextlib.suppress(ValueError):  # ParaView's panel gives numbers as text.
        given = [float(end) if isinstance(end, str) else end for end in given]
    ends = zip(given, (-math.inf, math.inf), strict=True)
    low, high = (None if end in (None, open_end) else end for end, open_end in ends)
    closed = [end for end in (low, high) if end is not None]
    if not all(map(is_finite, closed)) or closed != sorted(closed):
        raise Unfit("finite numbers LOW HIGH with LOW at most HIGH; 'none' leaves an end open")
    return tuple(None if end is None else float(end) for end in (low, high)) if closed else None


def one_line(given: Any) -> str | None:
    if not isinstance(given, str):
        raise Unfit("text")
    return " ".join("".join(c if c.isprintable() else " " for c in given).split()) or None


def _rows(given: Any) -> tuple[int, ...]:
    if not all(isinstance(row, Integral) and int(row) >= 0 for row in items(given)):
        raise Unfit("row numbers, counted from 0")
    return tuple(sorted(set(map(int, items(given)))))


def _shares(given: Any) -> tuple[float, ...]:
    shares = _numbers(given)
    if not all(0 < share < 1 for share in shares):
        raise Unfit("between 0 and 1, such as 0.95")
    return shares


def _numbers(given: Any) -> tuple[float, ...]:
    found = items(given)
    with contextlib.suppress(ValueError):  # ParaView's panel gives numbers as text.
        found = tuple(float(each) if isinstance(each, str) else each for each in found)
    if not all(map(is_finite, found)):
        raise Unfit("one or more finite numbers")
    return tuple(dict.fromkeys(map(float, found)))


def _domain(given: Any) -> Any:
    """Programs may give a domain itself, such as `Globe()`."""
    if isinstance(given, str | int | float | list | dict) and given not in DOMAINS:
        raise Unfit(f"one of {', '.join(DOMAINS)}")
    return given


def _base(given: Any) -> float | str | Path:
    if isinstance(given, str):
        if given.lower() == RIM:
            return RIM
        with contextlib.suppress(ValueError):
            given = float(given)
    if isinstance(given, str | Path) and str(given) and "\0" not in str(given):
        return Path(given)
    if not is_finite(given):
        raise Unfit(f"a finite height, the path of a file, or {RIM}")
    return float(given)


def _walls(help: str) -> Any:
    offered = ("command", "window", "filters", "qgis")
    shown = {"metavar": "FILE[:LAYER]", "empty": "none"}
    return option(None, help, Path, check=file_or_drawn, group="Fit", offered=offered, **shown)


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """What a user may choose, whichever front end asks. None leaves the choice to the pipeline.

    A `Recipe` is these with files to read and write; a VTK filter holds one, and replaces it in
    each setter. A setting's `group` says which commands, filters and algorithms take it: "Samples"
    all, "Fit" those that fit, "Output" those with targets, "Map" those whose targets are given,
    "Grid" those that lay out a grid, and "Volume" those that measure one. Its `offered` names the
    front ends that have it, by default all.
    """

    fields: tuple[str, ...] = option(
        (),
        "The column or array to use.",
        Column,
        repeated=True,
        group="Samples",
        label="Field",
        flag="field",
        vtk="ArrayNames",
    )
    dims: int | None = option(
        None,
        "Whether distances are measured in x and y alone, or in z too.",
        int,
        choices=(2, 3),
        group="Samples",
        offered=_NOT_QGIS,
        label="Dimensions",
        vtk="Dimensions",
    )
    exclude: tuple[int, ...] = option(
        (),
        "Rows to leave out, counted from 0.",
        int,
        repeated=True,
        check=_rows,
        group="Samples",
        offered=("command", "mosaic"),
        metavar="ROW ...",
    )
    domain: Any = option(
        "auto",
        "Distance is straight (space), along the mesh (surface) or, for longitude and latitude, "
        "on the globe or in a local projection.",
        choices=DOMAINS,
        titles=("Automatic", "Straight", "Along the surface", "On the globe", "Local projection"),
        check=_domain,
        group="Samples",
        offered=(*_JOBS, "filters"),
    )
    method: Method | str = option(
        "auto", '"auto", a method, or its name.', object, check=as_method, group="Fit"
    )
    along_surface: bool | None = option(
        None,
        "Measure distance along the mesh, so that nothing crosses a wall or a fold. By default, "
        "when the mesh is a curved surface and the samples lie on it.",
        bool,
        group="Fit",
        offered=("filters", "paraview"),
    )
    kind: str | None = option(
        None,
        "What the values are: plain numbers, nonnegative amounts, skewed ones that are fitted as "
        "logarithms, angles in degrees, or labels of classes. By default it is found, with a note.",
        str,
        choices=KINDS,
        titles=("Plain", "Nonnegative", "Logarithmic", "Angle", "Label"),
        group="Fit",
    )
    weights: str | None = option(
        None,
        "The column that holds the trust in each sample, such as 1/variance.",
        Column,
        group="Fit",
        empty="equal",
        vtk="WeightsArrayName",
    )
    covariates: tuple[str | Path, ...] = option(
        (),
        "What is known at the targets too, such as height: a column of both, or a raster.",
        ColumnOrRaster,
        repeated=True,
        group="Fit",
        empty="none",
        common=True,
        flag="covariate",
    )
    axis_scales: tuple[float, ...] | None = option(
        None,
        "A factor for each axis, applied before distances are measured.",
        float,
        positive=True,
        repeated=True,
        counts=(2, 3),
        group="Fit",
        offered=_NOT_QGIS,
        metavar="X Y [Z]",
        empty="equal",
    )
    bounds: tuple[float | None, float | None] | None = option(
        None,
        "Keep the results within these; 'none' leaves an end open.",
        float,
        repeated=True,
        counts=(2,),
        check=open_range,
        group="Fit",
        metavar="LOW HIGH",
        empty="lowest highest",
        vtk="ValueBounds",
    )
    ground: bool = option(
        False,
        "Use only a cloud's bare earth, whatever its classes: no plants, buildings or vehicles.",
        group="Fit",
        label="Bare earth only",
    )
    boundary: Path | Drawn | None = _walls(
        "Fit within these polygons: nothing passes over what is outside them, such as land."
    )
    barriers: Path | Drawn | None = _walls("Lines that the field may jump across, such as faults.")
    breaklines: Path | Drawn | None = _walls(
        "3-D lines that the field follows with a crease, such as ditches and kerbs."
    )
    outliers: str = option(
        "keep",
        "Keep every sample, or find those that their neighbours contradict and leave them out.",
        choices=("keep", "reject"),
        titles=("Keep", "Reject"),
        group="Fit",
    )
    cell: float | str | None = option(
        None,
        "The size of a cell, in the coordinates' unit or as 10m, 2km or 30ft. By default a round "
        "number near the samples' spacing.",
        Length,
        group="Grid",
        metavar="SIZE",
        common=True,
        relevant=lambda recipe: recipe.target is None,
        label="Cell size",
        vtk="CellSize",
    )
    extent: tuple[float, ...] | None = option(
        None,
        "The outer edges; for a volume, perhaps XMIN YMIN ZMIN XMAX YMAX ZMAX.",
        float,
        repeated=True,
        check=_extent,
        group="Grid",
        metavar="XMIN YMIN XMAX YMAX",
        empty="all samples",
        relevant=lambda recipe: recipe.target is None,
    )
    own_grid: bool = option(
        True,
        "Samples that are a grid's nodes keep that grid, unless a cell size or an extent is given.",
        group="Grid",
        offered=("filters",),
    )
    outside: str = option(
        "nan",
        "What to give away from the samples.",
        choices=("nan", "extrapolate"),
        titles=("Leave empty", "Extrapolate"),
        group="Output",
    )
    max_distance: float | str | None = option(
        None,
        "Give no value farther than this from a sample, such as 10m; a bare number is in metres "
        "for longitude and latitude. 'auto' empties real gaps, such as lakes.",
        Length,
        choices=("auto",),
        group="Output",
        metavar="DISTANCE|auto",
        empty="no limit",
        label="Reach",
    )
    mask: Path | Drawn | None = option(
        None,
        "Give values only inside the polygons in this file.",
        Path,
        check=file_or_drawn,
        group="Output",
        offered=_JOBS,
        empty="none",
    )
    error: bool = option(
        True,
        "Add the half-width of the 90 % error band beside the value.",
        group="Output",
        offered=("command", "mosaic", "filters", "paraview"),
        vtk="ComputeError",
    )
    gradient: bool = option(
        False, "Add the gradient too.", group="Output", offered=_NOT_QGIS, vtk="ComputeGradient"
    )
    exceeds: tuple[float, ...] = option(
        (),
        "Add the chance that a measurement exceeds this value, as NAME_exceeds_VALUE.",
        float,
        repeated=True,
        check=_numbers,
        group="Output",
        metavar="VALUE ...",
        empty="no threshold",
    )
    quantile: tuple[float, ...] = option(
        (),
        "Add the value that a measurement stays below with this chance, such as 0.95, as NAME_qQ.",
        float,
        repeated=True,
        check=_shares,
        group="Output",
        metavar="Q ...",
        empty="none",
    )
    unit: str | None = option(
        None,
        "The unit of the values, for legends and files; nothing is converted. By default the "
        "file's own.",
        str,
        check=one_line,
        group="Output",
        offered=_JOBS,
        metavar="TEXT",
        empty="as in the file",
    )
    smooth: bool = option(
        False,
        "Where the targets are the samples themselves, replace the known values by the fit too.",
        group="Output",
        offered=(*_JOBS, "filters"),
        common=True,
        relevant=lambda recipe: recipe.target == recipe.source,
    )
    conserve: bool = option(
        False,
        "The values are loads or counts: share each among the targets around it, so that the "
        "total is kept.",
        group="Map",
        offered=("command", "filters", "paraview"),
    )
    base: float | str | Path | None = option(
        None,
        "What volumes are measured from: a height; a design surface or an earlier survey; or rim, "
        "a sheet through each polygon's edge.",
        Path,
        check=_base,
        group="Volume",
        offered=("command",),
        metavar="LEVEL|FILE|rim",
    )
    over: Path | Drawn | None = option(
        None,
        "Measure the volumes in each of these polygons.",
        Path,
        check=file_or_drawn,
        group="Volume",
        offered=("command",),
        metavar="FILE[:LAYER]",
    )


ALSO_FOR_VOLUMES = ("outside", "max_distance", "unit")
"""Of the settings for a field's output, those that a volume has a use for."""


def settings_for(front_end: str, *groups: str) -> list[Option]:
    """The settings that one of `FRONT_ENDS` offers in these groups, or else in all."""
    offered = [setting for setting in options_of(Settings) if front_end in setting.offered]
    return [setting for setting in offered if not groups or setting.group in groups]
