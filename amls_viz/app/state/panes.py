"""From the user's choices to the panes that show them. Only the worker uses this."""

from dataclasses import dataclass, replace
from typing import Any

from amls_viz import io, jobs
from amls_viz.app.state.wording import method_title
from amls_viz.app.state.worker import Tell
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.scene.arrows import arrows_of
from amls_viz.scene.colors import ColorScale
from amls_viz.scene.look import Look
from amls_viz.scene.overlays import OVERLAYS, Layer, chance_layer, truth_layer, weight_layer
from amls_viz.scene.pane import Pane, contours_of, isosurface_of
from amls_viz.scene.subject import Subject

ERROR = "error"
"""The value of `beside` that shows the error; any other is a method."""


@dataclass(frozen=True)
class Wanted:
    overlay: str
    beside: Method | str | None
    reference: io.Dataset | None
    threshold: float
    look: Look
    level: float | None
    """None for no isosurface."""


class PaneMaker:
    """For one subject. It keeps the latest of each thing that it has made."""

    def __init__(self, subject: Subject, cache: jobs.Cache, before: "PaneMaker | None") -> None:
        self._subject, self._cache = subject, cache
        self._made: dict[Any, tuple[Any, Any]] = {}
        stepped = before is not None and subject.is_step_of(before._subject)
        self._series: _AllSteps = before._series if before and stepped else _AllSteps()

    def panes(self, wanted: Wanted, tell: Tell) -> list[Pane]:
        subject, overlay, beside = self._subject, wanted.overlay, wanted.beside
        if beside is None:
            return [self._pane(0, subject, overlay, wanted, tell)]
        if beside == ERROR:
            left = self._pane(0, subject, "value" if overlay == ERROR else overlay, wanted, tell)
            return [left, self._pane(0, subject, ERROR, wanted, None)]
        refit = self._series.refitted
        rival = self._cached(1, refit, subject, beside, self._cache, tell=portion(tell, 0, 0.6))
        panes = []
        for side, (of, method) in enumerate(
            [(subject, subject.result.recipe.method), (rival, beside)]
        ):
            share = portion(tell, 0.6 + 0.2 * side, 0.8 + 0.2 * side)
            panes.append(self._pane(side, of, overlay, wanted, share, f"{method_title(method)}: "))
        return panes

    def _cached(self, slot: object, make: Any, *inputs: Any, tell: Progress) -> Any:
        if self._made.get((slot, make), (None,))[0] != inputs:
            self._made[slot, make] = inputs, make(*inputs, tell)
        return self._made[slot, make][1]

    def _pane(
        self, side: int, of: Subject, name: str, wanted: Wanted, tell: Progress, prefix: str = ""
    ) -> Pane:
        special: dict[str, Any] = {
            "truth": (truth_layer, of, wanted.reference),
            "weights": (weight_layer, of, self._cache),
            "chance": (chance_layer, of, wanted.threshold),
        }
        layer = self._cached(side, *(special.get(name) or (OVERLAYS[name], of)), tell=tell)
        look, parts = wanted.look, {}
        if look.arrows:
            parts["arrows"] = self._cached(side, arrows_of, of, tell=tell)
        if look.contours:
            lines = self._cached((side, name), contours_of, layer, look.interval, tell=tell)
            parts["contours"] = lines
        if (level := wanted.level) is not None:
            parts["isosurface"] = self._cached((side, name), isosurface_of, layer, level, tell=tell)
        if of.time:
            layer = self._series.on_one_scale(layer, wanted.reference)
            prefix = f"{of.time}  {prefix}"
        return Pane(layer, layer.scale, prefix + layer.title, **parts)


class _AllSteps:
    """What the steps of one fit share, so that it is made once."""

    def __init__(self) -> None:
        self._rivals: dict[Method | str, jobs.Result] = {}
        self._scales: dict[Any, ColorScale] = {}

    def refitted(
        self, subject: Subject, method: Method | str, cache: jobs.Cache, tell: Progress
    ) -> Subject:
        if method not in self._rivals:
            recipe = replace(subject.result.recipe, method=method)
            self._rivals[method] = jobs.run_filters(recipe, tell, cache)
        result, step = self._rivals[method], subject.result.step
        return subject.twin(result if result.step == step else result.series.result(step, tell))

    def on_one_scale(self, layer: Layer, reference: io.Dataset | None) -> Layer:
        """An overlay keeps the ends that it first had."""
        if layer.scale is None:
            return layer
        first = self._scales.setdefault((layer.overlay, id(reference)), layer.scale)
        scale = layer.scale.limited(first.low, first.high)
        return layer if scale == layer.scale else replace(layer, scale=scale)
