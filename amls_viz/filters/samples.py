"""What every filter does with its samples, before any fit."""

from typing import Any

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import finite_rows
from amls_viz.core.errors import InputError
from amls_viz.filters import selection, shapes
from amls_viz.filters.algorithm import Algorithm
from amls_viz.filters.cache import FitCache
from amls_viz.filters.datasets import POINTS, blocks_of, positions
from amls_viz.filters.selection import Column
from amls_viz.filters.settings import names, one_of, setting
from amls_viz.vtk_common.ghosts import with_refinement_marked


class SamplesFilter(Algorithm):
    SetArrayNames, GetArrayNames = setting(
        (), "Point or cell arrays. With none, every floating-point array is taken.", names
    )
    SetDimensions, GetDimensions = setting(
        None,
        "2 measures distance in x and y alone, 3 in space; None chooses.",
        one_of("Dimensions", None, 2, 3),
    )

    def __init__(self, output_type: str = "vtkDataObject") -> None:
        super().__init__(output_type)
        self._cache = FitCache()

    def RequestData(self, request: Any, inInfo: Any, outInfo: Any) -> int:
        status = super().RequestData(request, inInfo, outInfo)
        if self._failure is None and not self.GetAbortOutput():
            self._cache.finish_run()
        return status

    def _sample_blocks(self, data: Any) -> list[Any]:
        if not (blocks := blocks_of(with_refinement_marked(data))):
            raise InputError("The samples have no points, but a field needs one. Check the input.")
        return blocks

    def _chosen(self, blocks: list[Any], excluded: tuple[str, ...] = ()) -> list[Column]:
        columns = [selection.named(blocks, name) for name in self.GetArrayNames()]
        columns = columns or selection.to_process(self, blocks)
        kept = {column.name: column for column in columns if column.name not in excluded}
        if columns and not kept:
            raise InputError("Every chosen array is also excluded. Call ClearExcludedArrays.")
        return list(kept.values())

    def _spanned_width(self, blocks: list[Any], columns: list[Column]) -> int:
        """2 if the samples are one layer as seen from above, and 3 if they fill a volume."""
        if shapes.cell_dimension(blocks) == 3:
            return 3
        points = positions(blocks)
        heights = points[finite_rows(points), 2]
        if not len(heights) or not np.ptp(heights):
            return 2
        values = (selection.values_of(blocks, column) for column in columns if column.on == POINTS)
        is_height = any(np.array_equal(found, points[:, 2], equal_nan=True) for found in values)
        if not (is_height or shapes.is_terrain(points)):
            return 3
        self._notes.append("The samples are one layer, so only their x and y count.")
        return 2

    def _surface_of(self, blocks: list[Any]) -> Any:
        """Of the faces, or of the points if there are none."""
        if shapes.cell_dimension(blocks) >= 2:
            mesh = shapes.triangles(blocks)
            return self._cache.cached(("surface", *mesh), lambda: av.Surface(*mesh))
        cloud = positions(blocks)
        cloud = cloud[finite_rows(cloud)]
        return self._cache.cached(("cloud", cloud), lambda: av.Surface.from_cloud(cloud))
