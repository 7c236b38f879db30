"""A GeoPackage is a database: a result is one layer of it, and the others stay."""

import contextlib
import re
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from amls_viz.core.names import unused
from amls_viz.io.atomic import in_use
from amls_viz.io.formats.records import start_of

_BOOKKEEPING = ("gpkg_", "rtree_", "sqlite_")


def tables(path: Path) -> dict[str, str | None]:
    """The description of each layer or other table, by its name in lower case."""
    if not path.is_file() or start_of(path, 16) != b"SQLite format 3\0":
        return {}
    with _opened(path) as database:
        names = database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        found = {name.lower(): None for (name,) in names if not name.startswith(_BOOKKEEPING)}
        rows = database.execute("SELECT table_name, description FROM gpkg_contents")
        return found | {name.lower(): description for name, description in rows}


def place_in(path: Path, description: str) -> tuple[str, set[str]]:
    """The name for a new layer, and the tables that must stay beside it.

    It replaces a layer that has its description, or else the only one, named as the file is.
    """
    name, found = _layer_name(path), tables(path)
    if list(found) == [name.lower()]:
        return name, set()
    others = [table for table, text in found.items() if text != description]
    name += unused(name.lower(), others)[len(name.lower()) :]
    return name, set(found) - {name.lower()}


def require_closed(path: Path) -> None:
    """What another program went on to write to the other layers would be lost."""
    # The last to close a database removes its log, and `tables` has just closed it.
    if set(tables(path)) - {_layer_name(path).lower()} and Path(f"{path.resolve()}-wal").exists():
        raise in_use(path)


def copy(path: Path, to: Path) -> None:
    with _opened(path) as database, _opened(to) as twin:
        database.backup(twin)
        twin.execute("PRAGMA journal_mode = DELETE")


def _layer_name(path: Path) -> str:
    return re.sub("^(?i:gpkg|sqlite_)|^(?=\\W)", r"_\g<0>", path.stem)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with contextlib.closing(sqlite3.connect(path.absolute())) as database:
            yield database
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise in_use(path) from None
        raise OSError(f"its other layers cannot be kept ({error})") from None
