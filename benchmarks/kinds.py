"""How often quantiles hold their share, and labels are right: python -m benchmarks.kinds DATA."""

import sys
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

import amls_viz as av
from benchmarks.cases import GROUPS
from benchmarks.data import Folder, stacked

SHARES = (0.05, 0.25, 0.75, 0.95)


def shares_below(data: Folder, most_splits: int | None) -> None:
    found, counts = [], []
    for name, case in GROUPS["space"].items():
        below = []
        for split in islice(case(data), most_splits):
            field = av.fit(split.points, split.values, **split.for_fit)
            ends = [field.quantile(split.targets, share, "extrapolate") for share in SHARES]
            below.append(split.truth <= np.array(ends))
        found.append(np.hstack(below).mean(axis=1))
        counts.append(np.hstack(below).shape[1])
        print(f"{name:14}", found[-1].round(3), flush=True)
    print("each set alike", np.mean(found, axis=0).round(3))
    print("each row alike", np.average(found, axis=0, weights=counts).round(3))


def rocks(data: Folder) -> None:
    seen, unseen = (data.table(f"jura_{end}.csv") for end in ("train", "test"))
    points, targets = (stacked(table, "Xloc", "Yloc") for table in (seen, unseen))
    found = av.fit(points, seen["Rock"], kind="label")(targets, "extrapolate")
    nearest = seen["Rock"][KDTree(points).query(targets)[1]]
    right, rival = (np.mean(guess == unseen["Rock"]) for guess in (found, nearest))
    print(f"Jura's rock: {right:.0%} right; the nearest sample, {rival:.0%}", flush=True)


if __name__ == "__main__":
    folder = Folder(Path(sys.argv[1]))
    rocks(folder)
    shares_below(folder, int(sys.argv[2]) if sys.argv[2:] else None)
