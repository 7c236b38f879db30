"""What the program tells its user, as data that each front end words in its own way."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self


class Use(NamedTuple):
    """A setting that a message names: a flag, an argument or a control, by the front end."""

    setting: str
    """As it is declared, such as "max_distance", or a reading option such as "crs"."""
    value: Any = None
    """What to set it to; None where only the user can know."""
    of_target: bool = False
    """For a reading option: that of the target's file, not of the samples'."""


Wording = Callable[[Use], str]


def as_argument(use: Use) -> str:
    name = f"the target's {use.setting}" if use.of_target else use.setting
    return name if use.value is None else f"{name}={use.value!r}"


class Note(str):
    """A remark, a warning or the message of an `InputError`. As text, it is worded for Python.

    >>> Note("gaps", "{share:.0%} lies in gaps; {cure} empties them.", share=0.2,
    ...      cure=Use("max_distance", "auto"))
    "20% lies in gaps; max_distance='auto' empties them."

    Args:
        code: A stable name for the kind of message.
        template: For `str.format`. Users' text goes in `values`, never here.
        values: Plain values, other notes, and a `Use` for each setting that is named.
    """

    level = "note"
    code: str
    template: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> Self:
        note = super().__new__(cls, _filled(template, values, as_argument))
        note.code, note.template, note.values = code, template, values
        return note

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.template), self.values

    @property
    def cure(self) -> Use | None:
        """The setting that mends what this tells of: the value that is named "cure"."""
        inner = (value.cure for value in self.values.values() if isinstance(value, Note))
        return self.values.get("cure") or next(filter(None, inner), None)

    def with_uses(self, change: Callable[[Use], Use]) -> Self:
        """The same message about other settings, such as those of the target."""

        def changed(value: Any) -> Any:
            if isinstance(value, Note):
                return value.with_uses(change)
            return change(value) if isinstance(value, Use) else value

        values = {name: changed(value) for name, value in self.values.items()}
        return type(self)(self.code, self.template, **values)


class Caution(Note):
    """A warning: the result may be wrong in a way that the user would not expect."""

    level = "warning"


def worded(message: str, wording: Wording) -> str:
    """A note in a front end's words. Plain text, which names no setting, stays as it is."""
    if isinstance(message, Note):
        return _filled(message.template, message.values, wording)
    return message


def about(subject: object, message: str) -> Note:
    """`message` behind the file or field that it is about, with its level and code kept."""
    kind, code = (type(message), message.code) if isinstance(message, Note) else (Note, "text")
    return kind(code, "{subject}: {message}", subject=str(subject), message=message)


def _filled(template: str, values: dict[str, Any], wording: Wording) -> str:
    def text(value: Any) -> Any:
        if isinstance(value, Use):
            return wording(value)
        return worded(value, wording) if isinstance(value, str) else value

    return template.format_map({name: text(value) for name, value in values.items()})
