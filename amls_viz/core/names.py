"""Names in messages, and names for new columns."""

from collections.abc import Iterable


def unused(name: str, taken: Iterable[str]) -> str:
    """`name`, or `name_2` and so on if it is taken."""
    others, found, copy = set(taken), name, 1
    while found in others:
        copy += 1
        found = f"{name}_{copy}"
    return found


def listed(names: Iterable[object], most: int = 20) -> str:
    items = [shown(name) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest or "none"


def shown(text: str) -> str:
    """Users' text in a message: quoted, short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
