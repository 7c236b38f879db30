"""The times of a series' steps, and a choice among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np

from amls_viz.core.names import shown
from amls_viz.io.advice import refusal
from amls_viz.io.timing.dates import Ambiguous, Unreadable, parse_dates

_ISO_START = re.compile(r"\d{4}(-\d\d(-\d\d(T\d\d(:\d\d(:\d\d)?)?)?)?)?")
_MIDNIGHT = "0000-01-01T00:00:00"


@dataclass(frozen=True)
class Times:
    """In order."""

    numbers: tuple[float, ...]
    labels: tuple[str, ...]
    """Dates as in ISO 8601, or else the numbers as text."""
    units: str | None = None
    """Of dates, as CF has it: "days since 2020-01-01 00:00:00". None for plain numbers."""
    calendar: str = "proleptic_gregorian"

    @classmethod
    def of_numbers(cls, numbers: Any) -> Self:
        numbers = tuple(map(float, numbers))
        short = tuple(f"{number:.7g}" for number in numbers)  # Some formats keep single precision.
        exact = tuple(f"{number:.15g}" for number in numbers)
        return cls(numbers, short if len(set(short)) == len(short) else exact)

    @classmethod
    def of_dates(cls, dates: Sequence[datetime]) -> Self:
        labels, start = labels_of(dates), datetime.combine(dates[0], datetime.min.time())
        unit = "seconds" if "T" in labels[0] else "days"
        numbers = tuple((date - start) / timedelta(**{unit: 1}) for date in dates)
        return cls(numbers, labels, f"{unit} since {start.isoformat(' ')}")

    def __len__(self) -> int:
        return len(self.numbers)

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys((self.labels[0], self.labels[-1])))

    def taken(self, steps: Sequence[int]) -> Self:
        numbers = tuple(self.numbers[k] for k in steps)
        return replace(self, numbers=numbers, labels=tuple(self.labels[k] for k in steps))

    def within(self, when: Sequence[str], order: str | None = None) -> list[int]:
        """The steps of one time, or from one to another. A day or a month stands for all of it."""
        if self.units:
            first, last = (_as_iso(text, order) for text in (when[0], when[-1]))
            full = [label + _MIDNIGHT[len(label) :] for label in self.labels]
            kept = [first <= label and label[: len(last)] <= last for label in full]
        else:
            low, high = (_as_number(text) for text in (when[0], when[-1]))
            kept = [low <= float(label) <= high for label in self.labels]
        if not any(kept):
            template = "{when} is {}, but no step is there. The {:,} steps run from {}."
            raise refusal("no-such-step", template, " to ".join(when), len(self), str(self))
        return np.flatnonzero(kept).tolist()


def labels_of(dates: Sequence[Any]) -> tuple[str, ...]:
    """Without the time of day, if that is always midnight."""
    texts = [date.isoformat() for date in dates]
    daily = all(text.endswith("T00:00:00") for text in texts)
    return tuple(text.partition("T")[0] if daily else text for text in texts)


def _as_iso(text: str, order: str | None) -> str:
    if _ISO_START.fullmatch(iso := text.strip().replace(" ", "T")):
        return iso
    try:
        return labels_of(parse_dates([text], order))[0]
    except (Ambiguous, Unreadable):
        template = "{when} is {}, which is not clearly a date. Write it as in 2020-01-31."
        raise refusal("no-such-step", template, shown(text)) from None


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        template = "{when} is {}, but the times of this file are plain numbers. Give one or two."
        raise refusal("no-such-step", template, shown(text)) from None
