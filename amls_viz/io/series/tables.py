"""A table as a series: long, with a row a reading, or wide, with a column a date."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Floats, Ints, finite_rows
from amls_viz.core.names import listed, unused
from amls_viz.io.advice import advice
from amls_viz.io.dataset import Dataset, TextColumns
from amls_viz.io.series.steps import Series
from amls_viz.io.table import is_text
from amls_viz.io.timing.columns import Coded, dates, likely_times, named_time, steps_of
from amls_viz.io.timing.dates import readings
from amls_viz.io.timing.times import Times

_FEWEST_STATIONS = 3  # Fewer rows to a time are a track, which repeats a fix while it rests.
_BEFORE_A_DATE = re.compile(r"([^\W\d].*?)[ _:@.-]?(?=\d{4}\D?\d\d\D?\d\d|\d\d?\D\d\d?\D\d{4})(.*)")


def series_of(data: Dataset, column: str | None, order: str | None, sure: bool) -> Series | None:
    """With no `column`, only where positions recur in time, unless the user is `sure` of steps."""
    if column:
        return _long(data, named_time(data, column), order)
    if found := recurring_time(data):
        return _long(data, found, order)
    if (wide := _wide(data, order)) or not sure:
        return wide
    return _long(data, found, order) if (found := next(likely_times(data), None)) else None


def recurring_time(data: Dataset) -> Coded | None:
    """The column of times at which the same positions are read again, if there is one."""
    if not (likely := list(likely_times(data))):
        return None
    places = _places(data.points[:, :2])
    return next((found for found in likely if _recur(places, found.codes)), None)


def _places(points: Floats) -> Ints:
    """The same number for the same position, in the order of their first rows."""
    numbers: Ints = np.zeros(len(points), np.int64)
    for axis in points.T:
        numbers = _paired(numbers, np.unique(axis, return_inverse=True)[1])
    return numbers


def _paired(first: Ints, second: Ints) -> Ints:
    keys = first * (second.max() + 1) + second
    _, rows, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(rows))[numbers])


def _recur(places: Ints, times: Ints) -> bool:
    if not (known := times >= 0).any():
        return False
    count = times.max() + 1
    place, time = np.divmod(np.unique(places[known] * count + times[known]), count)
    again = np.mean(np.bincount(place)[place] > 1)
    return bool(again >= 0.5 and np.mean(np.bincount(time)[time] >= _FEWEST_STATIONS) >= 0.5)


def _stations(points: Floats, steps: Ints) -> Ints:
    """Each row's station. Two readings at one place and time are two stations."""
    places = _places(points)
    if points.shape[1] == 3 and places.max() >= len(points) / 2:  # Then z is what is measured.
        places = _places(points[:, :2])
    keys = places * (steps.max() + 1) + steps
    order = np.argsort(keys, kind="stable")
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return _paired(places, ranks) if ranks.any() else places


def _long(data: Dataset, column: Coded, order: str | None) -> Series | None:
    times, steps = steps_of(column, order)
    notes = [note for note in data.notes if note not in map(data.spoiled.get, column.names)]
    if undated := int((steps < 0).sum()):
        template = "Rows with nothing in {}, which are not used: {:,}."
        notes.append(advice("undated", template, listed(column.names), undated))
    if not len(rows := np.flatnonzero((steps >= 0) & finite_rows(data.points[:, :2]))):
        return None
    stations = _stations(data.points[rows], steps[rows])
    firsts, by_time = rows[np.unique(stations, return_index=True)[1]], np.argsort(steps[rows])
    rows, stations, steps = rows[by_time], stations[by_time], steps[rows][by_time]
    starts = np.searchsorted(steps, range(len(times) + 1))
    columns = {k: v for k, v in {**data.fields, **data.text}.items() if k not in column.names}
    lasting = {
        name: own[firsts]
        for name, own in columns.items()
        if (is_text(own) or name in data.labels) and (own[rows] == own[firsts][stations]).all()
    }

    def load(wanted: Sequence[int]) -> Iterator[Dataset]:
        for step in wanted:
            present, own = (each[starts[step] : starts[step + 1]] for each in (stations, rows))
            points = data.points[firsts]
            points[present] = data.points[own]
            found = {
                name: lasting[name] if name in lasting else _spread(all_[own], present, len(firsts))
                for name, all_ in columns.items()
            }
            yield _with(data, points, found, notes)

    counts = np.zeros(len(times))
    for name in set(data.measured or data.fields) & set(columns):
        known = finite_rows(columns[name].reshape(len(data.points), -1))
        counts += np.bincount(steps, known[rows], len(times))
    name = column.names[0] if len(column.names) == 1 else "time"
    return Series(times, load, "rows", tuple(map(int, counts)), name)


def _spread(values: NDArray[Any], rows: Ints, count: int) -> NDArray[Any]:
    blank, kind = ("", object) if is_text(values) else (np.nan, np.float64)
    found: NDArray[Any] = np.full((count, *values.shape[1:]), blank, kind)
    found[rows] = values
    return found


def _wide(data: Dataset, order: str | None) -> Series | None:
    """Headed 2020-01-31, or rain_2020-01-31 where there may be several fields."""
    titles = {name: parts for name in (*data.fields, *data.spoiled) if (parts := _dated(name))}
    texts = list(dict.fromkeys(text for _, text in titles.values()))
    if len(texts) < 2:
        return None
    moments = dict(zip(texts, dates(texts, None, order), strict=True))
    distinct = sorted(set(moments.values()))
    others = {k: v for k, v in {**data.fields, **data.text}.items() if k not in titles}
    fields: dict[str, dict[Any, NDArray[Any]]] = {}
    for name, (stem, text) in titles.items():
        fields.setdefault(unused(stem, others), {})[moments[text]] = data.field(name)
    blank = np.full(len(data.points), np.nan)
    labelled = replace(data, labels=tuple(set(data.labels) - set(titles)))

    def load(wanted: Sequence[int]) -> Iterator[Dataset]:
        for step in wanted:
            own = {name: by_date.get(distinct[step], blank) for name, by_date in fields.items()}
            found = _with(labelled, data.points, {**others, **own}, data.notes)
            found.default_field = next(iter(own)) if len(own) == 1 else None
            yield found

    counts = [sum(np.isfinite(by.get(t, blank)).sum() for by in fields.values()) for t in distinct]
    return Series(Times.of_dates(distinct), load, "columns", tuple(map(int, counts)), "date")


def _dated(title: str) -> tuple[str, str] | None:
    """The field and the date that a column's name holds."""
    if readings(title):
        return "value", title
    if (found := _BEFORE_A_DATE.fullmatch(title)) and readings(found[2]):
        return "value" if found[1] == "X" else found[1], found[2]  # R puts an X before a digit.
    return None


def _with(data: Dataset, points: Floats, columns: dict[str, Any], notes: list[str]) -> Dataset:
    found = replace(
        data,
        points=points,
        fields={name: own for name, own in columns.items() if not is_text(own)},
        text=TextColumns({name: own for name, own in columns.items() if is_text(own)}),
        spoiled={name: why for name, why in data.spoiled.items() if name in columns},
        notes=[note for note in notes if getattr(note, "code", "") != "text-columns"],
    )
    if data.default_field not in found.fields:
        rivals = [*found.measured, *found.spoiled, *filter(None, [data.height_name])]
        found.default_field = rivals[0] if len(rivals) == 1 and rivals[0] in found.fields else None
    return found
