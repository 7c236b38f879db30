"""What a finished step leaves beside its numbers, as JSON, for a later run to go on from."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from amls_viz.core.notes import Caution, Note, Use


@dataclass(frozen=True)
class FieldRecord:
    """Of one field in one tile."""

    unbridged: bool = False
    """It has cells in the survey's hull that no sample is near enough to."""
    rmse: float = math.nan
    """NaN where nothing was held out."""
    merged: int = 0
    """The tile's own rows, without the halo's, that joined another at the same position."""
    notes: Sequence[str] = ()
    sampled: Sequence[float] = (math.nan, math.nan)
    """The least and the greatest sample."""
    reached: Sequence[float] = (math.nan, math.nan)
    """The least and the greatest cell."""
    rejected: int = 0
    """The tile's own rows that are outliers."""
    typical_rmse: float = math.nan


@dataclass(frozen=True)
class TileRecord:
    samples: int
    """In its window, before any thinning."""
    centre: Sequence[float]
    fields: Sequence[FieldRecord]
    covered: int
    """Its own cells, without the overlap, that have every field before masking."""
    hidden: int
    """Those of them that a mask empties."""
    lacking: Sequence[int] = (0, 0)
    """Its own samples, and covered cells, that lack a covariate."""
    ground: int = 0
    """Its own samples that are bare earth, if that is looked for."""


def _note(code: str, template: str, values: list[Any], level: str) -> Note:
    return (Caution if level == Caution.level else Note)(code, template, **dict(values))


_MAKERS: dict[str, Any] = {
    "Note": _note,
    **{kind.__name__: kind for kind in (Use, FieldRecord, TileRecord)},
}


def dumps(value: Any) -> str:
    """Notes keep their code and cure. Unlike a pickle, the text can run nothing when it is read."""
    return json.dumps(_plain(value), default=str)


def loads(text: str) -> Any:
    def made(found: dict[str, Any]) -> Any:
        return (
            _MAKERS[found["kind"]](*found["parts"]) if found.keys() == {"kind", "parts"} else found
        )

    return json.loads(text, object_hook=made)


def _plain(value: Any) -> Any:
    if isinstance(value, Note):
        parts = value.code, value.template, [*value.values.items()], value.level
        return {"kind": "Note", "parts": _plain(parts)}
    if isinstance(value, Use | FieldRecord | TileRecord):
        members = value if isinstance(value, Use) else vars(value).values()
        return {"kind": type(value).__name__, "parts": _plain([*members])}
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    return value.tolist() if hasattr(value, "tolist") else value
