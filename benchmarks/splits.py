"""Ways to divide measurements into samples and unseen targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.data import Samples


@dataclass(frozen=True)
class Split:
    points: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray
    for_fit: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of `fit` that state a fact about the data, such as its domain. No tuning."""
    for_targets: Mapping[str, Any] = field(default_factory=dict)
    """Likewise for evaluating."""


def averaged(points: np.ndarray, values: np.ndarray) -> Samples:
    """Each position once, in sorted order: several peers cannot take one twice."""
    places, which, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    return places, np.bincount(which.reshape(-1), weights=values) / counts


def drawn(count: int, share: float, seed: int = 0) -> np.ndarray:
    """True for about that share."""
    return np.random.default_rng(seed).random(count) < share


def at_random(points: np.ndarray, values: np.ndarray, share: float = 0.2, seed: int = 0) -> Split:
    """Holds out that share of the positions."""
    points, values = averaged(points, values)
    unseen = drawn(len(points), share, seed)
    return Split(points[~unseen], values[~unseen], points[unseen], values[unseen])


def by_group(
    points: np.ndarray, values: np.ndarray, labels: np.ndarray, share: float = 0.2
) -> Split:
    """Holds out that share of the tracks, stations or boreholes, each whole."""
    groups = np.unique(labels)
    unseen = np.isin(labels, groups[drawn(len(groups), share)])
    return Split(*averaged(points[~unseen], values[~unseen]), points[unseen], values[unseen])
