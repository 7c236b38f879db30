"""What every method, and the model that it fits, must provide."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import repeat
from typing import TYPE_CHECKING, Any, Protocol, Self

from amls_viz.core.methods.effects import Effects, as_effects
from amls_viz.core.options import option, options_of

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.methods.maps import Map
    from amls_viz.core.runtime.parallel import Progress
    from amls_viz.core.samples import Samples

# Between these sizes folds run side by side. Below, threads only wait for the interpreter; above,
# each fold is threaded, and memory is spared.
_SIDE_BY_SIDE = 500, 100_000


@dataclass(frozen=True, kw_only=True)
class Method(ABC):
    """A way to fit, with its options: the base of the frozen dataclasses that `fit` takes.

    It holds no data. `_fit` turns it and some `Samples` into a `Model`, on any domain.
    """

    effects: Effects | None = option(
        None, "The covariates' trend, as a fit found it.", object, check=as_effects, hidden=True
    )
    kind: str | None = option(
        None, 'The kind of value that "auto" found.', str, choices=("nonnegative",), hidden=True
    )

    def __post_init__(self) -> None:
        for each in options_of(self):
            value = each.checked(getattr(self, each.name), type(self).__name__)
            object.__setattr__(self, each.name, value)

    @abstractmethod
    def _fit(self, samples: Samples, progress: Progress) -> Model:
        """Fit every component of `samples`, of which there is at least one."""

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        """Predictions (held, k) at the `held` samples, made from the others alone."""
        return self._fit(samples.subset(~held), progress).values(samples.places[held], None)

    def _hold_outs(self, samples: Samples, folds: list[Bools], progress: Progress) -> list[Floats]:
        """`_hold_out` for each of `folds`."""
        from amls_viz.core.runtime.parallel import portions, run_each

        if _SIDE_BY_SIDE[0] < len(samples) <= _SIDE_BY_SIDE[1]:
            return run_each(lambda held: self._hold_out(samples, held, None), folds, progress)
        return [*map(self._hold_out, repeat(samples), folds, portions(progress, len(folds)))]

    @property
    def _distances(self) -> tuple[float, ...] | None:
        """The stretch in which validation should measure distances too."""
        return None

    def _tied(self, **lattice: Any) -> Self:
        """With these hidden options of `Multilevel` set, wherever it has one."""
        return self

    def _to_data(self) -> dict[str, Any]:
        options = self._held([option.name for option in options_of(self)])
        return {"name": type(self).__name__.lower(), **options}

    def __repr__(self) -> str:
        """Subclasses keep this by `repr=False`."""
        held = self._held([each.name for each in fields(self)]).items()
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in held)})"

    def _held(self, names: list[str]) -> dict[str, Any]:
        """Without the options that all methods share, unless a fit has found them."""
        unfound = [each.name for each in fields(Method) if getattr(self, each.name) is None]
        return {name: getattr(self, name) for name in names if name not in unfound}

    def _describe(self) -> str:
        shown = [
            f"{option.name}={_brief(value)}"
            for option in options_of(self)
            if not option.hidden and (value := getattr(self, option.name)) is not None
        ]
        if stretch := getattr(self, "stretch", None):
            shown.append(f"anisotropy={anisotropy(stretch):.2g}")
        return f"{type(self).__name__}({', '.join(shown)})"


def anisotropy(stretch: tuple[float, ...]) -> float:
    """How many times as much a stretch counts one direction as another."""
    import numpy as np

    side = math.isqrt(len(stretch))
    return float(np.linalg.cond(np.resize(stretch, (side, side))))


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"{min(value):.2g} to {max(value):.2g}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


EXACT = 1e-9
"""A score that nothing need improve on."""


class Judge(Protocol):
    """What the tuner lends a method, to search its own options by."""

    samples: Samples
    """Those that detail is scored on: all, or a few windows of them."""
    held_out: int
    """How many residuals a score rests on."""
    tests_gaps: bool

    def score(self, method: Method) -> float:
        """The hold-out RMSE, relative to the values' spread."""

    def is_better(self, new: Method, old: Method) -> bool:
        """By more than chance would give."""


class Model(ABC):
    """A method fitted to samples. Its `places` are finite rows from `Chart.locate`."""

    method: Method
    """With every option resolved: fitting it to the same samples gives the same model."""
    notes: Sequence[str] = ()

    @abstractmethod
    def values(self, places: Floats, progress: Progress) -> Floats:
        """(M, k). Answers everywhere that it can, however far; elsewhere NaN."""

    @abstractmethod
    def gradients(self, places: Floats, progress: Progress) -> Floats:
        """(M, k, chart.ambient), analytic."""

    @abstractmethod
    def operator(self, samples: Samples, places: Floats) -> Map:
        """The linear map from any values at the `samples` that it was fitted to, to `values`."""

    @classmethod
    def values_of(cls, models: Sequence[Self], places: Floats, progress: Progress) -> Floats:
        """The `values` of one method's models of different samples, side by side."""
        import numpy as np

        from amls_viz.core.runtime.parallel import portions

        pairs = zip(models, portions(progress, len(models)), strict=True)
        return np.hstack([model.values(places, share) for model, share in pairs])

    def on_lattice(self, axes: list[Floats], progress: Progress) -> Floats | None:
        """`values` at all combinations of ascending `axes`, (*shape, k), if there is a fast way."""
        return None

    def scales(self) -> Floats | None:
        """The local scale per sample, if the method has its own."""
        return None
