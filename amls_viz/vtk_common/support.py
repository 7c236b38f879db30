"""A cell's value speaks for the whole cell, however far its edges are from the centres."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkPolyData, vtkStaticCellLocator
from vtkmodules.vtkFiltersCore import vtkProbeFilter

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.vtk_common import cells
from amls_viz.vtk_common.blocks import positions
from amls_viz.vtk_common.convert import CELLS, to_points
from amls_viz.vtk_common.ghosts import VALID_MASK, absent_cells

# Two meshes of one body differ at its boundary, by rounding or by their facets. A target counts
# as inside if it is after moving this share of its way to the nearest centre; chosen by trial.
_MARGIN = 0.05


def within_cells(
    blocks: list[Any], known: Bools, targets: Floats, unanswered: Bools
) -> tuple[Ints, Floats]:
    """The targets that the `known` cells answer for, and where to ask the field for each.

    A mesh that is one cell thick says nothing of changes across it, so all targets in it are
    asked on its middle surface. Targets with only x and y are seen from above.
    """
    width, shifts = targets.shape[1], _to_middle(blocks)
    waiting = unanswered.copy() if shifts is None else np.ones(len(targets), bool)
    taken, asked = [np.empty(0, np.int64)], [np.empty((0, width))]
    counts = np.cumsum([block.GetNumberOfCells() for block in blocks])
    for i, (block, own) in enumerate(zip(blocks, np.split(known, counts[:-1]), strict=True)):
        if not (own.any() and waiting.any() and block.GetMaxSpatialDimension()):
            continue
        low, high = np.reshape(block.GetBounds(), (3, 2)).T[:, :width]
        margin = _MARGIN * (high - low).max()
        about = ((targets >= low - margin) & (targets <= high + margin)).all(axis=1)
        if not len(rows := np.flatnonzero(about & waiting)):
            continue
        centres = positions([block], CELLS)[own]
        if not len(centres := centres[finite_rows(centres)]):
            continue
        nearest = centres[Tree(centres[:, :width].copy()).query(targets[rows], 1)[1][:, 0]]
        places = np.hstack([targets[rows], nearest[:, width:]])
        drawn_in = places + _MARGIN * (nearest - places)
        mesh = cells.only(block, own, shifts[i] if shifts else None)
        direct, indirect = np.split(_shifts_at(mesh, np.vstack([places, drawn_in])), 2)
        places += np.where(np.isnan(direct), indirect / (1 - _MARGIN), direct)
        inside = finite_rows(places)
        taken.append(rows[inside])
        asked.append(places[inside, :width])
        waiting[rows[inside]] = False
    return np.concatenate(taken), np.concatenate(asked)


def _to_middle(blocks: list[Any]) -> list[Floats] | None:
    """For each block, the way from its points to the middle; None unless they are one cell thick.

    Points that face each other across such a mesh are corners of the very same cells.
    """
    points, random = positions(blocks), np.random.default_rng(0)
    # Sums of random numbers stand for positions and for sets of cells, as they sort faster.
    bits = (points + 0.0).view(np.uint64)
    keys = (bits ^ (bits >> np.uint64(32))) @ random.integers(2**63, size=3, dtype=np.uint64)
    _, first, node = np.unique(keys, return_index=True, return_inverse=True)
    starts = np.cumsum([0, *(block.GetNumberOfPoints() for block in blocks)])
    sets = np.zeros(len(first))
    for block, start in zip(blocks, starts, strict=False):
        owners, corners = cells.corners(block)
        marks = random.integers(1, 2**46, block.GetNumberOfCells()) * ~absent_cells(block)
        sets += np.bincount(node[start + corners], marks[owners], len(first))
    found, group, sizes = np.unique(sets, return_inverse=True, return_counts=True)
    if (sizes[found > 0] == 1).any():
        return None
    middles = np.column_stack([np.bincount(group, axis) / sizes for axis in points[first].T])
    return np.split(middles[group[node]] - points, starts[1:-1])


def _shifts_at(mesh: Any, places: Floats) -> Floats:
    """The mesh's vectors, or 0 if it has none; NaN outside its cells."""
    cloud, probe = vtkPolyData(), vtkProbeFilter()
    cloud.SetPoints(to_points(places))
    probe.SetInputData(cloud)
    probe.SetSourceData(mesh)
    # VTK's default walks from the nearest point, and loses its way among stretched cells.
    set_locator = getattr(probe, "SetCellLocator", None) or probe.SetCellLocatorPrototype
    set_locator(vtkStaticCellLocator())
    probe.Update()
    arrays = probe.GetOutput().GetPointData()
    shifts = np.zeros_like(places) if (v := arrays.GetVectors()) is None else vtk_to_numpy(v)
    return np.where(vtk_to_numpy(arrays.GetArray(VALID_MASK))[:, None] != 0, shifts, np.nan)
