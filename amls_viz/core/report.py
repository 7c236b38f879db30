"""What a fit did with its input, and how well it predicts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypedDict

import numpy as np

from amls_viz.core.notes import Note

_TRIES_SHOWN = 5


class Facts(TypedDict):
    """What a `Report` holds that is settled once the field is fitted."""

    used: int
    dropped: int
    merged: int
    rejected: int
    tried: tuple[tuple[str, float], ...]
    notes: tuple[Note, ...]
    warnings: tuple[Note, ...]


def as_note(kind: type[Note], text: str) -> Note:
    """Plain text, as pickles may hold it, becomes a note of that `kind`."""
    return text if isinstance(text, Note) else kind("text", "{text}", text=text)


@dataclass(frozen=True)
class Report:
    """What `Field.report` gives: the facts of the fit, and its hold-out scores on demand.

    With several components, the counts are those of the one with the most samples.

    Attributes:
        method: The method and its main options, in words.
        used: Samples, after dropping and merging.
        dropped: Rows that lack a position, a weight, or a value for some component.
        merged: Rows that joined another at the same position.
        rejected: Rows that were left out as outliers.
        unsupported: Targets that the latest evaluation left as NaN.
        tried: What "auto" weighed, best first, with its hold-out RMSE over the values' spread.
        notes: What was chosen or passed over, as text.
        warnings: Doubts about the data or the result, as text.

    Examples:
        >>> report = av.fit(np.arange(50), 2 * np.arange(50), "mls").report
        >>> print(report)
        Method: Mls(degree=2, ...
        Samples: 50 used, 0 dropped, 0 merged
        Hold-out RMSE: ...
    """

    method: str
    used: int
    dropped: int
    merged: int
    unsupported: int
    tried: tuple[tuple[str, float], ...]
    notes: tuple[Note, ...]
    warnings: tuple[Note, ...]
    _rmse: Callable[[str], Any] = field(repr=False, compare=False)
    rejected: int = 0

    @property
    def rmse(self) -> Any:
        """The RMSE at a typical target: of samples held out as far from the rest as targets are.

        Examples:
            >>> report = av.fit(np.arange(50), 2 * np.arange(50), "mls").report
            >>> round(report.rmse, 6)  # A line is reproduced.
            0.0
        """
        return self._rmse("typical")

    @property
    def holdout_rmse(self) -> Any:
        """Of single held-out samples: a float, or one per component. Computed on first use.

        Examples:
            >>> report = av.fit(np.arange(50), 2 * np.arange(50), "mls").report
            >>> round(report.holdout_rmse, 6)
            0.0
        """
        return self._rmse("single")

    @property
    def gap_rmse(self) -> Any:
        """Of held-out casts, lines or holes like the survey's own; NaN if it has none.

        Examples:
            >>> report = av.fit(np.arange(50), 2 * np.arange(50), "mls").report
            >>> report.gap_rmse
            nan
        """
        return self._rmse("gaps")

    def to_dict(self) -> dict[str, Any]:
        """The attributes and the three scores.

        Returns:
            A dictionary that JSON can hold, with None for NaN.

        Examples:
            >>> report = av.fit(np.arange(50), 2 * np.arange(50), "mls").report
            >>> report.to_dict()["used"]
            50
        """
        facts = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        for name in ("rmse", "holdout_rmse", "gap_rmse"):
            rmse = np.asarray(getattr(self, name))
            facts[name] = np.where(np.isfinite(rmse), rmse.astype(object), np.array(None)).tolist()
        return facts

    def __str__(self) -> str:
        lines = [
            f"Method: {self.method}",
            f"Samples: {self.used:,} used, {self.dropped:,} dropped, {self.merged:,} merged",
            f"Hold-out RMSE: {_numbers(self.rmse)}",
        ]
        if np.isfinite(self.gap_rmse).any():
            single, in_gaps = _numbers(self.holdout_rmse), _numbers(self.gap_rmse)
            lines[-1] += f" at a typical target; {single} among the samples, {in_gaps} in gaps"
        if self.unsupported:
            lines.append(f"Unsupported targets, left as NaN: {self.unsupported:,}")
        if self.tried:
            lines.append(f"Tried {len(self.tried)} settings; the best, by RMSE over spread:")
            lines += [f"  {score:.3g}  {name}" for name, score in self.tried[:_TRIES_SHOWN]]
        return "\n".join([*lines, *self.notes, *(f"Warning: {text}" for text in self.warnings)])


def _numbers(rmse: Any) -> str:
    return ", ".join(f"{number:.4g}" for number in np.ravel(rmse))


def row_notes(dropped: int, merged: int, rows: int) -> Iterator[Note]:
    if dropped:
        text = "Dropped {count:,} of {rows:,} rows: no value, position or weight."
        yield Note("rows-dropped", text, count=dropped, rows=rows)
    if merged:
        text = "Merged {count:,} of {rows:,} rows with others at the same position."
        yield Note("rows-merged", text, count=merged, rows=rows)
