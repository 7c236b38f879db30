"""Which reader a file needs. What it holds counts for more than what it is called."""

import contextlib
import gzip
import re
import zlib
from pathlib import Path

from amls_viz.core.errors import InputError
from amls_viz.io.formats.records import start_of
from amls_viz.io.formats.unread import refuse_by_content, refuse_by_name

_START_BYTES = 2**14
_DIRECTORY_BYTES = 2**20  # Of a container, enough to hold the names of its first groups.

_XML = rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<(\w+:)?"
_TECPLOT = rb"(?i)(\s*(#|TITLE\s*=|FILETYPE\s*=).*\n)*\s*VARIABLES\s*=(?s:.*)\n\s*ZONE\s"
_SIGNATURES = {
    rb"LASF": "clouds.las",
    rb"ply\r?\n": "meshes.ply",
    rb"(# \.PCD|VERSION [\d.]+\s+FIELDS )": "clouds.pcd",
    rb"PAR1[^ ,;\t]": "tabular.parquet",
    rb"\x93NUMPY": "tabular.npy",
    rb"ASTM-E57": "clouds.e57",
    rb"II[*+]\0|MM\0[*+]|DSAA\s|DSBB|DSRB|EHFA_HEADER_TAG|ENVI\s*\n": "gis.raster",
    rb"(?i)\s*n(cols|rows)\s+\d+\s+n(cols|rows)\s": "gis.raster",
    rb"(?i)(\s*!.*\n)*\s*@[^,\n]*,\s*GRID\s*,": "gis.raster",  # ZMap
    rb"(?ms)(?=.*^#POINTS\s*$)(?=.*^#ROWS\s*$)": "gis.raster",  # GXF
    # USGS DEM: a title, the codes of its pattern, system and zone, and the projection's numbers.
    rb"[ -~\0]{150} {5}[1-4] {5}[0-3][ \d-]{6}( +-?\d*\.\d+([DE][+-]\d+)?){15}": "gis.raster",
    rb"(?s)SQLite format 3\0.{52}GP|fgb\x03fgb": "gis.vector",
    _XML + rb"(gpx|kml)[\s>]": "gis.vector",
    rb"(\s*999\s*\n.*\n)*\s*0\s*\nSECTION\s": "gis.vector",  # DXF
    _XML + rb"LandXML[\s>]": "gis.landxml",
    rb"# vtk DataFile|" + _XML + rb"VTKFile\s": "meshes.vtk",
    rb"glTF[\x01\x02]\0|\xc0\xa8\xa3\xa9ADF Database": "solvers.solver",
    rb"(?i)(\s*#.*\n)*\s*FORMAT\s+type:\s*ensight": "solvers.solver",
    _TECPLOT: "solvers.solver",
    rb"\s*(\([014] (?s:.*))?\(2 [23]\)": "solvers.solver",  # Fluent
    rb"(?s)\s*(/\*.*)?FoamFile\s*\{.*object\s+controlDict;": "solvers.solver",
    rb"\s*\$(MeshFormat|Comments)\s": "solvers.fem",
    rb"\xd0\xcf\x11\xe0": "tabular.sheet",
    rb"(?s)PK\x03\x04.{0,256}(Content_Types|opendocument|_rels/|docProps/|xl/)": "tabular.sheet",
}
# People save tables of x, y and z as .dem, .grd and the like.
_NUMBER_ROWS = rb"[^\n\0<]{1,200}\n( *[-+\d.eE]+([ \t,;]+[-+\d.eE]+){2,9} *\r?\n){3}"
# NetCDF and HDF5 hold anything, and are told apart by the names inside.
_CONTAINER = rb"CDF[\x01\x02\x05]|\x89HDF\r\n"
_CONTAINED = {
    b"VTKHDF": "meshes.vtk",
    b"CGNSLibraryVersion": "solvers.solver",
    b"num_el_blk": "solvers.solver",  # Exodus
    b"zoneTopology": "solvers.solver",  # Fluent
}


def recognise(path: Path, by_extension: str | None) -> str:
    """The reader's name. A format that has none is refused, by its own name if that is known."""
    start = start_of(path, _START_BYTES)
    if start.startswith(b"\x1f\x8b"):
        _refuse_packed(path)
    if reader := _by_signature(start):
        return reader
    if re.match(_CONTAINER, start):
        directory = start_of(path, _DIRECTORY_BYTES)
        found = [reader for name, reader in _CONTAINED.items() if name in directory]
        if found or by_extension in ("meshes.vtk", "solvers.solver", "gis.raster"):
            return found[0] if found else str(by_extension)
        refuse_by_name(path)
        return "gis.raster"
    refuse_by_content(start)
    if by_extension in (None, "gis.raster", "solvers.solver", "gis.landxml") and re.match(
        _NUMBER_ROWS, start
    ):
        return "tabular.text"
    is_binary = b"\0" in start[:256]
    if by_extension in (None, "tabular.text") and b"\0" in start and _has_envi_header(path):
        return "gis.raster"
    if by_extension is None:
        refuse_by_name(path)
    if by_extension is None and (is_binary or start.lstrip().startswith(b"<")):
        raise InputError(
            f"The format {path.suffix!r} is not known. Export it as a table (.csv), a cloud "
            "(.las, .ply), a raster (.tif), a GIS layer (.gpkg) or a mesh (.vtu, .stl)."
        )
    return by_extension or "tabular.text"


def _by_signature(start: bytes) -> str | None:
    return next((name for pattern, name in _SIGNATURES.items() if re.match(pattern, start)), None)


def _refuse_packed(path: Path) -> None:
    """Only tables are read through gzip. Damage is left for their reader to report."""
    with contextlib.suppress(OSError, EOFError, zlib.error), gzip.open(path) as file:
        start = file.read(_START_BYTES)
        if _by_signature(start) or re.match(_CONTAINER, start):
            raise InputError("Only tables are read while packed. Unpack it first, with gunzip.")
        refuse_by_content(start)


def _has_envi_header(path: Path) -> bool:
    """ENVI's pixels are bare numbers, under any extension or none."""
    headers = (path.with_suffix(".hdr"), path.with_name(f"{path.name}.hdr"))
    return any(header.is_file() and start_of(header, 4) == b"ENVI" for header in headers)
