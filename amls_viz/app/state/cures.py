"""A message as the window shows it: its words, and a button for each setting that it names."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.app.state.wording import in_window, value_text, value_title
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution, Note, Use, worded
from amls_viz.jobs import Recipe
from amls_viz.pipeline.settings import settings_for

SETTINGS = {setting.name: setting for setting in settings_for("window")}
IMPORT_OPTIONS = {option.name for option in fields(io.ReadOptions)}
_TITLES: dict[tuple[str, Any], str] = {
    ("max_distance", "auto"): "Empty the gaps",
    ("outliers", "reject"): "Reject the spikes",
    ("ground", True): "Find the bare earth",
    ("classes", (2,)): "Keep the ground class",
    ("method", "shepard"): "Use Shepard's method",
    ("kind", "label"): "Treat as classes",
    ("kind", "plain"): "Treat as plain numbers",
    ("outside", "extrapolate"): "Extrapolate",
    ("smooth", True): "Smooth them too",
    ("dims", 3): "Make a volume",
    ("dims", 2): "Make a raster",
    ("time", "none"): "Average the steps",
    ("time", "all"): "Take all steps",
}
_TITLES_BY_CODE = {"dem-offered": "Use the DEM", "overshoot": "Limit to the samples' range"}
_LONGEST_BRIEF = 220


@dataclass(frozen=True)
class Cure:
    """One setting, or import options that go together. With no value, the user is asked."""

    title: str
    uses: tuple[Use, ...]

    @property
    def reads_again(self) -> bool:
        return self.uses[0].setting in IMPORT_OPTIONS

    @property
    def values(self) -> dict[str, Any]:
        return {use.setting: use.value for use in self.uses if use.value is not None}

    def changes(self, recipe: Recipe) -> dict[str, Any]:
        """Of a cure that is a setting. A covariate joins those that there are."""
        changes = self.values
        if added := changes.get("covariates"):
            new = SETTINGS["covariates"].checked(added)
            changes["covariates"] = tuple(dict.fromkeys([*recipe.covariates, *new]))
        return changes

    def acts_on(self, recipe: Recipe) -> bool:
        """Not if it is in force already, or cannot be."""
        try:
            if not self.reads_again:
                return not self.values or replace(recipe, **self.changes(recipe)) != recipe
            file = recipe.target if self.uses[0].of_target else recipe.source
            if file is None or file.example:
                return False
            return not self.values or replace(file.options, **self.values) != file.options
        except InputError:
            return False


@dataclass(frozen=True)
class Advice:
    text: str
    brief: str
    """What is wrong, without the words that its buttons stand for."""
    cures: tuple[Cure, ...] = ()
    warning: bool = False

    @classmethod
    def of(cls, message: str, recipe: Recipe) -> "Advice":
        cures = tuple(cure for cure in cures_of(message) if cure.acts_on(recipe))
        text = in_window(message)
        brief = _before_cures(message) if any(cure.values for cure in cures) else ""
        brief = textwrap.shorten(brief or text, _LONGEST_BRIEF, placeholder="…")
        return cls(text, brief, cures, isinstance(message, Caution))


def cures_of(message: str) -> tuple[Cure, ...]:
    """A setting with no value is offered only where it is the message's own cure."""
    if not isinstance(message, Note):
        return ()
    uses = [use for use in _uses(message) if use.value is not None] or filter(None, [message.cure])
    reading, cures = [], []
    for use in uses:
        if use.setting in IMPORT_OPTIONS:
            reading.append(use)
        elif use.setting in SETTINGS:
            cures.append(Cure(_TITLES_BY_CODE.get(message.code) or _title([use]), (use,)))
    return (Cure(_title(reading), tuple(reading)), *cures) if reading else tuple(cures)


def _uses(note: Note) -> list[Use]:
    def found(note: Note) -> Iterator[Use]:
        for value in note.values.values():
            if isinstance(value, Note):
                yield from found(value)
            elif isinstance(value, Use):
                yield value

    return list({(use.setting, repr(use.value)): use for use in found(note)}.values())


def _title(uses: list[Use]) -> str:
    name, value, _ = uses[0]
    setting = SETTINGS.get(name)
    if value is None:
        return f"Set “{setting.label}”…" if setting else "Import options…"
    if title := next((own for key, own in _TITLES.items() if key == (name, value)), None):
        return title
    if isinstance(value, Path):
        return f"Use as {name}"
    if setting is None:
        return "Read with " + ", ".join(f"{use.setting} “{value_text(use.value)}”" for use in uses)
    if isinstance(value, bool):
        return f"Switch {'on' if value else 'off'} “{setting.label}”"
    return f"Set “{setting.label}” to “{value_title(setting, value)}”"


def _before_cures(message: str) -> str:
    """The first sentence, up to any clause that names a setting or lists rows."""
    head = worded(message, lambda _: "\0").partition("\0")[0]
    found = re.match(r"(?s)(.*?)(\. (?=[A-Z])|\. $|; |: rows? \d)", head)
    return f"{found[1]}." if found else ""
