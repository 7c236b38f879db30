"""A weighted mean of fields."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from amls_viz.core.docstrings import with_options
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method, Model, anisotropy
from amls_viz.core.methods.catalog import as_method
from amls_viz.core.methods.multilevel import Multilevel
from amls_viz.core.options import option
from amls_viz.core.runtime.parallel import Progress, portion

if TYPE_CHECKING:
    from amls_viz.core.arrays import Bools, Floats
    from amls_viz.core.domains.stretched import View
    from amls_viz.core.methods.maps import Map
    from amls_viz.core.samples import Samples


@with_options
@dataclass(frozen=True, repr=False)
class Blend(Method):
    """A weighted mean of the fields of several methods.

    Their errors partly cancel, which is why "auto" often chooses one.

    Args:
        methods: Methods or their names, but not "auto".
        weights: A number from 0 up for each, scaled to sum to 1. Equal unless given.

    Examples:
        >>> av.Blend((av.Multilevel(), av.Kriging()), weights=(3, 1)).weights
        (0.75, 0.25)
    """

    __module__ = "amls_viz"  # The name that pickles store.

    methods: tuple[Method, ...] = (Multilevel(degree=1), Multilevel(degree=2))
    weights: tuple[float, ...] | None = None
    stretch: tuple[float, ...] | None = option(
        None,
        "A matrix, row by row, through which all see the samples.",
        float,
        many=True,
        hidden=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.methods if isinstance(self.methods, list | tuple) else [self.methods]
        methods = tuple(as_method(method) for method in given)
        if not methods or "auto" in methods:
            raise InputError(
                f"Blend's methods are {self.methods!r}, but must be one or more methods other "
                'than "auto". Give, for example, (Multilevel(), Mls()).'
            )
        try:
            weights = [1.0] * len(methods) if self.weights is None else [*map(float, self.weights)]
        except (TypeError, ValueError):
            weights = []
        total = sum(weights)
        if len(weights) != len(methods) or min(weights) < 0 or not 0 < total < math.inf:
            raise InputError(
                f"Blend's weights are {self.weights!r}, but must be {len(methods)} numbers from "
                "0 up, not all 0. Give one for each method, or leave them out."
            )
        # Weights that already sum to one stay as they are, so that a copy is equal.
        total = 1.0 if math.isclose(total, 1, rel_tol=1e-14) else total
        object.__setattr__(self, "methods", methods)
        object.__setattr__(self, "weights", tuple(weight / total for weight in weights))

    def _fit(self, samples: Samples, progress: Progress) -> Model:
        step, view = 1 / len(self.methods), self._view(samples)
        models = [
            method._fit(view.samples, portion(progress, i * step, (i + 1) * step))
            for i, method in enumerate(self.methods)
        ]
        return _BlendModel(
            replace(self, methods=tuple(each.method for each in models)), models, view
        )

    def _hold_out(self, samples: Samples, held: Bools, progress: Progress) -> Floats:
        return self._hold_outs(samples, [held], progress)[0]

    def _hold_outs(self, samples: Samples, folds: list[Bools], progress: Progress) -> list[Floats]:
        import numpy as np

        view = self._view(samples)
        seen = [held[view.order] for held in folds]
        mean = self._mean(
            lambda i, part: np.concatenate(self.methods[i]._hold_outs(view.samples, seen, part)),
            progress,
        )
        means = np.split(mean, np.cumsum([*map(np.count_nonzero, folds)])[:-1])
        if view.matrix is None:
            return means
        rows = np.arange(len(samples))[view.order]
        return [mean[rows[held].argsort()] for mean, held in zip(means, seen, strict=True)]

    def _view(self, samples: Samples) -> View:
        from amls_viz.core.domains.stretched import view_of

        return view_of(samples, self.stretch)

    @property
    def _distances(self) -> tuple[float, ...] | None:
        return self.stretch or next(filter(None, (each._distances for each in self.methods)), None)

    def _leaves(self) -> list[Method]:
        """The methods of this blend, and of any within it."""
        nested = (each._leaves() if isinstance(each, Blend) else [each] for each in self.methods)
        return [method for methods in nested for method in methods]

    def _tied(self, **lattice: Any) -> Self:
        return replace(self, methods=tuple(method._tied(**lattice) for method in self.methods))

    def _to_data(self) -> dict[str, Any]:
        methods = [method._to_data() for method in self.methods]
        return super()._to_data() | {"methods": methods, "weights": self.weights}

    def _describe(self) -> str:
        pairs = zip(self.weights or (), self.methods, strict=True)
        text = " + ".join(
            f"{weight:.2f} × " * (weight < 1) + each._describe() for weight, each in pairs
        )
        return f"{text}, at anisotropy {anisotropy(self.stretch):.2g}" if self.stretch else text

    def _mean(self, term: Callable[[int, Progress], Any], progress: Progress) -> Any:
        """The weighted mean of each method's `term`, or None if one of them has none."""
        total, step = 0.0, 1 / len(self.methods)
        for i, weight in enumerate(self.weights or ()):
            values = term(i, portion(progress, i * step, (i + 1) * step))
            if values is None:
                return None
            total += weight * values
        return total


class _BlendModel(Model):
    method: Blend

    def __init__(self, method: Blend, models: list[Model], view: View) -> None:
        self.method, self._models, self._view = method, models, view

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        return [note for model in self._models for note in model.notes]

    def values(self, places: Floats, progress: Progress) -> Floats:
        places = self._view.places(places)
        return self.method._mean(lambda i, part: self._models[i].values(places, part), progress)

    @classmethod
    def values_of(cls, models: Sequence[Self], places: Floats, progress: Progress) -> Floats:
        first, views = models[0], [model._view for model in models]
        if any(v.matrix is not None and v.samples.chart.ambient < len(v.matrix) for v in views):
            return super().values_of(models, places, progress)  # Flattened, each in its own way.
        places = first._view.places(places)

        def term(i: int, part: Progress) -> Floats:
            members = [model._models[i] for model in models]
            same = len(set(map(type, members))) == 1
            return (members[0] if same else Model).values_of(members, places, part)

        return first.method._mean(term, progress)

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        places = self._view.places(places)
        mean = self.method._mean(lambda i, part: self._models[i].gradients(places, part), progress)
        return self._view.gradients(places, mean)

    def operator(self, samples: Samples, places: Floats) -> Map:
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import aslinearoperator

        view, pairs = self._view, zip(self.method.weights or (), self._models, strict=True)
        places, samples = view.places(places), samples if view.matrix is None else view.samples
        first, *others = (weight * model.operator(samples, places) for weight, model in pairs)
        ordering = eye_array(len(samples), format="csr")[view.order]
        return sum(others, first) @ aslinearoperator(ordering)

    def on_lattice(self, axes: list[Floats], progress: Progress) -> Floats | None:
        if self._view.matrix is not None:
            return None
        return self.method._mean(lambda i, part: self._models[i].on_lattice(axes, part), progress)
