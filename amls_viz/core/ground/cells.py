"""The lowest point of each cell. Lengths are in cells here, so no unit matters."""

import numpy as np
from scipy.spatial import KDTree

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.runtime.compiled import exact_kernel

_PROBES, _NEIGHBORS = 2000, 32

# A pit has few cells near its own level within the reach, and hardly any below it.
_PIT_REACH = 8
_LEVEL, _LEVEL_SLOPE = 0.4, 0.15
_FEWEST_LEVEL, _MOST_BELOW = 0.025, 0.15


def spacing_of(points: Floats) -> float:
    """The side of the square that a typical point has to itself; 0 if all share one place."""
    # Sorted, so that the order of the rows does not matter.
    places = np.sort(points[:, 0] + 1j * points[:, 1])
    places = places[np.append(True, places[1:] != places[:-1])].view(np.float64).reshape(-1, 2)
    if not (count := min(_NEIGHBORS, len(places) - 1)):
        return 0.0
    tree = KDTree(places, 64, compact_nodes=False, balanced_tree=False)
    reach = tree.query(places[:: max(1, len(places) // _PROBES)], [count + 1])[0]
    return float(np.median(reach) * np.sqrt(np.pi / count))


def lowest_points(points: Floats) -> Floats:
    """(X, Y, 3), with NaN for an empty cell. x and y start at 0."""
    lowest = np.full((int(points[:, 0].max()) + 1, int(points[:, 1].max()) + 1, 3), np.nan)
    _keep_lowest(points, lowest)
    return lowest


@exact_kernel
def _keep_lowest(points: Floats, lowest: Floats) -> None:
    for row in range(len(points)):
        x, y, z = points[row, 0], points[row, 1], points[row, 2]
        i, j = int(x), int(y)
        held = lowest[i, j, 2], lowest[i, j, 0], lowest[i, j, 1]
        if np.isnan(held[0]) or (z, x, y) < held:
            lowest[i, j, 0], lowest[i, j, 1], lowest[i, j, 2] = x, y, z


@exact_kernel
def pits(heights: Floats) -> Bools:
    """Low blunders. A return from a forest's floor is as low, but has others at its level."""
    rows, columns = heights.shape
    steps = np.arange(-_PIT_REACH, _PIT_REACH + 1) ** 2
    level = _LEVEL + _LEVEL_SLOPE * np.sqrt(steps.reshape(-1, 1) + steps)
    enough = _FEWEST_LEVEL * level.size
    found = np.zeros((rows, columns), np.bool_)
    for i in range(rows):
        for j in range(columns):
            if np.isnan(heights[i, j]):
                continue
            filled = alike = below = 0
            for a in range(max(i - _PIT_REACH, 0), min(i + _PIT_REACH + 1, rows)):
                for b in range(max(j - _PIT_REACH, 0), min(j + _PIT_REACH + 1, columns)):
                    rise = heights[a, b] - heights[i, j]
                    filled += not np.isnan(rise)
                    alike += abs(rise) < level[a - i + _PIT_REACH, b - j + _PIT_REACH]
                    below += rise < 0
                if alike >= enough:
                    break
            found[i, j] = alike < _FEWEST_LEVEL * filled and below < _MOST_BELOW * filled
    return found
