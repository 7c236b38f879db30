"""Small input files, and the command line in this process."""

import csv
import json

import laspy
import numpy as np
import pyproj
import rasterio
from vtkmodules.util.numpy_support import vtk_to_numpy

from amls_viz.cli import main

FIXED = ("--method", "multilevel")
"""Spares the tuning."""


def table(path, **columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(zip(*(np.asarray(c).tolist() for c in columns.values()), strict=True))
    return path


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, map(_column, zip(*rows, strict=True)), strict=True))


def _column(cells):
    try:
        return np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return list(cells)


def scatter(count=300, low=(0, 0), high=(10, 10), seed=0):
    """x and y, with the box's corners among them."""
    corners = np.stack(np.meshgrid(*zip(low, high, strict=True)), -1).reshape(-1, len(low))
    return np.vstack([corners, np.random.default_rng(seed).uniform(low, high, (count, len(low)))]).T


def las(path, x, y, z, crs=None, classes=2):
    header = laspy.LasHeader(point_format=6)
    header.scales, header.offsets = np.array([1e-3, 1e-3, 1e-6]), np.zeros(3)
    if crs:
        header.add_crs(pyproj.CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = x, y, z
    cloud.classification = np.broadcast_to(classes, len(x))
    cloud.write(path)
    return path


def polygon_file(path, *rings, crs=None):
    closed = [[*map(list, ring), list(ring[0])] for ring in rings]
    shape = {"type": "Polygon", "coordinates": closed}
    features = [{"type": "Feature", "properties": {}, "geometry": shape}]
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    path.write_text(json.dumps({"type": "FeatureCollection", **system, "features": features}))
    return path


def geotiff(path, box, shape, crs, **bands):
    """Each band is a function of the pixels' centres."""
    (west, south, east, north), (width, height) = box, shape
    dx, dy = (east - west) / width, (north - south) / height
    x, y = np.meshgrid(west + dx * np.arange(0.5, width), north - dy * np.arange(0.5, height))
    transform = rasterio.Affine(dx, 0, west, 0, -dy, north)
    with rasterio.open(path, "w", "GTiff", *shape, len(bands), crs, transform, "float64") as image:
        image.write(np.array([band(x, y) for band in bands.values()]))
        image.descriptions = tuple(bands)
    return path


def raster(path):
    """The bands, and each pixel's centre by the geotransform."""
    with rasterio.open(path) as image:
        across, down = np.meshgrid(np.arange(image.width) + 0.5, np.arange(image.height) + 0.5)
        dx, _, west, _, dy, north = image.transform[:6]
        return image.read(), west + dx * across, north + dy * down


def array(data, name):
    return vtk_to_numpy(data.GetPointData().GetArray(name))


def status_of(*arguments):
    return main([str(argument) for argument in arguments])


def succeed(*arguments):
    assert status_of(*arguments) == 0


def refusal(capsys, *arguments):
    """The message of a command that must end with status 2 and say nothing else."""
    capsys.readouterr()
    assert status_of(*arguments) == 2
    out, message = capsys.readouterr()
    assert not out and message.startswith("Error: ") and "Traceback" not in message, message
    return message


def report(capsys, *arguments):
    capsys.readouterr()
    succeed(*arguments, "--json")
    return json.loads(capsys.readouterr().out)
