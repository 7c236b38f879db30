"""All that one half of the view shows, made ready so that drawing it is quick."""

from dataclasses import dataclass

import pyvista as pv

from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.scene import geometry
from amls_viz.scene.arrows import Arrows
from amls_viz.scene.colors import ColorScale, contour_levels
from amls_viz.scene.look import Look
from amls_viz.scene.overlays import Layer
from amls_viz.scene.patches import Lit
from amls_viz.scene.subject import Subject


@dataclass(frozen=True, eq=False)
class Contours:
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
    contours = contours_of(layer.subject, look.interval) if look.contours else None
    return Pane(layer, layer.scale, layer.title, contours=contours)


def contours_of(
    subject: Subject, interval: float | None, progress: Progress = None
) -> Contours | None:
    if not subject.has_contours:
        return None
    levels = contour_levels(*subject.value_range, interval, subject.extremes)
    if subject.kind == "volume":
        return Contours(levels, None)
    shape = geometry.carrying(subject.shape, value=subject.values)
    return Contours(levels, geometry.contour(shape, "value", levels))


def isosurface_of(layer: Layer, level: float, progress: Progress = None) -> Isosurface | None:
    """A layer of dots paints it plain."""
    subject = layer.subject
    paint = {} if layer.on_shape is None else {"paint": layer.on_shape}
    volume = geometry.carrying(subject.shape, value=subject.values, **paint)
    shell = geometry.contour(volume, "value", [level])
    return Isosurface(shell.compute_normals(cell_normals=False)) if shell.n_cells else None
