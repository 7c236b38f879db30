"""Whether a field is the height of the ground, which alone is drawn as relief and hill-shaded."""

import re

import numpy as np

from amls_viz.io.names import words
from amls_viz.jobs.result import Result
from amls_viz.pipeline.kinds import UNORDERED

_HEIGHT = re.compile(
    r"elev(ation|acion)?|alt(itude?|ura)?|hoe?he|hoogte|cota|высота|高程"
    r"|d[est]m|dgm|srtm|topo(graphy)?|terrain|relief|bathy(metry)?"
)
# Heights only as the whole name: not in "wave height" or "velocity z".
_ALONE = re.compile(r"z|height|rl")
_DERIVED = re.compile(r"err(or)?|sd|std|sigma|residual|diff(erence)?|change|slope|aspect|shade")
_UNNAMED = re.compile(r"band\d+|values?")


def is_height(result: Result, name: str) -> bool:
    """It is the file's z, or its name says so; for a band with no name, the file's name does.

    A depth is none, since its relief would be upside down.
    """
    values = result.values(name)
    if values.ndim > 1 or result.kinds.get(name) in UNORDERED:
        return False
    parts = words(name)
    if "depth" in parts:
        return name == result.source.height_name and not np.any(values > 0)
    if name == result.source.height_name or _ALONE.fullmatch("".join(parts)):
        return True
    if _UNNAMED.fullmatch("".join(parts)):
        parts = words(result.recipe.source.path.stem)
    return any(map(_HEIGHT.fullmatch, parts)) and not any(map(_DERIVED.fullmatch, parts))
