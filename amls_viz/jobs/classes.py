"""Which LiDAR classes are samples when none is named: all but the noise."""

from collections.abc import Mapping

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools

_GROUND = 2
_NOISE = (7, 18)


def noise_rows(data: io.Dataset, options: io.ReadOptions) -> Bools:
    """They stay in the dataset, since a target needs them and recipes count its rows."""
    # Without returns beside it, a class 7 may be anybody's.
    if options.classes or not {"classification", "return_number"} <= data.fields.keys():
        return np.zeros(len(data.points), bool)
    return np.isin(data.fields["classification"], _NOISE)


def class_notes(classes: Mapping[int, int], noise: int, options: io.ReadOptions) -> list[str]:
    notes = []
    if noise:
        notes.append(
            f"Points classed as noise (7 and 18), which are left out unless --classes names "
            f"them: {noise:,}."
        )
    used = set(classes) - set(_NOISE if noise else ())
    if _GROUND in used and len(used) > 1 and not options.classes:
        which = "All other classes" if noise else "All classes"
        notes.append(f"{which} are used; --classes {_GROUND} keeps the ground alone.")
    return notes
