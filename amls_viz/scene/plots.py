"""The 2-D plots. Each fills a Matplotlib figure."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.study.convergence import Series
from amls_viz.core.study.plot import draw
from amls_viz.io.units import titled
from amls_viz.jobs import Score
from amls_viz.scene import geometry
from amls_viz.scene.colors import number_text, robust_range
from amls_viz.scene.palette import Palette
from amls_viz.scene.probing import Course, Profile, length_unit
from amls_viz.scene.subject import Subject
from amls_viz.scene.validation import Validation

_MOST_DOTS, _MOST_MARKED = 12_000, 60


def plot_style(palette: Palette) -> dict[Any, Any]:
    inks = ("axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor")
    lines = ("axes.edgecolor", "xtick.color", "ytick.color", "grid.color", "legend.edgecolor")
    return {
        **dict.fromkeys(inks, palette.muted),
        **dict.fromkeys(lines, palette.line),
        "text.color": palette.text,
        "text.parse_math": False,
        "font.size": 8,
        "axes.facecolor": "none",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 7),
        "legend.frameon": False,
    }


def message(figure: Figure, palette: Palette, text: str) -> None:
    figure.text(0.5, 0.6, text, ha="center", va="center", color=palette.muted, size=9, wrap=True)


def _shares_right(
    figure: Figure, palette: Palette, subject: Subject, wrong: Floats, rows: Ints
) -> None:
    codes, which = np.unique(subject.sample_values[rows], return_inverse=True)
    axes, places = figure.subplots(), range(len(codes))
    axes.barh(
        places, 100 - 100 * np.bincount(which, wrong) / np.bincount(which), color=palette.accent
    )
    axes.set_yticks(places, [subject.label(code) or "" for code in codes], parse_math=False)
    axes.set(title="Held-out labels", xlabel="right, %", xlim=(0, 100))


def residuals(figure: Figure, palette: Palette, subject: Subject, found: Validation) -> None:
    """Their histogram, and predicted against measured."""
    rows, known = found.scored, found.misses
    if not len(rows):
        return message(figure, palette, "There are too few samples to hold any out.")
    if subject.value_kind == "label":
        return _shares_right(figure, palette, subject, found.residuals[rows], rows)
    above, below = figure.subplots(2, height_ratios=(2, 3))
    reach = robust_range(np.abs(known))[1]
    bins = np.linspace(-reach, reach, 2 * int(np.clip(np.sqrt(len(rows)), 5, 20)) + 2)
    above.stairs(*np.histogram(known, bins), fill=True, color=palette.accent)
    above.axvline(0, color=palette.text, linewidth=0.7)
    beyond = np.mean(np.abs(known) > reach)
    above.set_title("Hold-out residuals" + f" (central {1 - beyond:.0%})" * bool(beyond))
    above.set(yticks=[], xlabel="held out − measured")
    above.spines["left"].set_visible(False)
    some = geometry.thinned(np.arange(len(rows)), _MOST_DOTS)
    measured = subject.sample_values[rows[some]]
    size, alpha = (4, 0.7) if len(rows) < 600 else (1.8, 0.4)
    style: dict[str, Any] = {"color": palette.accent, "alpha": alpha, "markeredgewidth": 0}
    below.plot(measured, measured + known[some], "o", markersize=size, **style)
    below.axline((measured[0], measured[0]), slope=1, color=palette.text, linewidth=0.7)
    below.set(title="Predicted against measured", xlabel="measured", ylabel="held out")
    for axes in (above, below):
        axes.locator_params(axis="x", nbins=4)
    below.locator_params(axis="y", nbins=5)


def scores(figure: Figure, palette: Palette, found: list[Score], titles: dict[str, str]) -> None:
    """Hold-out RMSE by method, the best at the top."""
    axes = figure.subplots()
    figures = np.array([score.rmse for score in found])
    known = figures[np.isfinite(figures)]
    # One method that fails badly must not flatten the others.
    longest = (min(known.max(), 6 * np.median(known)) if len(known) else 0) or 1.0
    lengths = np.nan_to_num(figures).clip(0, longest)
    bars = axes.barh(np.arange(len(found)), lengths, 0.24, color=palette.accent)
    axes.bar_label(bars, [number_text(rmse) for rmse in figures], padding=3)
    for place, score in enumerate(found):
        title = f"{titles.get(score.name, 'Your settings')}  ({float(f'{score.seconds:.2g}'):g} s)"
        axes.text(0, place - 0.17, title, va="bottom", size=9)
    axes.set(xlim=(0, 1.3 * longest), ylim=(len(found) - 0.4, -0.6))
    axes.set_axis_off()
    figure.supxlabel("Hold-out RMSE; less is better", size=8)


def convergence(figure: Figure, palette: Palette, study: tuple[str, list[Series]]) -> None:
    axes = figure.subplots()
    draw(axes, study[1], study[0])
    axes.tick_params(axis="x", labelsize=7)
    axes.yaxis.set_major_formatter(
        lambda error, _: f"{error:.0e}".replace("e-0", "e−").replace("e+0", "e")
    )
    axes.yaxis.set_minor_formatter("")
    handles, names = axes.get_legend_handles_labels()
    axes.legend().remove()
    figure.legend(handles, [textwrap.fill(name, 38) for name in names], loc="outside lower left")


def profile(figure: Figure, palette: Palette, subject: Subject, line: Profile) -> None:
    if not np.isfinite(line.values).any():
        return message(figure, palette, "The field has no value along this line.")
    axes = figure.subplots()
    band = line.values - line.errors, line.values + line.errors
    axes.fill_between(line.distances, *band, color=palette.accent, alpha=0.25, linewidth=0)
    axes.plot(line.distances, line.values, color=palette.accent, linewidth=1.4)
    axes.set(xlabel=titled("distance", length_unit(subject)), xlim=(0, np.nanmax(line.distances)))
    axes.set_ylabel(titled(subject.title[:22], subject.unit))
    axes.locator_params(axis="y", nbins=4)
    axes.grid(linewidth=0.5)


def course(figure: Figure, palette: Palette, found: Course) -> None:
    if found.complete and not np.isfinite(found.values).any():
        return message(figure, palette, "The field has no value here, at any time.")
    axes, numbers, labels = figure.subplots(), np.array(found.times.numbers), found.times.labels
    times, band = numbers[: len(found.values)], found.values + np.outer([-1, 1], found.errors)
    axes.fill_between(times, *band, color=palette.accent, alpha=0.25, linewidth=0)
    size = 3 if len(numbers) <= _MOST_MARKED else 1  # A step between two gaps has no line.
    axes.plot(times, found.values, "o-", color=palette.accent, linewidth=1, markersize=size)
    even = np.linspace(numbers[0], numbers[-1], 5 if len(labels[0]) <= 10 else 3)
    ticks = np.unique(np.abs(numbers - even[:, None]).argmin(axis=1))
    axes.set_xticks(numbers[ticks], [labels[step] for step in ticks])
    axes.set(xlim=(numbers[0], numbers[-1]), ylabel=titled(found.title[:16], found.unit))
    axes.set_title("At the probe, with its 90 % band", size=8, pad=2, color=palette.muted)
    axes.locator_params(axis="y", nbins=4)
    axes.grid(linewidth=0.5)
