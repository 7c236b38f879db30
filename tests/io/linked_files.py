"""A file of each readable format that holds an address wherever the format has room for one.

Each maker takes a folder and the address, and gives the file to open.
"""

import bz2
import gzip
import json
import lzma
import sqlite3
import zipfile

import laspy
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyvista as pv
import rasterio

from tests.io import gis_files, mesh_files
from tests.io.formats.test_clouds_and_meshes import FILES
from tests.io.formats.test_gis import layer
from tests.io.formats.test_las import cloud, saved
from tests.io.gis_files import X, Y, Z, by_gdal
from tests.io.helpers import ROWS, lines, save

CASES = {}
"""By name: the extensions that a maker stands for, and the maker."""


def case(extensions, name=None):
    def register(make):
        CASES[name or make.__name__] = (extensions.split(), make)

    return register


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def table(url):
    return "x,y,v,source\n" + lines("{},{},{}," + url)


@case(".csv .tsv .tab .xyz .txt .dat .pts .gslib")
def text(folder, url):
    save(folder, url, "table.prj")
    return save(folder, table(url))


for suffix, packer in {".gz": gzip, ".bz2": bz2, ".xz": lzma}.items():
    case(suffix, suffix)(
        lambda f, url, p=packer, s=suffix: save(f, p.compress(table(url).encode()), f"a.csv{s}")
    )
case(".zip", "zip")(lambda folder, url: zipped(folder / "a.zip", **{"a.csv": table(url)}))


@case(".xlsx .xlsm .xlsb .xls")
def workbook(folder, url):
    book = openpyxl.Workbook()
    for row in [["x", "y", "v"], *ROWS.tolist(), [1, 2, f'=WEBSERVICE("{url}")']]:
        book.active.append(row)
    book.active["A1"].hyperlink = url
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


@case(".ods")
def opendocument(folder, url):
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = lines(f"<table:table-row>{cell * 3}</table:table-row>").replace("\n", "")
    sheet = (
        f'<table:table table:name="a"><table:table-source xlink:href="{url}"/>{rows}</table:table>'
    )
    members = {"META-INF/manifest.xml": "<a/>", "content.xml": f"<a>{sheet}</a>"}
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(folder / "a.ods", mimetype=kind, **members)


@case(".parquet .pq")
def parquet(folder, url):
    """The footer alone, which names the file that holds the rows."""
    footers = []
    pq.write_table(
        pa.table(dict(zip("xyv", ROWS.T, strict=True))), folder / "rows", metadata_collector=footers
    )
    footers[0].set_file_path(url)
    footers[0].write_metadata_file(folder / "a.parquet")
    return folder / "a.parquet"


@case(".npy")
def npy(folder, url):
    np.save(folder / "a.npy", np.rec.fromarrays([*ROWS.T, [url] * 4], names="x,y,v,source"))
    return folder / "a.npy"


@case(".las .laz")
def las(folder, url):
    points = cloud("1.4", 6)
    points.header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(url))
    return saved(points, folder / "a.laz")


@case(".ply")
def ply(folder, url):
    texture = f"comment TextureFile {url}\nelement".encode()
    return save(folder, FILES["ascii.ply"].replace(b"element", texture, 1), "a.ply")


@case(".pcd")
def pcd(folder, url):
    return save(folder, FILES["ascii.pcd"].replace(b"FIELDS", f"# {url}\nFIELDS".encode()), "a.pcd")


@case(".e57")
def e57(folder, url):
    import pye57

    with pye57.E57(str(folder / "a.e57"), "w") as file:
        file.image_file.extensionsAdd("more", url)
        scan = {
            f"cartesian{axis}": values.copy() for axis, values in zip("XYZ", ROWS.T, strict=True)
        }
        file.write_scan_raw(scan, name=url)
    return folder / "a.e57"


@case(".stl")
def stl(folder, url):
    return save(folder, url.encode().ljust(80) + FILES["binary.stl"][80:], "a.stl")


@case(".obj")
def obj(folder, url):
    return save(folder, f"mtllib {url}\ncall {url}\n{lines('v {} {} {}')}f 1 2 3\n", "a.obj")


def ogr_vrt(url):
    source = f'<OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
    return f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"


@case(".gpkg")
def geopackage(folder, url):
    database = sqlite3.connect(layer(folder / "a.gpkg"))
    database.executescript(
        f"""update gpkg_spatial_ref_sys set definition = '{url}', organization = 'none';
        pragma writable_schema = on;
        insert into sqlite_master values
        ('table', 'b', 'b', 0, 'CREATE VIRTUAL TABLE b USING VirtualOGR(''{url}'')');"""
    )
    database.close()
    return folder / "a.gpkg"


@case(".shp")
def shapefile(folder, url):
    path = layer(folder / "a.shp")
    save(folder, url, "a.prj")
    return path


case(".fgb", "fgb")(lambda f, url: layer(f / "a.fgb", layer_options={"DESCRIPTION": url}))


@case(".geojson .json")
def geojson_crs(folder, url):
    """Spelt with an escape, which no search of the text would find."""
    crs = {"type": "link", "properties": {"href": url}}
    point = {"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}
    content = json.dumps({"type": "FeatureCollection", "crs": crs, "features": [point]})
    return save(folder, content.replace("href", "\\u0068ref"), "a.geojson")


@case(".geojson")
def geojson_pipeline(folder, url):
    steps = {"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {url}"}
    return save(folder, json.dumps(steps), "a.geojson")


case(".geojson", "geojson_vrt")(lambda f, url: save(f, "{" + ogr_vrt(url), "a.geojson"))


def doctype(root, url):
    return f'<!DOCTYPE {root} SYSTEM "{url}">'


@case(".gpx")
def gpx(folder, url):
    return gis_files.gpx(folder, doctype("gpx", url), f'<link href="{url}"/>')


def linked_kml(folder, url):
    more = f"<styleUrl>{url}#a</styleUrl><NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
    more += f"<Placemark><styleUrl>{url}#a</styleUrl><Point><coordinates>1,2</coordinates></Point>"
    return gis_files.kml(folder, doctype("kml", url), more + "</Placemark>")


case(".kml", "kml")(linked_kml)
case(".kmz", "kmz")(
    lambda f, url: zipped(f / "a.kmz", **{"doc.kml": linked_kml(f, url).read_text()})
)
case(".kml", "kml_vrt")(lambda folder, url: gis_files.kml(folder, ogr_vrt(url)))


@case(".dxf")
def dxf(folder, url):
    outside = f"0\nBLOCK\n2\nplan\n70\n4\n1\n{url}\n0\nENDBLK\n"
    insert = gis_files.entity("INSERT", "0", (1, 2, 3), more="2\nplan\n")
    return gis_files.dxf(folder, insert, blocks=outside)


def vrt(url):
    flags = '<Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
    source = f"<SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Byte" band="1">{source}</VRTRasterBand>'
    return f'<VRTDataset rasterXSize="4" rasterYSize="3">{flags}{band}</VRTDataset>'


def pam(url):
    link = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata>'
    return f"<PAMDataset><SRS>{url}</SRS>{link}</PAMDataset>"


def with_sidecar(make, ending, content):
    def made(folder, url):
        path = make(folder)
        save(folder, content(url), path.name + ending)
        return path

    return made


RASTERS = {
    ".tif .tiff": lambda folder: by_gdal(folder / "a.tif"),
    ".asc": lambda folder: by_gdal(folder / "a.asc", "AAIGrid"),
    ".grd": lambda folder: by_gdal(folder / "a.grd", "GSBG"),
    ".img": lambda folder: by_gdal(folder / "a.img", "HFA"),
    ".bil .bsq .bip .hdr": gis_files.envi,
    ".nc .nc4": gis_files.netcdf,
    ".zmap": gis_files.zmap,
    ".gxf": gis_files.gxf,
    ".dem": gis_files.usgs_dem,
}
SIDECARS = {".msk": vrt, ".OVR": vrt, ".aux.xml": pam, ".aux": lambda u: "EHFA_HEADER_TAG" + vrt(u)}
for extensions, make in RASTERS.items():
    for ending, content in SIDECARS.items():
        case(extensions, extensions.split()[0] + ending)(with_sidecar(make, ending, content))
case(".tif", "tiff_vrt")(lambda folder, url: save(folder, "II*" + vrt(url), "a.tif"))
case(".img", "envi_crs")(
    lambda f, url: gis_files.envi(f, f"coordinate system string = {{{url}}}\n")
)


@case(".tif")
def overviews_of_overviews(folder, url):
    """The NetCDF library has a network of its own, which GDAL's settings do not reach."""
    with rasterio.open(by_gdal(folder / "a.tif.ovr"), "r+") as image:
        image.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f'NETCDF:"{url}":z')
    return by_gdal(folder / "a.tif")


@case(".nc")
def netcdf_crs(folder, url):
    crs = ("", np.int32(0), dict.fromkeys(("crs_wkt", "spatial_ref", "srid"), url))
    z = ("y x", Z, {"grid_mapping": "crs", "coordinates": url})
    return gis_files.netcdf(folder, x=("x", X), y=("y", Y), crs=crs, z=z)


def vtk_file(suffix):
    def made(folder, url):
        image = pv.ImageData(dimensions=(2, 2, 2))
        kinds = {".vti": image, ".vtr": image.cast_to_rectilinear_grid(), ".vtp": pv.Cube()}
        kinds[".vts"] = image.cast_to_structured_grid()
        mesh = kinds.get(suffix, image.cast_to_unstructured_grid())
        mesh.point_data[url] = np.arange(mesh.n_points)
        mesh.save(path := folder / f"a{suffix}")
        if path.read_bytes().startswith(b"<?xml"):
            root = doctype("VTKFile", url).encode() + b"<VTKFile"
            path.write_bytes(path.read_bytes().replace(b"<VTKFile", root, 1))
        return path

    return made


def vtk_list(suffix, kind):
    def made(folder, url):
        box = 'WholeExtent="0 1 0 1 0 1" Extent="0 1 0 1 0 1"'
        array = '<PDataArray type="Float32" NumberOfComponents="3"/>'
        body = f'<DataSet index="0" timestep="0" file="{url}.vtu"/>'
        if kind.startswith("P"):
            body = f"<PPoints>{array}</PPoints><PCoordinates>{array * 3}</PCoordinates>"
            body += f'<Piece {box} Source="{url}"/>'
        content = f'<VTKFile type="{kind}" version="1.0"><{kind} {box}>{body}</{kind}></VTKFile>'
        return save(folder, content, f"a{suffix}")

    return made


for suffix in (".vtk", ".vtp", ".vtu", ".vts", ".vtr", ".vti"):
    case(suffix, suffix)(vtk_file(suffix))
case(".vtkhdf .hdf", "vtkhdf")(vtk_file(".vtkhdf"))
for suffix, kind in {
    ".vtm": "vtkMultiBlockDataSet",
    ".vtmb": "vtkMultiBlockDataSet",
    ".vtpd": "vtkPartitionedDataSet",
    ".vtpc": "vtkPartitionedDataSetCollection",
    ".pvd": "Collection",
    ".pvtp": "PPolyData",
    ".pvtu": "PUnstructuredGrid",
    ".pvts": "PStructuredGrid",
    ".pvtr": "PRectilinearGrid",
    ".pvti": "PImageData",
}.items():
    case(suffix, suffix)(vtk_list(suffix, kind))


@case(".vthb .vth")
def amr(folder, url):
    block = f'<DataSet index="0" amr_box="0 0 0 0 0 0" file="{url}.vti"/>'
    level = f'<Block level="0" spacing="1 1 1">{block}</Block>'
    body = f'<vtkOverlappingAMR origin="0 0 0" grid_description="XYZ">{level}</vtkOverlappingAMR>'
    return save(
        folder, f'<VTKFile type="vtkOverlappingAMR" version="1.1">{body}</VTKFile>', "a.vthb"
    )


for extensions, make in {
    ".exo .ex2 .e .g": mesh_files.exodus,
    ".cgns": mesh_files.cgns,
    ".case .encas": mesh_files.ensight,
    ".foam": mesh_files.openfoam,
    ".cas": mesh_files.fluent,
    ".tec .tp": mesh_files.tecplot,
    ".gltf": mesh_files.gltf,
    ".glb": mesh_files.glb,
    ".msh": mesh_files.gmsh,
    ".inp": mesh_files.abaqus,
    ".bdf .nas .fem": mesh_files.nastran,
    ".xml .landxml": mesh_files.landxml,
}.items():
    case(extensions)(make)
