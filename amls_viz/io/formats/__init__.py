"""One module a format, imported when a file needs it.

A module has `read(path, options, progress) -> Table`, and may have `read_start` (a table's first
rows), `read_header`, `read_chunks` and `write(path, output) -> notes`.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from amls_viz.io.formats.recognising import recognise

_FAMILIES = {
    "clouds": "las e57 pcd",
    "gis": "raster ascii_grid vector layer landxml",
    "meshes": "obj stl ply vtk",
    "solvers": "solver fem",
    "tabular": "text sheet parquet npy csv",
}
# The title for file dialogs, the module and the extensions.
_READERS = (
    ("Text tables", "text", ".csv .tsv .tab .xyz .txt .asc .dat .pts .gslib .gz .bz2 .xz .zip"),
    ("Spreadsheets", "sheet", ".xlsx .xlsm .xlsb .xls .ods"),
    ("Parquet", "parquet", ".parquet .pq"),
    ("NumPy arrays", "npy", ".npy"),
    ("LAS, LAZ and COPC", "las", ".las .laz"),
    ("PLY", "ply", ".ply"),
    ("PCD", "pcd", ".pcd"),
    ("E57", "e57", ".e57"),
    ("GIS vectors", "vector", ".gpkg .shp .geojson .json .fgb .gpx .kml .kmz .dxf"),
    ("LandXML", "landxml", ".xml .landxml"),
    ("Rasters", "raster", ".tif .tiff .asc .grd .nc .nc4 .zmap .gxf .dem .img .bil .bsq .bip"),
    ("STL", "stl", ".stl"),
    ("OBJ", "obj", ".obj"),
    (
        "VTK",
        "vtk",
        ".vtk .vtp .vtu .vts .vtr .vti .vtm .vtmb .vtpd .vtpc .pvd .vtkhdf .hdf "
        ".pvtp .pvtu .pvts .pvtr .pvti .vthb .vth",
    ),
    ("Solver results", "solver", ".exo .ex2 .e .g .cgns .case .encas .foam .cas .tec .tp"),
    ("glTF", "solver", ".gltf .glb"),
    ("Gmsh, Abaqus and Nastran", "fem", ".msh .inp .bdf .nas .fem"),
)
READABLE = {title: tuple(extensions.split()) for title, _, extensions in _READERS}
"""Extensions by title, for file dialogs."""

_LATTICES = ("grid", "volume", "patch")
_SHAPES = (*_LATTICES, "mesh", "points")
WRITERS = {  # Extension: title, module, and the kinds of result that it can hold.
    ".tif": ("GeoTIFF", "raster", ("grid",)),
    ".tiff": ("GeoTIFF", "raster", ("grid",)),
    ".asc": ("ESRI ASCII grid", "ascii_grid", ("grid",)),
    ".vti": ("VTK image", "vtk", ("grid", "volume")),
    ".vts": ("VTK structured grid", "vtk", _LATTICES),
    ".vtp": ("VTK polygons", "vtk", _SHAPES),
    ".vtu": ("VTK unstructured grid", "vtk", _SHAPES),
    ".ply": ("PLY", "ply", _SHAPES),
    ".csv": ("CSV", "csv", _SHAPES),
    ".gpkg": ("GeoPackage", "layer", (*_SHAPES, "contours")),
    ".geojson": ("GeoJSON", "layer", (*_SHAPES, "contours")),
    ".shp": ("Shapefile", "layer", ("contours",)),
}
WRITABLE = {
    kind: {
        title: tuple(extension for extension in WRITERS if WRITERS[extension][0] == title)
        for title, _, kinds in WRITERS.values()
        if kind in kinds
    }
    for kind in (*_SHAPES, "contours")
}
"""For each kind of result, extensions by title."""


def reader_for(path: Path) -> ModuleType:
    named = [name for title, name, _ in _READERS if path.suffix.lower() in READABLE[title]]
    return module(recognise(path, named[0] if named else None))


def module(name: str) -> ModuleType:
    family = next(family for family, names in _FAMILIES.items() if name in names.split())
    return import_module(f"{__name__}.{family}.{name}")
