"""Which targets `max_distance` keeps: those near a sample or, for "auto", those in no gap."""

import math

import numpy as np

from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.notes import Note
from amls_viz.core.options import METRES, size_and_unit
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.spatial.crs import EARTH_RADIUS, angle_unit, is_geographic
from amls_viz.core.spatial.lonlat import centre_of
from amls_viz.core.spatial.voids import Voids, in_gaps, measure_voids
from amls_viz.pipeline.cell_sizes import in_own_unit
from amls_viz.pipeline.data import valued
from amls_viz.pipeline.geography import degrees_per_unit, turned
from amls_viz.pipeline.masks import cartesian, within
from amls_viz.pipeline.planning import Plan
from amls_viz.pipeline.settings import Settings


def reached(plan: Plan, name: str, notes: list[str], progress: Progress = None) -> Bools:
    settings, crs, points = plan.settings, plan.samples.facts.crs, plan.points(name)
    assert settings.max_distance is not None
    points = points[finite_rows(points) & valued(plan.samples.values(name))]
    degrees = degrees_per_unit(settings.domain, crs)
    if settings.max_distance == "auto":
        voids = voids_of(points, settings, crs)
        notes += gap_notes(voids, settings, crs)
        return outside_gaps(points, plan.targets, voids, settings, crs, progress)
    distance, unit = size_and_unit(settings.max_distance)
    if unit and (degrees or is_geographic(crs)):
        distance, degrees = distance * METRES[unit], angle_unit(crs)
    elif unit:
        distance = in_own_unit(distance, unit, crs, notes)
    return within(distance, points, plan.targets, degrees, progress)


def voids_of(points: Floats, settings: Settings, crs: str | None) -> Voids:
    """In metres for longitude and latitude, and else after the axis scales."""
    from amls_viz.core.domains.space import SpaceChart

    points = points[np.lexsort(points.T)]
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]]
    if len(points) < 2:
        return Voids(math.inf, math.inf)
    if degrees := degrees_per_unit(settings.domain, crs):
        points = np.column_stack([_equal_area(points[:, :2] * degrees), points[:, 2:]])
    else:
        points = _measured(points, settings, crs)
    chart = SpaceChart(points, None)  # Samples in a plane or on a line have their voids in it.
    return measure_voids(np.ascontiguousarray(chart.locate(points)[:, : chart.ambient]))


def outside_gaps(
    points: Floats,
    targets: Floats,
    voids: Voids,
    settings: Settings,
    crs: str | None,
    progress: Progress = None,
) -> Bools:
    keep = finite_rows(targets)
    points, targets = (_measured(each, settings, crs) for each in (points, targets[keep]))
    keep[keep] = ~in_gaps(points, targets, voids, progress)
    return keep


def gap_notes(voids: Voids, settings: Settings, crs: str | None) -> list[Note]:
    text = "Gaps wider than {width:,g}{unit} are left empty."
    unit = " m" * bool(degrees_per_unit(settings.domain, crs))
    width = float(f"{2 * voids.gap:.2g}")
    return [Note("gaps-emptied", text, width=width, unit=unit)] * math.isfinite(width)


def _measured(points: Floats, settings: Settings, crs: str | None) -> Floats:
    if degrees := degrees_per_unit(settings.domain, crs):
        return cartesian(points, degrees)
    return points * (*(settings.axis_scales or ()), 1, 1, 1)[: points.shape[1]]


def _equal_area(lonlat: Floats) -> Floats:
    """The sinusoidal map, in metres."""
    middle = centre_of(lonlat)[0]
    east, north = np.radians(turned(lonlat, middle) - (middle, 0)).T
    return EARTH_RADIUS * np.column_stack([east * np.cos(north), north])
