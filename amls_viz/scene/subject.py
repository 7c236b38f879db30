"""One field of a result, made ready to draw. Any thread may build it."""

import math
from functools import cached_property

import numpy as np
import pyvista as pv

from amls_viz import io, pipeline
from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.field import Field
from amls_viz.core.grid import lattice_points
from amls_viz.io.units import titled
from amls_viz.jobs import Recipe, Result, units
from amls_viz.jobs.datasets import data_of
from amls_viz.jobs.heights import is_height
from amls_viz.pipeline.kinds import UNORDERED
from amls_viz.scene import geometry
from amls_viz.scene.colors import field_range, robust_range
from amls_viz.scene.ranges import Ranges, scalar_of
from amls_viz.scene.relief import Relief
from amls_viz.scene.transform import ViewTransform
from amls_viz.vtk_common.cells import cell_dimension

# By trial: what stays quick to draw, and a relief's height and slope in a view of width 1.
_MOST_NODES = {2: 500_000, 3: 1_200_000}
_RELIEF_HEIGHT = 0.22
_STEEP_SLOPE = 0.85
_METRES_A_DEGREE = 111_195


class Subject:
    """The field `name`; of one with several components, `component` or else the magnitude.

    It turns a filter's output into a `shape` to draw. A `Layer` gives that shape colours, and a
    `Stage` has a `Painter` draw each layer in a pane.
    """

    kind: str
    """relief, surface, volume or points."""
    transform: ViewTransform
    shape: pv.DataSet
    """In view coordinates, and thinned if it is huge."""
    rows: Ints
    """The output's point for each of the shape's."""
    places: Floats
    """Those points in true coordinates."""
    relief: Relief | None = None

    def __init__(
        self,
        result: Result,
        name: str | None = None,
        component: int | None = None,
        transform: ViewTransform | None = None,
        ranges: Ranges | None = None,
    ) -> None:
        """Given the `transform` of another subject, the two can share a camera.

        Given the `ranges` of its series, it has the colours and heights of all the steps.
        """
        self.ranges = ranges
        self.steps = result.series if result.series and len(result.series.times) > 1 else None
        self.time: str | None = self.steps and self.steps.times.labels[result.step]
        self.result, self.component = result, component
        self.name = name or result.recipe.fields[0]
        self.value_kind = result.kinds.get(self.name) or "plain"
        self.is_ordered = self.value_kind not in UNORDERED
        """Angles and labels are not: they lie flat, and have no contours."""
        self.sample_places = result.points(self.name)
        self.sample_values = self.scalar(result.values(self.name))
        usable = np.isfinite(self.sample_values) & finite_rows(self.sample_places)
        self.rejected = np.zeros(0, np.int64)
        """The rows that are outliers. They are marked, and set no range of colour or height."""
        if field := result.fields.get(self.name):
            self.rejected = np.flatnonzero(field.outliers)
            usable[self.rejected] = False
        self.sample_count = int(usable.sum())
        self.shown = geometry.thinned(np.flatnonzero(usable), geometry.MOST_DOTS)
        """The rows of the samples that are drawn."""
        self.geographic = io.is_geographic(result.crs)
        self.is_height = result.kind == "grid" and is_height(result, self.name)
        output = pv.wrap(result.output)
        if result.kind in ("grid", "volume") and min(output.dimensions[:2]) > 1:
            self._from_image(output, transform)
        else:
            self._from_cells(output, transform)
        self.values = self.scalar(self.array(self.name))
        everywhere = self.scalar(pv.convert_array(output.GetPointData().GetArray(self.name)))
        self.extremes = float(np.fmin.reduce(everywhere)), float(np.fmax.reduce(everywhere))
        """Of the whole result, whatever thinning left out; NaN if it has no values."""
        self.box = np.reshape(self.shape.bounds, (3, 2)).T
        if self.relief and self.is_ordered and ranges:  # The axes stand still as the steps pass.
            ends = (np.array(self.value_range) - self.transform.origin[2]) * self.transform.scale[2]
            self.box[:, 2] = min(ends[0], self.box[0, 2]), max(ends[1], self.box[1, 2])
        self.samples_are_nodes = (
            result.recipe.target == result.recipe.source
            and len(self.sample_places) == output.n_points
            and self.kind != "points"
        )

    @classmethod
    def of_samples(cls, recipe: Recipe, data: io.Dataset) -> "Subject":
        """The measurements as they are, to look at until there is a field."""
        own, samples = Recipe(recipe.source, target=recipe.source), data.to_vtk()
        name = data.field_name(recipe.fields[0])
        content = io.Content(data.points, {}, samples)
        return cls(Result(own, data, None, data_of(data), content, {}, data.crs, [], samples), name)

    def is_step_of(self, other: "Subject") -> bool:
        """Whether the two differ in their time alone."""
        return bool(self.steps) and self.steps is other.steps and self.component == other.component

    def twin(self, result: Result) -> "Subject":
        """Another step or method, drawn in the same way."""
        return Subject(result, self.name, self.component, self.transform, self.ranges)

    @property
    def field(self) -> Field:
        return self.result.fields[self.name]

    @property
    def title(self) -> str:
        if self.result.values(self.name).ndim == 1:
            return self.name
        return f"|{self.name}|" if self.component is None else f"{self.name}[{self.component + 1}]"

    @property
    def axis_names(self) -> tuple[str, ...]:
        names = (*(self.result.target or self.result.source).axis_names, "z")[:3]
        return (*names[:2], self.title) if self.relief else names

    @property
    def unit(self) -> str | None:
        return units.unit_of(self.result, self.name)

    @property
    def axis_units(self) -> tuple[str | None, ...]:
        return units.axis_units(self.result)

    @property
    def volume_unit(self) -> str | None:
        own = self.axis_units
        if not all(own):
            return None
        return f"{own[0]}³" if len(set(own)) == 1 else f"{own[0]}² {own[2]}"

    @property
    def axis_titles(self) -> tuple[str, ...]:
        own = (*self.axis_units[:2], self.unit) if self.relief else self.axis_units
        return tuple(map(titled, self.axis_names, own))

    @property
    def vertical_scale(self) -> float | None:
        """How much taller than in truth the transform draws; None where the height is no length."""
        if self.relief and (not self.is_height or self.geographic):
            return None
        if self.geographic:
            return 1.0
        return float(self.transform.scale[2] / self.transform.scale[1])

    @cached_property
    def value_range(self) -> tuple[float, float]:
        """Of the colours, before the user sets an end."""
        if self.ranges:
            return self.ranges.values
        trended = bool(self.result.recipe.covariates)
        return field_range(self.values, self.sample_values[self.shown], trended)

    @property
    def has_contours(self) -> bool:
        return self.is_ordered and self.kind != "points"

    @cached_property
    def outline(self) -> pv.PolyData:
        return geometry.outline(self.shape)

    def label(self, value: float) -> str | None:
        """The name of a class, if the field is one of labels."""
        classes = self.result.content.classes.get(self.name)
        return classes.names.get(value) if classes else None

    def array(self, name: str) -> Floats:
        """One of the output's arrays, at the shape's points."""
        array = pv.convert_array(self.result.output.GetPointData().GetArray(name))
        return np.asarray(array[self.rows], float)

    def companion(self, role: str) -> Floats | None:
        """What the output holds beside the values, such as "error", if it was asked for."""
        name = pipeline.array_names(self.result.recipe, self.result.kinds)[self.name].get(role)
        return self.scalar(self.array(name)) if name else None

    def scalar(self, values: Floats) -> Floats:
        """The one number a row that is shown, of (M,) or (M, k) values or errors."""
        return scalar_of(values, self.component)

    def spots(self, places: Floats, heights: Floats | None = None) -> Floats:
        """`places` in view coordinates; on a relief, on it, or at `heights` if that is above."""
        if self.relief is None:
            return self.transform.to_view(places)
        draped = self.relief.drape(self.transform.to_view(places))[0]
        if heights is not None and self.is_ordered:
            draped[:, 2] = np.maximum(
                draped[:, 2], (heights - self.transform.origin[2]) * self.transform.scale[2]
            )
        return draped

    def facing(self, spot: Floats) -> tuple[float, float] | None:
        """The azimuth and elevation from which a surface is seen face on at `spot`."""
        if self.kind != "surface" or (normals := self.shape.point_data.active_normals) is None:
            return None
        normal = normals[np.square(self.shape.points - spot).sum(axis=1).argmin()]
        x, y, z = normal if normal @ spot + 1e-6 * normal[2] >= 0 else -normal
        return math.degrees(math.atan2(x, -y)), float(np.clip(90 * z, -70, 70))

    def _from_image(self, image: pv.ImageData, transform: ViewTransform | None) -> None:
        counts = np.array(image.dimensions)
        dimensions = 2 + int(counts[2] > 1)
        stride = math.ceil((counts.prod() / _MOST_NODES[dimensions]) ** (1 / dimensions))
        strides = np.minimum(stride, np.maximum(counts - 1, 1))
        kept = [np.arange(0, count, step) for count, step in zip(counts, strides, strict=True)]
        index = lattice_points(kept[::-1])[:, ::-1]
        self.rows = np.ravel_multi_index(tuple(index.T), counts, order="F")
        steps = image.direction_matrix * image.spacing
        self.places = image.origin + (index + np.array(image.extent[::2])) @ steps.T
        lattice = tuple(map(len, kept))
        self.transform = transform or self._transform_around(self.places)
        if dimensions == 2:
            self.kind, heights = "relief", self.scalar(self.array(self.name))
            self.transform = transform or self._with_heights(heights.reshape(lattice[1::-1]))
            heights = heights if self.is_ordered else 0 * heights + self.transform.origin[2]
            nodes = self.transform.to_view(np.c_[self.places[:, :2], heights])
            self.relief = Relief(nodes.reshape(lattice[1], lattice[0], 3))
            self.shape = self.relief.surface()
        else:
            self.kind = "volume"
            self.shape = pv.ImageData(
                dimensions=lattice,
                spacing=image.spacing * strides * self.transform.scale,
                origin=self.transform.to_view(self.places[0]),
                direction_matrix=image.direction_matrix,
            )

    def _from_cells(self, output: pv.DataSet, transform: ViewTransform | None) -> None:
        points = np.asarray(output.points, float)
        self.rows = np.arange(len(points))
        self.transform = transform or self._transform_around(points)
        if self.result.kind in ("grid", "volume") or (dimension := cell_dimension([output])) < 2:
            self.kind = "points"
            self.rows = geometry.thinned(self.rows[finite_rows(points)], geometry.MOST_DOTS)
            self.shape = pv.PolyData(self.transform.to_view(points[self.rows]))
        else:
            self.kind = "volume" if dimension == 3 else "surface"
            self.shape = geometry.bare(output, self.transform.to_view(points))
            if self.kind == "surface":
                self.shape, self.rows = geometry.skin(self.shape)
        self.places = points[self.rows]

    def _transform_around(self, points: Floats) -> ViewTransform:
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        middle, shrink = (low + high) / 2, np.ones(3)
        if self.geographic:
            shrink[0] = max(math.cos(math.radians(middle[1])), 0.1)
            shrink[2] = 1 / _METRES_A_DEGREE
        return ViewTransform(middle, shrink / (float(((high - low) * shrink).max()) or 1.0))

    def _with_heights(self, heights: Floats) -> ViewTransform:
        """Tall enough to read, but not so tall that rough ground turns into spikes."""
        transform, values = self.transform, self.sample_values[self.shown]
        values = np.array(self.ranges.values) if self.ranges else values
        low, high = robust_range(values)
        scale = _RELIEF_HEIGHT / max(high - low, np.ptp(values) / 2.5)
        rises = np.abs(np.diff(heights)) / ((self.places[1] - self.places[0]) @ transform.scale)
        if len(rises := rises[np.isfinite(rises)]) and (steep := np.percentile(rises, 90)) > 0:
            scale = min(scale, _STEEP_SLOPE / steep)
        if self.is_height and not self.geographic:
            factors = np.outer(10.0 ** np.arange(-6, 7), [1, 2, 3, 5]).ravel()
            wanted = scale / transform.scale[1]
            factor = 1 if 0.3 < wanted < 1 else factors[np.abs(np.log(factors / wanted)).argmin()]
            scale = factor * transform.scale[1]
        return ViewTransform(
            np.r_[transform.origin[:2], (low + high) / 2], np.r_[transform.scale[:2], scale]
        )
