"""Keeps the rows that pass plain comparisons. Nothing is evaluated as code."""

import operator
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Bools
from amls_viz.core.names import listed, shown
from amls_viz.io.advice import advice, refusal
from amls_viz.io.dataset import Dataset
from amls_viz.io.names import matching
from amls_viz.io.table import is_text
from amls_viz.io.timing.columns import coded, dates
from amls_viz.io.timing.dates import readings

_SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "<>": operator.ne,
    "==": operator.eq,
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
}
_COMPARISON = re.compile(rf"""("[^"]+"\s*|[^<>=]+?)({"|".join(_SIGNS)})([^<>=].*)""", re.S)


def keep_where(data: Dataset, comparisons: tuple[str, ...], order: str | None) -> None:
    """A row with no value passes none. Meshes and rasters keep their rows, but lose the values."""
    axes = dict(zip(data.axis_names, data.points.T, strict=False))
    columns = {**dict(zip("xyz", data.points.T, strict=False)), **axes, **data.text, **data.fields}
    keep = np.logical_and.reduce([_passing(text, columns, order) for text in comparisons])
    template = "{where} keeps {:,} of {:,} rows."
    data.notes.append(advice("where", template, int(keep.sum()), len(keep)))
    if not data.has_cells:
        data.points = data.points[keep]
        for group in (data.fields, data.text):
            group.update({name: column[keep] for name, column in group.items()})
    elif data.cell_fields and not set(data.measured) & set(data.fields):
        template = "{where} chooses among points, but the values are on cells. Leave it out."
        raise refusal("where", template)
    else:
        for name in set(data.fields) - {data.height_name, *data.labels}:
            data.fields[name] = np.where(keep, data.fields[name].T, np.nan).T


def _passing(comparison: str, columns: dict[str, NDArray[Any]], order: str | None) -> Bools:
    if not (found := _COMPARISON.fullmatch(comparison.strip())):
        template = (
            "{where} is {}, but must be a column, one of = != < <= > >=, and a value, "
            "as in 'depth>=5'. Repeat it for several."
        )
        raise refusal("where", template, shown(comparison))
    given, compare, value = _bare(found[1]), _SIGNS[found[2]], _bare(found[3])
    name = matching(given, list(columns))
    if name is None or columns[name].ndim > 1:
        template = "{where} names {}, but the columns are {}. Give one of these."
        plain = listed(name for name, column in columns.items() if column.ndim == 1)
        raise refusal("where", template, shown(given), plain)
    column = columns[name]
    if not is_text(column) and (number := _number(value)) is not None:
        number = column.dtype.type(number) if column.dtype.kind == "f" else number
        return np.asarray(compare(column, number) & ~np.isnan(column))
    _, texts, codes = coded(name, column)
    if readings(value) and any(map(readings, texts)):
        *own, moment = dates([*texts, value], name, order)
        whole_day = ":" not in value
        passed = [
            compare(t.date(), moment.date()) if whole_day else compare(t, moment) for t in own
        ]
    elif is_text(column) and compare in (operator.eq, operator.ne):
        passed = [compare(text, value) for text in texts]
    elif is_text(column):
        template = "{where} is {}, but {} holds text, which only = and != compare."
        raise refusal("where", template, shown(comparison), shown(name))
    else:
        template = "{where} compares {} with {}, which is no number. Give one comparison each time."
        raise refusal("where", template, shown(name), shown(value))
    return np.asarray(np.array([*passed, False])[codes])


def _bare(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def _number(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return None
