"""Numbers as users type them: apart or joined by commas, before or after the file names."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from amls_viz.core.options import Option, items

_TIME = re.compile(r"[-+.]?\d[-+\d./:TZe ]*")


def gathered(arguments: Sequence[str], flags: Collection[str]) -> list[str]:
    """Each of `flags` and the numbers after it, as the one argument `--flag=1,2`.

    A second time after `--when` gets a flag of its own, since a date may hold a comma.
    """
    tokens: list[str] = []
    gathering = False
    for argument in arguments:
        if tokens[-1:] == ["--when"]:
            tokens[-1] += f"={argument}"
        elif tokens and tokens[-1].startswith("--when=") and _TIME.fullmatch(argument):
            tokens.append(f"--when={argument}")
        elif gathering and not any(isinstance(item, str) for item in split(argument)):
            flag, _, given = tokens[-1].partition("=")
            if given and flag.endswith("missing"):  # A code may hold a decimal comma.
                tokens.append(f"{flag}={argument}")
            else:
                tokens[-1] += ("," if given else "=") + argument
        else:
            tokens.append(argument)
            gathering = argument in flags
    return tokens


def typed(option: Option, given: Any) -> Any:
    """A setting's value from the text of a flag or a form, for its declaration to check."""
    if option.kind not in (int, float) or not all(isinstance(item, str) for item in items(given)):
        return given
    return split(" ".join(items(given))) if option.repeated else _item(given)


def one_or_list(given: Any) -> Any:
    """The same for a method's option, which may be a number, a list or a word."""
    if not isinstance(given, str):
        return given
    return found if len(found := split(given)) > 1 else found[0]


def split(text: str) -> list[Any]:
    """Numbers, None for "none", and other words as they are, for the recipe to refuse."""
    return [_item(word) for word in re.split(r"[,\s]+", text.strip(", "))]


def _item(word: str) -> Any:
    for convert in (int, float):
        try:
            return convert(word)
        except ValueError:
            continue
    return None if word.lower() == "none" else word
