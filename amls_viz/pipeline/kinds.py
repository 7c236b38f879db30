"""The kind of each field's values, where its name or its file shows it, and the arrays it gets."""

import re

import numpy as np

from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.pipeline.data import Data
from amls_viz.pipeline.settings import Settings

UNORDERED = ("angle", "label")

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_ANGLE = re.compile(r"azimuth|azi?m?|bearing|heading|aspect|(wind|wave|dip|flow|w)?dir(ection)?")
_NO_ANGLE = re.compile(
    r"[uvxyz]|sin|cos|ratio|rad(ians?)?|speed|err(or)?|std?(dev)?|sd|sigma|spread|capacity|pressure"
    r"|stress|load|force|temp(erature)?|rate|residual|diff(erence)?|count|flag"
)
_SIGNED = re.compile(
    r"z|elev(ation)?|alt(itude)?|dem|dtm|temp(erature)?|t(min|max|mean|avg)|sst|anomal(y|ies)"
    r"|residual|diff(erence)?|change|delta|celsius"
)
_CLASS = re.compile(r"material|class|category|label|type|zone|region|soil|landuse|rock|lithology")
_MOST_CLASSES, _LOOKED_AT = 30, 5000


def kind_for(name: str, samples: Data, settings: Settings, notes: list[str]) -> str | None:
    """What `fit` is to be told. None leaves it to "auto" to find amounts."""
    if names := samples.facts.label_names.get(name):
        notes.append(_text_note(name, names))
        return "label"
    if settings.kind or getattr(settings.method, "kind", None):
        return settings.kind
    words, values = [word.lower() for word in _WORD.findall(name)], samples.values(name)
    if name == samples.facts.height_name:
        return "plain"
    if values.ndim == 1 and not settings.bounds and _is_angle(words, values):
        text = "{name} is taken as an angle in degrees, which wraps at 360; {cure} says otherwise."
        notes.append(Note("angle", text, name=shown(name), cure=Use("kind", "plain")))
        return "angle"
    if values.ndim == 1 and (count := _classes(words, samples, name)):
        text = (
            "{name} holds only {count} whole numbers, in patches. If they are classes, the "
            "values between them mean nothing: give {cure}."
        )
        cure = Use("kind", "label")
        notes.append(Caution("looks-like-labels", text, name=shown(name), count=count, cure=cure))
        return "plain"
    return "plain" if any(map(_SIGNED.fullmatch, words)) else None


def _text_note(name: str, names: tuple[str, ...]) -> Note:
    key = ", ".join(f"{code} is {shown(label)}" for code, label in enumerate(names[:12], 1))
    text = "{name} holds text, so it is taken as labels. Where a number stands for one, {key}."
    return Note("text-labels", text, name=shown(name), key=key + ", ..." * (len(names) > 12))


def _is_angle(words: list[str], values: Floats) -> bool:
    if not any(map(_ANGLE.fullmatch, words)) or any(map(_NO_ANGLE.fullmatch, words)):
        return False
    # What stays within a turn in radians may well be in radians.
    return bool(2 * np.pi + 0.01 < np.abs(values[np.isfinite(values)]).max(initial=0) <= 360)


def _classes(words: list[str], samples: Data, name: str) -> int:
    """How many class codes the values seem to be, or 0."""
    values = samples.values(name)
    if (values[:100] > np.floor(values[:100])).any():
        return 0
    step = len(values) // _LOOKED_AT + 1
    points, values = samples.positions(samples.on(name))[::step], values[::step]
    known = np.isfinite(values) & finite_rows(points)
    points, values = points[known], values[known]
    codes, counts = np.unique(values, return_counts=True)
    if not 1 < len(codes) <= min(_MOST_CLASSES, len(values) / 4) or (codes % 1).any():
        return 0
    if any(map(_CLASS.fullmatch, words)):
        return len(codes)
    # Contours and rounded measurements come in even steps, and counts are not in patches.
    if len(codes) < 3 or not np.ptp(np.diff(codes)):
        return 0
    from scipy.spatial import KDTree

    rarer = values != codes[counts.argmax()]
    nearest = KDTree(points).query(points[rarer], [2])[1][:, 0]
    return len(codes) if np.mean(values[nearest] == values[rarer]) > 0.7 else 0


def roles(settings: Settings, kind: str | None) -> list[str]:
    """The endings of the arrays that go with a field's values."""
    if kind == "label":
        return ["probability"] * settings.error
    found = ["error"] * settings.error + ["gradient"] * settings.gradient
    return found if kind in UNORDERED else [*found, *chances(settings)]


def chances(settings: Settings) -> dict[str, tuple[str, float]]:
    """For the ending of each chance's array, the field's method that gives it, and its number."""
    over = {f"exceeds_{value:.15g}": ("exceedance", value) for value in settings.exceeds}
    return over | {f"q{share:.15g}": ("quantile", share) for share in settings.quantile}


def check_roles(settings: Settings, kinds: dict[str, str | None], notes: list[str]) -> None:
    """Refuses what no field can give, and tells of what only some can."""
    asked = {"exceeds": UNORDERED, "quantile": UNORDERED, "gradient": ("label",)}
    for setting, unable in asked.items():
        left = [name for name, kind in kinds.items() if kind in unable]
        for name in left if getattr(settings, setting) else ():
            text = "{name} holds {kind}s, for which {cure} means nothing."
            facts = {"name": shown(name), "kind": kinds[name], "cure": Use(setting)}
            if len(left) == len(kinds):
                raise InputError(Note("not-of-kind", text + " Leave it out.", **facts))
            notes.append(Note("not-of-kind", text, **facts))
