"""The files that lie beside a dataset and describe it, and whose they are."""

import glob
import re
from pathlib import Path

_OF_RASTERS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf")
_AFTER_NAME = {
    ".tif": _OF_RASTERS,
    ".tiff": _OF_RASTERS,
    ".asc": _OF_RASTERS,
    ".nc": _OF_RASTERS,
    ".shp": (".aux.xml",),
    ".gpkg": ("-wal", "-shm", "-journal"),
}
_AFTER_STEM = {".shp": (".shx", ".dbf", ".cpg", ".qix", ".sbn", ".sbx", ".qpj"), ".csv": (".csvt",)}
# Named after the stem alone, so that namesakes in several formats may all read them.
_SHARED = (".prj", ".tfw", ".wld", ".hdr", ".aux", ".lax")
NEED_PRJ = (".shp", ".asc")
_IGNORE_PRJ = (
    *(".tif", ".tiff", ".gpkg", ".geojson", ".json", ".png", ".jpg", ".pdf", ".qml", ".qmd"),
    *(".qgz", ".qgs", ".ply", ".vti", ".vts", ".vtp", ".vtu", ".nc", ".pvd"),
    *(ending for endings in (*_AFTER_STEM.values(), _SHARED) for ending in endings),
)
_BORROWED = "amls_viz_borrowed_prj"


def own_sidecars(path: Path) -> list[Path]:
    """Those that describe `path` alone, and would mislead about a new file of that name."""
    suffix = path.suffix.lower()
    return [
        *(path.with_name(path.name + ending) for ending in _AFTER_NAME.get(suffix, ())),
        *(path.with_suffix(ending) for ending in _AFTER_STEM.get(suffix, ())),
        *(_steps_of(path) if suffix == ".pvd" else ()),
    ]


def _steps_of(path: Path) -> list[Path]:
    """The files that were written for a series of this name."""
    found = path.parent.glob(f"{glob.escape(path.name)}.*")
    return [
        file for file in found if re.fullmatch(r"\.\d{4,}\.vt[isup]", file.name[len(path.name) :])
    ]


def sidecars(path: Path) -> list[Path]:
    """All that a reader of `path` may look at."""
    if not path.name:
        return []
    found = [*own_sidecars(path), *map(path.with_suffix, _SHARED)]
    return found + [file.with_suffix(file.suffix.upper()) for file in found]


def prj_sharers(path: Path) -> list[Path]:
    """The namesakes of `path` that may take their CRS from the same .prj."""
    return [
        file
        for file in sorted(path.parent.iterdir())
        if file.stem == path.stem
        and file.suffix.lower() not in _IGNORE_PRJ
        and not (path.exists() and file.exists() and file.samefile(path))
    ]


def owns_prj(path: Path) -> bool:
    """Whether a Shapefile or ASCII grid is there, and the .prj beside it was made for it."""
    mark = path.with_name(f"{path.name}.aux.xml")
    return path.exists() and not (mark.is_file() and _BORROWED.encode() in mark.read_bytes())


def mark_prj_borrowed(path: Path) -> None:
    """So that the table whose .prj it was goes on reading it. GDAL keeps such metadata."""
    path.with_name(f"{path.name}.aux.xml").write_text(
        f'<PAMDataset><Metadata><MDI key="{_BORROWED}">yes</MDI></Metadata></PAMDataset>\n'
    )
