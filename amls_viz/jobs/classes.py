"""Which LiDAR classes are samples when none is named: all but the noise."""

from collections.abc import Mapping

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools
from amls_viz.core.notes import Caution, Note, Use
from amls_viz.jobs.recipe import Recipe

_GROUND = 2
_NOISE = (7, 18)


def noise_rows(data: io.Dataset, options: io.ReadOptions) -> Bools:
    """They stay in the dataset, since a target needs them and recipes count its rows."""
    # Without returns beside it, a class 7 may be anybody's.
    if options.classes or not {"classification", "return_number"} <= data.fields.keys():
        return np.zeros(len(data.points), bool)
    return np.isin(data.fields["classification"], _NOISE)


def class_notes(classes: Mapping[int, int], noise: int, recipe: Recipe) -> list[str]:
    notes: list[str] = []
    if noise:
        text = (
            "Points classed as noise (7 and 18), which are left out unless {cure} names them: "
            "{count:,}."
        )
        notes.append(Note("noise", text, cure=Use("classes"), count=noise))
    used = set(classes) - set(_NOISE if noise else ())
    if _GROUND in used and len(used) > 1 and not (recipe.source.options.classes or recipe.ground):
        which = "All other classes" if noise else "All classes"
        text = (
            "{which} are used, which mixes trees and buildings with the ground; "
            "{cure} keeps the ground alone, and {ground} finds it anew."
        )
        uses = {"cure": Use("classes", (_GROUND,)), "ground": Use("ground", True)}
        notes.append(Caution("all-classes", text, which=which, **uses))
    return notes
