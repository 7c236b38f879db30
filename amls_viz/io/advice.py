"""Notes and errors that name an option, written as one sentence."""

import itertools
import re
from typing import Any

from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use


def advice(code: str, template: str, /, *values: Any, **settings: Any) -> Note:
    """Each {} takes the next value, and each {name} is that option; the first is the cure.

    >>> advice("no-header", "Line {} holds numbers; give {header}.", 3, header=0)
    'Line 3 holds numbers; give header=0.'
    """
    uses = {name: Use(name, settings.get(name)) for name in re.findall(r"\{([a-z]+)\}", template)}
    numbers = itertools.count()
    numbered = re.sub(r"\{(?=[:!}])", lambda _: f"{{value{next(numbers)}", template)
    given = {f"value{number}": value for number, value in enumerate(values)}
    return Note(code, numbered, **given, **uses, cure=next(iter(uses.values()), None))


def refusal(code: str, template: str, /, *values: Any, **settings: Any) -> InputError:
    return InputError(advice(code, template, *values, **settings))


def as_notes(code: str, remarks: list[str]) -> list[str]:
    """A remark that names no option is written as plain text, and gets its code here."""
    return [text if isinstance(text, Note) else advice(code, "{}", text) for text in remarks]
