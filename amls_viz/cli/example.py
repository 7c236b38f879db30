"""`amls-viz example`."""

from pathlib import Path

from amls_viz.cli import terminal
from amls_viz.jobs.examples import EXAMPLES, save_example


def example(name: str | None = None, /, *, out: Path = Path()) -> None:
    """Save a built-in example as files, or with no name list them all.

    Unsaved, example:NAME stands for the samples or the target of any command.

    Args:
        name: The example. Those that go with it, such as NAME-mesh, are saved too.
        out: The folder. No file in it is replaced.
    """
    if name is None:
        for key, each in EXAMPLES.items():
            terminal.show(f"{key:<10} {each.description}")
        return
    for path in save_example(name.removeprefix("example:"), out):
        terminal.show(f"Wrote {path}")
