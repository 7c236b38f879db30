"""The built-in terrain: spot heights from the elevation model in Matplotlib's sample data."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError

CRS = "EPSG:32616"
WINDOW = ((732_000, 4_039_000), (760_000, 4_067_000))
_SAMPLES = 30_000


@cache
def _model() -> tuple[Floats, Floats, Floats]:
    """The heights, north row first, with their north-west corner and step in degrees."""
    package = find_spec("matplotlib")  # Found, not imported: that takes half a second.
    file = Path(str(package and package.origin)).parent / "mpl-data/sample_data"
    file /= "jacksboro_fault_dem.npz"
    if not file.is_file():
        raise InputError(
            f"The built-in terrain needs {file}, which this Matplotlib lacks. "
            "Install it from PyPI: pip install --force-reinstall matplotlib"
        )
    with np.load(file) as model:
        corner = np.array([model["xmin"], max(model["ymin"], model["ymax"])])
        return model["elevation"].astype(float), corner, np.array([model["dx"], -model["dy"]])


def elevation(points: Floats) -> Floats:
    """The model, by cubic splines between its pixels' centres; NaN off it."""
    from scipy.ndimage import map_coordinates

    heights, corner, step = _model()
    column, row = ((io.reproject(points[:, :2], CRS, "EPSG:4326") - corner) / step - 0.5).T
    return map_coordinates(heights, [row, column], cval=np.nan)


def survey() -> io.Dataset:
    flat = np.random.default_rng(0).uniform(*WINDOW, (_SAMPLES, 2))
    points = np.column_stack([flat, elevation(flat)])
    return io.Dataset(
        points,
        ("x", "y", "elevation"),
        {"elevation": points[:, 2]},
        crs=io.parse_crs(CRS),
        default_field="elevation",
        height_name="elevation",
    )
