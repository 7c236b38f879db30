"""Pictures with no OpenGL: a mesh, a volume or points, as dots."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from amls_viz.core.arrays import Ints
from amls_viz.scene import geometry
from amls_viz.scene.legend import color_bar
from amls_viz.scene.overlays import Layer
from amls_viz.scene.palette import PALETTES


def save_flat(layers: Sequence[Layer], path: Path, size: tuple[int, int]) -> None:
    layout = ConstrainedLayoutEngine(w_pad=0.25, h_pad=0.1)
    figure = Figure((size[0] / 100, size[1] / 100), 100, layout=layout)
    bars, maps = figure.subplots(2, len(layers), height_ratios=(1, 30), squeeze=False)
    for layer, bar, axes in zip(layers, bars, maps, strict=True):
        assert layer.scale is not None
        color_bar(bar, layer.scale, PALETTES["light"])
        bar.set_title(layer.title, loc="left", weight="bold", parse_math=False)
        bar.set_xlabel(layer.scale.remark, loc="left")
        across, up = _dots(axes, layer)
        axes.set_aspect(layer.subject.transform.scale[up] / layer.subject.transform.scale[across])
        axes.set_xlabel(layer.subject.axis_titles[across], parse_math=False)
        axes.set_ylabel(layer.subject.axis_titles[up], parse_math=False)
        axes.ticklabel_format(useOffset=False, scilimits=(-4, 8))
        axes.locator_params(nbins=5)
    figure.savefig(path, format="png")


def _dots(axes: Axes, layer: Layer) -> tuple[int, int]:
    """Seen along the thinnest axis; of a volume, the middle layer."""
    subject, scale = layer.subject, layer.scale
    assert scale is not None and layer.on_shape is not None
    depth = 2 - int(np.ptp(subject.box, axis=0)[::-1].argmin())
    across, up = (axis for axis in range(3) if axis != depth)
    rows: Ints = np.flatnonzero(np.isfinite(layer.on_shape))
    heights = subject.places[:, depth]
    if subject.kind == "volume" and len(rows):
        away = np.abs(heights[rows] - np.percentile(heights[rows], 50, method="lower"))
        rows = rows[away <= np.percentile(away, 100 * len(rows) ** (-1 / 3), method="lower")]
    rows = geometry.thinned(rows, geometry.MOST_DOTS)
    rows = rows[np.argsort(heights[rows])]
    colors = scale.colors(scale.fractions(layer.on_shape[rows]))
    size = np.clip(250_000 / max(len(rows), 1), 1, 80)
    places = subject.places[rows]
    axes.scatter(places[:, across], places[:, up], size, colors, linewidths=0)
    return across, up
