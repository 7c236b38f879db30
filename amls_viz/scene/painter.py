"""Draws one layer of one subject in one renderer."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista as pv

from amls_viz.core.arrays import Floats
from amls_viz.scene import actors, geometry
from amls_viz.scene.axes import Axes
from amls_viz.scene.camera import pixel_ratio
from amls_viz.scene.legend import Legend
from amls_viz.scene.look import Look
from amls_viz.scene.marks import Marks, broken, mark_actors, number_actors
from amls_viz.scene.overlays import Layer
from amls_viz.scene.palette import PALETTES
from amls_viz.scene.pane import Pane
from amls_viz.scene.patches import cell_edges
from amls_viz.scene.walls import wall_lines

_INK, _GREY = "#10141c", "#6b7685"
_WALLS = {"boundary": ("#808a98", 2.5), "barriers": ("#e8590c", 3), "breaklines": ("white", 2)}
_RIMMED = 4.5  # Pixels, by eye: a rim would hide the colour of a smaller dot.


class Painter:
    """A part of the picture is rebuilt only when something that it depends on has changed."""

    def __init__(self, renderer: Any) -> None:
        self.renderer = renderer
        self._parts: dict[str, tuple[Any, list[Any]]] = {}
        self._notices: dict[str, Legend | Axes] = {}
        self._sizes: dict[str, list[tuple[float, float]]] = {}
        self._look = Look()

    def clear(self) -> None:
        for name in list(self._parts):
            self._part(name, None, list)
        self._notices.clear()

    def draw(self, pane: Pane, look: Look, marks: Marks | None) -> None:
        layer, scale, theme, stretch = pane.layer, pane.scale, look.theme, look.exaggeration
        subject = layer.subject
        self._look, self._palette = look, PALETTES[theme]
        paint = (layer, scale, theme)
        if subject.kind == "volume":
            for axis, on in enumerate(look.cuts):
                place = look.slices[axis] if on else None
                self._part(f"slice {axis}", (*paint, place, pane.contours), self._slice, pane, axis)
            self._part("shape", (*paint, pane.isosurface), self._isosurface, pane)
            self._part("lines", (subject, theme), self._outline, layer)
        else:
            for axis in range(3):
                self._part(f"slice {axis}", None, list)
            self._part("shape", paint, self._shape, pane)
            self._part("lines", (pane.contours,), self._contours, pane)
        self._part("lit", (pane.lit, look.cuts, look.slices), self._lit, pane)
        self._part("walls", subject, self._walls, layer)
        self._part("extra", (layer, theme), self._extra, layer)
        self._part("dots", (*paint, look.samples), self._dots, pane)
        self._part("rejected", (layer, theme, look.samples), self._rejected, pane)
        small = pane.lit is not None
        self._part("marks", (marks, small), mark_actors, marks, self._palette, small)
        for name, (_, drawn) in self._parts.items():
            for actor in drawn if name not in ("arrows", "numbers", "axes", "legend") else ():
                actor.SetScale(1, 1, stretch)
        self._part("arrows", (pane.arrows, stretch, theme), self._arrows, pane)
        self._part("numbers", (marks, stretch), number_actors, marks, stretch)
        self._part("legend", (pane.title, layer.caption, scale, theme), self._legend, pane)
        self._part("axes", (subject, stretch, theme), self._axes, layer)

    def arrange(self) -> None:
        """Follow the camera, the size of the view and the screen's density, before each render."""
        taken: list[Floats] = []
        for notice in self._notices.values():
            notice.arrange(self.renderer, taken)
        ratio = pixel_ratio(self.renderer)
        for name, sizes in self._sizes.items():
            for actor, (dot, line) in zip(self._parts[name][1], sizes, strict=True):
                actor.GetProperty().SetPointSize(dot * ratio)
                # A hairline stays on whole pixels, and one pixel is far quicker to draw.
                actor.GetProperty().SetLineWidth(line * ratio if line > 1 else max(int(ratio), 1))

    def solids(self) -> list[Any]:
        """The actors that a click can land on."""
        names = ("shape", "slice 0", "slice 1", "slice 2", "extra", "dots")
        drawn = [actor for name in names for actor in self._parts.get(name, (None, []))[1]]
        return [actor for actor in drawn if not actor.GetMapper().GetInput().GetNumberOfLines()]

    def _part(self, name: str, key: Any, build: Callable[..., list[Any]], *inputs: Any) -> None:
        old_key, old = self._parts.get(name, (None, []))
        if key == old_key:
            return
        for actor in old:
            self.renderer.RemoveViewProp(actor)
        drawn = build(*inputs)
        self._parts[name] = key, drawn
        paints = [actor.GetProperty() for actor in drawn]
        self._sizes[name] = [(paint.GetPointSize(), paint.GetLineWidth()) for paint in paints]
        for actor in drawn:
            self.renderer.AddViewProp(actor)

    def _painted(
        self, shape: pv.PolyData, values: Any, pane: Pane, shading: float, by_cell: bool = False
    ) -> Any:
        palette = self._palette
        actor = actors.surface(shape, palette.neutral, shading)
        if values is None:
            return actor
        if pane.scale is None:
            return actors.flagged(actor, np.isnan(values), palette.marker, palette.neutral)
        return actors.colored(actor, values, pane.scale, palette.neutral, by_cell)

    def _shape(self, pane: Pane) -> list[Any]:
        layer = pane.layer
        shape, values = layer.subject.shape, layer.on_shape
        if layer.patches and (cells := layer.patches.cells) is not None:
            return [self._painted(cells, cells.cell_data["paint"], pane, _shading(pane), True)]
        if layer.subject.kind != "points":
            return [self._painted(shape, values, pane, _shading(pane))]
        if values is None:
            return []
        size = _dot_size(shape.n_points) + 2
        if pane.scale is None:
            discs, palette = actors.dots(shape.points, _INK, size, 0), self._palette
            return [actors.flagged(discs, np.isnan(values), palette.marker, palette.neutral)]
        return self._discs(pane, shape.points, values, size)

    def _contours(self, pane: Pane, cut: pv.PolyData | None = None) -> list[Any]:
        if (contours := pane.contours) is None:
            return []
        name = "value" if contours.of_field else "paint"
        lines = contours.lines if cut is None else geometry.contour(cut, name, contours.levels)
        return [actors.lines(lines, _INK, opacity=0.5)]

    def _cut(self, shape: pv.DataSet, pane: Pane, axis: int) -> pv.PolyData:
        low, high = pane.layer.subject.box
        origin = low + (high - low) * np.clip(self._look.slices[axis], 1e-4, 1 - 1e-4)
        return shape.slice(np.eye(3)[axis], origin=origin)

    def _slice(self, pane: Pane, axis: int) -> list[Any]:
        layer = pane.layer
        if not self._look.cuts[axis] or layer.on_shape is None:
            return []
        if layer.patches and layer.patches.cells is not None:
            return self._slice_of_cells(self._cut(layer.patches.cells, pane, axis), pane)
        subject = layer.subject
        volume = geometry.carrying(subject.shape, value=subject.values, paint=layer.on_shape)
        cut = self._cut(volume, pane, axis)
        cut = cut if pane.scale is None else geometry.without_gaps(cut, "value")
        if not cut.n_cells:
            return []
        return [self._painted(cut, cut.point_data["paint"], pane, 0.4), *self._contours(pane, cut)]

    def _slice_of_cells(self, cut: pv.PolyData, pane: Pane) -> list[Any]:
        if not cut.n_cells:
            return []
        painted = self._painted(cut, cut.cell_data["paint"], pane, 0.4, by_cell=True)
        return [painted, *_edges(cell_edges(cut))]

    def _isosurface(self, pane: Pane) -> list[Any]:
        if pane.isosurface is None:
            return []
        shell = pane.isosurface.shape
        return [self._painted(shell, shell.point_data.get("paint"), pane, 1)]

    def _lit(self, pane: Pane) -> list[Any]:
        """In a volume, the reach is a faint surface, with lines where the slices cut it."""
        if (lit := pane.lit) is None:
            return []
        marker, lift, drawn, rings = self._palette.marker, _lift(pane), [], [lit.reach]
        if pane.layer.subject.kind == "volume" and lit.reach.n_cells:
            rings = [self._cut(lit.reach, pane, axis) for axis in range(3) if self._look.cuts[axis]]
            drawn.append(actors.lines(lit.reach, marker, opacity=0.12))
        return [
            *drawn,
            *(actors.lines(ring, marker, 2.5, lift=lift) for ring in rings),
            actors.lines(lit.patch, marker, opacity=0.45, lift=lift),
            actors.lines(lit.rim, marker, 2, lift=1.2 * lift),
        ]

    def _outline(self, layer: Layer) -> list[Any]:
        return [actors.lines(layer.subject.outline, self._palette.neutral)]

    def _walls(self, layer: Layer) -> list[Any]:
        lines = wall_lines(layer.subject).items()
        return [actors.lines(broken(line), *_WALLS[name], lift=0.012) for name, line in lines]

    def _extra(self, layer: Layer) -> list[Any]:
        if layer.patches:
            return _edges(layer.patches.edges)
        return [] if layer.gaps is None else [actors.surface(layer.gaps, self._palette.marker)]

    def _dots(self, pane: Pane) -> list[Any]:
        layer, subject = pane.layer, pane.layer.subject
        if layer.spots is not None:
            size = _dot_size(len(layer.spots)) + 2
            return self._discs(pane, layer.spots, layer.on_spots, size)
        if not self._look.samples:
            return []
        rows = geometry.thinned(subject.shown, geometry.MOST_DOTS // 3)
        values, size = subject.sample_values[rows], _dot_size(len(rows))
        spots = subject.spots(subject.sample_places[rows], values)
        roomy = len(rows) <= (300 if subject.relief else 1500)
        if layer.overlay == "value" and (roomy or subject.kind == "volume"):
            return self._discs(pane, spots, values, max(size, 3), "white")
        ink = _INK if subject.kind in ("relief", "surface") else self._palette.muted
        return [actors.dots(spots, ink, max(size / 2, 1.5), _lift(pane))]

    def _rejected(self, pane: Pane) -> list[Any]:
        """Rings, which no sample is drawn as."""
        subject = pane.layer.subject
        rows = geometry.thinned(subject.rejected, geometry.MOST_DOTS // 3)
        if not len(rows) or not (self._look.samples or pane.layer.overlay == "residuals"):
            return []
        spots, size = subject.spots(subject.sample_places[rows]), _dot_size(len(rows)) + 10
        return [actors.dots(spots, self._palette.marker, size, _lift(pane) + 0.001, hole=0.65)]

    def _discs(
        self, pane: Pane, spots: Floats, values: Any, size: float, rim: str = _INK
    ) -> list[Any]:
        assert pane.scale is not None
        fill = actors.dots(spots, rim, size, _lift(pane) + 0.0005)
        fill = actors.colored(fill, values, pane.scale, self._palette.neutral)
        rims = [actors.dots(spots, rim, size + 2, _lift(pane))] if size >= _RIMMED else []
        return [*rims, fill]

    def _arrows(self, pane: Pane) -> list[Any]:
        if pane.arrows is None:
            return []
        stretch = (1, 1, self._look.exaggeration)
        glyphs = geometry.arrows(pane.arrows.tails * stretch, pane.arrows.vectors * stretch)
        on_paint = pane.layer.subject.kind in ("relief", "surface")
        actor = actors.surface(glyphs, "white" if on_paint else self._palette.text, 0.7)
        actors.bring_nearer(actor, _lift(pane))
        return [actor]

    def _legend(self, pane: Pane) -> list[Any]:
        self._notices["legend"] = Legend(pane.title, pane.scale, pane.layer.caption, self._palette)
        return self._notices["legend"].actors

    def _axes(self, layer: Layer) -> list[Any]:
        subject, stretch = layer.subject, self._look.exaggeration
        transform, box = subject.transform.stretched(stretch), subject.box * (1, 1, stretch)
        if subject.kind != "volume":  # Or the floor would show through the lowest ground.
            box[0, 2] -= 0.008
        if self._look.is_flat:
            box[1, 2] = box[0, 2]
        self._notices["axes"] = Axes(transform, box, subject.axis_titles, self._palette)
        return self._notices["axes"].actors


def _shading(pane: Pane) -> float:
    """A mesh needs light to show its shape. On a raster, only heights are hill-shaded."""
    layer = pane.layer
    if layer.subject.relief is None:
        return 1 if layer.overlay == "value" else 0.65
    is_plain = pane.scale is None or layer.spots is not None
    return 1 if layer.is_height else 0.65 if is_plain else 0


def _edges(edges: pv.PolyData | None) -> list[Any]:
    return [] if edges is None else [actors.lines(edges, _GREY, opacity=0.6, lift=0.002)]


def _dot_size(count: int) -> float:
    return float(np.clip(170 / np.sqrt(max(count, 1)), 1.5, 7))


def _lift(pane: Pane) -> float:
    """Little on a mesh, or samples would show through a thin wall."""
    return 0.012 if pane.layer.subject.relief else 0.004
