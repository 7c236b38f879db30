"""Cross-sections: short lines of samples, one after the other, as across a river or a road."""

import numpy as np

from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.domains.gaps import pieces
from amls_viz.core.samples import Samples

_FEWEST, _MOST = 4, 3000


def sections(samples: Samples) -> list[Ints]:
    """The samples of each, in their order and all from the same bank; empty if there are none."""
    groups = pieces(samples) if samples.chart.ambient == 2 else None
    if groups is None or not _FEWEST <= len(sizes := np.bincount(groups)) <= _MOST:
        return []
    points = samples.coordinates
    centres = np.column_stack([np.bincount(groups, column) / sizes for column in points.T])
    if sizes.min() < _FEWEST or (chain := _chained(centres)) is None:
        return []
    members = np.split(np.argsort(groups, kind="stable"), np.cumsum(sizes)[:-1])
    found, before = [], np.zeros(2)
    for piece in chain:
        offsets = points[members[piece]] - centres[piece]
        heading = np.linalg.svd(offsets, full_matrices=False)[2][0]
        before = heading if heading @ before >= 0 else -heading
        found.append(members[piece][np.argsort(offsets @ before)])
    return found


def unlikeness(samples: Samples, lines: list[Ints]) -> Floats:
    """What each inner section differs from the mean of its two neighbours, bank for bank."""

    def across(line: Ints) -> Floats:
        distances = np.linalg.norm(samples.coordinates[line] - samples.coordinates[line[0]], axis=1)
        return np.asarray(distances / distances.max())

    def profile(line: Ints, at: Floats) -> Floats:
        return np.column_stack([np.interp(at, across(line), v) for v in samples.values[line].T])

    return np.concatenate(
        [
            (profile(before, across(line)) + profile(after, across(line))) / 2
            - samples.values[line]
            for before, line, after in zip(lines, lines[1:], lines[2:], strict=False)
        ]
    )


def _chained(points: Floats) -> Ints | None:
    """Their order along the shortest tree through them, if that does not fork."""
    from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree
    from scipy.spatial.distance import cdist

    tree = minimum_spanning_tree(cdist(points, points))
    links = np.bincount(np.concatenate(tree.nonzero()), minlength=len(points))
    if links.max() > 2 or links.min() < 1:
        return None
    return np.asarray(depth_first_order(tree, links.argmin(), directed=False)[0])
