"""Integrals and means of scattered samples."""

from typing import Any

import numpy as np
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm

import amls_viz as av
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.spatial.neighbors import Tree
from amls_viz.filters import regions, selection, shapes
from amls_viz.filters.datasets import (
    CELLS,
    POINTS,
    attach,
    blocks_of,
    copy_into,
    positions,
    vtk_array,
)
from amls_viz.filters.samples import SamplesFilter
from amls_viz.filters.selection import Column
from amls_viz.filters.settings import setting
from amls_viz.vtk_common import ghosts

BY_VOLUME = "each cell counts by its volume."


class IntegrationFilter(SamplesFilter):
    """The input with integration_weight, and as field data NAME_integral and NAME_mean.

    With no region it integrates over the input's faces if it is a surface, and otherwise over
    the samples' convex hull; but a solid's cell arrays, and all arrays of a solid with blanked
    cells, are summed by the cells' volumes. The weights are those of the first array: 0 where it
    has no value.
    """

    _ROLES = ("samples", "region")

    SetRegion, GetRegion = setting(None, "A Box, a Polygon or a Surface.")
    SetDegree, GetDegree = setting(3, "Polynomials up to this degree are integrated exactly.")

    def SetRegionData(self, data: Any) -> None:
        """A mesh of faces, closed lines around polygons, or a solid box."""
        self._set_data(1, data)

    def SetRegionConnection(self, port: Any) -> None:
        self.SetInputConnection(1, port)

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkAlgorithm.INPUT_IS_OPTIONAL(), port)
        return super().FillInputPortInformation(port, info)

    def _execute(self, inputs: list[Any], output: Any) -> None:
        samples = self._sample_blocks(inputs[0])
        columns = self._chosen(samples)
        if not columns and selection.columns_of(samples):
            columns = selection.measured(samples, {"integration_weight"}, self._notes)
        samples = [_with_masked_hidden(block, columns) for block in samples]
        region, width = self._region(samples, columns, inputs[1])
        blocks = copy_into(output, inputs[0])
        solid = region is None and width == 3 and shapes.cell_dimension(samples) == 3
        volumes = shapes.cell_volumes(samples) if solid else np.empty(0)
        holed = volumes.any() and any(ghosts.blanked_cells(block).any() for block in samples)
        if not columns:
            points = positions(samples)[:, :width]
            known = finite_rows(points) & ~np.concatenate([*map(ghosts.absent_points, samples)])
            if holed:
                weights = _gathered(shapes.point_volumes(samples), points, known)
            else:
                weights, _ = self._rule(points, known, region, self._progress)
            attach(blocks, "integration_weight", weights)
        for i, column in enumerate(reversed(columns)):
            points, values = positions(samples, column.on), selection.values_of(samples, column)
            table = np.atleast_2d(values.T).T
            known = finite_rows(table) & finite_rows(points[:, :width])
            share = portion(self._progress, i / len(columns), (i + 1) / len(columns))
            if solid and column.on == CELLS and volumes[known].any():
                weights, measure = np.where(known, volumes, 0.0), volumes[known].sum()
                self._notes.append(f"{column.name}: {BY_VOLUME}")
            elif holed and column.on == POINTS and known.any():
                weights = _gathered(shapes.point_volumes(samples), points, known)
                measure = weights.sum()
                self._notes.append(f"{column.name}: {BY_VOLUME}")
            else:
                weights, measure = self._rule(points[:, :width], known, region, share)
                if solid and measure > 1.01 * volumes.sum():
                    self._notes.append(
                        f"Warning: {column.name} is integrated over the convex hull, of volume "
                        f"{measure:.4g}, but the cells fill only {volumes.sum():.4g}. "
                        "Convert it to cell data to integrate over the cells."
                    )
            attach(blocks, "integration_weight", weights, column.on)
            integral = weights[None, known] @ table[known]
            for suffix, result in (("integral", integral), ("mean", integral / measure)):
                output.GetFieldData().AddArray(vtk_array(f"{column.name}_{suffix}", result))

    def _rule(
        self, points: Floats, known: Bools, region: Any, progress: Progress
    ) -> tuple[Floats, float]:
        """A weight for each row, and the size of the region."""
        from amls_viz.core.integration import integration_rule

        used, degree = points[known], self.GetDegree()
        # The entry holds on to the region, so that no other can take its id.
        _, rule = self._cache.cached(
            ("rule", used, id(region), degree),
            lambda: (region, integration_rule(used, region, degree=degree, progress=progress)),
        )
        self._notes += [f"Warning: {warning}" for warning in rule.warnings]
        weights = np.zeros(len(points))
        weights[known] = rule.weights
        return weights, rule.measure

    def _region(self, samples: list[Any], columns: list[Column], data: Any) -> tuple[Any, int]:
        """The region, and the number of coordinates that it has."""
        region, width = self.GetRegion(), self.GetDimensions()
        if region is not None and data is not None:
            raise InputError("There is both a region and a dataset for one. Give just one.")
        if data is not None:
            region = self._region_of(blocks_of(data), samples, columns)
        elif region is None and shapes.cell_dimension(samples) == 2:
            region = self._surface_of(samples) if width != 2 else _flattened(samples)
        if region is None:
            return None, width or self._spanned_width(samples, columns)
        if isinstance(region, av.Box):
            return region, len(region.lower)
        return region, region._width if isinstance(region, av.Surface) else 2

    def _region_of(self, blocks: list[Any], samples: list[Any], columns: list[Column]) -> Any:
        dimension = shapes.cell_dimension(blocks)
        if dimension != 2:
            return regions.box(blocks) if dimension == 3 else regions.polygons(blocks)
        level = not np.ptp(positions(blocks)[:, 2])
        width = self.GetDimensions() or (self._spanned_width(samples, columns) if level else 3)
        # Samples beyond an outline count where they are; a Surface would draw them onto itself.
        return (
            regions.polygons(regions.outlines(blocks)) if width == 2 else self._surface_of(blocks)
        )


def _with_masked_hidden(block: Any, columns: list[Column]) -> Any:
    """Where a probe found none of the `columns`, the cells have no measure."""
    own = selection.columns_of([block])
    if not (columns := [column for column in columns if column.on == POINTS and column in own]):
        return block
    values = np.column_stack([selection.values_of([block], column) for column in columns])
    return ghosts.with_masked_hidden(block, np.asarray(np.isfinite(values).any(axis=1)))


def _gathered(shares: Floats, points: Floats, known: Bools) -> Floats:
    """A point with no value gives its share to the nearest with one: a ghost, to its twin."""
    weights, givers = np.where(known, shares, 0.0), ~known & (shares > 0)
    if givers.any():
        nearest = Tree(points[known]).query(points[givers], 1)[1][:, 0]
        np.add.at(weights, np.flatnonzero(known)[nearest], shares[givers])
    return weights


def _flattened(blocks: list[Any]) -> Any:
    vertices, faces = shapes.triangles(blocks)
    return av.Surface(vertices[:, :2], faces)
