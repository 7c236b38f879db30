"""What the 3-D view shows: the overlay, what stands beside it, and what the user points at."""

from dataclasses import replace
from typing import Any

import numpy as np

from amls_viz import io, jobs
from amls_viz.app.state.hub import Hub
from amls_viz.app.state.pointer import Pointer
from amls_viz.app.state.wording import method_title
from amls_viz.app.state.worker import Tell
from amls_viz.core.arrays import Floats
from amls_viz.core.methods.base import Method
from amls_viz.core.runtime.parallel import portion
from amls_viz.scene.arrows import arrows_of
from amls_viz.scene.colors import ColorScale
from amls_viz.scene.look import Look, first_look
from amls_viz.scene.overlays import (
    OVERLAYS,
    Layer,
    chance_layer,
    known_function,
    truth_layer,
    value_layer,
    weight_layer,
)
from amls_viz.scene.painter import Pane
from amls_viz.scene.subject import Subject

ERROR = "error"
"""The value of `beside` that shows the error; any other is a method."""


class Viewer:
    def __init__(self, hub: Hub, theme: str) -> None:
        self._hub, self.look = hub, Look(theme=theme)
        self.pointer = Pointer(hub)
        self.staging = 0
        """Counts the times that the view should start afresh."""
        self.clear()

    def clear(self) -> None:
        self._hub.worker.cancel("view")
        self.subject: Subject | None = None
        self.overlay = "value"
        self.beside: Method | str | None = None
        self.reference: io.Dataset | None = None
        self.threshold = 0.0
        """Of the overlay "chance"."""
        self._made: dict[Any, Any] = {}
        self._series = _AllSteps()
        self._shown: list[Pane] = []
        self._shown_choice: tuple[Any, ...] = ("value", None, None)
        self.pointer.show(None)

    @property
    def knows_truth(self) -> bool:
        source = self.subject and self.subject.result.recipe.source
        return self.reference is not None or bool(source and known_function(source))

    @property
    def panes(self) -> list[Pane]:
        """Two methods share one colour scale; the limits are for the left pane's."""
        panes = [replace(pane, scale=self._scale(pane.layer)) for pane in self._shown]
        if panes and (scale := panes[0].scale):
            scale = scale.limited(*self.look.limits)
            overlay = panes[0].layer.overlay
            panes = [replace(p, scale=scale) if p.layer.overlay == overlay else p for p in panes]
        return panes

    def preview(self, recipe: jobs.Recipe, data: io.Dataset) -> None:
        """Show the measurements while the first field is computed."""

        def work(tell: Tell) -> Layer:
            return value_layer(Subject.of_samples(recipe, data))

        def done(layer: Layer) -> None:
            self._present([Pane(layer, layer.scale, f"{layer.title} as measured")])
            self.look = Look(samples=False, contours=False, **self._lasting())

        def dismiss(_: str) -> None:
            self._hub.problem = None  # The fit will say what is wrong.

        if recipe.fields and recipe.fields[0] in data.fields and not self._shown:
            self._hub.start("view", "Drawing the samples", work, done, dismiss, urgent=True)

    def show(self, subject: Subject) -> None:
        old, self.subject, self._made = self.subject, subject, {}
        if not (old and subject.is_step_of(old)):
            self._series = _AllSteps()
        if old is None or old.kind != subject.kind:
            self.look = replace(first_look(subject), **self._lasting())
        elif old.transform is not subject.transform:
            self.look = replace(self.look, limits=(None, None))
        if self.overlay == "chance" and not (
            old and old.name == subject.name and subject.is_ordered
        ):
            self.overlay = "value"
        if old is None or not _same_ground(old, subject):
            self.pointer.show(None)
        self.pointer.show(subject)
        self._gather()

    def set_overlay(self, overlay: str) -> None:
        if overlay != self.overlay:
            self.look = replace(self.look, limits=(None, None))
        self.overlay = overlay
        self._gather()

    def show_chance(self, threshold: float) -> None:
        self.threshold = threshold
        self.set_overlay("chance")

    def set_beside(self, beside: Method | str | None) -> None:
        self.beside = beside
        self._gather()

    def set_reference(self, reference: io.Dataset | None) -> None:
        self.reference = reference
        shown = "truth" if self.knows_truth else self.overlay.replace("truth", "value")
        self.set_overlay(shown)

    def set_look(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        if "arrows" in changes:
            self._gather()
        self._hub.changed()

    def visit(self, place: Floats) -> None:
        """Probe there; a volume's slices move to pass through it."""
        assert self.subject is not None
        if self.subject.kind == "volume":
            low, high = self.subject.box
            at = ((self.subject.transform.to_view(place) - low) / (high - low)).clip(0, 1)
            pairs = zip(self.look.slices, at.tolist(), strict=True)
            self.set_look(slices=tuple(None if old is None else new for old, new in pairs))
        self.pointer.set_probe(place)

    def settle(self) -> None:
        """Take back the choices whose work was cancelled or failed."""
        self.overlay, self.beside, self.reference = self._shown_choice
        self.look = replace(self.look, arrows=any(pane.arrows for pane in self._shown))
        if self.subject and all(pane.layer.subject is not self.subject for pane in self._shown):
            self.overlay, self.beside, self.look = "value", None, replace(self.look, arrows=False)
            self._gather()

    def _present(self, panes: list[Pane]) -> None:
        if not self._shown or not _same_ground(
            self._shown[0].layer.subject, panes[0].layer.subject
        ):
            self.staging += 1
        self._shown = panes

    def _lasting(self) -> dict[str, Any]:
        return {"theme": self.look.theme, "colormap": self.look.colormap}

    def _scale(self, layer: Layer) -> Any:
        if layer.overlay == "value" and layer.scale and layer.scale.is_ordered:
            return replace(layer.scale, colormap=self.look.colormap)
        return layer.scale

    def _gather(self) -> None:
        if (subject := self.subject) is None:
            return self._hub.changed()
        overlay, beside, arrows = self.overlay, self.beside, self.look.arrows
        threshold = self.threshold
        made, reference, cache = self._made, self.reference, self._hub.cache
        series = self._series

        def cached(make: Any, *inputs: Any, tell: Any) -> Any:
            if (make, *inputs) not in made:
                made[make, *inputs] = make(*inputs, tell)
            return made[make, *inputs]

        def pane(of: Subject, name: str, prefix: str, tell: Any) -> Pane:
            special: dict[str, Any] = {
                "truth": (truth_layer, of, reference),
                "weights": (weight_layer, of, cache),
            }
            special["chance"] = (chance_layer, of, threshold)
            layer = cached(*(special.get(name) or (OVERLAYS[name], of)), tell=tell)
            glyphs = cached(arrows_of, of, tell=tell) if arrows else None
            if of.time:
                layer, prefix = series.on_one_scale(layer, reference), f"{of.time}  {prefix}"
            return Pane(layer, layer.scale, prefix + layer.title, glyphs)

        def work(tell: Tell) -> list[Pane]:
            if beside is None:
                return [pane(subject, overlay, "", tell)]
            if beside == ERROR:
                left = "value" if overlay == ERROR else overlay
                return [pane(subject, left, "", tell), pane(subject, ERROR, "", None)]
            rival = cached(series.refitted, subject, beside, cache, tell=portion(tell, 0, 0.6))
            sides = ((subject, subject.result.recipe.method, 0.6), (rival, beside, 0.8))
            return [
                pane(of, overlay, f"{method_title(method)}: ", portion(tell, begun, begun + 0.2))
                for of, method, begun in sides
            ]

        def done(panes: list[Pane]) -> None:
            self._present(panes)
            self._shown_choice = overlay, beside, reference

        def failed(_: str) -> None:
            if (overlay, beside, arrows) != ("value", None, False):
                self.settle()

        self._hub.start("view", "Preparing the view", work, done, failed, urgent=True)
        self._hub.changed()


class _AllSteps:
    """What the steps of one fit share, so that it is made once. Only the worker uses it."""

    def __init__(self) -> None:
        self._rivals: dict[Method | str, jobs.Result] = {}
        self._scales: dict[Any, ColorScale] = {}

    def refitted(
        self, subject: Subject, method: Method | str, cache: jobs.Cache, tell: Tell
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


def _same_ground(first: Subject, second: Subject) -> bool:
    """Whether a camera that suits one suits the other."""
    shift = (first.transform.origin - second.transform.origin) * first.transform.scale
    ratio = first.transform.scale / second.transform.scale
    return first.kind == second.kind and np.allclose([*shift[:2], *ratio[:2] - 1], 0, atol=0.1)
