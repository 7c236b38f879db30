"""ESRI's ASCII grid, out. GDAL reads it in, as any raster."""

import math
from pathlib import Path

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.runtime.parallel import tell
from amls_viz.io.crs import esri_wkt
from amls_viz.io.output import Output


def write(path: Path, output: Output) -> list[str]:
    grid, bands = output.bands()
    (width, height), (dx, dy) = grid.shape, grid.spacing
    if not bands or not math.isclose(dx, dy, rel_tol=1e-12):
        raise InputError(
            f"An ESRI ASCII grid holds one band of square cells, but this raster has {len(bands)} "
            f"of {dx:g} by {dy:g}. Write it as .tif"
        )
    name, *others = bands
    values = bands[name].astype(np.float64)
    nodata = -9999.0
    while nodata >= np.fmin.reduce(values, axis=None, initial=0, where=np.isfinite(values)):
        nodata = nodata * 10 - 9
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(
            f"ncols {width}\nnrows {height}\nxllcorner {grid.origin[0] - dx / 2!r}\n"
            f"yllcorner {grid.origin[1] - dy / 2!r}\ncellsize {dx!r}\nNODATA_value {nodata!r}\n"
        )
        for done, row in enumerate(values.T[::-1]):
            file.write(" ".join(map(repr, np.where(np.isfinite(row), row, nodata).tolist())) + "\n")
            tell(output.progress, done / height)
    notes = []
    if others:
        notes.append(f"{path.name} holds only {shown(name)}; a .tif holds {listed(others)} too.")
    if output.crs and (wkt := esri_wkt(output.crs)):
        path.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    elif output.crs:
        notes.append("A .prj file cannot express this CRS; a .tif keeps it.")
    return notes
