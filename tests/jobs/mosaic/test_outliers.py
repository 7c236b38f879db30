"""Tiles reject what a single fit would, and count each row once."""

import numpy as np

from tests.jobs.helpers import raster, report
from tests.jobs.mosaic.helpers import cut, hills


def test_spikes_are_left_out_of_the_tuning_and_of_every_tile(tmp_path, rng, dask, capsys):
    x, y = rng.uniform(0, 300, (2, 6000)).round(3)
    wrong = np.arange(6000) % 100 == 0
    found = []
    for name, z in {"clean": hills(x, y), "spiked": hills(x, y) + 60 * wrong}.items():
        folder, out = cut(tmp_path / name, x, y, z, x // 150), tmp_path / f"{name}.tif"
        asked = "--cell", 4, "--tile", 40, "--no-error", "--outliers", "reject"
        told = report(capsys, "mosaic", folder, "--out", out, *asked, *dask.flag)
        found.append((told["fields"]["z"]["rejected"], raster(out)[0]))
    assert [count for count, _ in found] == [0, 60]
    assert np.nanmax(np.abs(found[0][1] - found[1][1])) < 0.05
