"""Small surveys, cut into files."""

import numpy as np

from tests.jobs.helpers import FIXED, las

CRS = "EPSG:32632"
SMALL = ("--cell", 4, "--tile", 16, "--halo", 60, *FIXED)


def hills(x, y):
    return 20 * np.sin(x / 70) * np.cos(y / 90) + x / 50


def cut(folder, x, y, z, pieces):
    folder.mkdir()
    for piece in np.unique(pieces):
        las(folder / f"{piece}.laz", *(axis[pieces == piece] for axis in (x, y, z)), CRS)
    return folder
