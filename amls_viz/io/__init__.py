"""Files in and out. Importing this is cheap: a library loads when a format needs it."""

from amls_viz.core.spatial.crs import crs_name, is_geographic, local_projection, reproject, same_crs
from amls_viz.io.atomic import atomic
from amls_viz.io.content import Content
from amls_viz.io.crs import parse_crs
from amls_viz.io.dataset import Dataset, Header
from amls_viz.io.figures import read_figures
from amls_viz.io.formats import READABLE, WRITABLE
from amls_viz.io.options import ReadOptions
from amls_viz.io.reading import Preview, preview, read, read_chunks, read_header, read_polygons
from amls_viz.io.series.reading import read_series
from amls_viz.io.series.steps import Series
from amls_viz.io.timing.times import Times
from amls_viz.io.writing import (
    check_output,
    kind_of,
    raster_writer,
    write,
    write_contours,
    write_series,
    write_shapes,
)

__all__ = [
    "READABLE",
    "WRITABLE",
    "Content",
    "Dataset",
    "Header",
    "Preview",
    "ReadOptions",
    "Series",
    "Times",
    "atomic",
    "check_output",
    "crs_name",
    "is_geographic",
    "kind_of",
    "local_projection",
    "parse_crs",
    "preview",
    "raster_writer",
    "read",
    "read_chunks",
    "read_figures",
    "read_header",
    "read_polygons",
    "read_series",
    "reproject",
    "same_crs",
    "write",
    "write_contours",
    "write_series",
    "write_shapes",
]
