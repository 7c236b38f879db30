"""An outcome in words."""

import math
import textwrap

import numpy as np

from amls_viz.app.state.analysis import Outcome
from amls_viz.app.state.wording import in_window, method_brief
from amls_viz.core.notes import Caution
from amls_viz.scene.colors import number_text
from amls_viz.scene.pane import Pane
from amls_viz.scene.validation import Validation

_LONGEST_WARNING = 150
_TRIES_SHOWN = 5


def quality(validation: Validation | None) -> str:
    """Of the same rows as the RMSE."""
    if validation is not None and validation.of_labels:
        return f"{1 - validation.bias:.0%} of held-out labels are right"
    parts = []
    if validation is not None and math.isfinite(validation.explained):
        parts.append(f"R² {number_text(validation.explained, 0.001)}")
        parts.append(f"bias {number_text(float(f'{validation.bias:.2g}'))}")
    return " · ".join(parts)


def findings(panes: list[Pane]) -> str:
    """The scores at the true values that are shown, after any warnings about those."""
    *notes, scores = (panes[0].layer.findings if panes else ()) or [""]
    return "\n".join([*(in_window(note) for note in notes if isinstance(note, Caution)), scores])


def facts(outcome: Outcome) -> dict[str, str]:
    report, result = outcome.report, outcome.subject.result
    excluded = len(result.recipe.exclude)
    counts = {
        "used": report.used,
        "dropped": max(report.dropped - excluded, 0),
        "merged": report.merged,
        **({"rejected": report.rejected} if result.recipe.outliers == "reject" else {}),
        **({"excluded": excluded} if excluded else {}),
    }
    targets = f"{result.size:,} points"
    if result.grid:
        targets = " × ".join(f"{size:,}" for size in result.grid.shape) + " cells"
    if outcome.empty:
        share = outcome.empty / result.size
        targets += f", {share:.0%} empty" if 0.01 <= share <= 0.99 else f", {outcome.empty:,} empty"
    return {
        "Method": _method(outcome),
        "Samples": ", ".join(
            f"{count:,}\N{NO-BREAK SPACE}{name}" for name, count in counts.items()
        ),
        "Targets": targets,
    }


def warning(outcome: Outcome) -> str:
    """The first, in brief; the notes have them all."""
    warnings = [in_window(text) for text in outcome.subject.result.warnings]
    if not warnings or (len(warnings) == 1 and len(warnings[0]) <= _LONGEST_WARNING):
        return "".join(warnings)
    return textwrap.shorten(warnings[0], _LONGEST_WARNING, placeholder="…") + " See Notes."


def notes(outcome: Outcome) -> str:
    result, report, subject = outcome.subject.result, outcome.report, outcome.subject
    lines = [f"Warning: {in_window(text)}" for text in result.warnings]
    lines += map(in_window, result.notes)
    if len(subject.shown) < subject.sample_count or len(subject.rows) < result.size:
        lines.append("The view is thinned for drawing. The fit and the exports use everything.")
    single, in_gaps = (
        subject.scalar(np.asarray(rmse)[None])[0] for rmse in (report.holdout_rmse, report.gap_rmse)
    )
    if math.isfinite(in_gaps):
        figures = f"{number_text(single)} among the samples, and {number_text(in_gaps)} in gaps"
        lines.append(f"The hold-out RMSE is {figures}.")
    lines.append("Method:\n" + report.method.replace(" + ", "\n+ "))
    lines.append(f"It took {outcome.seconds:.1f} s.")
    if report.tried:
        best = [f"• {score:.3g}: {name}" for name, score in report.tried[:_TRIES_SHOWN]]
        title = f"Auto tried {len(report.tried)} settings. The best, by RMSE over spread:"
        lines.append("\n".join([title, *best]))
    return "\n\n".join(lines)


def _method(outcome: Outcome) -> str:
    chosen = method_brief(outcome.subject.field.method)
    return f"Auto chose: {chosen}" if outcome.asked.method == "auto" else chosen
