"""Integrals and means of samples over their hull, polygons, a box or a surface."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

import amls_viz as av
from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Drawn
from amls_viz.core.notes import Note, Use
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.spatial.lonlat import centre_of, on_sphere
from amls_viz.jobs.cache import Cache
from amls_viz.jobs.datasets import data_of, moved
from amls_viz.jobs.defaults import is_surface
from amls_viz.jobs.preparing import Job, prepare
from amls_viz.jobs.recipe import Recipe, Source
from amls_viz.jobs.timing import at_one_step
from amls_viz.pipeline.data import valued
from amls_viz.pipeline.geography import in_degrees

_EDGE_STEPS = 64
_WIDEST = 360 - 1e-7  # Degrees of longitude: the ends of a full turn would be one meridian.


class Integral(NamedTuple):
    field: str
    integral: Any
    """A float, or one for each component; so is the mean."""
    mean: Any
    measure: float
    """The region's area or volume."""
    stability: float
    """The sum of absolute weights over the measure: near 1 where the samples fill the region."""
    region: str
    """In words."""
    weights: Floats
    """For each row of the samples; 0 where it has no value."""


def integrate(
    recipe: Recipe,
    over: Path | Drawn | None = None,
    degree: int = 3,
    progress: Progress = None,
    cache: Cache | None = None,
    *,
    notes: list[str] | None = None,
) -> list[Integral]:
    """For each of the recipe's fields. `notes` receives what was decided on the way.

    The region is `over`, a file or well-known text; else the recipe's extent; else the target or
    source if it is a surface; else the samples' hull.
    """
    from amls_viz.pipeline.integration import Integration

    if over and recipe.extent:
        text = "{over} and {extent} each give the region. Leave one out."
        raise InputError(Note("two-regions", text, over=Use("over"), extent=Use("extent")))
    over = replace(recipe, over=over).over  # Its check tells text from a path.
    outlines = None if isinstance(over, Path) and _holds_faces(over) else over
    if isinstance(over, Path) and not outlines:
        recipe = replace(recipe, target=Source(over), cell=None)
    elif outlines or len(recipe.extent or ()) == 4:
        recipe = replace(recipe, dims=recipe.dims or 2)
    job = prepare(recipe, at_one_step(recipe, cache or Cache()), portion(progress, 0, 0.1))
    samples, region, words = _samples_and_region(job, outlines)
    found, step, rules = [], 0.9 / len(job.recipe.fields), pipeline.FitCache()
    for i, name in enumerate(job.recipe.fields):
        told: list[str] = []
        rule = Integration(_without_missed(samples, name), job.recipe, region, rules, told)
        share = portion(progress, 0.1 + i * step, 0.1 + (i + 1) * step)
        weights, _ = rule.weights(name, degree, share)
        total = (weights[weights != 0] @ samples.values(name)[weights != 0]).tolist()
        measure = float(weights.sum())
        mean, stability = (np.divide(total, measure).tolist(), np.abs(weights).sum() / measure)
        by_volume = any(getattr(note, "code", None) == "by_volume" for note in told)
        own = "the samples' own cells" if by_volume else words
        found.append(Integral(name, total, mean, measure, float(stability), own, weights))
        job.notes.extend(told)
    if notes is not None:
        notes += job.notes
    return found


def _holds_faces(path: Path) -> bool:
    suffixes = [end for title in ("PLY", "STL", "OBJ", "VTK") for end in io.READABLE[title]]
    return path.suffix.lower() in suffixes


def _without_missed(samples: pipeline.Data, name: str) -> pipeline.Data:
    """Where a probe found no value for `name`, a mesh's cells have no measure."""
    if samples.mesh is None or name not in samples.columns:
        return samples
    from amls_viz.vtk_common.ghosts import with_masked_hidden
    from amls_viz.vtk_common.mesh import Blocks

    mesh = cast(Blocks, samples.mesh).blocks[0]
    return replace(samples, mesh=Blocks([with_masked_hidden(mesh, valued(samples.values(name)))]))


def _samples_and_region(job: Job, outlines: Path | Drawn | None) -> tuple[pipeline.Data, Any, str]:
    """Both on a map where areas are true, and what the region is in words."""
    recipe, crs, corners = job.recipe, job.crs, np.reshape(job.recipe.extent or (), (2, -1))
    plane, polygons = None, []
    degrees = in_degrees(recipe.domain, crs)
    crs = crs or ("EPSG:4326" if degrees else None)
    if isinstance(outlines, Path):
        polygons = io.read_polygons(outlines, crs)
    elif outlines and not (polygons := outlines.figures.areas()):
        text = "{cure} encloses no area. Give polygons or closed lines."
        raise InputError(Note("open-mask", text, cure=Use("over")))
    if degrees:
        rings = [ring for ring, _ in polygons]
        plane = _equal_area(job.samples.points, corners, rings)
        text = "Longitude and latitude: areas are in square metres, by an equal-area map."
        job.notes.append(Note("equal-area", text))

    def flat(points: Floats) -> Floats:
        return io.reproject(points, crs, plane) if plane and crs else points

    source = moved(job.source, flat(job.samples.points))
    if source.raster:  # Its pixels are integrated as a mesh's faces.
        source = replace(source, mesh=source.mesh, raster=None)
    samples = replace(job.samples, points=source.points, mesh=data_of(source).mesh)
    if outlines:
        region = [_polygon([ring, *holes], crs, plane) for ring, holes in polygons]
        where = f" in {outlines.name}" if isinstance(outlines, Path) else ""
        return samples, region, f"the polygons{where}"
    if corners.size:
        if corners.shape[1] != recipe.dims or (plane and recipe.dims == 3):
            text = (
                "{extent} has {count} numbers, but a box in {dims} dimensions has "
                "{wanted}, and one in degrees 4. Change it, or {cure}."
            )
            counts = {"count": corners.size, "dims": recipe.dims, "wanted": 2 * (recipe.dims or 2)}
            raise InputError(Note("box", text, extent=Use("extent"), cure=Use("dims"), **counts))
        if plane and np.ptp(corners[:, 0]) > _WIDEST:
            corners[:, 0] = corners[:, 0].mean() + np.array([-_WIDEST, _WIDEST]) / 2
        ring = np.column_stack([corners[[0, 1, 1, 0], 0], corners[[0, 0, 1, 1], 1]])
        return samples, [_polygon([ring], crs, plane)] if plane else av.Box(*corners), "the extent"
    if recipe.target and job.target and is_surface(job.target):
        surface = data_of(moved(job.target, flat(job.target.points)))
        return samples, surface, f"the surface of {recipe.target.name}"
    own = "own faces" if is_surface(job.source) else "convex hull"
    return samples, None, f"the samples' {own}"


def _equal_area(lonlat: Floats, corners: Floats, rings: list[Floats]) -> str:
    """Azimuthal within a hemisphere. Beyond it that map tears regions, so cylindrical."""
    centre = centre_of(lonlat)
    cosines = on_sphere(lonlat) @ on_sphere(np.array([centre]))[0]
    if np.fmin.reduce(cosines) > 0 and not (corners.size and np.ptp(corners[:, 0]) > 180):
        return f"+proj=laea +lon_0={centre[0]:.2f} +lat_0={centre[1]:.2f} +datum=WGS84"
    region = corners if corners.size else np.concatenate(rings or [lonlat])
    west, east = np.nanmin(region[:, 0]), np.nanmax(region[:, 0])
    return f"+proj=cea +lon_0={(west + east) / 2:.17g} +datum=WGS84"


def _polygon(rings: list[Floats], crs: str | None, plane: str | None) -> Any:
    if crs and plane:
        rings = [io.reproject(_with_short_edges(ring), crs, plane) for ring in rings]
    return av.Polygon(rings[0], rings[1:])


def _with_short_edges(ring: Floats) -> Floats:
    """An edge that is straight in degrees curves on the map."""
    steps = max(1, 4 * _EDGE_STEPS // len(ring))
    return np.linspace(ring, np.roll(ring, -1, axis=0), steps, False, axis=1).reshape(-1, 2)
