"""The cost of rejecting outliers, and the gain: `python -m benchmarks.outliers [DATA]`."""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import amls_viz as av
from amls_viz.core.study.functions import franke
from benchmarks.data import Folder, stacked
from benchmarks.timing import best_time, rms

_CHOICES = ("keep", "reject")
_WET = 1.0  # Millimetres a day, in the radar's mean.


def cost(count: int = 1_000_000) -> None:
    rng = np.random.default_rng(0)
    points = rng.random((count, 2))
    exact = franke(points)
    spiked = exact + 0.01 * rng.normal(size=count) + (rng.random(count) < 0.01)
    for name, values in {"exact": exact, "noisy, with 1 % of spikes": spiked}.items():
        fits = [partial(av.fit, points, values, outliers=choice) for choice in _CHOICES]
        (plain, kept), (rejecting, field) = map(best_time, fits)
        print(
            f"A million samples, {name}: {plain:.2f} s; rejecting {field.outliers.sum():,} takes "
            f"{rejecting / plain:.2f} times that, and counting the suspects "
            f"{best_time(partial(getattr, kept, 'report'), 1)[0] / plain:.2f}"
        )


def amsterdam(data: Folder) -> None:
    """Citizens' rain gauges against the radar, a map a day."""
    tables = [data.table(f"amsterdam_{name}.csv") for name in ("gauges", "radar")]
    errors, rejected = [], 0
    for day in np.unique(tables[1]["date"]):
        gauges, radar = (
            stacked(table, "longitude", "latitude", "rain")[table["date"] == day]
            for table in tables
        )
        if np.nanmean(radar[:, 2]) >= _WET:
            fit = partial(av.fit, gauges[:, :2], gauges[:, 2], domain=av.Globe())
            fields = [fit(outliers=choice) for choice in _CHOICES]
            errors.append([rms(f(radar[:, :2], "extrapolate") - radar[:, 2]) for f in fields])
            rejected += fields[1].outliers.sum()
    kept, cleaned = np.transpose(errors)
    print(
        f"Amsterdam, {len(errors)} wet days: rejecting {rejected} readings takes the RMSE against "
        f"the radar from {rms(kept):.2f} to {rms(cleaned):.2f} mm; "
        f"{np.sum(cleaned < kept)} days gain and {np.sum(cleaned > kept)} lose"
    )


if __name__ == "__main__":
    cost()
    for folder in sys.argv[1:]:
        amsterdam(Folder(Path(folder)))
