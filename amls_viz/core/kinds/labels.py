"""Classes, fitted as one column each: 1 at its samples and 0 at the others."""

from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from amls_viz.core.arrays import Floats, as_floats
from amls_viz.core.errors import InputError
from amls_viz.core.kinds.base import Kind
from amls_viz.core.notes import Note, Use

if TYPE_CHECKING:  # It loads Numba, which a command's help does without.
    from amls_viz.core.targets import Targets

MOST_LABELS = 255


class Label(Kind):
    name, has_band = "label", False
    notes = (
        Note(
            "label-residuals",
            "A label's residual is 1 if it is wrong, so the RMSE squared is the share of those.",
        ),
    )

    def __init__(self, codes: Floats, names: tuple[str, ...] | None) -> None:
        """`codes` are the samples', (N,). Those of text count its `names`."""
        self.codes, self._names = np.unique(codes[np.isfinite(codes)]), names
        if len(self.codes) > MOST_LABELS:
            text = (
                "There are {count:,} different values, but {kind} takes at most {most}. "
                "Group them, or fit them as numbers."
            )
            facts = {"count": len(self.codes), "most": MOST_LABELS}
            raise InputError(Note("many-labels", text, kind=Use("kind", "label"), **facts))

    @property
    def labels(self) -> NDArray[Any]:
        if self._names is not None:
            return np.array(self._names)[self.codes.astype(np.int64)]
        whole = (np.abs(self.codes) < 2**63).all() and not (self.codes % 1).any()
        return self.codes.astype(np.int64 if whole else np.float64)

    def encoded(self, table: Floats) -> Floats:
        return np.where(np.isfinite(table), table == self.codes, np.nan)

    def decoded(self, columns: Floats) -> Floats:
        likeliest = self.codes[columns.argmax(axis=1)]
        return np.where(np.isnan(columns).any(axis=1), np.nan, likeliest)[:, None]

    def probabilities(self, at: "Targets") -> Floats:
        shares = at.values().clip(0)
        shares[~shares.any(axis=1)] = 1  # Where a method's columns all fade to nothing.
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    def gradients(self, at: "Targets") -> NoReturn:
        raise InputError("Labels have no gradient. Ask for their probabilities.")

    def errors(self, at: "Targets", level: float) -> Floats:
        """The chance that the likeliest label is wrong."""
        return 1 - self.probabilities(at).max(axis=1, keepdims=True)

    def misses(self, predicted: Floats, given: Floats) -> Floats:
        return np.where(np.isnan(predicted), np.nan, predicted != given)

    def shown(self, values: Floats) -> Any:
        if self._names is None:
            return values
        names = np.array([*self._names, None], object)
        return names[np.nan_to_num(values, nan=-1).astype(np.int64)]


class _NoLabelsError(InputError, AttributeError):
    """Also an `AttributeError`, so that `hasattr(field, "labels")` answers."""


def as_labels(kind: Kind) -> Label:
    if not isinstance(kind, Label):
        raise _NoLabelsError('The field holds numbers, not labels. Fit it with kind="label".')
    return kind


def coded(given: ArrayLike) -> tuple[Floats, tuple[str, ...] | None]:
    """Labels as numbers. Text counts its sorted names; None, NaN and "" are missing."""
    array = np.asarray(given, object if isinstance(given, list | tuple) else None)
    if array.dtype.kind == "S":
        array = np.char.decode(array, errors="replace")
    is_text = np.vectorize(lambda item: isinstance(item, str), otypes=[bool])
    known = is_text(array) if array.dtype.kind in "OT" else np.full(array.shape, True)
    if array.dtype.kind not in "OTU" or not known.any():
        return as_floats(given, "The labels"), None
    text = array.astype(object).astype(str)
    known |= ~np.isin(text, ("None", "nan", "<NA>", "NaT"))
    known &= (text != "") & ~np.asarray(np.ma.getmask(given))
    names, places = np.unique(text[known], return_inverse=True)
    codes = np.full(array.shape, np.nan)
    codes[known] = places
    return codes, tuple(names.tolist())
