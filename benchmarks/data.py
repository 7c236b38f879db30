"""Reads the real data, which does not ship with the project. docs/benchmarks.md names its sources.

Files are read by other libraries, so that a change in our readers cannot move a score.
"""

import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow
from pyarrow import csv

Table = dict[str, np.ndarray]
Samples = tuple[np.ndarray, np.ndarray]
"""Points and their values."""

GROUND, WATER = 2, 9  # Classes in LAS.
_KM_PER_DEGREE = 111.2
_WOCE_MISSING = -999


@dataclass(frozen=True)
class Folder:
    """Holds the files under their published names, at any depth."""

    root: Path

    def find(self, name: str) -> Path:
        if (path := min(self.root.rglob(name), default=None)) is None:
            raise FileNotFoundError(f"{name} is not in {self.root}")
        return path

    def table(self, name: str) -> Table:
        return _columns(csv.read_csv(self.find(name)))

    def returns(self, name: str, kind: int) -> Samples:
        """The x, y and heights of one class of a LiDAR cloud."""
        import laspy

        cloud = laspy.read(self.find(name))
        chosen = cloud.xyz[np.asarray(cloud.classification) == kind]
        return chosen[:, :2], chosen[:, 2]

    def corner(self, name: str) -> np.ndarray:
        """The least x and y of a LiDAR cloud."""
        import laspy

        with laspy.open(self.find(name)) as cloud:
            return cloud.header.mins[:2]

    def raster(self, name: str, placed: bool = False) -> tuple[np.ndarray, np.ndarray, int]:
        """The cells that have a value, row by row; their values; and the raster's width.

        A cell is its column and row or, if `placed`, its centre's coordinates.
        """
        import rasterio

        with rasterio.open(self.find(name)) as image:
            band, transform = image.read(1, masked=True), image.transform
        known = ~np.ma.getmaskarray(band) & np.isfinite(band.data)
        cells = np.argwhere(known)[:, ::-1].astype(float)
        if placed:
            cells = np.transpose(transform * tuple(cells.T + 0.5))
        return cells, band.data[known].astype(float), band.shape[1]

    def mesh(self, name: str, field: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Vertices, triangles and a value for each vertex."""
        import pyvista

        mesh = pyvista.read(self.find(name)).triangulate()
        return (
            np.array(mesh.points, float),
            np.array(mesh.regular_faces),
            np.array(mesh[field], float),
        )

    def line_vertices(self, name: str, field: str) -> Samples:
        """Those of a GeoJSON file's lines, each with its line's property."""
        rows = []
        for feature in json.loads(self.find(name).read_text())["features"]:
            nested = feature["geometry"]["coordinates"]
            for line in [nested] if np.isscalar(nested[0][0]) else nested:
                rows += [(x, y, feature["properties"][field]) for x, y, *_ in line]
        vertices = np.array(rows, float)
        return vertices[:, :2], vertices[:, 2]

    def bottles(self, name: str, *titles: str) -> Table:
        """Columns of a WOCE exchange file, in the rows that have them all."""
        body = self.find(name).read_text().split("END_DATA")[0].replace(" ", "").splitlines()
        header = next(i for i, line in enumerate(body) if line.startswith("EXPOCODE"))
        # The line below the header holds units.
        text = "\n".join([body[header], *body[header + 2 :]])
        table = _columns(csv.read_csv(io.BytesIO(text.encode())))
        whole = (stacked(table, *titles) > _WOCE_MISSING).all(axis=1)
        return {title: table[title][whole] for title in titles}

    def air_pressure(self) -> Samples:
        """In kilometres and hPa. The file opens with a count, and has latitude first."""
        rows = np.loadtxt(self.find("PressQFF_*_3490.csv"), delimiter=",", skiprows=1)
        return in_kilometres(rows[:, 1::-1]), rows[:, 2]

    def geographic(self, name: str, *titles: str) -> tuple[np.ndarray, ...]:
        """A table's positions in kilometres, and some of its columns."""
        table = self.table(name)
        return in_kilometres(stacked(table, "longitude", "latitude")), *map(table.get, titles)


def _columns(table: pyarrow.Table) -> Table:
    return {name: table[name].to_numpy() for name in table.column_names}


def stacked(table: Table, *titles: str) -> np.ndarray:
    return np.stack([table[title] for title in titles], axis=1).astype(float)


def from_corner(points: np.ndarray) -> np.ndarray:
    """Several peers lose digits on large coordinates."""
    return points - points.min(axis=0)


def in_kilometres(degrees: np.ndarray) -> np.ndarray:
    """Longitude and latitude, flattened at the mean latitude."""
    shrink = np.cos(np.radians(degrees[:, 1].mean()))
    return from_corner(degrees * [shrink, 1] * _KM_PER_DEGREE)
