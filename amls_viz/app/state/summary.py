"""An outcome in words."""

import math
from collections.abc import Sequence

from amls_viz.app.state.analysis import Outcome
from amls_viz.app.state.cures import Advice
from amls_viz.app.state.wording import in_window, method_brief, method_family
from amls_viz.core.notes import Caution, Note
from amls_viz.scene.colors import number_text
from amls_viz.scene.pane import Pane
from amls_viz.scene.validation import Validation

# Notes by their codes: those worth a place beside the result, of the file, and of the tuning.
_OFFERS = {"dem-offered"}
_READING = {"delimiter", "reading", "text-columns"}
_TUNING = {"degree-lowered", "lattice", "saturation", "scatter", "straightened", "projected"}
_THINNED = "The view is thinned for drawing. The fit and the exports use everything."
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


def caveat(outcome: Outcome) -> str:
    """The RMSE is the field's, which knows nothing of the targets that are left empty."""
    if outcome.apart is None or outcome.asked.max_distance is None:
        return ""
    return (
        f"That counts the gaps as filled. Among the samples it is {number_text(outcome.apart[0])}."
    )


def findings(panes: list[Pane]) -> str:
    """The scores at the true values that are shown, after any warnings about those."""
    *notes, scores = (panes[0].layer.findings if panes else ()) or [""]
    return "\n".join([*(in_window(note) for note in notes if isinstance(note, Caution)), scores])


def facts(outcome: Outcome) -> dict[str, str]:
    report, result = outcome.report, outcome.subject.result
    excluded, off_ground = len(result.recipe.exclude), result.data.facts.off_ground or 0
    counts = {
        "used": report.used,
        "off the ground": max(off_ground - excluded, 0),
        "dropped": max(report.dropped - max(excluded, off_ground), 0),
        "merged": report.merged,
        "excluded": excluded,
    }
    counts = {name: count for name, count in counts.items() if count}
    if result.recipe.outliers == "reject":
        counts["rejected"] = report.rejected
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


def advice(outcome: Outcome, offers: Sequence[Advice]) -> tuple[list[Advice], list[Advice]]:
    """What stands beside the result, the curable first; and all that there is to say of it."""
    result, subject, recipe = outcome.subject.result, outcome.subject, outcome.asked
    warnings = [Advice.of(text, recipe) for text in result.warnings]
    plain = [text for text in result.notes if _code(text) not in _TUNING]
    plain.sort(key=lambda text: _code(text) in _READING)
    notes = [Advice.of(text, recipe) for text in plain]
    worth = [Advice.of(text, recipe) for text in plain if _code(text) in _OFFERS]
    pressing, named = [*warnings], {cure.uses for each in warnings for cure in each.cures}
    for offer in (*offers, *worth):
        if offer.warning and not offer.cures:
            pressing.append(offer)
        elif offer.cures and offer.cures[0].uses not in named:
            named.add(offer.cures[0].uses)
            pressing.append(offer)
    if len(subject.shown) < subject.sample_count or len(subject.rows) < result.size:
        notes.append(Advice.of(_THINNED, recipe))
    pressing.sort(key=lambda each: (not each.warning, not each.cures))
    return pressing, [*pressing, *(note for note in notes if note not in pressing)]


def details(outcome: Outcome) -> str:
    """Of the tuning."""
    report, subject = outcome.report, outcome.subject
    lines = [in_window(text) for text in subject.result.notes if _code(text) in _TUNING]
    if outcome.apart:
        single, in_gaps = map(number_text, outcome.apart)
        lines.append(f"The hold-out RMSE is {single} among the samples, and {in_gaps} in gaps.")
    lines.append("Method:\n" + report.method.replace(" + ", "\n+ "))
    lines.append(f"It took {outcome.seconds:.1f} s.")
    if report.tried:
        best = [f"• {score:.3g}: {name}" for name, score in report.tried[:_TRIES_SHOWN]]
        title = f"Auto tried {len(report.tried)} settings. The best, by RMSE over spread:"
        lines.append("\n".join([title, *best]))
    return "\n\n".join(lines)


def _code(message: str) -> str:
    return message.code if isinstance(message, Note) else ""


def _method(outcome: Outcome) -> str:
    """The options that Auto chose are among the details."""
    method = outcome.subject.field.method
    if outcome.asked.method != "auto":
        return method_brief(method)
    return f"Auto chose {method_family(method)}"
