"""Geometry for drawing: thinning, skins, cuts, contours and arrows."""

from collections.abc import Sequence

import numpy as np
import pyvista as pv

from amls_viz.core.arrays import Floats, Ints

MOST_DOTS = 150_000  # By trial, to keep drawing quick.


def thinned(rows: Ints, most: int) -> Ints:
    """At most `most` of `rows`, at random: a stride would beat against scan lines."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


def bare(data: pv.DataSet, points: Floats) -> pv.DataSet:
    """The cells of `data` on other points, with no arrays."""
    if isinstance(data, pv.ImageData | pv.RectilinearGrid):
        shape = pv.StructuredGrid()
        shape.SetDimensions(data.dimensions)
    else:
        shape = type(data)()
        shape.CopyStructure(data)
    shape.SetPoints(pv.vtk_points(points))
    return shape


def skin(shape: pv.DataSet) -> tuple[pv.PolyData, Ints]:
    """The surface with normals that keep creases sharp, and the row that each point came from."""
    shape.point_data["row"] = np.arange(shape.n_points)
    surface = shape.extract_surface(pass_pointid=False, pass_cellid=False, algorithm=None)
    if surface.GetNumberOfPolys() + surface.GetNumberOfStrips():
        surface = surface.compute_normals(cell_normals=False, split_vertices=True, feature_angle=45)
    return surface, np.asarray(surface.point_data.pop("row"))


def outline(shape: pv.DataSet) -> pv.PolyData:
    if isinstance(shape, pv.ImageData):
        return shape.outline()
    return shape.extract_surface(algorithm=None).extract_feature_edges(40, clear_data=True)


def carrying(shape: pv.DataSet, **arrays: Floats) -> pv.DataSet:
    """A view of `shape` with more point arrays."""
    own = shape.copy(deep=False)
    for name, values in arrays.items():
        own.point_data.set_array(values, name)
    return own


def contour(shape: pv.DataSet, name: str, levels: Floats | Sequence[float]) -> pv.PolyData:
    """Lines on a surface, or surfaces in a volume; none pass through a cell that holds NaN."""
    values = shape.point_data[name] if shape.n_cells else np.empty(0)
    if not len(levels) or not np.isfinite(values).any():
        return pv.PolyData()
    unknown = np.where(np.isfinite(values), 0.0, np.nan)
    filled = carrying(shape, level=np.where(np.isfinite(values), values, levels[0]), gap=unknown)
    return without_gaps(filled.contour(list(levels), scalars="level", compute_scalars=False), "gap")


def without_gaps(shape: pv.PolyData, name: str) -> pv.PolyData:
    """The cells in which the array `name` is never NaN."""
    if not shape.n_cells or np.isfinite(shape.point_data[name]).all():
        return shape
    marked = carrying(shape, known=np.isfinite(shape.point_data[name]).astype(np.uint8))
    kept = marked.threshold(1, scalars="known", all_scalars=True, preference="point")
    return kept.extract_surface(algorithm=None) if kept.n_cells else pv.PolyData()


def spread(points: Floats, spacing: float) -> Ints:
    """The point nearest the middle of each box of that size that has any."""
    boxes, within = np.divmod(points / spacing, 1)
    order = np.argsort(np.square(within - 0.5).sum(axis=1))
    keys = boxes[order] @ np.array([1.0, 1e3, 1e6])
    return order[np.unique(keys, return_index=True)[1]]


def arrows(tails: Floats, vectors: Floats) -> pv.PolyData:
    if not len(tails):
        return pv.PolyData()
    cloud = pv.PolyData(tails)
    cloud.point_data["vector"] = vectors
    arrow = pv.Arrow(
        tip_length=0.4, tip_radius=0.15, shaft_radius=0.045, tip_resolution=8, shaft_resolution=6
    )
    return cloud.glyph(orient="vector", scale="vector", geom=arrow)
