"""Follows a page of the manual as a reader would, for its tests and its pictures."""

import contextlib
import io
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

from amls_viz.cli import main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
# These install or test the program itself.
_NOT_RUN = ("pipx", "make")


@dataclass
class Followed:
    said: dict[str, str] = field(default_factory=dict)
    """Each command, and all that it printed."""
    names: dict[str, Any] = field(default_factory=dict)
    """What the page's Python defined."""
    opened: list[list[Path]] = field(default_factory=list)
    """The files of each command that asked for the window."""

    def after(self, words: str) -> str:
        """What the first command with these words printed."""
        return next(text for command, text in self.said.items() if words in command)


def follow(page: Path) -> Followed:
    """Runs its commands and its Python in order, in the current folder. No window opens."""
    done = Followed()
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    with patch("amls_viz.app.launch", done.opened.append):
        for language, code in blocks:
            if language == "python":
                exec(compile(code, str(page), "exec"), done.names)
            else:
                done.said |= {line: _run(line) for line in code.splitlines()}
    return done


def _run(line: str) -> str:
    program, *words = shlex.split(line, comments=True)
    if program in _NOT_RUN:
        return ""
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        failed = program != "amls-viz" or main(words)
    if failed:
        raise RuntimeError(f"`{line}` failed:\n{said.getvalue()}")
    return said.getvalue()
