"""The strip under the view while shapes are drawn."""

from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QFrame, QHBoxLayout, QSizePolicy, QWidget

from amls_viz.app.commands import Commands
from amls_viz.app.state.readouts import shape_size
from amls_viz.app.state.session import Session
from amls_viz.app.state.shapes import ROLES
from amls_viz.app.widgets import Choice, box, button, label, stack

_ROLE_HINT = (
    "An area to measure leaves the field alone. A mask empties what is outside it. A boundary "
    "also keeps the fit inside it. The field may jump across a barrier."
)


class ShapeStrip(QFrame):
    """Its height never changes, or the view would shift between two clicks."""

    def __init__(self, session: Session, commands: Commands, view: QWidget) -> None:
        super().__init__(objectName="strip")
        self._viewer, self._drawing, drawing = session.viewer, session.drawing, session.drawing

        def for_view(act: Callable[..., object]) -> Callable[..., None]:
            """Enter and Delete must go on reaching the view."""

            def run(*values: object) -> None:
                act(*values)
                view.setFocus()

            return run

        def link(text: str, act: Callable[[], object], hint: str = "") -> QWidget:
            return button(text, for_view(act), hint, "link")

        self.role = Choice(for_view(drawing.set_role), _ROLE_HINT)
        self.role.setMinimumWidth(140)
        self.extent, self.hint = label(), label(style="muted")
        for text in (self.extent, self.hint):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.measure = button("Mean and volume…", commands.measure_volumes, style="primary")
        self.delete = link("Delete", drawing.delete, "Delete the selected shape (Del).")
        self.finish = link("Finish", drawing.finish, "Enter, or a double-click.")
        self.outline = link("New outline", self._begin_outline)
        self.line = link("New line", partial(drawing.begin, "barriers"), "A barrier, as a fault.")
        self.export = link("Export…", commands.export_shapes, "Write all shapes to a GIS file.")
        close = link("Close", partial(drawing.switch, False))
        head = label("Use as", "muted"), self.role, self.extent, self.measure
        rows = (
            box(QHBoxLayout, *head, self.delete, self.finish, self.outline, self.line, grow=2),
            box(QHBoxLayout, self.hint, self.export, close, grow=0),
        )
        for row in rows:
            row.layout().setSpacing(12)
            row.setFixedHeight(self.fontMetrics().height() + 12)
        stack(self, *rows, spacing=0)
        self.layout().setContentsMargins(10, 5, 10, 0)

    def refresh(self) -> None:
        drawing, subject = self._drawing, self._viewer.subject
        self.setVisible(drawing.is_on)
        if subject is None or not drawing.is_on:
            return
        draft, selected = drawing.draft, drawing.selected
        shape = draft or selected
        self.role.offer([(title, role) for role, title in ROLES.items()], drawing.role)
        self.extent.setText(shape_size(subject, shape) if shape and not shape.fault() else "")
        self.hint.setText(drawing.hint)
        is_area = selected is not None and selected.role != "barriers"
        self.measure.setVisible(is_area and subject.is_ordered)
        self.delete.setVisible(selected is not None)
        self.finish.setVisible(bool(draft and draft.rings[0]))
        for start in (self.outline, self.line):
            start.setVisible(not (draft and draft.rings[0]))
        self.export.setVisible(bool(drawing.shapes))

    def _begin_outline(self) -> None:
        role = self._drawing.role
        self._drawing.begin("over" if role == "barriers" else role)
