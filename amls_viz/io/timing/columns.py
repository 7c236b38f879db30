"""Which column of a table holds the time, and which step each row belongs to."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Ints
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Use
from amls_viz.io.advice import refusal
from amls_viz.io.dataset import Dataset
from amls_viz.io.names import matching, squashed, words
from amls_viz.io.table import is_text
from amls_viz.io.timing.dates import Ambiguous, Unreadable, is_clock, parse_dates, readings
from amls_viz.io.timing.times import Times

_TIME_WORD = re.compile(
    r"(date|time)+(stamp|step)?|datum|zeit(punkt|stempel)?|fecha|data|dato|tijd|heure|hora|jour"
    r"|day|month|year|jahr|epoch|step|дата|время|日期|日付"
)
_PARTS = ("year|yr|yyyy|jahr", "month|mo|mm|monat", "day|dd|tag", "hour|hr|hh", "minute|min")
_PROBES = 50


class Coded(NamedTuple):
    """One or more columns as their distinct texts, and the number of each row's; -1 if blank."""

    names: tuple[str, ...]
    texts: list[str]
    codes: Ints


def coded(name: str, column: NDArray[Any]) -> Coded:
    if is_text(column):
        import pyarrow as pa

        encoded = pa.array(column, pa.string()).dictionary_encode()
        texts = [text.strip() for text in encoded.dictionary.to_pylist()]
        codes = encoded.indices.to_numpy()
    else:
        numbers, codes = np.unique(column, return_inverse=True)
        texts = [f"{number:.15g}" if np.isfinite(number) else "" for number in numbers.tolist()]
    known = np.array([bool(text) for text in texts], bool)
    renumbered = np.where(known, np.cumsum(known) - 1, -1)
    return Coded((name,), list(filter(None, texts)), renumbered[codes])


def named_time(data: Dataset, given: str) -> Coded:
    columns = _columns(data)
    if (name := matching(given, list(columns))) is None:
        template = "{time} is {}, but the columns are {}. Give one of these, or 'none'."
        raise refusal("no-such-name", template, shown(given), listed(columns))
    found = coded(name, columns[name])
    whole = (each for each in likely_times(data) if name in each.names)
    return next(whole, found) if _mostly(is_clock, found.texts) else found


def likely_times(data: Dataset) -> Iterator[Coded]:
    """Columns of dates, with the time of day if that stands apart; then those named like times."""
    columns = _columns(data)
    texts = {name: column for name, column in columns.items() if is_text(column)}
    probes = {name: _spread(column) for name, column in texts.items()}
    dated = [name for name in texts if _mostly(readings, probes[name])]
    clocks = [name for name in texts if _mostly(is_clock, probes[name])]
    named = [name for name in columns if any(map(_TIME_WORD.fullmatch, words(name)))]
    dated += [n for n in named if n not in texts and _mostly(readings, _spread(columns[n]))]
    for name in sorted(dated, key=lambda name: name not in named):
        yield _joined([name, *clocks[:1]], columns, "{} {}" if clocks else "{}")
    parts: list[str] = []
    for pattern in _PARTS:
        if not (found := [name for name in columns if re.fullmatch(pattern, squashed(name))]):
            break
        parts += found[:1]
    if len(parts) > 1:
        form = ("{}-{}", "{}-{}-{}", "{}-{}-{} {}:00", "{}-{}-{} {}:{:0>2}")[len(parts) - 2]
        yield _joined(parts, columns, form)
    for name in (*clocks, *named):
        if name in clocks or (_TIME_WORD.fullmatch(squashed(name)) and name not in dated):
            yield coded(name, columns[name])


def steps_of(column: Coded, order: str | None) -> tuple[Times, Ints]:
    """The times, and each row's step; -1 for a row with no time."""
    texts, name = column.texts, column.names[0]
    if not texts:
        template = "Column {} is empty. Name another with {time}."
        raise refusal("no-dates", template, shown(name))
    moments: Sequence[Any]
    if all(map(is_clock, texts)):
        day = datetime(2000, 1, 1)
        moments = [
            (t - day).total_seconds() for t in dates([f"2000-01-01 {t}" for t in texts], name)
        ]
    elif all(map(_is_number, texts)) and not all(map(readings, texts)):
        moments = list(map(float, texts))
    else:
        moments = dates(texts, name, order)
    distinct = sorted(set(moments))
    places = {moment: step for step, moment in enumerate(distinct)}
    times = (Times.of_dates if isinstance(distinct[0], datetime) else Times.of_numbers)(distinct)
    return times, np.array([*(places[moment] for moment in moments), -1])[column.codes]


def dates(texts: Sequence[str], name: str | None, order: str | None = None) -> list[datetime]:
    """Of the column `name`, or of the header if that is None."""
    where = f"Column {shown(name)}" if name else "The header"
    try:
        return parse_dates(texts, order)
    except Ambiguous as doubt:
        text, *orders = doubt.args
        uses = [Use("time", f"{name}:{each}" if name else each) for each in orders]
        one, other = (f"{readings(text)[each]:%d %B %Y}".lstrip("0") for each in orders)
        template = "{} has {}, which is ambiguous: give {time} if it is {}, or {} if it is {}."
        values = (where, shown(text), one, uses[1], other)
        raise refusal("ambiguous-date", template, *values, time=uses[0].value) from None
    except Unreadable as fault:
        template = (
            "{} has {}, which is no date, or not in the order of the others. Correct it, as in "
            "2020-01-31, or give {time} to average all rows."
        )
        raise refusal("no-date", template, where, shown(fault.args[0]), time="none") from None


def _columns(data: Dataset) -> dict[str, NDArray[Any]]:
    return {name: own for name, own in {**data.text, **data.fields}.items() if own.ndim == 1}


def _joined(names: list[str], columns: dict[str, NDArray[Any]], form: str) -> Coded:
    parts = [coded(name, columns[name]) for name in names]
    if len(parts) == 1:
        return parts[0]
    codes = np.column_stack([part.codes for part in parts])
    known, joint = (codes >= 0).all(axis=1), np.full(len(codes), -1)
    distinct, joint[known] = np.unique(codes[known], axis=0, return_inverse=True)
    texts = [
        form.format(*(part.texts[code] for part, code in zip(parts, row, strict=True)))
        for row in distinct
    ]
    return Coded(tuple(names), texts, joint)


def _spread(column: NDArray[Any]) -> list[str]:
    some = column[np.linspace(0, len(column) - 1, _PROBES).astype(int)].tolist()
    return [text for value in some if (text := str(value).removesuffix(".0")) not in ("", "nan")]


def _mostly(test: Any, texts: Sequence[str]) -> bool:
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", text))
