import numpy as np

from tests.jobs.helpers import geotiff, raster, refusal, report, table
from tests.jobs.mosaic.helpers import CRS, hills


def relief(x, y):
    return 50 * np.sin(x / 3) * np.cos(y / 4)


def test_tiles_share_one_trend_and_count_what_lacks_the_raster(tmp_path, lake, dask, capsys):
    x, y, z = lake
    source = table(tmp_path / "s.csv", x=x, y=y, f=z - 0.1 * relief(x, y))
    dem = geotiff(tmp_path / "dem.tif", (-10, -10, 260, 310), (540, 640), CRS, h=relief)
    words = "mosaic", source, "--out", tmp_path / "o.tif", "--cell", 4, "--tile", 40, *dask.flag
    notes = " ".join(report(capsys, *words, "--halo", 60, "--covariate", dem)["notes"])
    (found, _), across, up = raster(tmp_path / "o.tif")
    misses = found - hills(across, up) + 0.1 * relief(across, up)
    assert np.isnan(misses[across > 260]).all()
    assert (
        np.sqrt(np.mean(misses[(across < 260) & (across > 0) & (up > 0) & (up < 300)] ** 2)) < 0.15
    )
    assert notes.count("'dem.tif' is used") == 1 and "lack a covariate" in notes
    assert f"Dropped {(x > 260).sum():,} rows: no covariate" in notes
    assert "no raster" in refusal(capsys, *words, "--covariate", "h")
