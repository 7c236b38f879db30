"""One module a format, imported when a file needs it.

A module has `read(path, options, progress) -> Table`, and may have `read_start` (a table's first
rows), `read_header`, `read_chunks`, `read_polygons`, `read_figures` and
`write(path, output) -> notes`. For many steps there are `read_times(path, options)`,
`read_steps(path, options, steps) -> tables` and `write_steps(path, times, outputs) -> notes`.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from amls_viz.core.options import RASTERS
from amls_viz.io.formats.recognising import recognise

_TEXT_TABLES = ".csv .tsv .tab .xyz .txt .asc .dat .pts .gslib .gz .bz2 .xz .zip"
_VTK = ".vtk .vtp .vtu .vts .vtr .vti .vtm .vtmb .vtpd .vtpc .pvd .vtkhdf .hdf"
_SOLVERS = ".exo .ex2 .e .g .cgns .case .encas .foam .cas .tec .tp"
# The title for file dialogs, the module and the extensions.
_READERS = (
    ("Text tables", "tabular.text", _TEXT_TABLES),
    ("Spreadsheets", "tabular.sheet", ".xlsx .xlsm .xlsb .xls .ods"),
    ("Parquet", "tabular.parquet", ".parquet .pq"),
    ("NumPy arrays", "tabular.npy", ".npy"),
    ("LAS, LAZ and COPC", "clouds.las", ".las .laz"),
    ("PLY", "meshes.ply", ".ply"),
    ("PCD", "clouds.pcd", ".pcd"),
    ("E57", "clouds.e57", ".e57"),
    ("GIS vectors", "gis.vector", ".gpkg .shp .geojson .json .fgb .gpx .kml .kmz .dxf"),
    ("LandXML", "gis.landxml", ".xml .landxml"),
    ("Rasters", "gis.raster", RASTERS),
    ("STL", "meshes.stl", ".stl"),
    ("OBJ", "meshes.obj", ".obj"),
    ("VTK", "meshes.vtk", f"{_VTK} .pvtp .pvtu .pvts .pvtr .pvti .vthb .vth"),
    ("Solver results", "solvers.solver", _SOLVERS),
    ("glTF", "solvers.solver", ".gltf .glb"),
    ("Gmsh, Abaqus and Nastran", "solvers.fem", ".msh .inp .bdf .nas .fem"),
)
READABLE = {title: tuple(extensions.split()) for title, _, extensions in _READERS}
"""Extensions by title, for file dialogs."""

_LATTICES = ("grid", "volume", "patch")
_SHAPES = (*_LATTICES, "mesh", "points")
WRITERS = {  # Extension: title, module, and the kinds of result that it can hold.
    ".tif": ("GeoTIFF", "gis.raster", ("grid",)),
    ".tiff": ("GeoTIFF", "gis.raster", ("grid",)),
    ".asc": ("ESRI ASCII grid", "gis.ascii_grid", ("grid",)),
    ".nc": ("NetCDF", "gis.cf_writing", ("grid", "volume", "points")),
    ".vti": ("VTK image", "meshes.vtk", ("grid", "volume")),
    ".vts": ("VTK structured grid", "meshes.vtk", _LATTICES),
    ".vtp": ("VTK polygons", "meshes.vtk", _SHAPES),
    ".vtu": ("VTK unstructured grid", "meshes.vtk", _SHAPES),
    ".pvd": ("ParaView series", "meshes.pvd", _SHAPES),
    ".ply": ("PLY", "meshes.ply", _SHAPES),
    ".csv": ("CSV", "tabular.csv", _SHAPES),
    ".gpkg": ("GeoPackage", "gis.layer", (*_SHAPES, "contours")),
    ".geojson": ("GeoJSON", "gis.layer", (*_SHAPES, "contours")),
    ".shp": ("Shapefile", "gis.layer", ("contours",)),
}
HOLD_STEPS = (".nc", ".pvd", ".tif", ".tiff", ".csv")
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
    """By its family and name, such as "gis.raster"."""
    return import_module(f"{__name__}.{name}")
