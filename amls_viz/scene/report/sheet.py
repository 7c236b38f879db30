"""What a map shows and says, in plain arrays and words."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import amls_viz
from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.grid import Grid
from amls_viz.core.methods.blend import Blend
from amls_viz.core.options import items
from amls_viz.io.units import titled, unit_in_name, without_unit
from amls_viz.jobs import Recipe, Result
from amls_viz.jobs.heights import is_height
from amls_viz.jobs.units import axis_units, unit_of
from amls_viz.pipeline.geography import in_degrees
from amls_viz.scene.colors import (
    ColorScale,
    can_draw,
    contour_levels,
    field_range,
    number_text,
    usual_interval,
)
from amls_viz.scene.ranges import scalar_of

_CHANCES = ColorScale("Reds", 0, 1, 0, 1)
_METHODS = {
    "Amls": "approximate moving least squares",
    "Mls": "moving least squares",
    "Multilevel": "multilevel approximation",
    "Kriging": "kriging",
    "Linear": "linear interpolation",
    "Shepard": "Shepard's method",
}


@dataclass(frozen=True, eq=False)
class Panel:
    heading: str
    values: Floats
    """At the grid's nodes, x fastest."""
    scale: ColorScale
    levels: Floats = field(default_factory=lambda: np.empty(0))
    """Of the contours."""
    interval: float = 0.0
    unit: str | None = None
    is_height: bool = False


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    grid: Grid
    panels: list[Panel]
    """The first is the large one."""
    crs: str | None
    in_degrees: bool
    axis_names: tuple[str, ...]
    axis_units: tuple[str | None, ...]
    is_plan: bool = True
    """Whether x and y are alike, and so drawn to one scale. A section's are not."""
    whole: bool = False
    """Whether to show all of the grid, and not just the part that has values."""
    samples: Floats = field(default_factory=lambda: np.empty((0, 2)))
    rejected: Floats = field(default_factory=lambda: np.empty((0, 2)))
    lines: dict[str, list[Floats]] = field(default_factory=dict)
    """The boundary, barriers and breaklines, by setting."""
    inside: list[tuple[Floats, list[Floats]]] = field(default_factory=list)
    """The boundary's rings with their holes, at which the colours are cut off."""
    facts: dict[str, str] = field(default_factory=dict)
    """The lines at the foot, by their headings."""

    @property
    def has_chance(self) -> bool:
        return self.panels[0].scale is _CHANCES


class Making(NamedTuple):
    """How a field was made; a mosaic has no `Field` to ask."""

    method: Any
    used: int
    rmse: float
    cell: Any
    source: str


def sheet_of(result: Result) -> Sheet:
    """Of the first field, with no facts yet. A chance that was asked for takes the large panel."""
    recipe, name, grid = result.recipe, result.recipe.fields[0], result.grid
    assert grid is not None
    places, measured = result.points(name)[:, :2], scalar_of(result.values(name), None)
    used = np.isfinite(measured) & finite_rows(places)
    fitted = result.fields.get(name)
    rejected = used & fitted.outliers if fitted else np.zeros_like(used)
    panels = _panels(result, name, measured[used & ~rejected])
    units, names = axis_units(result)[:2], (result.target or result.source).axis_names[:2]
    walls = result.data.facts.walls
    stretched = len(set((recipe.axis_scales or (1,))[:2])) > 1
    return Sheet(
        recipe.outputs.title or usual_title(result),
        grid,
        panels,
        result.crs,
        in_degrees(recipe.domain, result.crs),
        names,
        units,
        is_plan=bool(result.crs) or not (units[0] != units[1] or (stretched and not units[0])),
        whole=bool(recipe.extent),
        samples=places[used & ~rejected],
        rejected=places[rejected],
        lines={setting: each.outlines for setting, each in walls.items()},
        inside=walls["boundary"].areas() if "boundary" in walls else [],
    )


def usual_title(result: Result) -> str:
    recipe = result.recipe
    return f"{without_unit(recipe.fields[0])} from {recipe.source.name}{_time(result)}"


def _time(result: Result) -> str:
    """With a comma before it; empty if there is none."""
    if result.series:
        return f", {result.series.times.labels[result.step]}"
    when = result.recipe.source.options.when
    return f", {' to '.join(map(str, items(when)))}" if when else ""


def _panels(result: Result, name: str, measured: Floats) -> list[Panel]:
    recipe, arrays, kind = result.recipe, result.content.point_arrays(), result.kinds.get(name)
    names, unit = pipeline.array_names(recipe, result.kinds)[name], unit_of(result, name)
    beside = {role: scalar_of(arrays[own], None) for role, own in names.items() if own in arrays}
    values, is_scalar = beside["value"], arrays[name].ndim == 1
    heading = titled(name if is_scalar else f"|{without_unit(name)}|", unit)
    if classes := result.content.classes.get(name):
        panels = [Panel(heading, values, ColorScale.of_classes(classes.names))]
    elif kind == "angle":
        panels = [Panel(heading, values, ColorScale.of_angles())]
    else:
        ends = field_range(values, measured, bool(recipe.covariates))
        scale = ColorScale.of(values, "viridis").limited(*ends)
        panel = Panel(heading, values, scale, unit=unit, is_height=is_height(result, name))
        panels = [_as_asked(panel, recipe)]
    if "probability" in beside:
        doubts = 1 - arrays[names["probability"]].reshape(len(values), -1).max(axis=1)
        panels.append(Panel("Chance of another label", doubts, ColorScale.of(doubts, "YlOrRd")))
    elif "error" in beside:
        panels.append(_error_panel(beside["error"], unit))
    if recipe.exceeds and is_scalar and (role := f"exceeds_{recipe.exceeds[0]:.15g}") in beside:
        heading = f"Chance that {without_unit(name)} > {_amount(recipe.exceeds[0], unit, 6)}"
        panels.insert(0, Panel(heading, beside[role], _CHANCES, np.array([0.1, 0.5, 0.9])))
    return panels


def _as_asked(panel: Panel, recipe: Recipe) -> Panel:
    """With the recipe's colours, their range, and its contour interval if that can be drawn."""
    scale, outputs, interval = panel.scale, recipe.outputs, recipe.outputs.interval
    if not (interval and can_draw(scale.low, scale.high, interval)):
        interval = usual_interval(scale.low, scale.high)
    levels = contour_levels(scale.low, scale.high, interval, (scale.least, scale.most))
    if math.isclose(scale.least, scale.most, rel_tol=1e-12):  # They would trace rounding.
        levels = levels[:0]
    scale = scale.limited(*(outputs.map_range or (None, None)))
    scale = replace(scale, colormap=outputs.map_colors or scale.colormap)
    return replace(panel, scale=scale, levels=levels, interval=interval)


def _error_panel(errors: Floats, unit: str | None) -> Panel:
    heading = f"± Error ({', '.join(filter(None, [unit, '90 % band']))})"
    return Panel(heading, errors, ColorScale.of(errors, "YlOrRd"))


def with_facts(sheet: Sheet, result: Result, making: Making | None = None) -> Sheet:
    """With the lines on method, accuracy and coordinates."""
    recipe, name = result.recipe, result.recipe.fields[0]
    kind, unit, report = result.kinds.get(name), unit_of(result, name), None
    if making is None and not recipe.conserve:
        fitted = result.fields[name]
        report = fitted.report
        rmse = float(np.linalg.norm(report.holdout_rmse if kind == "label" else report.rmse))
        making = Making(fitted.method, report.used, rmse, sheet.grid.spacing, recipe.source.name)
    if making is None:
        method = f"Loads of {recipe.source.name} shared among the cells, with their total kept."
        return replace(sheet, facts={"Method": method, "Coordinates": _coordinates(sheet)})
    method = f"{making.used:,} samples of {making.source}{_time(result)}"
    method += " (bare earth)" * recipe.ground + f", by {_method_name(making.method)}"
    method += " of the logarithms" * (kind == "log")
    if recipe.covariates:
        given = (each.name if isinstance(each, Path) else each for each in recipe.covariates)
        method += f", with a trend on {' and '.join(given)}"
    method += f", on cells of {_cells(making.cell, sheet)}. amls-viz {amls_viz.__version__}."
    if not np.isfinite(making.rmse):
        accuracy = "Not known: too few samples could be held out."
    elif kind == "label":
        accuracy = f"{100 * making.rmse**2:.0f} % of held-out samples get a wrong label."
    else:
        accuracy = f"Hold-out RMSE {_amount(making.rmse, unit)}"
        if report and np.isfinite(in_gaps := float(np.linalg.norm(report.gap_rmse))):
            among = f"{_amount(float(np.linalg.norm(report.holdout_rmse)), unit)} among the samples"
            if recipe.max_distance is None:
                accuracy += f"; {among}, {_amount(in_gaps, unit)} in gaps"
            else:
                accuracy = f"Hold-out RMSE {among}; {_amount(making.rmse, unit)} with gaps filled"
        accuracy += "." + recipe.error * " Nine in ten new measurements should lie within ± error."
    if any(getattr(warning, "code", None) == "untested" for warning in result.warnings):
        accuracy += " Part of the map lies far from any sample, where this figure does not apply."
    facts = {"Method": method, "Accuracy": accuracy, "Coordinates": _coordinates(sheet)}
    # A mosaic keeps only some of its samples, which would be taken for all.
    samples = sheet.samples if report else sheet.samples[:0]
    return replace(sheet, facts=facts, samples=samples)


def sheet_of_volumes(recipe: Recipe, found: Any) -> Sheet:
    """Of an `Earthwork`: the difference from the base, with the totals."""
    arrays, total, length, unit = found.difference.arrays, found.total, found.length, found.unit
    values, degrees = arrays["difference"], in_degrees(recipe.domain, found.crs)
    scale = ColorScale.of(values, "coolwarm", centered=True)
    heading = titled("Height above the base: fill is +, cut is −", unit)
    panels = [_as_asked(Panel(heading, values, scale, unit=unit), recipe)]
    panels.append(_error_panel(arrays["difference_error"], unit))
    title = recipe.outputs.title or f"Cut and fill of {recipe.source.name}"
    units = ("°" if degrees else length or unit_in_name(found.axis_names[0]),) * 2
    grid = found.difference.raster()
    sheet = Sheet(title, grid, panels, found.crs, degrees, found.axis_names, units)
    cut, fill, net, error = (
        _amount(figure, length and f"{length}³", 4)
        for figure in (total.cut, total.fill, total.net, total.net_error)
    )
    area = _amount(total.area, length and f"{length}²", 4)
    base = recipe.base.name if isinstance(recipe.base, Path) else recipe.base
    base = {"rim": "a sheet through the rim"}.get(str(base), base)
    base = f"the level {_amount(base, unit, 10)}" if isinstance(base, float) else base
    facts = {
        "Volumes": f"Cut {cut}, fill {fill}, net {net} ± {error} (90 %), over {area}.",
        "Method": f"{recipe.source.name} against {base}, on cells of "
        f"{_cells(grid.spacing, sheet)}. amls-viz {amls_viz.__version__}.",
        "Coordinates": _coordinates(sheet),
    }
    return replace(sheet, facts=facts)


def _method_name(method: Any) -> str:
    leaves = method._leaves() if isinstance(method, Blend) else [method]
    kinds = dict.fromkeys(type(leaf).__name__ for leaf in leaves)
    return "a blend of " * (len(kinds) > 1) + " and ".join(_METHODS.get(k, k) for k in kinds)


def _cells(spacing: Any, sheet: Sheet) -> str:
    sides = (_amount(*side, 4) for side in zip(spacing, sheet.axis_units, strict=False))
    return " × ".join(dict.fromkeys(sides))


def _coordinates(sheet: Sheet) -> str:
    if sheet.crs:
        return f"{io.crs_name(sheet.crs)}."
    return "Longitude and latitude." if sheet.in_degrees else "As in the file, which names no CRS."


def _amount(number: float, unit: str | None, digits: int = 3) -> str:
    rounded = float(f"{number:.{digits}g}")
    plain = 1e-4 <= abs(rounded) < 1e15
    text = f"{rounded:,.15g}".replace("-", "−") if plain else number_text(rounded)
    return with_unit(text, unit)


def with_unit(text: str, unit: str | None) -> str:
    return text + (unit if unit == "°" else f" {unit}" if unit else "")
