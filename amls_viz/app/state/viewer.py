"""What the 3-D view shows: the overlay, what stands beside it, and what the user points at."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from amls_viz import io, jobs
from amls_viz.app.state.document import Document
from amls_viz.app.state.hub import Hub
from amls_viz.app.state.panes import ERROR, PaneMaker, Wanted
from amls_viz.app.state.pointer import Pointer
from amls_viz.app.state.shell import Shell
from amls_viz.app.state.worker import Tell
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.io.names import matching
from amls_viz.scene.camera import Viewpoint
from amls_viz.scene.colors import can_draw, contour_levels, number_text, usual_interval
from amls_viz.scene.look import Look, first_look
from amls_viz.scene.overlays import Layer, known_function, value_layer
from amls_viz.scene.pane import Pane
from amls_viz.scene.patches import Lit
from amls_viz.scene.shells import usual_level
from amls_viz.scene.subject import Subject
from amls_viz.scene.transform import ViewTransform

__all__ = ["ERROR", "Viewer"]

_PREPARED = ("arrows", "contours", "interval", "isosurface", "level")
"""The parts of a look that the worker must make ready."""


class _Scene(NamedTuple):
    """What a look and a camera were chosen for, with none of the subject's arrays."""

    form: tuple[str, bool]
    quantity: tuple[jobs.Source, str, int | None]
    transform: ViewTransform

    @classmethod
    def of(cls, subject: Subject) -> "_Scene":
        quantity = subject.result.recipe.source, subject.name, subject.component
        return cls((subject.kind, subject.is_height), quantity, subject.transform)

    def same_ground(self, other: "_Scene") -> bool:
        first, second = self.transform, other.transform
        shift, ratio = (first.origin - second.origin) * first.scale, first.scale / second.scale
        near = np.allclose([*shift[:2], *ratio[:2] - 1], 0, atol=0.1)
        return near and self.form[0] == other.form[0]


@dataclass
class _Kept:
    """A dataset's view, while another is shown."""

    scene: _Scene
    wanted: Wanted
    viewpoint: Viewpoint


class Viewer:
    def __init__(self, hub: Hub, theme: str) -> None:
        self._hub, self.look = hub, Look(theme=theme)
        self.pointer, self.shell = Pointer(hub), Shell(hub)
        self.pointer.probed = self._light
        self.viewpoint = Viewpoint()
        """Another one, whenever the camera should start afresh or go back."""
        self._kept: WeakKeyDictionary[Document, _Kept] = WeakKeyDictionary()
        self._owner: Document | None = None
        self.subject: Subject | None = None
        self.clear()

    def clear(self) -> None:
        """The dataset that it had turned to keeps its view."""
        if self._owner is not None and self.subject is not None:
            self._kept[self._owner] = _Kept(_Scene.of(self.subject), self._wanted, self.viewpoint)
        self._hub.worker.cancel("view", "light")
        self.subject = self._owner = None
        self.overlay = "value"
        self.beside: Method | str | None = None
        self.reference: io.Dataset | None = None
        self.threshold = 0.0
        """Of the overlay "chance"."""
        self.lit: Lit | None = None
        """The patch that was clicked, in the overlay "scales"."""
        self._scene: _Scene | None = None
        self._maker: PaneMaker | None = None
        self._shown: list[Pane] = []
        self._settled = self._wanted
        self.shell.show(None)
        self.pointer.show(None)

    def turn_to(self, owner: Document | None) -> None:
        """The next subject is of this dataset, and is shown as that was when it was left."""
        self.clear()
        self._owner = owner

    @property
    def knows_truth(self) -> bool:
        source = self.subject and self.subject.result.recipe.source
        return self._truth is not None or bool(source and known_function(source))

    @property
    def true_error(self) -> Layer | None:
        """If it is on show."""
        return next((pane.layer for pane in self._shown if pane.layer.compared), None)

    @property
    def interval(self) -> float:
        assert self.subject is not None
        return self.look.interval or usual_interval(*self.subject.value_range)

    @property
    def level(self) -> float:
        assert self.subject is not None
        return usual_level(self.subject) if self.look.level is None else self.look.level

    @property
    def panes(self) -> list[Pane]:
        """Two methods share one colour scale; the limits are for the left pane's."""
        panes = [replace(pane, scale=self._scale(pane.layer)) for pane in self._shown]
        if panes and (scale := panes[0].scale):
            scale = scale.limited(*self.look.limits)
            overlay = panes[0].layer.overlay
            panes = [replace(p, scale=scale) if p.layer.overlay == overlay else p for p in panes]
            panes[0] = replace(panes[0], lit=self.lit)
        return panes

    @property
    def readout(self) -> list[str]:
        """What to say of a click, in place of the field's value."""
        if (lit := self.lit) is None or (patches := self._shown[0].layer.patches) is None:
            return []
        unit = f" {patches.unit}" if patches.unit else ""
        sample = "a breakline" if lit.row is None else f"row {lit.row:,}"
        patch = "the cells around" if patches.cells is not None else "the Voronoi cells near"
        reach = "Only Approximate MLS has a generating function"
        if lit.radius is not None:
            radius = number_text(float(f"{lit.radius:.3g}")) + (" cells" if lit.in_cells else unit)
            reach = f"Its generating function reaches {radius}"
        return [f"Local scale = {number_text(lit.scale)}{unit}", f"From {patch} {sample}", reach]

    def preview(self, recipe: jobs.Recipe, data: io.Dataset) -> None:
        """Show the measurements while the first field is computed."""

        def work(tell: Tell) -> Layer:
            return value_layer(Subject.of_samples(recipe, data))

        def done(layer: Layer) -> None:
            self._shown = [Pane(layer, layer.scale, f"{layer.title} as measured")]
            self._scene, self.viewpoint = _Scene.of(layer.subject), Viewpoint()
            self.look = Look(samples=False, contours=False, **self._lasting())

        def dismiss(_: str) -> None:
            self._hub.problem = None  # The fit will say what is wrong.

        if recipe.fields and recipe.fields[0] in data.fields and not self._shown:
            self._hub.start("view", "Drawing the samples", work, done, dismiss, urgent=True)

    def show(self, subject: Subject) -> None:
        scene, old = _Scene.of(subject), _Scene.of(self.subject) if self.subject else None
        if old is None or not old.same_ground(scene):
            self.pointer.show(None)
        kept = None if old or self._owner is None else self._kept.pop(self._owner, None)
        if kept is not None:
            old, wanted = kept.scene, kept.wanted
            self.overlay, self.beside, self.reference = (
                wanted.overlay,
                wanted.beside,
                wanted.reference,
            )
            self.threshold, self.look = (
                wanted.threshold,
                replace(wanted.look, theme=self.look.theme),
            )
            self._scene, self.viewpoint, self._shown = old, kept.viewpoint, []
        self.subject, self._maker = subject, PaneMaker(subject, self._hub.cache, self._maker)
        if old is None or old.form[0] != subject.kind:
            self.look = replace(first_look(subject), **self._lasting())
        elif old.quantity != scene.quantity:
            self.look = replace(self.look, limits=(None, None), interval=None, level=None)
        if old is None and self._owner is not None:
            self._follow(self._owner.outputs, subject)
        if old is not None and old.form != scene.form:
            self.look = replace(self.look, exaggeration=first_look(subject).exaggeration)
        same = old is not None and old.quantity[:2] == scene.quantity[:2] and subject.is_ordered
        if {"chance": not same, "truth": not self.knows_truth}.get(self.overlay):
            self.overlay = "value"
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

    def drop_reference(self, closed: io.Dataset) -> None:
        """No dataset is compared with it any more."""
        for kept in self._kept.values():
            if kept.wanted.reference is closed:
                kept.wanted = replace(kept.wanted, reference=None)
        if self.reference is closed:
            self.set_reference(None)

    def set_look(self, **changes: Any) -> None:
        before, self.look = self.look, replace(self.look, **changes)
        if before.is_flat != self.look.is_flat:  # Straight from above, a relief would not show.
            self.viewpoint = Viewpoint()
        if any(name in changes for name in _PREPARED):
            self._gather()
        self._hub.changed()

    def set_interval(self, interval: float | None) -> None:
        """Raises `InputError` for one that cannot be drawn."""
        assert self.subject is not None
        contour_levels(*self.subject.value_range, interval)
        self.set_look(interval=interval)

    def show_isosurface(self, on: bool) -> None:
        """Slices would hide it, so those that the user has not touched make way, and come back."""
        look, usual, none = self.look, Look(), (False,) * 3
        if on and (look.cuts, look.slices) == (usual.cuts, usual.slices):
            self.set_look(isosurface=True, cuts=none)
        else:
            self.set_look(isosurface=on, cuts=look.cuts if on or any(look.cuts) else usual.cuts)

    def set_level(self, level: float | None) -> None:
        """Shows the isosurface. Raises `InputError` for a level that the field never takes."""
        assert self.subject is not None
        least, most = self.subject.extremes
        if level is not None and not least <= level <= most:
            ends = f"{number_text(least)} to {number_text(most)}"
            raise InputError(f"The field runs from {ends}. Give a level between those.")
        self.set_look(isosurface=True, level=level)

    def visit(self, place: Floats) -> None:
        """Probe there; a volume's slices move to pass through it."""
        assert self.subject is not None
        if self.subject.kind == "volume":
            low, high = self.subject.box
            at = ((self.subject.transform.to_view(place) - low) / (high - low)).clip(0, 1)
            self.set_look(slices=tuple(at.tolist()))
        self.pointer.set_probe(place)

    def settle(self) -> None:
        """Take back the choices whose work was cancelled or failed."""
        was = self._settled
        self.overlay, self.beside, self.reference = was.overlay, was.beside, was.reference
        if self.subject and all(pane.layer.subject is not self.subject for pane in self._shown):
            self.overlay, self.beside = "value", None
            self.look = replace(self.look, arrows=False, interval=None, isosurface=False)
            self._gather()
        else:
            self.look = replace(self.look, **{name: getattr(was.look, name) for name in _PREPARED})

    @property
    def _truth(self) -> io.Dataset | None:
        """The reference, or else a target that has the field too."""
        if self.reference is not None or self.subject is None:
            return self.reference
        result = self.subject.result
        if result.target is None or result.recipe.target == result.recipe.source:
            return None
        return result.target if matching(self.subject.name, result.target.measured) else None

    @property
    def _wanted(self) -> Wanted:
        subject, look = self.subject, self.look
        shelled = subject and subject.kind == "volume" and subject.is_ordered and look.isosurface
        level = self.level if shelled else None
        return Wanted(self.overlay, self.beside, self.reference, self.threshold, look, level)

    def _follow(self, outputs: jobs.Outputs, subject: Subject) -> None:
        """A recipe's colours and interval; but a file may have more contours than a screen."""
        colormap = outputs.map_colors or self.look.colormap
        self.look = replace(self.look, limits=outputs.map_range or (None, None), colormap=colormap)
        if outputs.interval and can_draw(*subject.value_range, outputs.interval):
            self.look = replace(self.look, interval=outputs.interval)

    def _lasting(self) -> dict[str, Any]:
        return {"theme": self.look.theme, "colormap": self.look.colormap}

    def _scale(self, layer: Layer) -> Any:
        if layer.overlay == "value" and layer.scale and layer.scale.is_ordered:
            return replace(layer.scale, colormap=self.look.colormap)
        return layer.scale

    def _gather(self) -> None:
        subject, maker, wanted = self.subject, self._maker, self._wanted
        if subject is None or maker is None:
            return self._hub.changed()

        def done(panes: list[Pane]) -> None:
            old, self._scene = self._scene, _Scene.of(subject)
            if not (old and old.form == self._scene.form and old.same_ground(self._scene)):
                self.viewpoint = Viewpoint()
            before, self._shown, self._settled = self._shown, panes, wanted
            self.shell.show(None if wanted.level is None else (subject, wanted.level))
            if not before or before[0].layer.patches is not panes[0].layer.patches:
                self.lit = None
                self._light()

        def failed(_: str) -> None:
            look = wanted.look
            extras = wanted.beside or look.arrows or look.interval or look.isosurface
            if extras or wanted.overlay != "value":
                self.settle()

        work = partial(maker.panes, replace(wanted, reference=self._truth))
        self._hub.start("view", "Preparing the view", work, done, failed, urgent=True)
        self._hub.changed()

    def _light(self) -> None:
        patches, probe = self._shown and self._shown[0].layer.patches, self.pointer.probe
        if patches and probe:
            work, done = partial(patches.light, probe.place), partial(setattr, self, "lit")
            self._hub.start("light", "Finding the patch", work, done, urgent=True)
        else:
            self._hub.worker.cancel("light")
            self.lit = None
