"""The accuracy of `fit`, with no settings, at measurements that it has not seen.

    python -m benchmarks.holdout DATA [GROUP or CASE ...]

The ratio is our RMSE over that of the best peer on the same splits. Cover is the share of the
unseen values that the 90 % band holds, and rank the band's rank correlation with the true error.
"""

import argparse
import json
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import amls_viz as av
from benchmarks.cases import GROUPS, Case
from benchmarks.data import Folder
from benchmarks.splits import Split

PEER_ERRORS = json.loads(Path(__file__).with_name("peer_errors.json").read_text())
_LEAST_RATIO = 0.5  # In the mean, so that one great win cannot hide several losses.


class Score(NamedTuple):
    rmse: float
    peer: str
    ratio: float
    cover: float
    rank: float


def misses_and_bands(split: Split) -> np.ndarray:
    field = av.fit(split.points, split.values, **split.for_fit)
    asked = {"outside": "extrapolate", **split.for_targets}
    misses = np.abs(field(split.targets, **asked) - split.truth)
    return np.array([misses, field.error(split.targets, **asked)])


def score(splits: list[Split], peers: Mapping[str, float]) -> Score:
    """Of all splits together. A target without an answer makes it NaN."""
    misses, bands = np.hstack([misses_and_bands(split) for split in splits])
    rmse, (peer, best) = np.sqrt(np.mean(misses**2)), min(peers.items(), key=lambda item: item[1])
    cover, rank = np.mean(misses <= bands), stats.spearmanr(misses, bands).statistic
    return Score(rmse, peer, rmse / best, cover, rank)


def print_group(title: str, cases: Mapping[str, Case], data: Folder) -> bool:
    """Whether all its files were there."""
    print(f"{title:17} {'RMSE':>9} {'ratio':>8} cover  rank seconds  best peer")
    scores = []
    for name, case in cases.items():
        try:
            splits = [*case(data)]
        except FileNotFoundError as error:
            print(f"Passed over {name}: {error}.", file=sys.stderr)
            continue
        start = time.perf_counter()
        scores.append(found := score(splits, PEER_ERRORS[name.partition("+")[0]]))
        print(
            f"{name:17} {found.rmse:9.4g} {found.ratio:8.3f} {found.cover:5.2f} {found.rank:5.2f}"
            f" {time.perf_counter() - start:7.1f}  {found.peer}",
            flush=True,
        )
    if scores:
        _, _, ratios, covers, ranks = zip(*scores, strict=True)
        print(
            f"Geometric mean of {len(scores)}: {stats.gmean(np.maximum(ratios, _LEAST_RATIO)):.3f};"
            f" worst {np.max(ratios):.3f}; cover {min(covers):.2f} to {max(covers):.2f};"
            f" mean rank {np.mean(ranks):.2f}\n"
        )
    return len(scores) == len(cases)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the files, at any depth")
    parser.add_argument("names", nargs="*", help=f"{', '.join(GROUPS)}, or cases; by default all")
    given = parser.parse_args()
    names, known = set(given.names or GROUPS), [*GROUPS, *(n for g in GROUPS.values() for n in g)]
    if not given.data.is_dir():
        parser.error(f"{given.data} is no folder; name the one that holds the data")
    if unknown := names.difference(known):
        parser.error(f"{min(unknown)} is no group or case; choose from {', '.join(known)}")
    whole = True
    for title, cases in GROUPS.items():
        if chosen := {name: case for name, case in cases.items() if names & {title, name}}:
            whole &= print_group(title, chosen, Folder(given.data))
    return 0 if whole else 1


if __name__ == "__main__":
    sys.exit(main())
