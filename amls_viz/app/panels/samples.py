"""The first step: which samples, and which of their fields."""

from qtpy.QtWidgets import QWidget

from amls_viz.app.commands import Commands
from amls_viz.app.forms import SettingsForm
from amls_viz.app.state.relevance import settled_dims
from amls_viz.app.state.session import Session
from amls_viz.app.widgets import Choice, Form, button, heading, label, stack


class SampleStep(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session = session
        self.field = Choice(session.set_field, "The measurement to make a field of.")
        self.component = Choice(session.set_component, "What to show of a vector. All is exported.")
        self.position, self._classes = label(wrap=True), label(wrap=True)
        hint = "Correct the columns, the CRS or the LiDAR classes."
        self.options = button("Import options…", commands.import_options, hint, "link")
        self._form = Form(
            ("Field", self.field),
            ("Show", self.component),
            ("Position", self.position),
            ("Classes", self._classes),
        )
        apart = ["fields", "dims"]  # Chosen above, and with the target.
        also = ["ground", "unit"]
        self.settings = SettingsForm(session, commands, "Samples", apart=apart, also=also)
        head = heading("1  Samples", self.options, self.settings.more)
        stack(self, head, self._form, self.settings)

    def refresh(self) -> None:
        session, document = self._session, self._session.current
        assert document is not None
        data, recipe = document.data, document.recipe
        names = dict.fromkeys(filter(None, [data.height_name, *data.measured, *data.labels]))
        names |= dict.fromkeys(text for text in data.text if text not in data.spoiled)
        shown = session.outcome.subject.name if session.outcome else None
        name = recipe.fields[0] if recipe.fields else shown
        self.field.offer([(name, name) for name in names], name)
        count = data.field(name)[0].size if name and name in names and name not in data.text else 1
        components = [(f"Component {i + 1}", i) for i in range(count)]
        self.component.offer([("Magnitude", None), *components], session.component)
        self._form.reveal(self.component, count > 1)
        self.position.setText(", ".join(data.axis_names[: settled_dims(document, session.outcome)]))
        classes = recipe.source.options.classes
        kept = ", ".join(map(str, classes)) if classes else "All"
        self._classes.setText("Ground only" if classes == (2,) else kept)
        self._form.reveal(self._classes, bool(data.classes))
        self.options.setVisible(not document.source.example)
        self.settings.refresh()
        stated = session.outcome and not session.outcome.asked.unit and session.outcome.subject.unit
        self.settings.controls["unit"].setPlaceholderText(stated or "not stated")
