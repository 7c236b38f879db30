"""`amls-viz study`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from amls_viz import io
from amls_viz.cli import flags, terminal
from amls_viz.core.errors import InputError

if TYPE_CHECKING:
    from amls_viz.core.study.convergence import Series

_Name = Literal[
    "table2",
    "table3",
    "table4",
    "table5",
    "scatter",
    "edge",
    "torus",
    "sphere",
    "curve",
    "saturation",
    "bspline",
]


def study(
    name: _Name | None = None,
    /,
    *,
    points: Literal["regular", "smooth", "halton", "torus", "sphere", "curve"] | None = None,
    function: Literal["mollified", "franke"] | None = None,
    sizes: Annotated[list[int] | None, Parameter(consume_multiple=True, metavar="N ...")] = None,
    growing: flags.Switch = False,
    png: Path | None = None,
    json: flags.Switch = False,
    method: flags.Methods | None = None,
) -> None:
    """Convergence tables with rates, and their log-log plot.

    Name a ready-made study, or make your own with --points and a method.
    The default method is amls here, and the default study is table2.

    Args:
        name: A table of Fasshauer's paper on irregular centers, or a study beyond it.
        points: The point set of your own study.
        function: On the square: Franke's function, faded at the edge (the default) or plain.
        sizes: The numbers of points a side.
        growing: Let D grow as 2M |log h| / pi^2, for the order 2M.
        png: Also save the plot.
        json: Print JSON.
    """
    from amls_viz.core.study.convergence import CASES, convergence
    from amls_viz.core.study.studies import STUDIES

    own = any((points, function, sizes, growing, method))
    if name and own:
        raise InputError(
            f"{name} is a ready-made study, but there are flags for one of your own. "
            "Give either a name, or --points and a method."
        )
    if png:
        if png.suffix.lower() != ".png":
            raise InputError(f"--png is {png}, but must end in .png. Rename it.")
        io.check_output(png, "file")
    with terminal.progress_bar("Study") as progress:
        if own:
            given = method or flags.Methods()
            chosen = flags.method_of(replace(given, method=given.method or "amls"))
            case = points or "regular"
            title, series = (
                CASES[case].title,
                [convergence(case, chosen, sizes, function, growing, progress)],
            )
        else:
            ready = STUDIES[name or "table2"]
            title, series = ready.title, ready.run(progress)
    if json:
        terminal.show_json(
            {"title": title, "series": [{**vars(s), "rates": s.rates} for s in series]}
        )
    else:
        _show(title, series)
    if png:
        _save_plot(title, series, png)


def _show(title: str, series: "list[Series]") -> None:
    terminal.show(title)
    for one in series:
        terminal.show(f"\n{one.label}")
        entries = zip(one.counts, one.errors, one.rates, one.rms, strict=True)
        rows = [
            (n, f"{most:.3e}", terminal.figure(rate, 3), f"{rms:.3e}")
            for n, most, rate, rms in entries
        ]
        terminal.show_table(("Points", "Max error", "Rate", "RMS error"), rows)


def _save_plot(title: str, series: "list[Series]", path: Path) -> None:
    from matplotlib.figure import Figure

    from amls_viz.core.study.plot import draw

    figure = Figure(figsize=(8, 5), layout="constrained")
    draw(figure.add_subplot(), series, title)
    with io.atomic(path) as draft:
        figure.savefig(draft, format="png", dpi=130)
