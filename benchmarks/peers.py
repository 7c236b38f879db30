"""Error against time, beside the other gridders.

    python -m benchmarks.peers [DATA_FOLDER] [--png FILE] [--tools WORD...] [--only WORD...]

Every tool makes the same grid, warm, at each of a few settings; the table gives its most
accurate. On real data the error is that of the grid, read bilinearly, at held-out samples
within the others' hull. A tool starts with the setting that suits the data's smoothness, and
tries no more once a run has taken three seconds or, on smooth data, one.
Each row goes to stderr when it is ready.
"""

import argparse
import math
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.contests import Contest, franke_contest, real_contests
from benchmarks.peer_process import Runner
from benchmarks.rivals import TOOLS, Job, is_ours

_NODES = 50_000
"""Of the grids of real data."""
_COLUMNS = 5
_SLOW = 3
"""After a run of more seconds, a tool tries no further setting."""


class Score(NamedTuple):
    error: float
    seconds: float
    setting: str


class Entry(NamedTuple):
    """One tool on one contest."""

    scores: list[Score]
    stopped: str = ""
    """Why some settings have no score."""

    @property
    def error(self) -> float:
        return min(self.scores).error if self.scores else math.inf


Results = dict[str, dict[str, Entry]]
"""By tool, then by the contest's title."""


def job_for(contest: Contest, parent: str) -> Job:
    job = Job(contest.points, contest.values, contest.grid, Path(tempfile.mkdtemp(dir=parent)))
    job.write_samples()
    return job


def enter(runner: Runner, contest: Contest, job: Job, limit: float) -> Entry:
    scores: list[Score] = []
    for setting in list(TOOLS[runner.name][1])[:: -1 if contest.smooth else 1]:
        last = scores[-1].seconds if scores else 0
        if contest.smooth and last > 1:
            break  # The settings that remain are for rougher data.
        if last > _SLOW:
            return Entry(scores, "slow")
        try:
            seconds, nodes = runner.time(job, setting, limit)
        except TimeoutError:
            return Entry(scores, f"over {limit:g} s")
        except (ImportError, FileNotFoundError):
            raise
        except Exception as error:
            print(f"{runner.name} failed on {contest.title}: {error!r}", file=sys.stderr)
            return Entry(scores, "failed")
        scores.append(Score(contest.error(nodes), seconds, setting))
    return Entry(scores)


def cell(entry: Entry, least: float = 0) -> str:
    if not entry.scores:
        return entry.stopped
    error, seconds, _ = min(entry.scores)
    shown = f"{error:.1e}".replace("e-0", "e-") if error < 0.01 else f"{error:#.3g}".rstrip(".")
    shown = f"**{shown}**" if error == least else shown
    time = np.format_float_positional(seconds, 2 - (seconds < 0.1), fractional=False, trim="-")
    return f"{shown} ({time}){' †' if entry.stopped else ''}"


def row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def header(contests: list[Contest]) -> str:
    titles = row("RMS error (s)", *(contest.title for contest in contests))
    samples = row("Samples", *(f"{len(contest.points):,}" for contest in contests))
    return f"{titles}\n|---|{'--:|' * len(contests)}\n{samples}"


def print_tables(contests: list[Contest], results: Results, limit: float) -> None:
    """With the least error in bold. They are filled from the last, which takes the layouts."""
    for end in range(len(contests), 0, -_COLUMNS)[::-1]:
        part = contests[max(end - _COLUMNS, 0) : end]
        least = {c.title: min(own[c.title].error for own in results.values()) for c in part}
        print(f"\n{header(part)}")
        for name, own in results.items():
            print(row(name, *(cell(own[title], error) for title, error in least.items())))
    print(
        f"\n† Not every setting ran: a tool stops after a run of over {_SLOW} s, "
        f"and a run is ended at {limit:g} s."
    )


def draw(contests: list[Contest], results: Results, path: Path) -> None:
    """Smooth data large, with every setting; the others around it, with each tool's best."""
    from matplotlib import ticker
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    colours = ["#c8102e", "#e8641b", "#f2a900", "#3b4a5a", "#7a9a01", "#6f2da8", "#c45ab3"]
    colours += ["#17a2b8", "#1b7f3b", "#8c564b", "#1f77b4", "#111111", "#9a9a9a", "#7fb2e5"]
    looks = {
        name: {"color": colour, "marker": marker, "markersize": 15 if marker == "*" else 7}
        | {"linewidth": 0.7, "zorder": 3 + is_ours(name), "clip_on": False}
        for name, colour, marker in zip(TOOLS, colours, "*ohPdpv^DXsx<>", strict=True)
    }
    figure = Figure(figsize=(12, 8.6), layout="constrained")
    slots = figure.add_gridspec(3, 4)
    small = (slots[i, j] for i in range(3) for j in range(4) if i > 1 or j > 1)
    for contest in contests:
        axes = figure.add_subplot(slots[:2, :2] if contest.smooth else next(small), xscale="log")
        entries = {name: own[contest.title] for name, own in results.items()}
        for name, (scores, _) in entries.items():
            if scores and contest.smooth:
                errors, seconds, _ = zip(*sorted(scores), strict=True)
                axes.plot(seconds, errors, **looks[name])
            elif scores:
                error, seconds, _ = min(scores)
                axes.plot(seconds, error, **looks[name])
        lost = [f"{name}: {own.stopped}" for name, own in entries.items() if not own.scores]
        corner = {"transform": axes.transAxes, "ha": "right", "fontsize": 9, "color": "0.35"}
        axes.text(0.98, 0.03, "\n".join(lost).replace("`", ""), **corner)
        axes.set_title(f"{contest.title}\n{contest.size}", loc="left", fontsize=10)
        axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.margins(0.08)
        axes.grid(color="0.92")
        axes.spines[["top", "right"]].set_visible(False)
        if contest.smooth:
            axes.set(yscale="log", ylabel="RMS error", xlabel="Seconds")
    keys = [Line2D([], [], label=name.replace("`", ""), **looks[name]) for name in results]
    note = "RMS error against seconds: lower is more accurate, and left is quicker."
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, title=note)
    figure.savefig(path, dpi=110)


def _named(name: str, words: list[str] | None) -> bool:
    return not words or any(word.lower() in name.lower() for word in words)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="a folder that holds the real data")
    parser.add_argument("--samples", type=int, default=250_000, help="of Franke's function")
    parser.add_argument("--limit", type=float, default=20, help="seconds that one run may take")
    parser.add_argument("--tools", nargs="+", help="run those whose names hold one of these")
    parser.add_argument("--only", nargs="+", help="likewise for the data's titles")
    parser.add_argument("--png", type=Path, default=Path("peers.png"))
    given = parser.parse_args()
    contests = [franke_contest(given.samples)]
    contests += real_contests(given.data, _NODES) if given.data else []
    contests = [contest for contest in contests if _named(contest.title, given.only)]
    results: Results = {}
    print(header(contests), file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        small = job_for(franke_contest(400), folder)
        jobs = [job_for(contest, folder) for contest in contests]
        for name in (name for name in TOOLS if _named(name, given.tools)):
            try:
                with closing(Runner(name, small)) as runner:
                    results[name] = {
                        contest.title: enter(runner, contest, job, given.limit)
                        for contest, job in zip(contests, jobs, strict=True)
                    }
            except (ImportError, FileNotFoundError) as error:
                print(f"Passed over {name}, which is missing: {error}", file=sys.stderr)
            else:
                print(row(name, *map(cell, results[name].values())), file=sys.stderr)
    if not (contests and results):
        parser.error("no tool ran. See --tools and --only.")
    print_tables(contests, results, given.limit)
    draw(contests, results, given.png)


if __name__ == "__main__":
    main()
