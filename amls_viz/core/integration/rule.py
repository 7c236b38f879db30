"""From what users pass to an integration rule."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from amls_viz.core.arrays import Bools, Floats, Ints, as_points, finite_rows
from amls_viz.core.domains.base import Domain
from amls_viz.core.domains.space import SpaceChart
from amls_viz.core.errors import InputError
from amls_viz.core.integration.cells import Shape, flat_subdomains
from amls_viz.core.integration.levin import Nodes, composite_weights
from amls_viz.core.integration.quadrature import Density, Subdomains
from amls_viz.core.integration.regions import Box, Polygon
from amls_viz.core.notes import Caution
from amls_viz.core.options import Option
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order
from amls_viz.core.spatial.neighbors import Tree

_DEGREE = Option("degree", 3, "", int, low=0, high=6)
# Set by hand: warn above this `Rule.absolute_sum`, and this ratio of the hull to most samples' box.
_UNSTABLE, _STRETCHED = 2.0, 1000.0


class Rule(NamedTuple):
    weights: Floats
    """(N,): one for each input row."""
    measure: float
    """The integral of the density over the region: without one, its length, area or volume."""
    absolute_sum: float
    """Σ|weights| over the integral of |density|. It is 1 at best, and bounds how noise grows."""
    warnings: tuple[Caution, ...]


def integration_weights(
    points: ArrayLike,
    region: Any,
    *,
    degree: int = 3,
    cell: float | None = None,
    h: float | None = None,
    density: Density = None,
) -> Floats:
    """Weights (N,) for which `weights @ values` is the integral over `region`.

    Args:
        points: (N, s). Repeats share their weight, and rows that are not finite get 0.
        region: A `Box`, a `Polygon` or a `Surface`. Samples around it count too.
        degree: The rule is exact for polynomials up to this degree, from 0 to 6.
        cell: The edge of the subdomains. By default they follow the samples' spacing.
        h: The width of the weight exp(-r²/h²). By default it follows the spacing too.
        density: A function w from points (M, s) to (M,), for the integral of w·f.

    Returns:
        A weight for each point. They sum to the region's measure, and serve any values.

    Examples:
        >>> points = np.random.default_rng(0).random((400, 2))
        >>> weights = av.integration_weights(points, av.Box((0, 0), (1, 1)))
        >>> print((weights @ points[:, 0] ** 2).round(6))
        0.333333
    """
    if region is None:
        raise _no_region(region)
    return integration_rule(points, region, degree=degree, cell=cell, h=h, density=density).weights


def integration_rule(
    points: ArrayLike,
    region: Any,
    *,
    degree: int = 3,
    cell: float | None = None,
    h: float | None = None,
    density: Density = None,
    progress: Progress = None,
) -> Rule:
    """`integration_weights` with its quality.

    `region` may also be a list of separate polygons, or None, with no density, for the
    points' convex hull within the line or plane that they may lie in.
    """
    degree, cell, h = _DEGREE.checked(degree, "The rule"), _length(cell, "cell"), _length(h, "h")
    if density is not None and not callable(density):
        raise InputError(
            f"The density is {type(density).__name__}, but must be a function of points (M, s). "
            "For a density known only at the samples, multiply the values by it."
        )
    points = as_points(points, "The points")
    if not (used := finite_rows(points)).any():
        raise InputError(
            f"None of the {len(points):,} points has a finite position, but at least one must. "
            "Check which columns were chosen."
        )
    cut = _on_surface if isinstance(region, Domain) else _in_space
    options = (degree, cell, density, portion(progress, 0, 0.5))
    nodes, labels, subdomains, warnings = cut(points, used, region, *options)
    distinct, lowered = composite_weights(nodes, subdomains, degree, h, portion(progress, 0.5, 1))
    weights = np.zeros(len(points))
    weights[used] = (distinct / np.bincount(labels))[labels]
    mass = subdomains.masses.sum()
    absolute_sum = float(np.abs(distinct).sum() / mass) if mass else 1.0
    if lowered >= 0.01:
        text = (
            "The degree is lowered in {percent:.0f} % of the region, where the samples are "
            "too few or too uneven for degree {degree}."
        )
        warnings.append(Caution("rule-lowered", text, percent=100 * lowered, degree=degree))
    if absolute_sum > _UNSTABLE:
        text = (
            "The absolute weights sum to {ratio:.3g} times the region's size, so errors in "
            "the values may grow as much. Lower the degree, or keep the region to the samples."
        )
        warnings.append(Caution("rule-unstable", text, ratio=absolute_sum))
    tell(progress, 1.0)
    return Rule(weights, float(subdomains.moments[:, 0].sum()), absolute_sum, tuple(warnings))


_Cut = tuple[Nodes, Ints, Subdomains, list[Caution]]
"""The samples, the sample of each used row, the region's pieces, and warnings."""


def _in_space(
    points: Floats,
    used: Bools,
    region: Any,
    degree: int,
    cell: float | None,
    density: Density,
    progress: Progress,
) -> _Cut:
    points, warnings = points[used], []
    if region is None:
        warnings += _outliers(points)
        chart = SpaceChart(points, None)
        points = chart.locate(points)[:, : chart.ambient]
    shape = _hull(points) if region is None else _shape(region)
    if (dimension := len(shape.size)) != points.shape[1]:
        raise InputError(
            f"The points have {points.shape[1]} coordinates, but must have {dimension}, like the "
            "region. Give the columns that the region is drawn in, such as points[:, :2]."
        )
    places, labels = _distinct(points - shape.origin)
    low, high = bounding_box(places)
    if (np.maximum(low - shape.size, -high) > 0).any():
        text = "No sample lies in the region. Are both in the same coordinates?"
        warnings.append(Caution("region-empty", text))
    crowd = math.comb(dimension + degree, degree) + 4
    subdomains = flat_subdomains(shape, Tree(places), degree, crowd, cell, density, progress)
    return Nodes(places, dimension, Tree), labels, subdomains, warnings


def _on_surface(
    points: Floats,
    used: Bools,
    region: Any,
    degree: int,
    cell: float | None,
    density: Density,
    progress: Progress,
) -> _Cut:
    from amls_viz.core.domains.surface import Surface
    from amls_viz.core.integration.on_surface import surface_subdomains

    if not isinstance(region, Surface):
        raise _no_region(region)
    chart = region._chart(points, used, None)
    places, labels = _distinct(chart.locate(points[used]))
    subdomains = surface_subdomains(chart, places, points.shape[1], degree, cell, density, progress)
    warnings = [note for note in chart.notes if isinstance(note, Caution)]
    return Nodes(places, 2, chart.index, chart.tangents), labels, subdomains, warnings


def _distinct(places: Floats) -> tuple[Floats, Ints]:
    """In Morton order, and which of them each place is."""
    order, repeats = morton_order(places[:, :3], Cube.around(*bounding_box(places[:, :3])))
    labels = np.empty(len(places), np.int64)
    labels[order] = np.cumsum(~repeats) - 1
    return places[order[~repeats]], labels


def _shape(region: Any) -> Shape:
    if isinstance(region, Box):
        return Shape(np.array(region.lower), np.subtract(region.upper, region.lower), None)
    polygons = region if isinstance(region, list | tuple) else [region]
    if not polygons or not all(isinstance(polygon, Polygon) for polygon in polygons):
        raise _no_region(region)
    return Shape.within([ring for each in polygons for ring in (each.ring, *each.holes)])


def _hull(points: Floats) -> Shape:
    from scipy.spatial import ConvexHull

    low, high = bounding_box(points)
    if not (high > low).all():
        raise InputError(
            "The samples are all at one position, so their hull is empty. Give a region."
        )
    if points.shape[1] == 1:
        return Shape(low, high - low, None)
    hull = ConvexHull((points - low) / (high - low))
    if points.shape[1] == 2:
        return Shape.within([points[hull.vertices]])
    a, b, c = hull.points[hull.simplices.T]
    outward = np.vecdot(np.cross(b - a, c - a), hull.equations[:, :3]) > 0
    return Shape.within(points[np.where(outward[:, None], hull.simplices, hull.simplices[:, ::-1])])


def _outliers(points: Floats) -> list[Caution]:
    """A warning if a few far samples make nearly all of the hull."""
    low, high = bounding_box(points)
    some = points[:: len(points) // 10_000 + 1]
    usual = np.ptp(np.quantile(some, [0.1, 0.9], axis=0, method="nearest"), axis=0).max()
    if not 0 < _STRETCHED * usual < (high - low).max():
        return []
    far = points[np.abs(points - np.median(some, axis=0)).max(axis=1).argmax()]
    text = (
        "Outliers such as ({place}) stretch the hull to {ratio:.3g} times the extent of most "
        "samples. Remove them, or give a region."
    )
    place, ratio = ", ".join(f"{along:.8g}" for along in far), float((high - low).max() / usual)
    return [Caution("hull-stretched", text, place=place, ratio=ratio)]


def _no_region(given: Any) -> InputError:
    return InputError(
        f"The region is a {type(given).__name__}, but must be a Box, a Polygon or a Surface. "
        "Make one like Box((0, 0), (2, 1)) or Polygon(ring)."
    )


def _length(given: Any, name: str) -> float | None:
    if given is not None and not (isinstance(given, Real) and 0 < float(given) < math.inf):
        raise InputError(
            f"{name} is {given!r}, but must be a positive length in the points' unit. "
            "Leave it out to have it follow the samples' spacing."
        )
    return None if given is None else float(given)
