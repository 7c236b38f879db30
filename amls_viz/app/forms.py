"""Forms that follow from declared options: those of a method, and the settings of a job."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QCheckBox, QWidget

from amls_viz.app.commands import Commands
from amls_viz.app.state.hub import Problem
from amls_viz.app.state.relevance import Place, places
from amls_viz.app.state.session import Session
from amls_viz.app.state.shapes import ROLES
from amls_viz.app.state.wording import parse_value, value_text, value_title
from amls_viz.app.widgets import Choice, Ends, Entry, Fold, Form, check
from amls_viz.core.errors import InputError
from amls_viz.core.options import Column, ColumnOrRaster, Length, Option
from amls_viz.pipeline.settings import settings_for

BROWSE = "browse"
"""The value of the entry in a list that asks for a file."""
_DRAW = "draw"
_LONGEST_LIST = 9


class OptionForm(Form):
    """A control for each option, by its kind. `change` gets the option and its new value."""

    def __init__(self, session: Session, change: Callable[[Option, Any], None]) -> None:
        super().__init__()
        self._session, self._change = session, change
        self.offer([])

    def offer(self, options: Sequence[Option]) -> None:
        self.options = options
        self.controls = {option.name: self._control(option) for option in options}
        self.fill([(option.label, self.controls[option.name]) for option in options])

    def show_values(self, owner: Any, columns: Sequence[str] = ()) -> None:
        """Those of a method or a recipe; `columns` are offered where an option names one."""
        for option in self.options:
            control, value = self.controls[option.name], getattr(owner, option.name)
            if isinstance(control, QCheckBox):
                control.setChecked(value)
            elif option.kind is ColumnOrRaster:
                others = [name for name in columns if name not in owner.fields]
                open_ = [each.source.path for each in self._session.documents if each.data.raster]
                rasters = [path for path in open_ if path != owner.source.path]
                control.offer(_additions(option, value, [*rasters, *others]), value)
            elif isinstance(control, Choice):
                named = columns if option.kind is Column else _listed(option)
                values = dict.fromkeys([*[None] * (option.default is None), *named, value])
                entries = [(value_title(option, own), own) for own in values]
                entries += [("Choose a file…", BROWSE)] * (option.kind is Path)
                drawable = option.name in ROLES and self._session.drawing.is_possible
                control.offer(entries + [("Draw on the view", _DRAW)] * drawable, value)
            elif isinstance(control, Ends):
                control.show_ends(value)
            else:
                control.show_text(value_text(value))

    def _control(self, option: Option) -> Any:
        change, pick = partial(self._change, option), partial(self._pick, option)
        if option.kind is bool and option.default is not None:
            return check("", pick, option.help)
        if option.counts == (2,):
            return Ends(change, option.help, option.empty.split())
        if option.kind in (Path, ColumnOrRaster) or (
            not option.repeated and (option.kind is Column or _listed(option))
        ):
            return Choice(pick, option.help)
        hint = f"{option.metavar}: {option.help}" if " " in (option.metavar or "") else option.help
        usual = value_text(option.default) or option.empty
        return Entry(lambda text: change(parse_value(option, text)), hint, usual)

    def _pick(self, option: Option, value: Any) -> None:
        """Only an `Entry` can show a refusal in place."""
        try:
            self._change(option, value)
        except InputError as error:
            self._session.hub.complain(Problem.of(error))


class SettingsForm(OptionForm):
    """The settings of these groups that bear on the data; `more` unfolds the rare ones.

    `apart` names those that the window sets in another way, and `also` those of other groups.
    """

    def __init__(
        self,
        session: Session,
        commands: Commands,
        *groups: str,
        apart: Sequence[str] = (),
        also: Sequence[str] = (),
    ) -> None:
        super().__init__(session, self._set)
        self._commands = commands
        settings = [each for each in settings_for("window", *groups) if each.name not in apart]
        settings += [each for each in settings_for("window") if each.name in also]
        self.offer(sorted(settings, key=lambda each: not (each.common or each.name in also)))
        self.more = Fold("More")
        self.more.toggle.toggled.connect(lambda _: self.refresh())

    def refresh(self) -> None:
        document, outcome = self._session.current, self._session.outcome
        assert document is not None
        data = document.data
        self.show_values(document.recipe, [*data.measured, *filter(None, [data.height_name])])
        found = places(self.options, document, outcome)
        shown = {Place.OPEN, Place.FOLDED} if self.more.toggle.isChecked() else {Place.OPEN}
        for name, control in self.controls.items():
            self.reveal(control, found[name] in shown)
        self.setVisible(not shown.isdisjoint(found.values()))
        self.more.setVisible(Place.FOLDED in found.values())

    def unfold(self, name: str) -> QWidget:
        """That setting's control."""
        if self.controls[name].isHidden():
            self.more.toggle.setChecked(True)
        return self.controls[name]

    def _set(self, setting: Option, value: Any) -> None:
        if setting.kind in (Path, ColumnOrRaster) and value == BROWSE:
            self._commands.browse_setting(setting)
        elif setting.name in ROLES and value == _DRAW:
            self._session.drawing.begin(setting.name)
        else:
            self._session.set_setting(setting, value)


def _additions(option: Option, chosen: tuple[Any, ...], items: list[Any]) -> list[Any]:
    """The entries of a list that gathers several: none, those so far, and each with one more."""
    entries = [(value_title(option, own), own) for own in dict.fromkeys([(), chosen])]
    entries += [
        (f"Add {value_text(item)}", (*chosen, item)) for item in items if item not in chosen
    ]
    return [*entries, ("Add a raster…", BROWSE)]


def _listed(option: Option) -> Sequence[Any]:
    """All the values of an option, if they are few enough for a list."""
    if option.kind is bool:
        return True, False
    if option.kind is int and option.low is not None and option.high is not None:
        values = range(int(option.low), int(option.high) + 1)
        return values if len(values) <= _LONGEST_LIST else ()
    return () if option.kind in (float, Length) else option.choices
