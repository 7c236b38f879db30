"""Drawing and editing shapes. A finished one is an edit of the recipe, and undoes as any other."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from amls_viz import io
from amls_viz.app.state.history import History
from amls_viz.app.state.hub import Hub
from amls_viz.app.state.shapes import ROLES, Corner, Shape, settings_of, shapes_of
from amls_viz.app.state.viewer import Viewer
from amls_viz.app.state.wording import in_window
from amls_viz.core.arrays import Floats
from amls_viz.jobs import Recipe
from amls_viz.scene.draping import draped, draped_lines, is_planar
from amls_viz.scene.marks import Stroke

_COLORS = {"over": "#ff3d8b", "mask": "#1f6fd6", "boundary": "#4b5565", "barriers": "#e8590c"}
_FINEST = 1e-5  # Of the subject's width. Corners are rounded to it, so that commands stay short.


class Handle(NamedTuple):
    """A corner, or the middle of the edge that leads to it."""

    shape: Shape
    ring: int
    corner: int
    place: Corner
    is_middle: bool = False

    def moved_to(self, place: Corner) -> Shape:
        return self.shape.spliced(self.ring, self.corner, not self.is_middle, place)


class Drawing:
    """Places are true x and y. Only `drag` and `hover` do not tell the hub's listeners."""

    def __init__(
        self,
        hub: Hub,
        viewer: Viewer,
        recipe: Callable[[], Recipe | None],
        edit: Callable[..., None],
    ) -> None:
        self._hub, self._viewer, self._recipe, self._edit = hub, viewer, recipe, edit
        self.clear()

    def clear(self) -> None:
        self._on = False
        self._blank = Shape("over", True)
        """What the next shape starts as."""
        self._draft: History[Shape] | None = None
        self._chosen: Shape | None = None
        self._held: tuple[Handle, Shape] | None = None
        """What is being dragged, and its shape as it would become."""
        self._hover: Corner | None = None
        self._strokes: tuple[Any, tuple[Stroke, ...]] = None, ()
        self.complaint: tuple[str, ...] = ()
        """Why the last step was refused, and what to do."""

    @property
    def is_possible(self) -> bool:
        return self._viewer.subject is not None and is_planar(self._viewer.subject)

    @property
    def is_on(self) -> bool:
        """A profile takes the mouse for as long as it lasts."""
        return self._on and self.is_possible and not self._viewer.pointer.drawing

    @property
    def shapes(self) -> list[Shape]:
        return shapes_of(recipe) if (recipe := self._recipe()) else []

    @property
    def draft(self) -> Shape | None:
        """The shape that is not finished yet."""
        return self._draft.current if self._draft and self.is_on else None

    @property
    def selected(self) -> Shape | None:
        return self._chosen if self.draft is None and self._chosen in self.shapes else None

    @property
    def role(self) -> str:
        """Of the shape at hand, or else of the next."""
        return (self.draft or self.selected or self._blank).role

    @property
    def hint(self) -> str:
        if (draft := self.draft) is None:
            if self.selected:
                return "Drag a corner to move it, or a small dot to add one. Right-click deletes."
            other = " Click a shape's edge to select it." * bool(self.shapes)
            return f"Click to start a new {self._blank.noun}.{other}"
        if not (count := len(draft.rings[0])):
            return f"Click where the {draft.noun} starts."
        if count < 2 + draft.closed:
            return "Click the next corner. Esc gives up."
        return "Click more corners, then double-click or press Enter. Backspace takes one back."

    # Starting and ending.

    def switch(self, on: bool) -> None:
        if on and not self.shapes and self._draft is None:
            return self.begin("over")
        if on:
            self._viewer.pointer.set_drawing(False)
            self._chosen = self.selected or next(iter(self.shapes), None)
        else:
            self._draft = None
        self._on = on
        self._announce()

    def begin(self, role: str) -> None:
        """A line for a barrier, and an outline for anything else."""
        self._viewer.pointer.set_drawing(False)
        self._on, self._blank = True, Shape(role, role != "barriers")
        self._draft, self._chosen = History(self._blank), None
        self._announce()

    def finish(self) -> None:
        if (draft := self.draft) is None:
            return
        if fault := draft.fault():
            few = len(draft.rings[0]) < 2 + draft.closed
            cure = "Click another." if few else "Drag a corner, or take one back with Backspace."
            return self._announce(fault, cure)
        self._draft = None
        self._store(None, draft, f"new {draft.noun}")

    def back_out(self) -> bool:
        """For Esc: whether there was a drag, a draft or the drawing itself to give up."""
        if not self.is_on:
            return False
        if self._held is None and not (self.draft and self.draft.rings[0]):
            if self._hub.worker.tasks:
                return False
            self._on, self._draft = False, None
        elif self._held is None:
            self._draft = None
        self._announce()
        return True

    def labels(self, history: History[Recipe]) -> tuple[str | None, str | None]:
        """What undo and redo would do, given the recipe's own history."""
        own = self._draft if self._draft and self.is_on else history
        return own.undo_label or history.undo_label, own.redo_label or history.redo_label

    def step(self, by: int) -> bool:
        """Whether the draft had something to undo, for -1, or to redo, for 1."""
        draft = self._draft if self.is_on else None
        own = bool(draft and (draft.undo_label if by < 0 else draft.redo_label))
        if draft and own:
            draft.step(by)
        elif draft and not draft.current.rings[0]:
            self._draft = None
        self._announce()
        return own

    # The mouse.

    @property
    def handles(self) -> list[Handle]:
        """Those of the shape at hand: corners, and once it is finished, the middles of edges."""
        shape = self.draft or self.selected
        if shape is None or not self.is_on:
            return []
        return _corners(shape) + ([] if self.draft else _middles(shape))

    def click(self, place: Floats | None, handle: Handle | None, edge_of: Shape | None) -> None:
        """At a place, which may be on a handle or on the edge of a finished shape."""
        draft = self.draft
        if handle and handle.is_middle:
            self._change(handle.shape, handle.moved_to(self._rounded(handle.place)), "new corner")
        elif handle and draft and handle.corner == 0 and len(draft.rings[0]) > 2:
            assert self._draft is not None
            if not draft.closed:
                self._draft.push(replace(draft, closed=True), "closing")
            self.finish()
        elif edge_of and not draft:
            self._chosen = edge_of
            self._announce()
        elif place is not None and handle is None:
            self._draft = self._draft or History(self._blank)
            draft = self._draft.current
            corner = self._rounded(place)
            self._change(draft, draft.spliced(0, len(draft.rings[0]), 0, corner), "corner")

    def hover(self, place: Floats | None) -> None:
        self._hover = None if place is None else self._rounded(place)

    def grab(self, handle: Handle) -> None:
        self._held = handle, handle.shape

    def drag(self, place: Floats | None) -> None:
        if self._held and place is not None:
            handle = self._held[0]
            self._held = handle, handle.moved_to(self._rounded(place))

    def drop(self) -> None:
        if self._held:
            handle, moved = self._held
            self._change(handle.shape, moved, "new corner" if handle.is_middle else "moved corner")

    # Editing.

    def delete_corner(self, handle: Handle) -> None:
        if not handle.is_middle:
            fewer = handle.shape.spliced(handle.ring, handle.corner, 1)
            self._change(handle.shape, fewer, "deleted corner")

    def delete(self) -> None:
        """The draft's last corner, or the selected shape."""
        if self.draft and self.handles:
            self.delete_corner(self.handles[-1])
        elif shape := self.selected:
            self._store(shape, None, f"deleted {shape.noun}")

    def set_role(self, role: str) -> None:
        """Of the shape at hand, or else of the next."""
        shape = self.draft or self.selected
        if shape is None or not shape.rings[0]:
            self.begin(role)
        else:
            self._change(shape, shape.used_as(role), f"use as {ROLES[role].lower()}")

    def export(self, path: Path) -> None:
        """Raises `InputError` if it cannot."""
        subject, recipe, shapes = self._viewer.subject, self._recipe(), self.shapes
        assert subject is not None and recipe is not None
        io.check_output(path, "file", recipe.inputs)
        roles = [shape.role for shape in shapes]
        names = [f"{ROLES[role]} {roles[: i + 1].count(role)}" for i, role in enumerate(roles)]
        columns = {"name": np.array(names, object), "role": np.array(roles, object)}
        geometries = [shape.geometry for shape in shapes]
        notes = io.write_shapes(path, geometries, columns, crs=subject.result.crs)
        self._hub.say(" ".join([f"Wrote {path.name}.", *map(in_window, notes)]))

    def _change(self, old: Shape, new: Shape, label: str) -> None:
        """A draft may be anything; a finished shape stays as it was unless the new one is sound."""
        if new == old:
            self._announce()
        elif self._draft and self.draft:
            self._draft.push(new, label)
            self._announce()
        elif fault := new.fault():
            self._announce(fault, f"So the {old.noun} stays as it was.")
        else:
            self._store(old, new, label)

    def _store(self, old: Shape | None, new: Shape | None, label: str) -> None:
        shapes, recipe = self.shapes, self._recipe()
        if old is not None and old not in shapes:  # Undone while it was being dragged.
            return self._announce()
        at = len(shapes) if old is None else shapes.index(old)
        shapes[at : at + 1] = [new] if new else []
        roles = {shape.role for shape in (old, new) if shape}
        files = [file for role in roles if isinstance(file := getattr(recipe, role), Path)]
        self._edit(label, **settings_of(shapes, roles))
        if new:
            self._chosen, self._blank = new, Shape(new.role, new.role != "barriers")
        lost = [(f"This takes the place of {file.name}", "Undo brings it back.") for file in files]
        self._announce(*next(iter(lost), ()))

    def _announce(self, *complaint: str) -> None:
        self.complaint, self._held, self._hover = complaint, None, None
        self._hub.changed()

    def _rounded(self, place: Floats | Corner) -> Corner:
        assert self._viewer.subject is not None
        digits = math.ceil(math.log10(self._viewer.subject.transform.scale[1] / _FINEST))
        return round(float(place[0]), digits), round(float(place[1]), digits)

    # The picture.

    @property
    def strokes(self) -> tuple[Stroke, ...]:
        """The same object until something changes. At rest, only the areas to measure show."""
        subject, on = self._viewer.subject, self.is_on
        if subject is None or not self.is_possible:
            self._strokes = None, ()
            return ()
        at_hand = (self.draft or self.selected) if on else None
        shapes = self.shapes
        others = [each for each in shapes if each != at_hand and (on or each.role == "over")]
        if self._held and at_hand:
            at_hand = self._held[1]
        elif self.draft and self._hover and (count := len(self.draft.rings[0])):
            at_hand = self.draft.spliced(0, count, 0, self._hover)
        key = subject, at_hand, others, shapes, self.draft is None

        def spots(handles: Sequence[Handle]) -> Floats:
            return draped(subject, np.reshape([handle.place for handle in handles], (-1, 2)))

        def stroke(
            shape: Shape, corners: Sequence[Handle] = (), middles: Sequence[Handle] = ()
        ) -> Stroke:
            line = draped_lines(subject, shape.lines)
            plain = Stroke(line, _COLORS[shape.role], spots(corners), spots(middles))
            alike = [each for each in shapes if each.role == shape.role != "barriers"]
            if shape not in alike or len(alike) == 1:
                return plain
            inside = np.array(shape.geometry.representative_point().coords)
            return replace(plain, number=(alike.index(shape) + 1, draped(subject, inside)[0]))

        if key != self._strokes[0]:
            strokes = [*map(stroke, others)]
            if at_hand and at_hand.rings[0]:
                middles = [] if self.draft else _middles(at_hand)
                strokes.append(stroke(at_hand, _corners(at_hand), middles))
            self._strokes = key, tuple(strokes)
        return self._strokes[1]


def _corners(shape: Shape) -> list[Handle]:
    return [
        Handle(shape, number, corner, place)
        for number, ring in enumerate(shape.rings)
        for corner, place in enumerate(ring)
    ]


def _middles(shape: Shape) -> list[Handle]:
    return [
        Handle(shape, number, corner, (x, y), True)
        for number, line in enumerate(shape.lines)
        for corner, (x, y) in enumerate(((line[:-1] + line[1:]) / 2).tolist(), 1)
    ]
