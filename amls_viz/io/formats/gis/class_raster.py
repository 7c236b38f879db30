"""Labels in a GeoTIFF: whole numbers, with a colour table and names."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from amls_viz.core.kinds import class_color
from amls_viz.io.content import Classes
from amls_viz.io.table import Columns

_MOST_NAMED = 4096  # GDAL lists a name for every number up to the greatest.


def as_integers(bands: Columns, classes: dict[str, Classes]) -> tuple[Columns, str, int] | None:
    """The bands with probabilities in percent, their type, and a number that is free for nodata.

    None unless they all are labels that are whole numbers, and their probabilities.
    """
    chances = {own.probability for own in classes.values()}
    codes = np.array([code for own in classes.values() for code in own.names], float)
    if not len(codes) or set(bands) - set(classes) - chances or (codes % 1).any():
        return None
    for dtype in ("uint8", "uint16", "int32"):
        limits = np.iinfo(dtype)
        if codes.min() >= limits.min and codes.max() < limits.max:
            whole = {
                name: np.nan_to_num(np.rint(band * (100 if name in chances else 1)), nan=limits.max)
                for name, band in bands.items()
            }
            return whole, dtype, limits.max
    return None


def describe(image: Any, classes: dict[str, Classes]) -> None:
    """Before any pixel is written. A TIFF has one colour table, and only beside one other band."""
    for band, name in enumerate(image.descriptions, 1):
        if name not in classes:
            image.set_band_unit(band, "%")
            continue
        names = classes[name].names
        image.update_tags(band, **{f"CLASS_{code}": label for code, label in names.items()})
        if band == 1 and image.count <= 2 and image.dtypes[0] != "int32":
            image.write_colormap(1, {code: class_color(i) for i, code in enumerate(names)})


def write_names(path: Path, bands: list[str], classes: dict[str, Classes]) -> None:
    """A GIS looks for them in GDAL's file beside the raster."""
    root = ElementTree.Element("PAMDataset")
    for band, name in enumerate(bands, 1):
        names = classes[name].names if name in classes else {}
        if names and min(names) >= 0 and max(names) < _MOST_NAMED:
            entry = ElementTree.SubElement(root, "PAMRasterBand", band=str(band))
            listed = ElementTree.SubElement(entry, "CategoryNames")
            for code in range(int(max(names)) + 1):
                label = "".join(c if c.isprintable() else " " for c in names.get(code, ""))
                ElementTree.SubElement(listed, "Category").text = label
    if len(root):
        ElementTree.ElementTree(root).write(f"{path}.aux.xml", "utf-8")
