"""Datasets as regions to integrate over."""

from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkFeatureEdges, vtkStripper

import amls_viz as av
from amls_viz.core.errors import InputError
from amls_viz.vtk_common.blocks import positions
from amls_viz.vtk_common.ghosts import blanked_cells, skin


def box(blocks: list[Any]) -> Any:
    block = blocks[0]
    upright = block.IsA("vtkImageData") and block.GetDirectionMatrix().IsIdentity()
    if len(blocks) > 1 or not (upright or block.IsA("vtkRectilinearGrid")):
        raise InputError(
            f"The region is a solid {block.GetClassName()}, but a solid region must be a box. "
            "Give an image or a rectilinear grid, or no region for the samples' convex hull."
        )
    if blanked_cells(block).any():
        raise InputError(
            "The region has blanked cells, but a solid region must be a whole box. "
            "Map the samples onto it, and integrate the result with no region."
        )
    return av.Box(block.GetBounds()[::2], block.GetBounds()[1::2])


def outlines(blocks: list[Any]) -> list[Any]:
    """The open edges of each block's faces."""
    found = []
    for block in blocks:
        edges = vtkFeatureEdges()
        edges.SetInputData(skin(block))
        edges.ExtractAllEdgeTypesOff()
        edges.BoundaryEdgesOn()
        edges.Update()
        found.append(edges.GetOutput())
    return found


def polygons(blocks: list[Any]) -> list[Any]:
    """Each closed line is a ring in x and y; one inside another is a hole."""
    import shapely

    rings = [ring for block in blocks for ring in _lines(block)]
    if not rings or not all(map(_is_closed, rings)):
        raise InputError(
            "The region has no closed outline, so it encloses nothing. "
            "Close it, or give no region for the samples' convex hull."
        )
    starts = np.array([ring[0] for ring in rings])
    inside = np.array([shapely.contains_xy(shapely.Polygon(ring), starts) for ring in rings])
    np.fill_diagonal(inside, False)
    depth = inside.sum(axis=0)
    holes = inside & (depth == depth[:, None] + 1)
    return [
        av.Polygon(rings[i], [rings[j] for j in np.flatnonzero(holes[i])])
        for i in np.flatnonzero(depth % 2 == 0)
    ]


def _is_closed(line: Any) -> bool:
    """To single precision, in which VTK often holds points."""
    return len(line) > 2 and np.abs(line[-1] - line[0]).max() <= 1e-6 * np.ptp(line - line[0])


def _lines(block: Any) -> list[Any]:
    """Joined end to end."""
    joiner = vtkStripper()
    joiner.SetInputData(skin(block))
    joiner.SetMaximumLength(joiner.GetMaximumLengthMaxValue())
    joiner.JoinContiguousSegmentsOn()
    joiner.Update()
    if not (lines := joiner.GetOutput().GetLines()).GetNumberOfCells():
        return []
    corners = positions([joiner.GetOutput()])[vtk_to_numpy(lines.GetConnectivityArray()), :2]
    return np.split(corners, vtk_to_numpy(lines.GetOffsetsArray())[1:-1])
