"""The units of a result's values and axes: typed, stated by the file, or implied by the CRS."""

from amls_viz import io, pipeline
from amls_viz.core.spatial.crs import angle_unit, system_of
from amls_viz.io.heights import likely_heights, stated_heights
from amls_viz.io.units import length_symbol, unit_in_name
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.result import Result
from amls_viz.pipeline.geography import in_degrees
from amls_viz.pipeline.kinds import chances


def unit_of(result: Result, name: str) -> str | None:
    """None where nothing says; labels have none."""
    if (kind := result.kinds.get(name)) == "label":
        return None
    typed = result.recipe.unit if name in result.recipe.fields else None
    unit = typed or stated_unit(result.source, name, result.crs)
    return unit or ("°" if kind == "angle" else None)


def likely_unit(result: Result, name: str) -> str | None:
    """Of heights whose CRS is silent on them. It is for the user to confirm."""
    if result.crs and name == result.source.height_name:
        return length_symbol(abs(likely_heights(result.crs).metres))
    return None


def stated_unit(source: io.Dataset, name: str, crs: str | None) -> str | None:
    if unit := source.units.get(name) or unit_in_name(name):
        return unit
    heights = stated_heights(crs or source.crs) if name == source.height_name else None
    return length_symbol(abs(heights.metres)) if heights else None


def axis_units(result: Result) -> tuple[str | None, ...]:
    """Of x, y and z."""
    places, crs = result.target or result.source, result.crs
    named = [*map(unit_in_name, places.axis_names), None][:3]
    z = named[2] or places.units.get(places.height_name or "")
    if in_degrees(result.recipe.domain, crs):
        across: str | None = "°" if angle_unit(crs) == 1 else "gon"
    elif crs and (axes := system_of(crs).axis_info):
        across = length_symbol(axes[0].unit_conversion_factor) or axes[0].unit_name
    else:
        return named[0], named[1], z
    if crs and not z and (stated_heights(crs) or result.kind != "grid"):
        z = length_symbol(abs(likely_heights(crs).metres))
    return across, across, z


def array_units(result: Result) -> dict[str, str]:
    """For the output's arrays."""
    units = {name: unit_of(result, name) for name in result.recipe.fields}
    return units_of_arrays(result.recipe, result.kinds, units)


def units_of_arrays(
    recipe: Recipe, kinds: dict[str, str | None], units: dict[str, str | None]
) -> dict[str, str]:
    """Values, errors and quantiles have their field's unit; chances and gradients do not."""
    quantiles = [role for role, (method, _) in chances(recipe).items() if method == "quantile"]
    return {
        array: "degree" if unit == "°" else unit
        for name, arrays in pipeline.array_names(recipe, kinds).items()
        for role, array in arrays.items()
        if (unit := units.get(name)) and role in ("value", "error", *quantiles)
    }
