"""Where a mosaic keeps its work, so that only the very same job goes on from it."""

import contextlib
import hashlib
import json
import logging
import re
import secrets
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from amls_viz import __version__
from amls_viz.io.atomic import unwritable
from amls_viz.jobs.recipe import Outputs, Recipe, Source

_FORMAT = 3  # Of the files in the folder.
_log = logging.getLogger("amls_viz")


def work_folder(out: Path) -> Path:
    return out.absolute().with_name(f"{out.name}.parts")


def fingerprint_of(recipe: Recipe, files: list[Path], *options: Any) -> str:
    """Changes with anything that the result depends on."""
    job = replace(recipe, source=Source(files[0], recipe.source.options), outputs=Outputs())
    statuses = {file.resolve(): file.stat() for file in (*files, *job.inputs)}
    facts = sorted((str(file), s.st_size, s.st_mtime_ns) for file, s in statuses.items())
    text = json.dumps([__version__, _FORMAT, facts, job.to_dict(), options])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def opened(out: Path, fingerprint: str) -> Path:
    """This job's own folder. Those of other jobs for the same output are removed."""
    folder = work_folder(out) / fingerprint
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder.parent, error.strerror) from None
    for other in [*folder.parent.iterdir()]:
        if other != folder and re.fullmatch("[0-9a-f]{16}", other.name):
            _log.warning("The inputs or options have changed, so the mosaic starts afresh.")
            remove(other)
    return folder


def remove(folder: Path) -> None:
    with contextlib.suppress(OSError):
        # Renamed first, so that a worker that is still busy can add nothing to it.
        folder = folder.rename(folder.with_name(secrets.token_hex(8)))
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        folder.parent.rmdir()
