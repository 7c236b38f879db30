"""From the jury's verdict on samples to one on the input's rows, several of which may be one."""

from dataclasses import replace

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.runtime.parallel import Progress, portion, portions
from amls_viz.core.samples import Samples
from amls_viz.core.validation.outliers.jury import Jury
from amls_viz.core.validation.outliers.screening import rings

FEWEST = 15
"""Fewer samples cannot tell what is usual."""
_KNEES = (0.1, 0.3, 1, 3, 30)  # Times the median; the last is as good as straight.
_FEWEST_REPEATS = 20
_PROBES = 3000


def excesses(
    samples: Samples,
    values: Floats,
    weights: Floats | None = None,
    covariates: Floats | None = None,
    progress: Progress = None,
) -> Floats:
    """For each row, how many standard errors its worst component is off if it is wrong, else 0.

    `values` (N, k), `weights` and `covariates` (N, c) have the rows that the samples came from.
    """
    worst = np.zeros(len(values))
    if len(samples) < FEWEST:
        return worst
    rows, near = np.flatnonzero(samples.rows >= 0), rings(samples, portion(progress, 0, 0.5))
    labels = samples.rows[rows]
    trust = np.ones(len(rows)) if weights is None else weights[rows] / np.median(weights[rows])
    shares = portions(portion(progress, 0.5, 1), values.shape[1])
    for column, share in zip(values.T, shares, strict=True):
        given = _with_ratios(column[rows], labels, near)
        if covariates is not None:
            given = _unexplained(given, covariates[rows], labels, near)
        jury = Jury(replace(samples, values=_medians(given, labels, len(samples))), near)
        jury.sit(share)
        worst[rows] = np.maximum(worst[rows], _of_rows(jury, given, trust, labels))
    return worst


def _with_ratios(values: Floats, labels: Ints, near: Ints) -> Floats:
    """Amounts whose noise grows with them get a second column, in which it does not.

    That is a logarithm which is straight below a knee, the likeliest as by Box and Cox.
    """
    own, some = np.empty(len(near)), slice(None, None, len(near) // _PROBES + 1)
    own[labels] = values
    own, around = own[some], own[near[some, :4]]
    low, middle, high = np.quantile(own, [0.12, 0.5, 0.88])
    if low < 0 or high - middle < middle - low or not (own > 0).any():
        return values[:, None]

    def cost(knee: float) -> float:
        misses = np.abs(np.arcsinh(own / knee) - np.median(np.arcsinh(around / knee), axis=1))
        usual = np.sort(misses)[: int(0.9 * len(own))].mean()
        return float(np.log(usual + 1e-9) + np.log(np.hypot(own, knee)).mean())

    knees = np.median(own[own > 0]) * np.array(_KNEES)
    if (knee := min(knees, key=cost)) == knees[-1]:
        return values[:, None]
    return np.column_stack([values, np.arcsinh(values / knee)])


def _unexplained(given: Floats, covariates: Floats, labels: Ints, near: Ints) -> Floats:
    """Less the covariates' part, by least absolute deviations among neighbours' differences."""
    both = _medians(np.column_stack([given, covariates]), labels, len(near))
    some = slice(None, None, len(near) // _PROBES + 1)
    steps = (both[some, None] - both[near[some, :3]]).reshape(-1, both.shape[1])
    units = np.abs(steps).mean(axis=0).clip(1e-300)
    responses, design = np.hsplit(steps / units, [given.shape[1]])
    left = given.copy()
    for column, response in enumerate(responses.T):
        roots = np.ones(len(design))
        for _ in range(20):
            slopes = np.linalg.lstsq(design * roots[:, None], response * roots, rcond=1e-8)[0]
            roots = np.abs(response - design @ slopes).clip(1e-6) ** -0.5
        left[:, column] -= covariates @ (slopes * units[column] / units[given.shape[1] :])
    return left


def _medians(given: Floats, labels: Ints, count: int) -> Floats:
    """Of each sample's rows, since their mean would follow a wrong one."""
    medians = np.empty((count, given.shape[1]))
    medians[labels] = given
    if len(labels) > count:
        sizes = np.bincount(labels)
        shared, repeated = sizes[labels] > 1, np.flatnonzero(sizes > 1)
        sizes = sizes[repeated]
        starts = np.cumsum(sizes) - sizes
        for column, own in enumerate(given[shared].T):
            own = own[np.lexsort((own, labels[shared]))]
            medians[repeated, column] = (
                own[starts + (sizes - 1) // 2] + own[starts + sizes // 2]
            ) / 2
    return medians


def _of_rows(jury: Jury, given: Floats, trust: Floats, labels: Ints) -> Floats:
    """The rows of a wrong sample are judged one by one, as are repeats that stray from the rest."""
    asked, noise = ~jury.trusted[labels], np.zeros(given.shape[1])
    apart = np.zeros(len(labels))
    if len(labels) > len(jury.trusted):
        strays = np.abs(given - jury.samples.values[labels])
        apart, repeated = strays[:, 0], np.bincount(labels)[labels] > 1
        if np.count_nonzero(repeated) >= _FEWEST_REPEATS:
            noise = 1.5 * np.quantile(strays[repeated], 0.6, axis=0)
        asked |= apart > 2 * noise[0]
    rows, found = np.flatnonzero(asked), np.zeros(len(labels))
    expected = jury.expected(labels[rows])
    excess = jury.excess(given[rows], trust[rows], expected, noise * (apart[rows, None] > 0))
    # Where its sample stands, a row is wrong only by what parts it from the other rows.
    alone = 3 * apart[rows] > np.abs(given[rows, 0] - expected.values[:, 0])
    found[rows] = np.where((excess > jury.limit) & (alone | ~jury.trusted[labels[rows]]), excess, 0)
    return found
