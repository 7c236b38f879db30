"""GeoPackage, Shapefile, GeoJSON, FlatGeobuf, GPX, KML and DXF, in."""

import contextlib
import glob
import re
import shutil
import struct
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyogrio
from pyogrio import raw

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.figures import Figures
from amls_viz.core.names import shown
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.advice import refusal
from amls_viz.io.crs import stored_crs
from amls_viz.io.formats import wkb
from amls_viz.io.formats.gis import drawing
from amls_viz.io.formats.gis.drawing import Features
from amls_viz.io.formats.gis.offline import offline_pyogrio
from amls_viz.io.formats.records import content_of, scratch_copy, start_of
from amls_viz.io.limits import as_damage, damaged, require_held, require_memory
from amls_viz.io.names import choose, distinct, one_of
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Columns, Table, tidy
from amls_viz.io.tables.text.columns import parse_text_columns
from amls_viz.io.tables.text.source import to_utf8

_COMPANIONS = (".shx", ".dbf", ".prj", ".cpg")
# Named, so that a file cannot pass for a format that leads to other files or hosts.
_DRIVERS = {
    rb"SQLite format 3\0": ("GPKG", "SQLite"),
    rb"\0\0\x27\x0a": ("ESRI Shapefile",),
    rb"fgb\x03fgb": ("FlatGeobuf",),
    rb"(?s)(\xef\xbb\xbf)?\s*(<.*)?<gpx[\s>]": ("GPX",),
    rb"(?s)(\xef\xbb\xbf)?\s*(<.*)?<(\w+:)?kml[\s>]|PK\x03\x04": ("KML", "LIBKML"),
    rb"(\xef\xbb\xbf)?\s*(999\s*\n.*\n\s*)*0\s+SECTION\s|AutoCAD Binary DXF": ("DXF",),
}
_SUITABLE = {  # The kinds of layer that hold each kind of shape, the best first.
    wkb.POINT: ("Point",),
    wkb.LINE: ("LineString Z", "LineString", "Polygon", "Unknown"),
    wkb.POLYGON: ("Polygon", "LineString", "Unknown"),
}
_DRAWINGS = ("GPX", "KML", "DXF")
_JSON_DRIVERS = {  # The first that fits.
    rb"\}\s*\n\s*\{": "GeoJSONSeq",
    rb'"coordRefSys"\s*:': "JSONFG",
    rb'"type"\s*:\s*"Feature': "GeoJSON",
    rb'"type"\s*:\s*"Topology"': "TopoJSON",
    rb'"(geometryType|attributes)"\s*:': "ESRIJSON",
}
# Only for the message: GDAL cannot fetch the link, and would take the points for degrees.
_LINKED_CRS = re.compile(rb'(?i)"crs"\s*:\s*\{[^}]*"(?:href|url)"')
_HALF_A_LETTER = re.compile(rb"[\x81-\xfe]\\")
_GRAVE = re.compile(r"error|fail|corrupt|invalid|unable|cannot|inconsistent|truncated", re.I)


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    table = Table({})
    drivers = _drivers(path)
    crs, shapes, columns = _features(
        path, drivers, options.layer, wkb.POINT, options.encoding, table.notes
    )
    tell(progress, 0.8)
    table.columns = {name: tidy(column) for name, column in columns.items()}
    table.crs = _crs(crs, table.notes)
    parse_text_columns(table, options)
    if shapes is not None:
        wkb.place(table, shapes, faces="DXF" in drivers)
        if wkb.POINT in wkb.kinds(shapes):
            if "DXF" in drivers:  # Its line work is no sample, and was left out.
                shapes = _features(path, drivers, options.layer, wkb.LINE, None, [])[1]
            lines = Figures.of(shapes[wkb.kinds(shapes) == wkb.LINE]).lines
            table.lines = [line for line in lines if np.isfinite(line).all() and line[:, 2].any()]
    return table


def read_figures(
    path: Path, layer: str | None, areas: bool, notes: list[str]
) -> tuple[Figures, str | None]:
    wanted = wkb.POLYGON if areas else wkb.LINE
    crs, shapes, _ = _features(path, _drivers(path), layer, wanted, None, notes)
    return Figures.of([] if shapes is None else shapes), _crs(crs, [])


def read_features(path: Path, layer: str | None) -> tuple[list[Figures], Columns, str | None]:
    """The outlines of each feature, their attributes, and the CRS."""
    crs, shapes, columns = _features(path, _drivers(path), layer, wkb.POLYGON, None, [])
    return [Figures.of([s]) for s in (() if shapes is None else shapes)], columns, _crs(crs, [])


def read_polygons(path: Path) -> tuple[list[list[Floats]], str | None]:
    """The rings of each polygon, the outer one first; and the CRS."""
    drivers = _drivers(path)
    crs, shapes, _ = _features(path, drivers, None, wkb.POLYGON, None, [])
    # In a drawing, an outline is a line that closes.
    return [] if shapes is None else wkb.outlines(shapes, drivers[0] in _DRAWINGS), _crs(crs, [])


def _drivers(path: Path) -> tuple[str, ...]:
    start = start_of(path, 4096)
    return next((names for mark, names in _DRIVERS.items() if re.match(mark, start)), ("GeoJSON",))


def _features(
    path: Path,
    drivers: tuple[str, ...],
    given: str | None,
    wanted: int,
    encoding: str | None,
    notes: list[str],
) -> Features:
    with offline_pyogrio():
        if drivers[0] in _DRAWINGS:
            with scratch_copy(_drawing(path, drivers[0]), f"layer.{drivers[0].lower()}") as copy:
                names = [name for name, _ in _layers(copy)]
                return drawing.features(
                    drivers[0], names, lambda at: _load(copy, drivers, at), given, wanted, notes
                )
        if drivers[0] == "GeoJSON":
            return _json_features(content_of(path, 8), given, wanted, encoding, notes)
        if path.suffix.lower() == ".shp":
            _verify_shapefile(path, notes)
        with plainly_named(path, False) as plain:
            layer = _chosen(plain, given, wanted, notes)
            return _load(plain, drivers, layer, encoding if "ESRI Shapefile" in drivers else None)


def _json_features(
    content: bytes, given: str | None, wanted: int, encoding: str | None, notes: list[str]
) -> Features:
    text = _json(content, encoding, notes)
    start = text[: 2**20]
    driver = next(
        (name for mark, name in _JSON_DRIVERS.items() if re.search(mark, start)), "GeoJSON"
    )
    with _doubting_encoding(content, encoding), scratch_copy(text, "layer.json") as copy:
        source = f"{driver}:{copy}"  # With the prefix, no other driver finds a file to look at.
        found = _load(source, (driver,), _chosen(source, given, wanted, notes))
        if found[1] is not None:  # GDAL passes over a misspelt feature.
            keys = (re.findall(rb'"%s"\s*:' % key, text) for key in (b"geometry", b"coordinates"))
            require_held(min(map(len, keys)), len(found[1]), "sound features")
    return found


def _drawing(path: Path, driver: str) -> bytes:
    content = content_of(path, 8)
    if content.startswith(b"PK"):
        with as_damage(), zipfile.ZipFile(path) as archive:
            members = [
                file for file in archive.infolist() if file.filename.lower().endswith(".kml")
            ]
            if not members:
                raise InputError("This archive holds no KML file. Unpack it, and name a file.")
            require_memory(members[0].file_size, 8, "bytes")
            content = archive.read(members[0])
    if driver == "GPX":
        content = drawing.with_plain_extensions(content)
    if driver == "DXF" and b"EOF" not in content[-4096:]:  # Older GDALs read what there is.
        raise damaged("it does not end with EOF")
    if b"<OGRVRTDataSource" in content:  # GDAL's mark of a list of links, which it tries first.
        raise InputError("It is a VRT, whose links are not followed. Export it as GeoPackage.")
    # What came as UTF-16 is UTF-8 by now, whatever it declares.
    content = re.sub(rb"(?i)^(<\?xml[^>]*encoding=.utf-)16(le|be)?", rb"\g<1>8", content)
    return content.removeprefix(b"\xef\xbb\xbf").lstrip(b"\r\n")


def _layers(source: Path | str) -> list[tuple[str, str]]:
    with _reading():
        layers = [(str(name), kind or "") for name, kind in pyogrio.list_layers(source)]
    if not layers:
        raise InputError("It holds no layer of features. Export the points again.")
    return layers


def _chosen(source: Path | str, given: str | None, wanted: int, notes: list[str]) -> int:
    layers = _layers(source)
    names, words = [name for name, _ in layers], _SUITABLE[wanted]
    suitable = [index for word in words for index, (_, kind) in enumerate(layers) if word in kind]
    layer = next(iter(suitable), 0) if given is None else choose(given, names, "layer", "layers")
    if len(names) > 1:
        notes.append(one_of(f"Layer {shown(names[layer])}", names))
    return layer


def _load(
    source: Path | str, drivers: tuple[str, ...], layer: int, encoding: str | None = None
) -> Features:
    with _reading():
        info = pyogrio.read_info(source, layer=layer)
        if info["driver"] not in drivers:
            raise InputError(f"Its format, {info['driver']}, is not read. Export it as GeoPackage.")
        require_memory(info["features"], 150 + 40 * len(info["fields"]), "features")
        meta, _, shapes, values = raw.read(
            source, layer=layer, datetime_as_string=True, encoding=encoding
        )
    # A shapefile counts its deleted features too, and a KML file its links and overlays.
    if shapes is not None and drivers[0] not in ("ESRI Shapefile", "KML"):
        require_held(max(info["features"], 0), len(shapes), "features")
    shapes = None if shapes is None else wkb.parsed(shapes)
    return meta["crs"], shapes, dict(zip(distinct(meta["fields"]), values, strict=True))


def _json(content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    content = to_utf8(content, encoding, notes).strip()
    if not content.startswith(b"{"):
        raise damaged(
            "it does not start as a GeoPackage, a Shapefile, GeoJSON, FlatGeobuf, GPX, KML or "
            "DXF does"
        )
    if _LINKED_CRS.search(content):
        raise refusal(
            "linked-crs", "Its CRS is a link, which is not followed. Remove it, and give {crs}."
        )
    return content


@contextlib.contextmanager
def _doubting_encoding(content: bytes, encoding: str | None) -> Iterator[None]:
    """In Shift-JIS, Big5 and GBK half a letter may be a backslash, which breaks the JSON."""
    try:
        yield
    except InputError as error:
        if (
            not _HALF_A_LETTER.search(content)
            or content.decode(errors="ignore").encode() == content
        ):
            raise
        raise refusal(
            "doubtful-encoding",
            "{} Or the cause is its encoding, which is not UTF-8{}: "
            "give the right one, such as {encoding}, or save the file as UTF-8.",
            error.message,
            f" and may not be {encoding}" if encoding else "",
            encoding="shift_jis",
        ) from error.__cause__


def _crs(text: str | None, notes: list[str]) -> str | None:
    undefined = "undefined" in str(text).lower()[:40]  # A GeoPackage's way to say none.
    return None if undefined else stored_crs(text, notes)


def _verify_shapefile(path: Path, notes: list[str]) -> None:
    """GDAL reads a shapefile that is cut short as one with empty features."""
    require_held(2 * int.from_bytes(start_of(path, 28)[24:]), path.stat().st_size, "bytes")
    beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if ".shx" not in beside:
        raise InputError(
            f"A Shapefile is several files, and {path.stem}.shx is missing. Copy them all."
        )
    if ".dbf" not in beside:
        notes.append(f"{path.stem}.dbf is missing, so the points have no attributes.")
        return
    count, header, record = struct.unpack_from(
        "<IHH", start_of(beside[".dbf"], 12).ljust(12, b"\0"), 4
    )
    held = (beside[".dbf"].stat().st_size - header) // max(record, 1)
    require_held((beside[".shx"].stat().st_size - 100) // 8, min(count, held), "rows in its .dbf")


@contextlib.contextmanager
def plainly_named(path: Path, writing: bool) -> Iterator[Path]:
    """pyogrio takes a path for a URL, and so goes elsewhere if it holds ! or ;."""
    if not re.search(r"[!;?\t\r\n]", str(path)):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        for file in () if writing else path.parent.glob(f"{glob.escape(path.stem)}.*"):
            if file == path or (file.stem == path.stem and file.suffix.lower() in _COMPANIONS):
                shutil.copyfile(file, Path(folder, f"layer{file.suffix}"))
        yield Path(folder, f"layer{path.suffix}")
        for file in Path(folder).iterdir() if writing else ():
            # Copied, since on Windows a moved file would stay as private as this folder.
            shutil.copyfile(file, path.with_suffix(file.suffix))


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    with warnings.catch_warnings(record=True, action="always") as caught, as_damage():
        yield
    for warning in caught or ():
        if warning.category is RuntimeWarning and _GRAVE.search(str(warning.message)):
            raise damaged(warning.message)
