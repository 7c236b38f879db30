"""Joins a table of stations to a table of readings."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Ints
from amls_viz.core.names import listed, shown, unused
from amls_viz.core.notes import Caution
from amls_viz.io.advice import refusal
from amls_viz.io.names import names_label, squashed
from amls_viz.io.table import Table, is_text, is_whole
from amls_viz.io.timing.columns import Coded, coded


def with_positions(readings: Table, stations: Table) -> Table:
    """The readings name their station in a column, or have a column for each station."""
    ids = [coded(name, own) for name, own in stations.columns.items() if _may_name(own)]
    readings = _one_row_a_reading(readings, ids)
    own, theirs = _common_id(readings, ids)
    rows = _rows(own, theirs, stations)
    if lost := np.unique(own.codes[(rows < 0) & (own.codes >= 0)]).tolist():
        text = "The table of stations lacks {names}, whose readings are not used."
        names = listed(own.texts[code] for code in lost)
        readings.notes.append(Caution("unknown-stations", text, names=names))
    readings.notes.append(f"The stations are joined by {shown(own.names[0])}.")
    added = {k: _taken(v, rows) for k, v in stations.columns.items() if k not in theirs.names}
    kept = {unused(k, added) if k in added else k: v for k, v in readings.columns.items()}
    points = None if stations.points is None else _taken(stations.points, rows)
    # What describes a station is no rival to what it measured.
    ids_ = (*own.names, *added)
    return replace(readings, columns=added | kept, points=points, crs=stations.crs, ids=ids_)


def _may_name(column: NDArray[Any]) -> bool:
    return column.ndim == 1 and (is_text(column) or is_whole(column))


def _key(text: str) -> str:
    """A spreadsheet turns 007 into 7."""
    return text.lstrip("0") if text.isdecimal() else text


def _one_row_a_reading(table: Table, ids: list[Coded]) -> Table:
    for column in ids:
        known = set(map(_key, column.texts))
        titles = [name for name in table.columns if _key(name) in known]
        if len(titles) > max(1, len(table.columns) / 2):
            if spoiled := [table.spoiled[name] for name in titles if name in table.spoiled]:
                raise refusal("spoiled", "{}", spoiled[0])
            values = np.concatenate([table.columns[name] for name in titles])
            rest = {k: np.tile(v, len(titles)) for k, v in table.columns.items() if k not in titles}
            names = np.repeat(np.array(titles, object), len(values) // len(titles))
            return replace(table, columns={**rest, column.names[0]: names, "value": values})
    return table


def _common_id(readings: Table, ids: list[Coded]) -> tuple[Coded, Coded]:
    """Of the same name if there is such a pair, and else text or ids that agree."""
    best, found = (False, 0), None
    for name, column in readings.columns.items():
        if not _may_name(column):
            continue
        own = coded(name, column)
        for theirs in ids:
            same = squashed(name) == squashed(theirs.names[0])
            plausible = (
                same or is_text(column) or (names_label(name) and names_label(*theirs.names))
            )
            shared = len(set(map(_key, own.texts)) & set(map(_key, theirs.texts)))
            if (
                plausible
                and shared
                and (score := (same and 2 * shared > len(theirs.texts), shared)) > best
            ):
                best, found = score, (own, theirs)
    if found is None:
        template = (
            "{positions} shares no column of ids with the readings, which have {}. "
            "Give both tables a column that names the station alike."
        )
        raise refusal("no-common-id", template, listed(readings.columns))
    return found


def _rows(own: Coded, theirs: Coded, stations: Table) -> Ints:
    """Each reading's row among the stations; -1 if it has none."""
    places = [stations.points] if stations.points is not None else []
    places += [column for column in stations.columns.values() if not is_text(column)]
    numbers = np.column_stack([np.zeros(len(theirs.codes)), *places])
    rows: dict[str, int] = {}
    for row in np.flatnonzero(theirs.codes >= 0).tolist():
        text = theirs.texts[theirs.codes[row]]
        if not np.array_equal(numbers[rows.setdefault(_key(text), row)], numbers[row], True):
            template = "{positions} has the station {} in two rows that differ. Keep one."
            raise refusal("station-twice", template, shown(text))
    return np.asarray(np.array([*(rows.get(_key(t), -1) for t in own.texts), -1])[own.codes])


def _taken(column: NDArray[Any], rows: Ints) -> NDArray[Any]:
    if (rows >= 0).all():
        return column[rows]
    blank = np.full((1, *column.shape[1:]), "" if is_text(column) else np.nan, object)
    return np.concatenate([column, blank if is_text(column) else blank.astype(float)])[rows]
