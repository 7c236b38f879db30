"""What a field is fitted to."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints, finite_rows
from amls_viz.core.domains.base import Domain
from amls_viz.core.errors import InputError
from amls_viz.core.samples import Chart


@dataclass(frozen=True, eq=False)
class Inputs:
    """The checked arguments of `fit`, row by row. With a method, they determine a `Field`.

    A field pickles these by name, so one that is added needs a default.
    """

    points: Floats
    """(N, s)."""
    values: Floats
    """(N,) or (N, k)."""
    domain: Domain
    weights: Floats | None = None
    axis_scales: Floats | None = None
    bounds: tuple[float, float] | None = None
    outliers: str = "keep"
    covariates: Floats | None = None
    """(N, c)."""
    kind: str | None = None
    names: tuple[str, ...] | None = None
    """Of labels that are text; the values count them."""
    recovered: tuple["Inputs", ...] = ()
    """An old pickle holds only merged samples: then these are fitted, one for each group."""
    centre: Floats | None = None
    """For recovered inputs on a globe: the point, (1, 2), that their chart was centred on."""

    @property
    def table(self) -> Floats:
        """The values, (N, k)."""
        return self.values[:, None] if self.values.ndim == 1 else self.values

    def copied(self) -> Self:
        """With arrays of its own, which the caller cannot change."""
        arrays = {name: a for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        return replace(self, **{name: np.copy(array) for name, array in arrays.items()})  # type: ignore[arg-type]

    def chart(self, used: Bools) -> Chart:
        if self.centre is not None:
            return self.domain._chart(self.centre, np.array([True]), None)
        return self.domain._chart(self.points, used, self.axis_scales)

    def groups(self, rejected: Bools | None = None) -> list[tuple[Ints, Bools]]:
        """Components that have values in the same rows, with those rows; the fullest first."""
        usable = finite_rows(self.points)
        if self.covariates is not None:
            usable &= finite_rows(self.covariates)
        if self.weights is not None:
            usable &= self.weights > 0
        usable = self.domain._admitted(self.points, usable)
        if rejected is not None:
            usable = usable & ~rejected
        groups: dict[bytes, tuple[list[int], Bools]] = {}
        for component, column in enumerate(self.table.T):
            if (used := usable & np.isfinite(column)).any():
                groups.setdefault(np.packbits(used).tobytes(), ([], used))[0].append(component)
        if not groups:
            raise InputError(
                f"None of the {len(usable):,} samples has a finite position, a finite value and a "
                "positive weight, but at least one must. Check which columns were chosen."
            )
        ordered = sorted(groups.values(), key=lambda group: -np.count_nonzero(group[1]))
        return [(np.array(components), used) for components, used in ordered]
