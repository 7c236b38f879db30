"""Plain arrays are written as their VTK dataset is, and without loading VTK."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from amls_viz import Grid, io

GRID = Grid((10, 20), (2, 2), (4, 3))
NODES = np.array([(x, y) for y in (20, 22, 24) for x in (10, 12, 14, 16)], float)
VALUES = NODES @ [1, 100]
WITHOUT_VTK = """
import sys, laspy, numpy as np
from amls_viz import Grid, io
content = io.Content(Grid((0, 0), (1, 1), (3, 2)), {"v": np.arange(6.0)})
cloud = laspy.create()
cloud.x, cloud.y, cloud.z = np.eye(3)
cloud.write("a.las")
io.read("a.las")
for name in ("a.tif", "b.asc", "c.csv"):
    io.write(name, content)
    assert io.read(name).summary()["points"] == 6
assert "shapely" not in sys.modules
io.write("d.gpkg", content)
io.write_contours("e.gpkg", content, "v")
assert not [name for name in sys.modules if name.startswith("vtkmodules")]
"""


@pytest.mark.parametrize("name", ["a.tif", "a.csv", "a.gpkg", "a.vti", "a.ply"])
@pytest.mark.parametrize("grid", [GRID, Grid((10, 20, 0), (2, 2, 1), (4, 3, 1))])
def test_values_on_a_grid_stay_at_their_nodes(tmp_path, name, grid):
    arrays = {"v": VALUES, "vtkValidPointMask": np.ones(12, bool)}
    io.write(tmp_path / name, io.Content(grid, arrays, active=("v",)))
    data = io.read(tmp_path / name)
    assert_array_equal(data.points[:, :2], NODES)
    assert_array_equal(data.fields["v"], VALUES)


def test_a_raster_has_the_cells_that_its_summary_counts(tmp_path):
    io.write(tmp_path / "a.tif", io.Content(GRID, {"v": VALUES}))
    data = io.read(tmp_path / "a.tif")
    assert data.summary()["cells"] == data.mesh.GetNumberOfCells() == 6


def test_tables_clouds_rasters_and_layers_load_no_vtk(tmp_path):
    subprocess.run([sys.executable, "-c", WITHOUT_VTK], cwd=tmp_path, check=True)
