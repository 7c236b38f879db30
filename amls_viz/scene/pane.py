"""All that one half of the view shows, made ready so that drawing it is quick."""

from dataclasses import dataclass

import pyvista as pv

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.scene import geometry
from amls_viz.scene.arrows import Arrows
from amls_viz.scene.colors import ColorScale, contour_levels, round_ticks
from amls_viz.scene.look import Look
from amls_viz.scene.overlays import Layer
from amls_viz.scene.patches import Lit

_OVERLAY_LEVELS = 6  # By eye: errors are rougher than their field.


@dataclass(frozen=True, eq=False)
class Contours:
    of_field: bool
    """Or else of what the layer paints."""
    levels: Floats
    lines: pv.PolyData | None
    """None in a volume, where each slice has its own."""


@dataclass(frozen=True, eq=False)
class Isosurface:
    shape: pv.PolyData
    """With the layer's values as the point array "paint"."""


@dataclass(frozen=True)
class Pane:
    layer: Layer
    scale: ColorScale | None
    title: str
    arrows: Arrows | None = None
    contours: Contours | None = None
    isosurface: Isosurface | None = None
    lit: Lit | None = None


def first_pane(layer: Layer, look: Look) -> Pane:
    contours = contours_of(layer, look.interval) if look.contours else None
    return Pane(layer, layer.scale, layer.title, contours=contours)


def contours_of(layer: Layer, interval: float | None, progress: Progress = None) -> Contours | None:
    """They follow the colours; under dots or marked gaps, the field. `interval` is the field's."""
    subject = layer.subject
    if not subject.has_contours or layer.patches:  # They would be taken for the patches' edges.
        return None
    if layer.overlay == "value" or layer.on_shape is None or layer.scale is None:
        of_field, values = True, subject.values
        levels = contour_levels(*subject.value_range, interval, subject.extremes)
    else:
        of_field, values, (low, high) = False, layer.on_shape, (layer.scale.low, layer.scale.high)
        levels = round_ticks(low, high, _OVERLAY_LEVELS)
        levels = levels[(low < levels) & (levels < high)]  # A chance is 0 over whole areas.
    if subject.kind == "volume":
        return Contours(of_field, levels, None)
    shape = geometry.carrying(subject.shape, value=values)
    return Contours(of_field, levels, geometry.contour(shape, "value", levels))


def isosurface_of(layer: Layer, level: float, progress: Progress = None) -> Isosurface | None:
    """A layer of dots paints it plain."""
    subject = layer.subject
    paint = {} if layer.on_shape is None else {"paint": layer.on_shape}
    volume = geometry.carrying(subject.shape, value=subject.values, **paint)
    shell = geometry.contour(volume, "value", [level])
    return Isosurface(shell.compute_normals(cell_normals=False)) if shell.n_cells else None
