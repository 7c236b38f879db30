"""The cases of `holdout` whose targets have covariates."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.data import Folder, in_kilometres, stacked
from benchmarks.splits import Split


def _split(rows: np.ndarray, unseen: np.ndarray) -> Split:
    """The columns are x, y, the value and the covariates."""
    whole = np.isfinite(rows).all(axis=1)
    seen, asked = rows[whole & ~unseen], rows[whole & unseen]
    known = ({"covariates": part[:, 3:]} for part in (seen, asked))
    return Split(seen[:, :2], seen[:, 2], asked[:, :2], asked[:, 2], *known)


def _in_fifths(rows: np.ndarray) -> Iterator[Split]:
    folds = np.random.default_rng(0).permutation(len(rows)) % 5
    return (_split(rows, folds == fold) for fold in range(5))


def colorado(field: str, data: Folder) -> Iterator[Split]:
    rows = stacked(data.table("colorado.csv"), "longitude", "latitude", field, "station_elev")
    rows[:, :2] = in_kilometres(rows[:, :2])
    return _in_fifths(rows)


def meuse_by_river(data: Folder) -> Iterator[Split]:
    rows = stacked(data.table("meuse.csv"), "x", "y", "zinc", "dist.m", "elev")
    rows[:, 2] = np.log(rows[:, 2])
    return _in_fifths(rows)


def rain_by_height(data: Folder) -> Iterator[Split]:
    """Height does not help here, so it must do no harm. The authors' own split."""
    tables = (data.table(f"covariates/sic97_{end}.csv") for end in ("train", "test"))
    seen, unseen = (stacked(table, "x", "y", "rainfall", "dem") for table in tables)
    yield _split(np.vstack([seen, unseen]), np.arange(len(seen) + len(unseen)) >= len(seen))


def croatia(data: Folder) -> Iterator[Split]:
    """The 15th of each month, with two of the authors' ten folds."""
    table = data.table("croatia.csv")
    rows = stacked(table, "x", "y", "temperature", "station_elev")
    for month in range(12):
        day = table["date"] == np.datetime64(f"2008-{month + 1:02}-15")
        folds = table["fold"][day]
        for fold in np.unique(folds)[month % 5 :: 5]:
            yield _split(rows[day], folds == fold)


CASES = {
    "colorado-heat": partial(colorado, "tmax_spring"),
    "colorado-rain": partial(colorado, "ppt_spring"),
    "meuse-by-river": meuse_by_river,
    "rain-by-height": rain_by_height,
    "croatia": croatia,
}
