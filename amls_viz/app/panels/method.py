"""The third step: the method, its options, and the settings of the fit."""

from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QWidget

from amls_viz.app.commands import Commands
from amls_viz.app.forms import OptionForm, SettingsForm
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import METHOD_TITLES, method_name
from amls_viz.app.widgets import Choice, heading, label, stack
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method
from amls_viz.core.options import Option, options_of

_AUTO = "Tries settings on held-out samples, and keeps what predicts them best."


class MethodStep(QWidget):
    def __init__(self, session: Session, commands: Commands) -> None:
        super().__init__()
        self._session, self._name = session, ""
        self.choice = Choice(self._choose, "How values between the samples are found.")
        self._about = label(style="muted", wrap=True)
        self.options = OptionForm(session, self._set_option)
        apart = ["method", "ground", "boundary"]  # Chosen above, and in the earlier steps.
        self.settings = SettingsForm(session, commands, "Fit", apart=apart)
        head = heading("3  Method", self.settings.more)
        stack(self, head, self.choice, self._about, self.options, self.settings)

    def refresh(self) -> None:
        assert self._session.recipe is not None
        method = self._session.recipe.method
        name = method_name(method)
        names = dict.fromkeys(("auto", *METHOD_NAMES, name))
        self.choice.offer([(METHOD_TITLES[own], own) for own in names], name)
        if name != self._name:
            self._name = name
            options = [] if name == "auto" else [o for o in options_of(method) if not o.hidden]
            self.options.offer(options)
            self.options.setVisible(bool(options))
            self._about.setText(_AUTO if name == "auto" else (method.__doc__ or "").split("\n")[0])
        self.options.show_values(method)
        self.settings.refresh()

    def _choose(self, name: str) -> None:
        if name != self._name:
            self._session.edit("method", method=make_method(name))

    def _set_option(self, option: Option, value: Any) -> None:
        assert self._session.recipe is not None
        method: Any = self._session.recipe.method
        self._session.edit(option.name, method=replace(method, **{option.name: value}))
