"""The bare earth of a file's cloud, whatever the units of its CRS, and a LAS file that says so."""

from pathlib import Path

import numpy as np

import amls_viz as av
from amls_viz import io
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, portion, stoppable, tell
from amls_viz.core.spatial.crs import EARTH_RADIUS, angle_unit, horizontal_unit, system_of
from amls_viz.io.heights import likely_heights
from amls_viz.jobs.classes import noise_rows
from amls_viz.jobs.recipe import Source
from amls_viz.pipeline.geography import middle_across_seam, turned

_CLOUDS = (".las", ".laz")


def ground_rows(points: Floats, crs: str | None, noise: Bools | None = None) -> Bools:
    """Rows that are `noise` have no say, and are never ground."""
    points = points.copy()
    if noise is not None:
        points[noise] = np.nan
    found: Bools = av.ground(_in_metres(points, crs) if crs else points)
    return found


def _in_metres(points: Floats, crs: str) -> Floats:
    if system_of(crs).is_geocentric:
        raise InputError(
            "The ground is found by heights, but the CRS is geocentric. Project the cloud first."
        )
    east = north = horizontal_unit(crs) or 1.0
    if io.is_geographic(crs) and (known := finite_rows(points)).any():
        if (middle := middle_across_seam(points)) is not None:
            points = turned(points, middle)
        radians = np.radians(angle_unit(crs))
        north = EARTH_RADIUS * radians
        east = north * np.cos(np.median(points[known, 1]) * radians)
    return np.asarray(points * [east, north, likely_heights(crs).metres])


def label_ground(source: Source, output: Path, progress: Progress = None) -> Bools:
    """Copies a LAS or LAZ file with its ground in class 2; returns which rows that is."""
    from amls_viz.io.formats.clouds.relabelling import write_with_ground

    for path in (source.path, output):
        if path.suffix.lower() not in _CLOUDS:
            raise InputError(
                f"{path} is no .las or .laz file, and only those hold the classes. "
                "To grid the ground of another cloud, use `amls-viz grid --ground`."
            )
    io.check_output(output, "file", [source.path])
    cloud = io.read(source.path, source.options, portion(progress, 0, 0.2))
    with stoppable(portion(progress, 0.2, 0.8)):
        found = ground_rows(cloud.points, cloud.crs, noise_rows(cloud, source.options))
    write_with_ground(source.path, output, found)
    tell(progress, 1.0)
    return found
