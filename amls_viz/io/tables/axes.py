"""Which columns of a table are the coordinates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.names import listed, shown
from amls_viz.io.advice import advice, refusal
from amls_viz.io.names import choose, names_label, squashed, words
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table, is_text, is_whole
from amls_viz.io.tables.numbering import numbering_count

# Words that may stand around an axis's name without changing what it means.
_AROUND = (
    r"(?:coord(?:inates?|s|enada|onnee|inata)?|koord(?:inate?)?|crd|pos(?:ition)?|loc(?:ation|al)?"
    r"|points?|pt|utm(?:\d\d?[ns]?)?|grid|map|proj|gps|gnss|wgs(?:19)?84|nad\d\d|etrs89|lv\d\d|mga"
    r"|bng|osgb|itm|rd|gk|l93|lambert\d*|cent(?:er|re|roid)|mid|collar|site|station|axis|wert|in"
    r"|m|km|cm|mm|um|μm|ft|us|feet|foot|met(?:er|re)s?|deg(?:rees?)?|dec(?:imal)?|dd|geo){0,4}"
)
_KINDS = {  # The likeliest first.
    "paraview": (r"(?:points|coordinates)0", r"(?:points|coordinates)1"),
    "plain": ("x|х", "y|у"),
    "grid": ("eastings?|rechts", "northings?|hoch"),
    "degrees": (
        r"(?:lon|long|lng|longitude?|longitudine|lange|laenge|la?e?ngengrad|долгота|经度|経度)"
        r"(?:e|east|x)?",
        r"(?:lat|latitude?|latitudine|breite|breitengrad|широта|纬度|緯度)(?:n|north|y)?",
    ),
    "compass": ("e|east|ost|este|leste|oost", "n|north|nord|norte|noord"),
}
_CERTAIN = ("paraview", "plain", "grid", "degrees")
"""The others may as well be the parts of a velocity."""
_THIRD = (
    r"(?:points|coordinates)2",
    "z",
    r"elev(?:ation|acion)?|alt(?:itude?|ura)?|height|rl|hoe?he|hoogte|cota|quota|высота|高程",
    "depth",
)
_ABOVE_SEA = "(?:a?msl|m?asl)?"
_LOOSE = [("x", "y"), ("easting", "northing"), ("longitude", "latitude"), ("lon", "lat")]
_VECTORS = re.compile(r"[nuvdfbg]|norm.*|vel.*|disp.*|force|acc.*|grad.*|err.*|sig.*|sd|std.*")
_NAME_OTHERS = advice("axes", "Name others with {x}, {y} and {z}.")


@dataclass(frozen=True)
class Axes:
    names: tuple[str, ...]
    degrees: bool = False
    """Whether the names say longitude and latitude."""
    spare: tuple[str, ...] = ()
    """Ids and other coordinates, which are no measurements."""


def _reads_as(stem: str, key: str, ending: str = "") -> bool:
    """The long pattern takes a millisecond to compile, so only a name that needs it is tried."""
    if not re.search(stem, key):
        return False
    whole = f"{_AROUND}(?:{stem}){_AROUND}{ending}"
    return bool(re.fullmatch(stem, key) or re.fullmatch(whole, key))


def named_pairs(names: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """(kind, x, y) for each pair of names that reads as coordinates, the likeliest first."""
    keys = {name: squashed(name) for name in names if len(name) < 80}
    for kind, stems in _KINDS.items():
        xs, ys = (
            sorted((name for name in keys if _reads_as(stem, keys[name])), key=_plainness)
            for stem in stems
        )
        yield from ((kind, x, y) for x, y in zip(xs, ys, strict=False))
    spelled = {tuple(words(name)): name for name in keys}
    for first, second in _LOOSE:
        for parts, x in spelled.items():
            rest = [part for part in parts if part != first]
            y = spelled.get(tuple(second if part == first else part for part in parts))
            if y not in (None, x) and not any(map(_VECTORS.fullmatch, rest)):
                yield "degrees" if second.startswith("lat") else "loose", x, str(y)


def coordinate_names(names: Sequence[str]) -> list[str]:
    return [name for kind, *pair in named_pairs(names) if kind in _CERTAIN for name in pair]


def _plainness(name: str) -> int:
    return len(words(name))


def find_axes(table: Table, options: ReadOptions, geographic: bool | None) -> Axes:
    """`geographic` is what the CRS says, if there is one. Adds its decisions to the notes."""
    names = list(table.columns)
    given = {
        axis: names[choose(text, names, axis, "columns")]
        for axis, text in (("x", options.x), ("y", options.y), ("z", options.z))
        if text is not None and (axis != "z" or text.lower() != "none")
    }
    gaps = table.gaps()
    numeric = [
        n for n in names if n in table.spoiled or not (is_text(table.columns[n]) or n in gaps)
    ]
    pairs = list(named_pairs(numeric)) if table.named else []
    if geographic is not None:
        pairs.sort(key=lambda pair: (pair[0] == "degrees") != geographic)
    spare = coordinate_names(numeric) if table.named else []
    if not pairs and not table.scan:
        spare += numeric[: numbering_count([table.columns[name] for name in numeric])]
    free = [name for name in numeric if name not in given.values()]
    if "x" in given and "y" in given:
        x, y = given["x"], given["y"]
    elif pairs:
        x, y = _by_name(pairs, given, table.notes)
    else:
        x, y = _by_place(
            table, [n for n in free if n not in (*spare, *table.ids)], given, geographic
        )
    free = [name for name in free if name not in (x, y, *spare)]
    z = given.get("z") if options.z else _third(free, x) if table.named else next(iter(free), None)
    chosen = (x, y) if z is None else (x, y, z)
    if len(set(chosen)) < len(chosen):
        template = "The coordinates would be {}, but must all differ. {}"
        raise refusal("same-axes", template, listed(chosen), _NAME_OTHERS)
    for name in chosen:
        if is_text(table.columns[name]):
            reason = table.spoiled.get(name, f"Column {shown(name)} holds text.")
            raise refusal("text-axis", "{} Coordinates must be numbers. {}", reason, _NAME_OTHERS)
    degrees = any(kind == "degrees" for kind, *_ in named_pairs([x, y]))
    return Axes(chosen, degrees, tuple(name for name in (*spare, *table.ids) if name not in chosen))


def _by_name(
    pairs: list[tuple[str, str, str]], given: dict[str, str], notes: list[str]
) -> tuple[str, str]:
    if named := given.get("x") or given.get("y"):
        # Its partner takes the other axis, even if the user has swapped them.
        partners = [b if a == named else a for _, a, b in pairs if named in (a, b)]
        other = partners[0] if partners else pairs[0][2 if "x" in given else 1]
        return (named, other) if "x" in given else (other, named)
    _, x, y = pairs[0]
    if others := [(a, b) for kind, a, b in pairs if kind in _CERTAIN and not {a, b} & {x, y}]:
        a, b = others[0]
        template = "{} and {} are coordinates too; {x} {y} uses them instead."
        notes.append(advice("other-axes", template, shown(a), shown(b), x=a, y=b))
    return x, y


def _by_place(
    table: Table, free: list[str], given: dict[str, str], geographic: bool | None
) -> tuple[str, str]:
    if table.named:
        free = [name for name in free if not (names_label(name) and is_whole(table.columns[name]))]
    lone = [
        name
        for name in table.columns
        for kind in _CERTAIN
        if any(_reads_as(stem, squashed(name)[:80]) for stem in _KINDS[kind])
    ]
    if lone or len(free) < 2 - len(given.keys() - {"z"}):
        worded = [name for name in lone if is_text(table.columns[name])]
        reason = f"Column {shown(worded[0])} holds text. " if worded else ""
        template = (
            "{}No two columns of numbers read as coordinates among {}. Name them with {x} and {y}; "
            "if those are no names, give {header}."
        )
        raise refusal("no-axes", template, reason, listed(table.columns), header=0)
    x = given.get("x") or free.pop(0)
    y = given.get("y") or free.pop(0)
    reach = [_reach(table.columns[name]) for name in (x, y)]
    if geographic and reach[0] <= 90 < reach[1] and not given.keys() & {"x", "y"}:
        x, y = y, x
    first, second = (list(table.columns).index(name) + 1 for name in (x, y))
    why = "No column is named as a coordinate" if table.named else "The columns have no names"
    template = (
        "{}, so the axis order is assumed: x is column {} and y is column {}. If latitude or "
        "northing comes first, give {x} {y}."
    )
    table.notes.append(
        advice("assumed-axes", template, why, first, second, x=str(second), y=str(first))
    )
    return x, y


def _third(free: list[str], x: str) -> str | None:
    sibling = ["z" if word == "x" else word for word in words(x)]
    matches = [name for name in free if words(name) == sibling != words(x)]
    matches += [
        name for stem in _THIRD for name in free if _reads_as(stem, squashed(name)[:80], _ABOVE_SEA)
    ]
    return next(iter(matches), None)


def _reach(column: NDArray[Any]) -> float:
    return np.inf if is_text(column) else float(np.fmax.reduce(np.abs(column), initial=0))
