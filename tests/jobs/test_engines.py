"""A recipe runs on the pipeline with no VTK, or through the filters, with one result."""

import subprocess
import sys

import numpy as np
import pytest

from amls_viz import jobs
from amls_viz.jobs import Recipe, Source
from tests.jobs.helpers import FIXED, array, las, polygon_file, raster, scatter, table

PROGRAM = """
import sys
from amls_viz.cli import main
assert main(sys.argv[1:]) == 0
print([name for name in sys.modules if name.startswith(("vtk", "pyvista"))])
"""


@pytest.mark.parametrize("suffix", [".csv", ".laz"])
def test_grid_to_a_geotiff_loads_no_vtk(tmp_path, suffix):
    x, y = scatter()
    source, output = tmp_path / f"s{suffix}", tmp_path / "o.tif"
    (table if suffix == ".csv" else las)(source, x=x, y=y, z=x + 2 * y)
    command = [sys.executable, "-c", PROGRAM, "grid", source, output, *FIXED]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.splitlines()[-1:] == ["[]"], done.stderr + done.stdout
    bands, x, y = raster(output)
    np.testing.assert_allclose(bands[0], x + 2 * y, atol=0.05)


@pytest.mark.parametrize("onto", ["grid", "itself", "raster"])
def test_the_filters_give_the_same_result(tmp_path, onto):
    lon, lat = scatter(low=(10, 50), high=(11, 51))
    source = Source(table(tmp_path / "s.csv", lon=lon, lat=lat, f=np.sin(5 * lon) * lat))
    mask = polygon_file(tmp_path / "m.geojson", [(10, 50), (11, 50), (10.5, 51)])
    targets = {"grid": None, "itself": source, "raster": Source(tmp_path / "t.tif")}
    jobs.write(jobs.run(Recipe(source, method="shepard", cell=0.1)), tmp_path / "t.tif")
    options = {"method": "shepard", "mask": mask, "exclude": (5,), "gradient": True}
    recipe = Recipe(source, target=targets[onto], max_distance=4000, **options)
    direct, filtered = jobs.run(recipe), jobs.run_filters(recipe)
    assert filtered.output is filtered.drawn and filtered.messages == direct.messages
    assert filtered.output.GetBounds() == direct.output.GetBounds()
    assert 0 < direct.empty("f") < direct.size
    for name in direct.content.arrays:
        np.testing.assert_array_equal(array(filtered.output, name), array(direct.output, name))
