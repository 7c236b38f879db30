"""Which files a stored recipe may replace. It may be anybody's, and can name any file."""

import contextlib
import hashlib
import json
import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from amls_viz.io.sidecars import NEED_PRJ, own_sidecars, prj_sharers
from amls_viz.jobs.recipe import Recipe
from amls_viz.jobs.storage import to_dict


def endangered(recipe: Recipe, file: Path) -> list[Path]:
    """The outputs that would replace something outside the folder of the recipe's `file`.

    The recipe's own earlier results do not count.
    """
    return [
        path
        for path in _outside(recipe.outputs.paths, file)
        if any(map(os.path.exists, _replaced_with(path)))
        and not (_is_remembered(path, file) or _is_stamped(path, recipe))
    ]


def remember(results: Iterable[Path], file: Path) -> None:
    """Notes that these are the results of the recipe in `file`: a CSV or a PNG cannot say so."""
    for path in _outside(results, file):
        with contextlib.suppress(OSError, RuntimeError):  # With no home, the next run asks.
            record = _record(path, file)
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(_state(path))


def _replaced_with(path: Path) -> list[Path]:
    if not path.parent.is_dir() or not path.name:
        return []
    takes_prj = path.suffix.lower() in NEED_PRJ and not prj_sharers(path)
    return [path, *own_sidecars(path), *([path.with_suffix(".prj")] if takes_prj else [])]


def _outside(paths: Iterable[Path], file: Path) -> list[Path]:
    """Links are followed, as writing follows them."""
    folder = file.parent.resolve()
    return [path for path in paths if not Path(os.path.realpath(path)).is_relative_to(folder)]


def _record(path: Path, file: Path) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    pair = b"\0".join(os.fsencode(os.path.realpath(each)) for each in (path, file))
    folder = Path(state or Path.home() / ".local/state", "amls-viz", "results")
    return folder / hashlib.sha256(pair).hexdigest()


def _state(path: Path) -> str:
    facts = path.stat()
    return f"{facts.st_size} {facts.st_mtime_ns}"


def _is_remembered(path: Path, file: Path) -> bool:
    try:
        return _record(path, file).read_text() == _state(path)
    except (OSError, RuntimeError):
        return False


def _is_stamped(path: Path, recipe: Recipe) -> bool:
    """Whether a GeoTIFF says that it was made from the recipe's source, on whatever machine."""
    import rasterio

    from amls_viz.io.output import RECIPE_KEY

    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"),
            rasterio.open(path.absolute(), driver="GTiff") as image,
        ):
            made_from = json.loads(image.tags()[RECIPE_KEY])["source"]["path"]
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return bool(made_from == to_dict(recipe, path.parent)["source"]["path"])
