"""Writing so that a file is either whole or as it was."""

import contextlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from amls_viz.core.errors import InputError
from amls_viz.io.sidecars import own_sidecars

AnyPath = str | os.PathLike[str]

_PREFIX = ".amls-viz-partial-"
_ABANDONED_SECONDS = 7 * 24 * 3600
_SHARING_VIOLATION = 32


@contextlib.contextmanager
def atomic(path: AnyPath, stale: Iterable[str] = ()) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` if the block ends well.

    It has the same name, in a hidden folder beside `path`; other files written there move too.
    The old file's own sidecars go, and so do the files beside it that `stale` names.
    """
    named, final = Path(path), Path(os.path.realpath(path))
    try:
        _sweep(final.parent)
        with _hidden_folder(final.parent) as folder:
            draft = folder / named.name
            yield draft
            companions = [file for file in folder.iterdir() if file != draft]
            for file in (draft, *companions):
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
            if final.exists():
                shutil.copymode(final, draft)
            arriving = [(file, named.with_name(file.name)) for file in companions]
            old = [*own_sidecars(named), *own_sidecars(final), *map(named.with_name, stale)]
            with _set_aside([*old, *(place for _, place in arriving)], final.parent) as undo:
                for file, place in arriving:
                    undo.callback(place.unlink, missing_ok=True)
                    shutil.move(file, place)
                _require_closed(final)
                draft.replace(final)
    except OSError as error:
        raise unwritable(path, error.strerror or error) from error


@contextlib.contextmanager
def _set_aside(files: list[Path], parent: Path) -> Iterator[contextlib.ExitStack]:
    """Removes `files`, but puts them back if the block fails."""
    with _hidden_folder(parent) as folder, contextlib.ExitStack() as undo:
        for number, file in enumerate(files):
            if file.is_file():
                _require_closed(file)
                shutil.move(file, folder / str(number))
                undo.callback(shutil.move, folder / str(number), file)
        yield undo
        undo.pop_all()


@contextlib.contextmanager
def _hidden_folder(parent: Path) -> Iterator[Path]:
    folder = parent / f"{_PREFIX}{secrets.token_hex(4)}"
    # On Windows, files made in a private folder stay private wherever they are moved.
    folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def require_writable(path: AnyPath) -> None:
    final = Path(os.path.realpath(path))
    try:
        if not final.parent.is_dir():
            raise InputError(
                f"Cannot write {path}: there is no folder {final.parent}. Make it first."
            )
        if final.exists() and not final.is_file():
            raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        if final.exists() and not os.access(final, os.W_OK):
            raise unwritable(path, "it is read-only")
        with _hidden_folder(final.parent) as folder:
            (folder / final.name).touch()
        for file in (final, *own_sidecars(final)):
            _require_closed(file)
    except OSError as error:
        raise unwritable(path, error.strerror) from error


def _require_closed(file: Path) -> None:
    """Windows cannot replace a file that is open, nor rename it, even to its own name."""
    if sys.platform == "win32" and file.exists():
        try:
            file.rename(file)
        except PermissionError as error:
            if getattr(error, "winerror", None) != _SHARING_VIOLATION:
                raise
            raise in_use(file) from None


def in_use(path: AnyPath) -> InputError:
    return InputError(
        f"Cannot write {path}: it is open in another program. Nothing was changed. "
        "Close it there, or choose another name."
    )


def unwritable(path: AnyPath, reason: object) -> InputError:
    return InputError(
        f"Cannot write {path}: {str(reason).strip().rstrip('.')}. Nothing was changed. "
        "Choose a folder that has room and that you may write to."
    )


def _sweep(parent: Path) -> None:
    """Removes the drafts that killed processes left long ago."""
    for folder in parent.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            newest = max(file.stat().st_mtime for file in (folder, *folder.iterdir()))
            if time.time() - newest > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
