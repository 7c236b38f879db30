"""`amls-viz manual`."""

import webbrowser
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from amls_viz.cli import terminal
from amls_viz.jobs.manual import build, cached


def manual(
    *,
    out: Path | None = None,
    browser: bool = True,
    strict: Annotated[bool, Parameter(negative=())] = False,
) -> None:
    """Open the manual in a web browser, and print its address. It needs no network.

    The site is built on first use, which takes some seconds.

    Args:
        out: Build it in this folder instead, and open nothing.
        browser: Open it.
        strict: With --out, fail on a warning or a dead link.
    """
    address = (build(out, strict) if out else cached()).as_uri()
    terminal.show(address)
    if browser and not out:
        webbrowser.open(address)
