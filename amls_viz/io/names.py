"""What the name of a column says about it, and how names are chosen and listed."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from amls_viz.core.names import listed, shown, unused
from amls_viz.core.notes import Note, Use
from amls_viz.io.advice import advice, refusal

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_A-Za-z]+")
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_ID_WORD = re.compile(r"ids?|(bh|[fgoup]|object|hole|site|station|point|sample)id|number|nr|code")
_LABEL = re.compile(
    r"|no|num|pt|point|index|idx|row|record|rec|sample|station|stn|site|well|hole|name|line|track"
    r"|unnamed\d+|rowname|class|classification|category|label|type|flag|zone|region|material"
    r"|soil|landuse|rock|lithology|year|month|day|date|.*(class|type|flag|label|index)"
    r"|(point|pt|station|sample|site|line|well|hole)(no|num)"
)
_BOOKKEEPING = re.compile(
    r"(scalar)?((diffuse)?(r|g|b|red|green|blue)|nir|rgba?|alpha|numberofreturns|scandirectionflag"
    r"|edgeofflightline|synthetic|keypoint|withheld|overlap|scanangle(rank)?|userdata|gpstime"
    r"|scan(ner)?channel|normals?|n[xyz]f?|normal[xyz]|t(exture)?coord(inate)?s|vtk.*)"
)
_CLASSES = re.compile(r"(scalar)?class(ification)?")


def words(name: str) -> list[str]:
    """In lower case, with no accents and no units in brackets: 'UTMEast (m)' is utm, east."""
    bare = unicodedata.normalize("NFKD", _BRACKETED.sub(" ", name))
    plain = "".join(letter for letter in bare if not unicodedata.combining(letter))
    return [word.casefold() for word in _WORD.findall(plain)]


def squashed(name: str) -> str:
    return "".join(words(name))


def names_label(name: str) -> bool:
    """Whether whole numbers under this name are ids or class codes."""
    parts = words(name)
    if parts[:2] == ["number", "of"]:
        return False
    return bool(_LABEL.fullmatch("".join(parts)) or _ID_WORD.fullmatch(parts[-1]) or "id" in parts)


def names_bookkeeping(name: str) -> bool:
    """Whether scanners and viewers use this name for what is no measurement."""
    return bool(_BOOKKEEPING.fullmatch(squashed(name)))


def names_classes(name: str) -> bool:
    return bool(_CLASSES.fullmatch(squashed(name)))


def distinct(names: Iterable[str]) -> list[str]:
    """A name of its own for each column, so that none hides another."""
    found: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        tidy = unicodedata.normalize("NFC", " ".join(name.split())) or f"column{number}"
        found[unused(tidy, found) if tidy in found else tidy] = None
    return list(found)


def matching(given: str, names: Sequence[str]) -> str | None:
    """The name that is `given`, else the only one that is but for its case."""
    if given in names:
        return given
    wanted = unicodedata.normalize("NFC", given).strip().casefold()
    alike = [name for name in names if name.casefold() == wanted]
    return alike[0] if len(alike) == 1 else None


def choose(given: str, names: Sequence[str], option: str, what: str) -> int:
    """The index in `names` of a name, or of a number from 1."""
    if (name := matching(given, names)) is not None:
        return names.index(name)
    if given.isdecimal() and 1 <= int(given) <= len(names):
        return int(given) - 1
    template = "{} is {}, but the {} are {}. Give one of these names, or a number from 1 to {}."
    raise refusal(
        "no-such-name", template, Use(option), shown(given), what, listed(names), len(names)
    )


def one_of(chosen: str, names: Iterable[str], ending: str = "chooses") -> Note:
    return advice("one-layer", "{} is read, of {}; {layer} {}.", chosen, listed(names), ending)


def all_of(what: str, names: Iterable[str], ending: str = "chooses") -> Note:
    return advice(
        "all-layers", "The {} {} are read as one; {layer} {}.", what, listed(names), ending
    )
