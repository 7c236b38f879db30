"""Rejected rows in the commands' reports and files."""

import numpy as np

from tests.jobs.helpers import FIXED, raster, read_table, report, scatter, succeed, table


def test_the_rejected_are_counted_exported_and_not_seen_in_the_map(tmp_path, capsys):
    x, y = scatter()
    values = x - y
    values[[9, 120]] += 40, -25
    source = table(tmp_path / "in.csv", x=x, y=y, f=values)
    kept = report(capsys, "grid", source, tmp_path / "kept.tif", *FIXED)
    assert kept["fields"]["f"]["rejected"] == 0 and "--outliers reject" in str(kept)
    asked = "--outliers", "reject", "--residuals", tmp_path / "rows.csv"
    told = report(capsys, "grid", source, tmp_path / "out.tif", *asked, *FIXED)
    assert (told["fields"]["f"]["rejected"], told["fields"]["f"]["dropped"]) == (2, 0)
    assert np.nanmax(np.abs(raster(tmp_path / "out.tif")[0])) < 10.5
    rows = read_table(tmp_path / "rows.csv")
    assert np.flatnonzero(rows["f_outlier"]).tolist() == [9, 120]
    np.testing.assert_allclose(rows["f_residual"][[9, 120]], (-40, 25), atol=1e-6)


def test_a_grid_keeps_its_values_but_for_the_spike(tmp_path, rng):
    x, y = np.mgrid[:20, :20].reshape(2, -1)
    heights = x + 0.1 * rng.normal(size=400)
    heights[210] = 500
    source = table(tmp_path / "dem.csv", x=x, y=y, z=heights)
    succeed("grid", source, tmp_path / "out.tif", "--outliers", "reject", *FIXED)
    found = raster(tmp_path / "out.tif")[0]
    assert np.nanmax(found) < 20 and np.isin(found.astype("f4"), heights.astype("f4")).sum() == 399
