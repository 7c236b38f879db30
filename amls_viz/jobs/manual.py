"""Builds the manual's site from the pages that come with the program."""

import hashlib
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

import amls_viz
from amls_viz.core.errors import InputError

_PACKAGE = Path(amls_viz.__file__).parent
# A wheel holds the pages inside the package, and a clone beside it.
PAGES = _PACKAGE / "docs" if (_PACKAGE / "docs").is_dir() else _PACKAGE.parent / "docs"


def build(folder: Path, strict: bool = False) -> Path:
    """Returns the first page. If `strict`, a warning or a dead link is an error."""
    with tempfile.TemporaryDirectory() as scratch:
        sphinx = [sys.executable, "-P", "-m", "sphinx", "--quiet", "--no-color", "-d", scratch]
        words = [*sphinx, *["--fail-on-warning"] * strict, str(PAGES), str(folder.absolute())]
        ended = subprocess.run(words, capture_output=True, check=False)
    if ended.returncode:
        said = ended.stderr.decode(errors="replace").strip()
        raise InputError(f"Cannot build the manual in {folder}; read it in {PAGES}.\n{said}")
    return folder.absolute() / "index.html"


def cached() -> Path:
    """The first page of the user's own copy, which is built when the pages have changed."""
    site = platformdirs.user_cache_path("amls-viz") / "manual" / _edition()
    if not (page := site / "index.html").is_file():
        try:
            site.parent.mkdir(parents=True, exist_ok=True)
            # Moved into place whole, so that an interrupted build is never taken for the manual.
            with tempfile.TemporaryDirectory(dir=site.parent) as scratch:
                draft = build(Path(scratch, "site")).parent
                with suppress(OSError):  # Another window may have been sooner.
                    draft.rename(site)
            page.stat()
        except OSError as error:
            raise InputError(
                f"Cannot keep the manual in {site}: {error.strerror}. "
                "Build it elsewhere with `amls-viz manual --out FOLDER`."
            ) from None
    return page


def _edition() -> str:
    digest = hashlib.sha256()
    for page in sorted(PAGES.rglob("*.md")):
        digest.update(page.read_bytes())
    return f"{amls_viz.__version__}-{digest.hexdigest()[:8]}"
