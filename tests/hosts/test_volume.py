"""Cut and fill, in QGIS."""

import numpy as np
import rasterio
from pytest import approx

from tests.hosts.test_qgis import PROGRAM, write_points


def test_qgis_gives_the_difference_from_a_level(machine):
    machine.install("qgis", PROGRAM)
    machine.share_compiled_kernels()
    machine.run(PROGRAM, "plugins", "enable", "amls_viz_qgis")
    places, centre = np.random.default_rng(0).uniform(-30, 30, (300, 2)), np.array([[5e5, 5e6]])
    write_points(machine.home / "a.gpkg", centre + places, "EPSG:32633", top=20 + places[:, 0] / 10)
    given = "INPUT=a.gpkg FIELD=top LEVEL=18 OUTPUT=d.tif"
    assert "NET_ERROR" in str(machine.run(PROGRAM, "run", "amls:volume", "--", *given.split()))
    with rasterio.open(machine.home / "d.tif") as file:
        assert next(file.sample(centre))[0] == approx(2, abs=0.05)
