"""A probe and a drawn shape in words, with their units."""

import numpy as np

from amls_viz.app.state.shapes import Shape
from amls_viz.core.spatial.crs import angle_unit
from amls_viz.scene.colors import number_text
from amls_viz.scene.probing import Probe, length_unit
from amls_viz.scene.subject import Subject

_EDGE_DEGREES = (
    0.1  # An edge that is straight in degrees is no geodesic, but such a piece of it is.
)


def probe_lines(subject: Subject, probe: Probe) -> list[str]:
    """The value, the position, and the nearest sample."""
    step = probe.error / 10 if probe.error > 1e-9 * abs(probe.value) else None
    band = f" ± {number_text(probe.error, step)}" if np.isfinite(probe.error) else ""
    value = _with_unit(number_text(probe.value, step) + band, subject.unit)
    if (label := subject.label(probe.value)) is not None:
        value = f"{label} ({1 - probe.error:.0%})"
    position = "   ".join(
        f"{subject.axis_names[axis]} "
        + _with_unit(
            number_text(probe.place[axis], 1e-4 / subject.transform.scale[axis]),
            subject.axis_units[axis],
        )
        for axis in range(subject.result.recipe.dims or 2)
    )
    away = _with_unit(number_text(float(f"{probe.distance:.3g}")), length_unit(subject))
    nearest = subject.sample_values[probe.nearest]
    measured = subject.label(nearest) or _with_unit(number_text(nearest, step), subject.unit)
    return [
        f"{subject.title} = {value}" if np.isfinite(probe.value) else "No value here",
        position,
        f"Nearest sample: {measured} in row {probe.nearest:,}, {away} away",
    ]


def shape_size(subject: Subject, shape: Shape) -> str:
    """The area of an outline or the length of a line, on the map."""
    import shapely

    geometry, unit = shape.geometry, length_unit(subject)
    size = geometry.area if shape.closed else geometry.length
    if subject.geographic:
        from pyproj import Geod

        factor, earth = angle_unit(subject.result.crs), Geod(ellps="WGS84")
        fine = shapely.transform(geometry.normalize(), lambda corners: corners * factor)
        fine = fine.segmentize(_EDGE_DEGREES)
        area, length = earth.geometry_area_perimeter(fine)[0], earth.geometry_length(fine)
        size = abs(area) / 1e6 if shape.closed else length / 1e3
    text = f"{size:,.0f}" if size >= 1000 else number_text(size)
    if shape.closed:
        return "Area " + _with_unit(text, unit and f"{unit}²")
    return "Length " + _with_unit(text, unit)


def _with_unit(number: str, unit: str | None) -> str:
    return number + (unit if unit == "°" else f" {unit}" if unit else "")
