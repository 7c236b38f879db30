"""The figures of docs/methods.md, each from real fits."""

import numpy as np
from matplotlib.figure import Figure

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.study.functions import franke

_LINE = np.linspace(0, 1, 800)
_DOTS = {"s": 6, "color": "0.35", "linewidths": 0}


def _profile(x: Floats) -> Floats:
    return np.sin(5 * x) + 0.35 * np.sin(45 * x) * np.exp(-(((x - 0.22) / 0.16) ** 2))


def _places(count: int, gap: float) -> Floats:
    x = np.random.default_rng(0).random(count)
    return x[np.abs(x - 0.62) > gap / 2]


def _noise(count: int) -> Floats:
    return np.random.default_rng(1).normal(size=count)


def levels() -> Figure:
    x = _places(200, 0.2)
    figure = Figure((10, 2.6), layout="constrained")
    for panel, level in zip(figure.subplots(1, 4, sharey=True), (0, 2, 4, 6), strict=True):
        cell = np.ptp(x) / 2**level
        field = av.fit(x, _profile(x), av.Multilevel(degree=1, finest=0.75 * cell))
        panel.scatter(x, _profile(x), **_DOTS)
        panel.plot(_LINE, field(_LINE), color="C3")
        panel.set(title=f"Up to level {level}", yticks=[], xticklabels=[])
        panel.set_xticks(x.min() + cell * np.arange(2**level + 1))
    figure.supxlabel("The ticks are the cells of the last level.", fontsize="medium")
    return figure


def choosing() -> Figure:
    x = _places(500, 0)
    y, held = _profile(x) + 0.1 * _noise(len(x)), np.arange(len(x)) % 3 == 0
    dampings = np.geomspace(1e-2, 1e2, 17)
    fields = [av.fit(x[~held], y[~held], av.Multilevel(damping=each)) for each in dampings]
    misses = np.array([field(x, outside="extrapolate") - y for field in fields])
    scores = np.sqrt(np.mean(misses[:, held] ** 2, axis=1))
    figure = Figure((10, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.semilogx(dampings, scores, "k", label="at held-out samples")
    left.semilogx(
        dampings, np.sqrt(np.mean(misses[:, ~held] ** 2, axis=1)), "k:", label="at the rest"
    )
    left.set(xlabel="damping", ylabel="RMSE")
    right.scatter(x, y, **_DOTS)
    chosen = {"too little": 0, "too much": -1, "best": scores.argmin()}
    for (label, index), color in zip(chosen.items(), ("#9ecae1", "C1", "C3"), strict=True):
        left.plot(dampings[index], scores[index], "o", color=color)
        right.plot(_LINE, fields[index](_LINE), color=color, label=label)
    right.set(xlim=(0, 0.5), ylim=(-0.4, 1.7), xticks=[], yticks=[])
    left.legend()
    right.legend(loc="lower right")
    return figure


def band() -> Figure:
    def truth(x: Floats) -> Floats:
        return np.sin(5 * x) + 1.6 * np.exp(-(((x - 0.62) / 0.012) ** 2))

    x = _places(700, 0.12)
    y = truth(x) + (0.02 + 0.2 * (1 - x) ** 2) * _noise(len(x))
    field = av.fit(x, y)
    values, errors = field(_LINE), field.error(_LINE)
    figure = Figure((10, 3.2), layout="constrained")
    panel = figure.subplots()
    panel.fill_between(_LINE, values - errors, values + errors, color="#f6cfcb", label="90 % band")
    panel.scatter(x, y, **_DOTS, label="samples")
    panel.plot(_LINE, truth(_LINE), "k--", linewidth=1, label="truth")
    panel.plot(_LINE, values, color="C3", label="field")
    panel.set(xlim=(0, 1), xticks=[], yticks=[])
    panel.legend()
    return figure


def methods() -> Figure:
    points = np.random.default_rng(0).random((90, 2))
    points = points[np.hypot(*(points - (0.55, 0.6)).T) > 0.2]
    grid = av.Grid((0, 0), 1 / 150, (151, 151))
    figure = Figure((10, 2.0), layout="constrained")
    names = ("Multilevel", "Kriging", "Mls", "Shepard", "Linear", "Amls")
    for panel, name in zip(figure.subplots(1, 6), names, strict=True):
        raster = av.fit(points, franke(points), name.lower()).on_grid(grid, outside="extrapolate")
        panel.contourf(*grid.axes(), raster.T, np.linspace(-0.1, 1.2, 14), extend="both")
        panel.scatter(*points.T, s=4, color="w", linewidths=0)
        panel.set(title=name, aspect=1, xticks=[], yticks=[])
    return figure


FIGURES = (levels, choosing, band, methods)
