"""Lone values far beyond all others, which a least-squares fit spreads over the whole field."""

import numpy as np

from amls_viz.core.notes import Caution, Note
from amls_viz.core.samples import Samples

_FEWEST = 30
_FAR = 10  # Times the range of the middle nine tenths of the values.
_NEIGHBORS = 4
_MOST_CHECKED = 1000


def spike_warnings(samples: Samples) -> list[Note]:
    """One for each component that has spikes. A peak that its neighbours confirm is none."""
    warnings: list[Note] = []
    for values in samples.values.T if len(samples) >= _FEWEST else ():
        low, middle, high = np.quantile(values[:: len(values) // 10_000 + 1], [0.05, 0.5, 0.95])
        heights = np.abs(values - middle)
        far = np.flatnonzero(heights > _FAR * (high - low))
        # A spike with little weight has been dealt with.
        far = far[heights[far] * np.sqrt(samples.weights[far]) > _FAR * (high - low)]
        if high == low or not len(far):
            continue
        far = far[np.argsort(-heights[far], kind="stable")[:_MOST_CHECKED]]
        near = samples.index.query(samples.places[far], _NEIGHBORS + 1)[1][:, 1:]
        around = np.median(np.where(near >= 0, heights[near], np.inf), axis=1)
        if len(spikes := far[around <= high - low]) and spikes[0] == far[0]:
            row = np.argmax(samples.rows == spikes[0])
            warnings.append(
                Caution(
                    "spikes",
                    "Lone values such as {value:.6g}{where} lie far beyond "
                    "the usual {low:.4g} to {high:.4g}, and can flatten or shift the whole field. "
                    "Drop them if they are mistakes; if not, consider fitting the logarithm.",
                    value=values[spikes[0]],
                    where=Note("row", " in row {row} (from 0)", row=row),
                    low=low,
                    high=high,
                )
            )
    return warnings
