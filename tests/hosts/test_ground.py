"""A house on a plane, in QGIS."""

import numpy as np
from numpy.testing import assert_allclose

from tests.hosts.test_qgis import PROGRAM, read_columns, write_points


def test_qgis_gives_the_ground_under_a_house(machine):
    machine.install("qgis", PROGRAM)
    machine.share_compiled_kernels()
    machine.run(PROGRAM, "plugins", "enable", "amls_viz_qgis")
    places, centre = np.random.default_rng(0).uniform(-30, 30, (2000, 2)), np.array([[5e5, 5e6]])
    heights = np.where(abs(places).max(axis=1) < 6, 30, 20 + 0.1 * places[:, 0])
    write_points(machine.home / "a.gpkg", centre + places, "EPSG:32633", level=heights)
    write_points(machine.home / "b.gpkg", centre, "EPSG:32633", site=np.ones(1))
    given = "INPUT=a.gpkg TARGET=b.gpkg FIELD=level METHOD=1 GROUND=true OUTPUT=c.gpkg"
    machine.run(PROGRAM, "run", "amls:sample", "--", *given.split())
    assert_allclose(read_columns(machine.home / "c.gpkg")[1]["level"], 20, atol=0.01)
