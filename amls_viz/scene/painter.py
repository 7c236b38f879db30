"""Draws one layer of one subject in one renderer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista as pv

from amls_viz.core.arrays import Floats
from amls_viz.scene import actors, geometry
from amls_viz.scene.arrows import Arrows
from amls_viz.scene.axes import Axes
from amls_viz.scene.camera import pixel_ratio
from amls_viz.scene.colors import ColorScale, round_ticks
from amls_viz.scene.legend import Legend
from amls_viz.scene.look import Look
from amls_viz.scene.overlays import Layer
from amls_viz.scene.palette import PALETTES
from amls_viz.scene.walls import wall_lines

_INK = "#10141c"
_CONTOURS = 14
_WALLS = {"boundary": ("#808a98", 2.5), "barriers": ("#e8590c", 3), "breaklines": ("white", 2)}
_RIMMED = 4.5  # Pixels, by eye: a rim would hide the colour of a smaller dot.


@dataclass(frozen=True, eq=False)
class Marks:
    """What the user has pointed at, in view coordinates."""

    points: Floats
    line: Floats
    """Broken where it is NaN."""


@dataclass(frozen=True)
class Pane:
    layer: Layer
    scale: ColorScale | None
    title: str
    arrows: Arrows | None = None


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
            for axis, place in enumerate(look.slices):
                key = (*paint, place, look.contours)
                self._part(f"slice {axis}", key, self._slice, pane, axis)
            self._part("shape", (*paint, look.isosurface), self._isosurface, pane)
            self._part("lines", (subject, theme), self._outline, layer)
        else:
            for axis in range(3):
                self._part(f"slice {axis}", None, list)
            self._part("shape", paint, self._shape, pane)
            wanted = look.contours and subject.kind != "points" and layer.edges is None
            self._part("lines", (subject, wanted), lambda: self._contours(layer) if wanted else [])
        self._part("walls", subject, self._walls, layer)
        self._part("extra", (layer, theme), self._extra, layer)
        self._part("dots", (*paint, look.samples), self._dots, pane)
        self._part("rejected", (layer, theme, look.samples), self._rejected, pane)
        self._part("marks", marks, self._marks, marks)
        for name, (_, drawn) in self._parts.items():
            for actor in drawn if name not in ("arrows", "axes", "legend") else ():
                actor.SetScale(1, 1, stretch)
        self._part("arrows", (pane.arrows, stretch, theme), self._arrows, pane)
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
                actor.GetProperty().SetLineWidth(line * ratio if line > 1 else 1)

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
        self, shape: pv.PolyData, values: Floats | None, pane: Pane, shading: float
    ) -> Any:
        palette = self._palette
        actor = actors.surface(shape, palette.neutral, shading)
        if values is None:
            return actor
        if pane.scale is None:
            return actors.flagged(actor, np.isnan(values), palette.marker, palette.neutral)
        return actors.colored(actor, values, pane.scale, palette.neutral)

    def _shape(self, pane: Pane) -> list[Any]:
        shape, values = pane.layer.subject.shape, pane.layer.on_shape
        if pane.layer.subject.kind != "points":
            return [
                self._painted(shape, values, pane, 1 if pane.layer.overlay == "value" else 0.65)
            ]
        if values is None:
            return []
        size = _dot_size(shape.n_points) + 2
        if pane.scale is None:
            discs, palette = actors.dots(shape.points, _INK, size, 0), self._palette
            return [actors.flagged(discs, np.isnan(values), palette.marker, palette.neutral)]
        return self._discs(pane, shape.points, values, size)

    def _contours(self, layer: Layer, cut: pv.PolyData | None = None) -> list[Any]:
        if not (subject := layer.subject).is_ordered:
            return []
        shape = geometry.carrying(subject.shape, value=subject.values) if cut is None else cut
        lines = geometry.contour(shape, "value", round_ticks(*subject.value_range, _CONTOURS))
        return [actors.lines(lines, _INK, opacity=0.5)]

    def _volume(self, layer: Layer) -> pv.DataSet:
        assert layer.on_shape is not None
        return geometry.carrying(
            layer.subject.shape, value=layer.subject.values, paint=layer.on_shape
        )

    def _slice(self, pane: Pane, axis: int) -> list[Any]:
        layer, place = pane.layer, self._look.slices[axis]
        if place is None or layer.on_shape is None:
            return []
        low, high = layer.subject.box
        origin = low + (high - low) * np.clip(place, 1e-4, 1 - 1e-4)
        cut = self._volume(layer).slice(np.eye(3)[axis], origin=origin)
        cut = cut if pane.scale is None else geometry.without_gaps(cut, "value")
        if not cut.n_cells:
            return []
        actor = self._painted(cut, cut.point_data["paint"], pane, 0.4)
        return [actor, *(self._contours(layer, cut) if self._look.contours else ())]

    def _isosurface(self, pane: Pane) -> list[Any]:
        layer, level = pane.layer, self._look.isosurface
        if level is None or layer.on_shape is None:
            return []
        levels = np.interp([level], (0, 1), layer.subject.value_range)
        shell = geometry.contour(self._volume(layer), "value", levels)
        if not shell.n_cells:
            return []
        shell = shell.compute_normals(cell_normals=False)
        return [self._painted(shell, shell.point_data["paint"], pane, 1)]

    def _outline(self, layer: Layer) -> list[Any]:
        return [actors.lines(layer.subject.outline, self._palette.neutral)]

    def _walls(self, layer: Layer) -> list[Any]:
        lines = wall_lines(layer.subject).items()
        return [actors.lines(_broken(line), *_WALLS[name], lift=0.012) for name, line in lines]

    def _extra(self, layer: Layer) -> list[Any]:
        if layer.edges is not None:
            return [actors.lines(layer.edges, self._palette.text, opacity=0.45, lift=0.004)]
        return [] if layer.gaps is None else [actors.surface(layer.gaps, self._palette.marker)]

    def _dots(self, pane: Pane) -> list[Any]:
        layer, subject = pane.layer, pane.layer.subject
        if layer.spots is not None:
            size = _dot_size(len(layer.spots)) + (2 if layer.edges is None else 0)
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

    def _marks(self, marks: Marks | None) -> list[Any]:
        if marks is None:
            return []
        marker = self._palette.marker
        return [
            actors.lines(_broken(marks.line), marker, 3, lift=0.03),
            actors.dots(marks.points, "white", 16, lift=2),
            actors.dots(marks.points, marker, 11, lift=2),
        ]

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
        self._notices["axes"] = Axes(transform, box, subject.axis_names, self._palette)
        return self._notices["axes"].actors


def _broken(line: Floats) -> pv.PolyData:
    """The segments between points that are not NaN."""
    pieces = line.repeat(2, axis=0)[1:-1].reshape(-1, 2, 3)
    ends = pieces[np.isfinite(pieces).all(axis=(1, 2))].reshape(-1, 3)
    return pv.line_segments_from_points(ends) if len(ends) else pv.PolyData()


def _dot_size(count: int) -> float:
    return float(np.clip(170 / np.sqrt(max(count, 1)), 1.5, 7))


def _lift(pane: Pane) -> float:
    """Little on a mesh, or samples would show through a thin wall."""
    return 0.012 if pane.layer.subject.relief else 0.004
