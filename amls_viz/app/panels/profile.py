"""The profile's plot, under the view."""

from qtpy.QtWidgets import QFrame, QHBoxLayout

from amls_viz.app.commands import Commands
from amls_viz.app.panels.plot import PlotView
from amls_viz.app.state.session import Session
from amls_viz.app.widgets import box, button, label, stack
from amls_viz.scene import plots


class ProfileStrip(QFrame):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__(objectName="strip")
        self._viewer = viewer = session.viewer
        self.plot = PlotView()
        head = box(
            QHBoxLayout,
            label("Profile", "heading"),
            label("with its 90 % band. Drag an end to move it.", "muted"),
            1,
            button("Export…", commands.export_profile, "Write it as a table.", "link"),
            button("Close", lambda: viewer.pointer.set_drawing(False), style="link"),
            spacing=10,
        )
        stack(self, head, self.plot, spacing=0, grow=1)
        self.layout().setContentsMargins(10, 2, 10, 0)
        self.setFixedHeight(176)

    def refresh(self) -> None:
        viewer, profile = self._viewer, self._viewer.pointer.profile
        if profile is not None:
            self.plot.show_plot(viewer.look.theme, plots.profile, viewer.subject, profile)
        elif not viewer.pointer.has_line:
            self.plot.show_plot(viewer.look.theme, plots.message, "")
        self.setVisible(viewer.pointer.has_line)
