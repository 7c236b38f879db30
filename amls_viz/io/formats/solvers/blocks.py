"""A solver's blocks as one mesh, in which no sample and no volume counts twice."""

from typing import Any

import numpy as np
from vtkmodules.vtkFiltersCore import vtkStaticCleanUnstructuredGrid

from amls_viz.core.names import listed, unused
from amls_viz.io import names
from amls_viz.io.advice import advice
from amls_viz.io.formats.meshes import vtk_reading
from amls_viz.io.formats.meshes.vtk_reading import Blocks
from amls_viz.io.formats.records import row_keys
from amls_viz.io.formats.solvers.runs import Run
from amls_viz.io.table import Columns, is_text
from amls_viz.vtk_common import convert, recast


def mesh_of(run: Run, layer: str | None, notes: list[str]) -> Any:
    """The last time step without its boundaries, unless `layer` names a step or a block."""
    blocks, name = blocks_at(run, layer, notes)
    if name is None:
        blocks = _without_boundaries(run, blocks, notes)
    return _joined([block for _, block in vtk_reading.choose_blocks(blocks, name, notes)])


def blocks_at(run: Run, layer: str | None, notes: list[str]) -> tuple[Blocks, str | None]:
    """The blocks of the chosen step, and `layer` again unless it has chosen the step."""
    time = None
    if run.times:
        times = [f"{time:.7g}" for time in run.times]  # Some formats keep single precision.
        if len(set(times)) < len(times):
            times = [f"{time:.15g}" for time in run.times]
        step = layer if len(times) > 1 and layer and layer[0] in "+-.0123456789" else None
        time = run.times[vtk_reading.choose_time(times, step, notes)]
        layer = None if step else layer
    return run.load(time), layer


def _without_boundaries(run: Run, blocks: Blocks, notes: list[str]) -> Blocks:
    parts = [block for block in blocks if not run.is_patch(*block)] or blocks
    top = max(block.GetMaxSpatialDimension() for _, block in parts)
    if any(block.GetMaxSpatialDimension() < top for _, block in parts):
        from scipy.spatial import KDTree

        solids = [block for _, block in parts if block.GetMaxSpatialDimension() == top]
        nodes = KDTree(np.nan_to_num(np.concatenate([convert.points_of(b) for b in solids])))
        parts = [
            (name, block)
            for name, block in parts
            if block.GetMaxSpatialDimension() == top
            or nodes.query(np.nan_to_num(convert.points_of(block)))[0].any()
        ]
    kept = {id(block) for _, block in parts}
    patches = [(name, block) for name, block in blocks if id(block) not in kept]
    valued = [(name, block) for name, block in patches if _has_values(block)]
    if valued and not any(_has_values(block) for _, block in parts):
        titles = listed(name for name, _ in valued)
        notes.append(f"Only the boundaries {titles} have values; elsewhere there are none.")
        parts += valued
        patches = [(name, block) for name, block in patches if not _has_values(block)]
    if patches:
        titles = listed(dict.fromkeys(name for name, _ in patches))
        template = "The boundaries {} are left out; {layer} reads one by its name."
        notes.append(advice("boundaries", template, titles))
    return parts


def _has_values(block: Any) -> bool:
    return bool(_measured(block.GetPointData()) or _measured(block.GetCellData()))


def _measured(attributes: Any) -> Columns:
    return {
        name: values
        for name, values in convert.arrays_of(attributes).items()
        if not (is_text(values) or names.names_bookkeeping(name) or _is_numbering(name))
    }


def _is_numbering(name: str) -> bool:
    return name in ("ObjectId", "SourceElementId", "SourceElementSide")


def _joined(blocks: list[Any]) -> Any:
    """Points with one position and the same values become one, as on the seams of blocks."""
    for block in blocks:
        for name in ("SourceElementId", "SourceElementSide"):
            block.GetCellData().RemoveArray(name)
    whole = recast.merged(blocks)
    if not whole.GetNumberOfCells() or (len(blocks) == 1 and not whole.IsA("vtkPolyData")):
        return whole
    rows = np.column_stack([convert.points_of(whole), *_measured(whole.GetPointData()).values()])
    distinct, numbers = np.unique(row_keys(rows), return_inverse=True)
    if len(distinct) == len(rows):
        return whole
    source = recast.as_unstructured(whole)
    key = unused("number", convert.arrays_of(source.GetPointData()))
    source.GetPointData().AddArray(convert.to_array(key, numbers))
    clean = vtkStaticCleanUnstructuredGrid()
    clean.SetInputData(source)
    clean.SetMergingArray(key)
    clean.RemoveUnusedPointsOff()
    clean.Update()
    clean.GetOutput().GetPointData().RemoveArray(key)
    return clean.GetOutput()
