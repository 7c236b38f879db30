"""The third step: the method. Its form follows from the options that the method declares."""

from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtWidgets import QCheckBox, QHBoxLayout, QWidget

from amls_viz.app.state.hub import Problem
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import (
    METHOD_TITLES,
    method_name,
    numbers_text,
    parse_number,
    parse_numbers,
)
from amls_viz.app.widgets import Choice, Entry, Fold, Form, box, check, label, stack
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import METHOD_NAMES, make_method
from amls_viz.core.options import Option, options_of

_AUTO = "Tries settings on held-out samples, and keeps what predicts them best."
_DOMAINS = [
    ("Automatic", "auto"),
    ("Straight", "space"),
    ("Along the surface", "surface"),
    ("On the globe", "globe"),
    ("Local projection", "projected"),
]
_WORDS = {"None": "automatic", "True": "yes", "False": "no"}
_LONGEST_LIST = 9


class MethodStep(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._name, edit = session, "", session.edit
        self.choice = Choice(self._choose, "How values between the samples are found.")
        self._about, self._form = label(style="muted", wrap=True), Form()
        self.controls: dict[str, Any] = {}
        self.bounds = [
            Entry(partial(self._set_bound, end), f"No value is {side} this.", name)
            for end, (side, name) in enumerate((("below", "lowest"), ("above", "highest")))
        ]
        self.weights = Choice(
            lambda name: edit("weights", weights=name), "A column of trust, such as 1/σ²."
        )
        self.axis_scales = Entry(
            lambda text: edit("axis scales", axis_scales=parse_numbers(text)),
            "A factor for each axis, applied before distances are measured; 1 1 10 for layers.",
            "equal",
        )
        self.domain = Choice(
            lambda name: edit("distance", domain=name), "How distances are measured."
        )
        rare = Form(
            ("Bounds", box(QHBoxLayout, *self.bounds, spacing=4)),
            ("Weights", self.weights),
            ("Axis scales", self.axis_scales),
            ("Domain", self.domain),
        )
        self.more = Fold("More", rare)
        stack(self, label("3  Method", "heading"), self.choice, self._about, self._form, self.more)

    def refresh(self) -> None:
        document = self._session.current
        assert document is not None
        recipe, method = document.recipe, document.recipe.method
        name = method_name(method)
        names = dict.fromkeys(("auto", *METHOD_NAMES, name))
        self.choice.offer([(METHOD_TITLES[own], own) for own in names], name)
        options = [] if isinstance(method, str) else [o for o in options_of(method) if not o.hidden]
        if name != self._name:
            self._name = name
            self.controls = {option.name: self._control(option) for option in options}
            self._form.fill([(key[0].upper() + key[1:], c) for key, c in self.controls.items()])
            self._form.setVisible(bool(options))
            self._about.setText(_AUTO if name == "auto" else (method.__doc__ or "").split("\n")[0])
        for option in options:
            _show(self.controls[option.name], option, getattr(method, option.name))
        for entry, bound in zip(self.bounds, recipe.bounds or (None, None), strict=True):
            entry.show_text(numbers_text(bound))
        columns = [(column, column) for column in document.data.measured]
        self.weights.offer([("Equal", None), *columns], recipe.weights)
        self.axis_scales.show_text(numbers_text(recipe.axis_scales))
        self.domain.offer(_DOMAINS, recipe.domain)
        hidden = recipe.bounds, recipe.weights, recipe.axis_scales, recipe.domain != "auto"
        self.more.count(sum(map(bool, hidden)))

    def _control(self, option: Option) -> QWidget:
        change = partial(self._set_option, option.name)
        if option.kind is bool and option.default is not None:
            return check("", change, option.help)
        if _listed(option):
            return Choice(change, option.help)

        def enter(text: str) -> None:
            numbers = parse_numbers(text)
            change(option.default if numbers is None else numbers if numbers[1:] else numbers[0])

        usual = "automatic" if option.default is None else numbers_text(option.default)
        return Entry(enter, option.help, usual)

    def _choose(self, name: str) -> None:
        if name != self._name:
            self._session.edit("method", method=make_method(name))

    def _set_option(self, name: str, value: Any) -> None:
        assert self._session.recipe is not None
        method: Any = self._session.recipe.method
        try:
            self._session.edit(name, method=replace(method, **{name: value}))
        except InputError as error:
            if isinstance(self.controls[name], Entry):  # Which shows it in place.
                raise
            self._session.hub.complain(Problem(str(error)))

    def _set_bound(self, end: int, text: str) -> None:
        assert self._session.recipe is not None
        bounds = list(self._session.recipe.bounds or (None, None))
        bounds[end] = parse_number(text)
        self._session.edit("bounds", bounds=bounds)


def _listed(option: Option) -> list[Any]:
    """The values of an option that has few enough for a list."""
    if option.kind is bool:
        return [None, True, False]
    if option.kind is int and option.low is not None and option.high is not None:
        values = range(int(option.low), int(option.high) + 1)
        return (
            [None] * (option.default is None) + list(values) if len(values) <= _LONGEST_LIST else []
        )
    return list(option.choices)


def _show(control: Any, option: Option, value: Any) -> None:
    if isinstance(control, QCheckBox):
        control.setChecked(value)
    elif isinstance(control, Choice):
        values = dict.fromkeys([*_listed(option), value])
        titles = [_WORDS.get(repr(own), str(own)[:30]) for own in values]
        control.offer(list(zip(titles, values, strict=True)), value)
    else:
        control.show_text(numbers_text(value))
