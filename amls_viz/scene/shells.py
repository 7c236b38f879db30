"""A volume's isosurface, and the volume that lies above its level, from the whole result."""

from functools import reduce
from itertools import product

import numpy as np
import pyvista as pv

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.scene import geometry
from amls_viz.scene.colors import round_ticks
from amls_viz.scene.subject import Subject

_BATCH = 20_000  # Cells that are cut at a time, so that the work can be cancelled.


def usual_level(subject: Subject) -> float:
    ticks = round_ticks(*subject.value_range, 7)
    return float(f"{ticks[len(ticks) // 2]:.15g}")


def shell_of(subject: Subject, level: float) -> pv.PolyData:
    """Triangles in true coordinates. It is open where it meets the edge of the field."""
    volume, origin = _whole(subject)
    found = geometry.contour(volume, "value", [level])
    if not found.n_cells:
        return found
    points = np.asarray(found.points, float) + origin
    shell = pv.PolyData.from_regular_faces(points, found.triangulate().regular_faces)
    shell.point_data[subject.title] = np.full(shell.n_points, level)
    return shell


def volume_above(subject: Subject, level: float, progress: Progress = None) -> float:
    """In the cells that have a value at every corner; NaN for longitude and latitude."""
    if subject.geographic:
        return np.nan
    volume, total = _whole(subject)[0], 0.0
    values = np.asarray(volume.point_data["value"])
    if isinstance(volume, pv.ImageData):  # Whole cells need only be counted.
        nodes = values.reshape(volume.dimensions[::-1])
        known, inside = _at_every_corner(np.isfinite(nodes)), _at_every_corner(nodes >= level)
        total = float(inside.sum() * abs(np.prod(volume.spacing)))
        reached = known & ~inside & ~_at_every_corner(nodes < level)
    else:
        shares = geometry.carrying(
            volume, above=np.where(np.isnan(values), np.nan, values >= level)
        )
        reached = shares.point_data_to_cell_data().cell_data["above"] > 0
    cells = np.flatnonzero(reached)
    for start in range(0, len(cells), _BATCH):
        tell(progress, start / len(cells))
        part = volume.extract_cells(cells[start : start + _BATCH]).triangulate()
        part = part.clip_scalar(scalars="value", invert=False, value=level)
        if part.n_cells:
            total += np.abs(
                part.compute_cell_sizes(length=False, area=False).cell_data["Volume"]
            ).sum()
    return float(total)


def _at_every_corner(nodes: np.ndarray) -> np.ndarray:
    corners = product((slice(-1), slice(1, None)), repeat=3)
    return reduce(np.logical_and, (nodes[corner] for corner in corners))


def _whole(subject: Subject) -> tuple[pv.DataSet, Floats]:
    """With the array "value", and moved by the origin that is given too, since VTK uses float32."""
    output, origin = pv.wrap(subject.result.output), subject.transform.origin
    if isinstance(output, pv.ImageData):
        volume = pv.ImageData()
        volume.CopyStructure(output)
        volume.origin = output.origin - origin
    else:
        volume = geometry.bare(output, np.asarray(output.points, float) - origin)
    values = subject.scalar(np.asarray(output.point_data[subject.name]))
    return geometry.carrying(volume, value=values), origin
