"""Small grids and drawings, written from their specifications.

The grids have 4 by 3 nodes, 10 apart, the first at (1000, 5000).
"""

import numpy as np
import rasterio
import rasterio.shutil
from scipy.io import netcdf_file

from tests.io.helpers import lines, save

UTM = "EPSG:32632"
X, Y = 1000.0 + 10 * np.arange(4), 5000.0 + 10 * np.arange(3)


def height(x, y):
    return (x - 1000) / 10 + (y - 5000) + 100


Z = height(*np.meshgrid(X, Y))
"""Rows from the south."""


def zmap(folder, name="grid.dat", z=Z):
    """Column by column, from the north."""
    columns = "".join("".join(f"{v:15.4f}" for v in column) + "\n" for column in z[::-1].T)
    head = "! A grid\n@top HEADER, GRID, 4\n15, -999.0, , 4, 1\n3, 4, 1000., 1030., 5000., 5020.\n"
    return save(folder, f"{head}0.0, 0.0, 0.0\n@\n+ The values\n{columns}", name)


def gxf(folder, title="grid"):
    keys = {"TITLE": title, "POINTS": 4, "ROWS": 3, "PTSEPARATION": 10, "RWSEPARATION": 10}
    keys |= {"XORIGIN": 1000, "YORIGIN": 5000, "GRID": lines("{} {} {} {}", Z)}
    return save(folder, "".join(f"#{key}\n{text}\n" for key, text in keys.items()), "grid.gxf")


def usgs_dem(folder, title="grid"):
    """One record for the header, then one for each column, from the south."""

    def whole(*numbers):
        return "".join(f"{number:6}" for number in numbers)

    def real(*numbers):
        return "".join(f"{number:24.15E}" for number in numbers).replace("E", "D")

    head = f"{title:144}{whole(1, 1, 1, 32)}{real(*[0] * 15)}{whole(2, 2, 4)}"
    head += real(X[0], Y[0], X[0], Y[-1], X[-1], Y[-1], X[-1], Y[0], Z.min(), Z.max(), 0)
    head += f"{whole(0)}{10:12.6E}{10:12.6E}{1:12.6E}{whole(1, 4)}"
    records = [
        whole(1, k + 1, 3, 1) + real(X[k], Y[0], 0, z.min(), z.max()) + whole(*z.astype(int))
        for k, z in enumerate(Z.T)
    ]
    return save(folder, "".join(text.ljust(1024) for text in [head, *records]), "grid.dem")


def envi(folder, more=""):
    header = "ENVI\nsamples = 4\nlines = 3\nbands = 1\nheader offset = 0\ndata type = 4\n"
    header += "interleave = bsq\nbyte order = 0\n"
    header += "map info = {UTM, 1, 1, 995, 5025, 10, 10, 32, North, WGS-84}\n"
    save(folder, header + more, "grid.hdr")
    return save(folder, Z[::-1].astype("<f4").tobytes(), "grid.img")


def by_gdal(path, driver="GTiff"):
    profile = {"width": 4, "height": 3, "count": 1, "dtype": "float32", "crs": UTM}
    transform = rasterio.Affine(10, 0, 995, 0, -10, 5025)
    with rasterio.MemoryFile() as file, file.open("GTiff", transform=transform, **profile) as image:
        image.write(Z[::-1], 1)
        rasterio.shutil.copy(image, path, driver=driver)
    return path


def netcdf(folder, **variables):
    """Each variable is its dimensions, its values and perhaps its attributes."""
    variables = variables or {"x": ("x", X), "y": ("y", Y), "z": ("y x", Z)}
    with netcdf_file(folder / "grid.nc", "w") as file:
        for name, (dimensions, values, *more) in variables.items():
            values = np.asarray(values)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions.split())
            variable[...] = values
            for key, value in dict(*more).items():
                setattr(variable, key, value)
    return folder / "grid.nc"


def gpx(folder, head="", more="", each=""):
    track = "".join(
        f'<trkpt lat="{47 + k}" lon="{8 + k / 2}"><ele>{400.5 + k}</ele>{each}</trkpt>'
        for k in range(3)
    )
    return save(
        folder,
        f'<?xml version="1.0"?>{head}\n<gpx version="1.1" creator="a test">'
        f'<wpt lat="46" lon="7"><ele>9</ele>{more}</wpt><trk><trkseg>{track}</trkseg></trk></gpx>',
        "walk.gpx",
    )


def kml(folder, head="", more=""):
    def well(name, at):
        point = f"<Point><coordinates>{at}</coordinates></Point>"
        return f"<Placemark><name>{name}</name>{point}</Placemark>"

    ring = "<LinearRing><coordinates>7,46 9,46 9,48 7,46</coordinates></LinearRing>"
    site = f"<Placemark><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    return save(
        folder,
        f'<?xml version="1.0"?>{head}\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{more}'
        f"<Folder><name>old</name>{site}{well('a', '8,47,400.5')}</Folder>"
        f"<Folder><name>new</name>{well('b', '8.5,48,401.5')}{well('c', '9,49,402.5')}</Folder>"
        "</Document></kml>",
        "wells.kml",
    )


def entity(kind, layer, *corners, more=""):
    places = [f"1{k}\n{x}\n2{k}\n{y}\n3{k}\n{z}\n" for k, (x, y, z) in enumerate(corners)]
    return f"0\n{kind}\n8\n{layer}\n{''.join(places)}{more}"


def dxf(folder, *entities, blocks=""):
    text = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1015\n0\nENDSEC\n"
    text += (
        f"0\nSECTION\n2\nBLOCKS\n{blocks}0\nENDSEC\n0\nSECTION\n2\nENTITIES\n{''.join(entities)}"
    )
    return save(folder, text + "0\nENDSEC\n0\nEOF\n", "site.dxf")
