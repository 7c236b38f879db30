"""Sound formats that are not read: each is refused by its name, with a way to convert it."""

import re
from pathlib import Path
from typing import NamedTuple, NoReturn

from amls_viz.core.errors import InputError


class _Unread(NamedTuple):
    name: str
    extensions: str
    signature: bytes | None
    cure: str


_GDAL_RASTER = "Convert it with `gdal_translate IN out.tif`."
_GDAL_VECTOR = "Convert it with `ogr2ogr out.gpkg IN`."
_MESHIO = "Convert it with `meshio convert IN out.vtu`."
_CAD = "Mesh it in your CAD program or FreeCAD, and save it as STL."
_CLOUD = "Export it from the program that made it as LAS or E57."
_PYTHON = "Save its points and values as CSV."

_UNREAD = (
    _Unread(
        "a Geosoft grid",
        "",
        rb"(?s)[\x01\x02\x04\x08][\0\x04]\0\0[\0-\x03]\0\0\0.{8}(\x01\0\0\0|\xff{4})",
        "Export it from Geosoft Viewer or Oasis montaj as GXF or GeoTIFF.",
    ),
    _Unread("an SMS 2DM mesh", ".2dm", rb"\s*MESH2D\s", "Export its vertices from QGIS."),
    _Unread(
        "a GIFTI surface",
        ".gii",
        rb"(?s)\s*<\?xml.{0,400}<GIFTI\s",
        "Convert it with FreeSurfer's `mris_convert IN out.vtk`.",
    ),
    _Unread("a NIfTI volume", ".nii", rb"(?s).{344}n[+i]1\0", "Save it from ParaView as .vti."),
    _Unread("a DICOM image", ".dcm", rb"(?s).{128}DICM", "Save it from ParaView as .vti."),
    _Unread("a binary Tecplot file", ".plt .szplt", rb"#!(TDV|SZPLT)", "Save it as ASCII data."),
    _Unread("a DWG drawing", ".dwg", rb"AC10\d\d\0", "Save it as DXF."),
    _Unread("a binary DXF drawing", "", rb"AutoCAD Binary DXF", "Save it as ASCII DXF."),
    _Unread("a STEP or IFC model", ".step .stp .ifc", rb"\s*ISO-10303-21;", _CAD),
    _Unread("a CAD model", ".iges .igs .3dm .sldprt .skp", None, _CAD),
    _Unread("a 3-D scene", ".fbx .dae .3ds .blend .usdz", None, "Export it as glTF or OBJ."),
    _Unread("a GRIB file", ".grib .grib2 .grb .grb2", rb"(?s)GRIB.{3}[\x01\x02]", _GDAL_RASTER),
    _Unread("an HDF4 file", ".h4", rb"\x0e\x03\x13\x01", _GDAL_RASTER),
    _Unread("a JPEG 2000 image", ".jp2", rb"\0\0\0\x0cjP  ", _GDAL_RASTER),
    _Unread(
        "a GDAL virtual dataset",
        ".vrt",
        rb"(?s)\s*(<\?xml[^>]*>\s*)?<(VRTDataset|OGRVRTDataSource)",
        "It may point at other hosts. If you trust it, convert it with gdal_translate or ogr2ogr.",
    ),
    _Unread(
        "a GIS raster", ".ecw .sid .hgt .dt0 .dt1 .dt2 .ers .sdat .rst .flt", None, _GDAL_RASTER
    ),
    _Unread("an ESRI binary grid", ".adf", None, _GDAL_RASTER),
    _Unread("a GIS layer", ".gml .mif .dgn .gdbtable .osm .pbf .sqlite", None, _GDAL_VECTOR),
    _Unread("a MapInfo table", "", rb"(?i)!table\s+!version", _GDAL_VECTOR),
    _Unread("a part of a Shapefile", ".shx .dbf .prj .cpg", None, "Open the .shp beside it."),
    _Unread("a raster's header", ".hdr", None, "Open the file of pixels beside it."),
    _Unread("a part of an EnSight case", "", rb"(?i)(C|Fortran) Binary[\0 ]", "Open its .case."),
    _Unread(
        "a variable of an EnSight case",
        "",
        rb"(?s)[ -~][ -~\0\n]{79}part[\0 \n]{76}",
        "Open its .case.",
    ),
    _Unread("an OFF mesh", "", rb"OFF\s+\d+ \d+", _MESHIO),
    _Unread("a mesh", ".med .xdmf .xmf .su2 .mesh .meshb .off .ugrid .vol", None, _MESHIO),
    _Unread("a solver's own database", ".odb .op2 .rth", None, "Export it as EnSight or VTK."),
    _Unread("a scanner's own file", ".rcp .rcs .fls .rxp .zfs .zlas .ptg", None, _CLOUD),
    _Unread("a SEG-Y file", ".sgy .segy", None, "Export the picked horizon as x, y and z."),
    _Unread("a MATLAB file", ".mat", rb"MATLAB \d\.\d MAT-file", _PYTHON),
    _Unread("an R or Python data file", ".rds .rda .rdata .pkl .pickle .npz", None, _PYTHON),
    _Unread("a picture", ".png .jpg .jpeg .bmp .gif", rb"\x89PNG|\xff\xd8\xff", _GDAL_RASTER),
    _Unread("a PDF document", ".pdf", rb"%PDF-", "Copy its table into a spreadsheet."),
    _Unread("an archive", ".7z .rar .tar .zst", rb"7z\xbc\xaf|Rar!\x1a", "Unpack it first."),
)


def refuse_by_content(start: bytes) -> None:
    for unread in _UNREAD:
        if unread.signature and re.match(unread.signature, start):
            _refuse(unread)


def refuse_by_name(path: Path) -> None:
    for unread in _UNREAD:
        if path.suffix.lower() in unread.extensions.split():
            _refuse(unread)


def _refuse(unread: _Unread) -> NoReturn:
    raise InputError(f"This is {unread.name}, which amls-viz does not read. {unread.cure}")
