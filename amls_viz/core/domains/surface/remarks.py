"""What the report says of how samples lie on a surface."""

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.surface.cleaning import diameter
from amls_viz.core.domains.surface.places import EDGE, OFF
from amls_viz.core.notes import Caution, Note

# Whatever the edges' length, points within the first share of the mesh's size are on it, and
# those beyond the second are not. Set by hand.
_ON, _ASTRAY = 0.005, 0.03


def astray(places: Floats, vertices: Floats) -> Bools:
    size = diameter(vertices)
    return places[:, OFF] > (places[:, EDGE] / 2).clip(_ON * size, _ASTRAY * size)


def remarks(points: Floats, places: Floats, vertices: Floats) -> list[Note]:
    """On samples at `points` that landed at `places`."""
    largest, size, span = float(places[:, OFF].max()), diameter(vertices), diameter(points)
    largest *= bool(largest > 1e-14 * np.abs(points).max())
    text = "The largest distance from a sample to the surface is {largest:.3g}."
    note = Note("surface-distance", text, largest=largest)
    if far := int((astray(places, vertices) & (places[:, OFF] > 2 * _ON * size)).sum()):
        advice = "Check that both have the same units and are aligned."
        if far / len(places) < 0.1:
            advice = "Check their positions and units, or leave them out."
        elif span and not 1 / 2.4 < span / size < 2.4:
            advice = "They span {span:.3g} and the surface {size:.3g}. " + advice
        text = (
            "{far:,} of {count:,} samples lie far from the surface, at a distance of "
            "up to {largest:.3g}, and were projected onto it. " + advice
        )
        facts = {"far": far, "count": len(places), "largest": largest, "span": span, "size": size}
        return [note, Caution("off-surface", text, **facts)]
    # Samples in too large a unit shrink to a spot, which may happen to be near the surface.
    if len(points) > 3 and 0 < span < min(size / 100, 10 * np.median(places[:, OFF])):
        text = (
            "The samples span {span:.3g} and the surface {size:.3g}, and they do not follow it. "
            "Check that both have the same units."
        )
        return [note, Caution("surface-units", text, span=span, size=size)]
    return [note]
