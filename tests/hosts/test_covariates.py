"""A value that is exactly a plane and a covariate, in both hosts."""

import numpy as np
from numpy.testing import assert_allclose

from tests.hosts.test_qgis import PROGRAM, SITES, WELLS, read_columns, write_points
from tests.jobs.helpers import geotiff

IN_PARAVIEW = """
import inspect, sys
from paraview import servermanager, simple

inspect.getargspec = inspect.getfullargspec
simple.LoadPlugin(sys.argv[1])

def with_height(source):
    return simple.Calculator(Input=source, ResultArrayName="h", Function="sin(90*coordsX)")

samples = with_height(simple.PointSource(NumberOfPoints=80, Radius=1))
samples = simple.Calculator(Input=samples, ResultArrayName="t", Function="coordsY-3*h")
samples.UpdatePipeline()
found = simple.AMLSApproximate(
    Input=samples, Source=with_height(simple.Sphere()), Array=["POINTS", "t"],
    Method="Multilevel", Covariates="h",
)
miss = simple.Calculator(Input=found, ResultArrayName="miss", Function="abs(t-coordsY+3*h)")
print("miss", servermanager.Fetch(miss).GetPointData().GetArray("miss").GetRange()[1])
"""


def test_paraview_takes_an_array_of_both_inputs(machine):
    plugin = machine.install("paraview", "pvpython")
    machine.share_compiled_kernels()
    (machine.home / "covariates.py").write_text(IN_PARAVIEW)
    said = machine.run("pvpython", "covariates.py", plugin).stdout
    assert 0 <= float(said.split("miss")[-1]) < 1e-5


def test_qgis_takes_a_raster_layer_and_a_field_of_both_layers(machine):
    def height(x, y):
        return np.sin(x / 40) * np.cos(y / 50)

    machine.install("qgis", PROGRAM)
    machine.share_compiled_kernels()
    machine.run(PROGRAM, "plugins", "enable", "amls_viz_qgis")
    crs, home, sites = "EPSG:32633", machine.home, SITES[:2]
    geotiff(home / "dem.tif", (499_990, 4_999_990, 501_010, 5_001_010), (510, 510), crs, h=height)
    clay = np.random.default_rng(0).random(len(WELLS))
    write_points(home / "a.gpkg", WELLS, crs, v=3 * height(*WELLS.T) - 2 * clay, clay=clay)
    write_points(home / "b.gpkg", sites, crs, clay=np.array([0.2, 0.7]))
    given = "INPUT=a.gpkg TARGET=b.gpkg FIELD=v METHOD=1 COVARIATES=dem.tif COVARIATE_FIELDS=clay"
    machine.run(PROGRAM, "run", "amls:sample", "--", *given.split(), "OUTPUT=c.gpkg")
    expected = 3 * height(*sites.T) - [0.4, 1.4]
    assert_allclose(read_columns(home / "c.gpkg")[1]["v"], expected, atol=0.01)
