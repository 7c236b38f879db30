"""Where a layer may go. Given a file's name, QGIS replaces the whole file, whatever it holds."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProviderRegistry

from ..launcher import Failure


def sparing_other_layers(job: Any) -> dict[str, Any]:
    """The parameters, with OUTPUT as one layer of its GeoPackage if that has others."""
    path = Path(job.value("OutputLayer", "OUTPUT"))
    if not path.is_file():
        return job.given
    for name in ("INPUT", "TARGET"):
        layer = job.algorithm.parameterDefinition(name) and job.value("VectorLayer", name)
        if layer and _file_of(layer).is_file() and _file_of(layer).samefile(path):
            raise Failure(f"The output '{path}' is also an input. Choose another name.")
    if path.suffix.lower() != ".gpkg" or not _tables(path) - {path.stem.lower()}:
        return job.given
    name, number, taken = path.stem, 1, _tables(path)
    while name.lower() in taken:
        number += 1
        name = f"{path.stem}_{number}"
    job.feedback.pushInfo(f"The result is the layer '{name}' of {path.name}; the others are kept.")
    file, table = _escaped(path.as_posix(), "'"), _escaped(name, '"')
    uri, old = f"ogr:dbname={file} table={table} (geom)", job.given["OUTPUT"]
    output = QgsProcessingOutputLayerDefinition(uri, getattr(old, "destinationProject", None))
    return {**job.given, "OUTPUT": output}


def _file_of(layer: Any) -> Path:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or "")


def _tables(path: Path) -> set[str]:
    try:
        with closing(sqlite3.connect(path)) as database:
            names = database.execute(
                "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
            ).fetchall()
    except sqlite3.OperationalError as error:
        raise Failure(f"'{path}' cannot be opened ({error}). Choose another name.") from None
    except sqlite3.DatabaseError:  # It is no database, so it has no layers.
        return set()
    own = ("gpkg_", "rtree_", "sqlite_")
    return {name.lower() for (name,) in names if not name.startswith(own)}


def _escaped(text: str, quote: str) -> str:
    return quote + text.replace("\\", "\\\\").replace(quote, f"\\{quote}") + quote
