"""A small job's time is that of its imports."""

import subprocess
import sys

import numpy as np
import pytest

_PROGRAM = "import sys; from amls_viz.cli import main; s = main(); print(*sys.modules); exit(s)"
_NEVER = {"numba", "pandas", "vtkmodules", "pyvista", "matplotlib", "qtpy", "distributed", "rich"}
_FOR_OTHER_FILES = {"pyproj", "netCDF4", "scipy.io", "pyogrio", "shapely", "laspy", "meshio"}


@pytest.mark.parametrize(
    ("output", "needed", "needless"),
    [("f.tif", "rasterio", set()), ("f.csv", "pyarrow.csv", {"rasterio"})],
)
def test_a_small_table_loads_only_what_it_needs(tmp_path, output, needed, needless):
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 60))
    rows = np.column_stack([x, y, np.sin(x / 300) + y / 500])
    np.savetxt(tmp_path / "s.csv", rows, delimiter=",", header="x,y,f", comments="")
    command = [sys.executable, "-c", _PROGRAM, "grid", "s.csv", output, "--cell", "50"]
    loaded = set(subprocess.check_output(command, cwd=tmp_path, encoding="utf-8").split())
    assert needed in loaded and (tmp_path / output).exists()
    assert not loaded & (_NEVER | _FOR_OTHER_FILES | needless)
