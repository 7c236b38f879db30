"""The table of commands, and the way from arguments to one of them."""

import difflib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from cyclopts import App, CycloptsError, Parameter

from amls_viz import __version__
from amls_viz.cli.numbers import gathered
from amls_viz.core.errors import InputError

# The summaries stand here so that `--help` need not import the commands.
COMMANDS = {
    "demo": "Open the built-in terrain, or write its raster and picture.",
    "example": "List the built-in examples, or save one as files.",
    "info": "Show how a file is read.",
    "grid": "Samples to a raster or a volume.",
    "map": "Samples onto a mesh, a table of points or a raster's grid.",
    "ground": "Find the bare earth of a LAS or LAZ cloud, and class it.",
    "check": "The hold-out error of each method on a file.",
    "integrate": "The integral and mean over the hull, a polygon or a surface.",
    "volume": "Cut and fill against a level, a rim, a design or an earlier survey.",
    "run": "Replay a saved recipe.",
    "mosaic": "Many tiles to one raster, in bounded memory, on Dask.",
    "study": "Convergence tables and plots.",
    "compile": "Compile every method for this machine, once for all.",
    "manual": "Open the manual in a web browser.",
}


def window(*files: Path) -> int:
    """Scattered measurements to fields, with an error map. With no command, opens the window.

    Args:
        files: Data files or a recipe to open.
    """
    for file in files:
        if not file.exists() and not str(file).startswith("example:"):
            alike = difflib.get_close_matches(str(file), [*COMMANDS, "plugin"], 1)
            cure = f"Did you mean `amls-viz {alike[0]}`?" if alike else "See `amls-viz --help`."
            raise InputError(f"{file} is neither a file nor a command. {cure}")
    from amls_viz.app import launch

    return launch(list(files))


def build_app(wanted: str | None) -> App:
    """Only the `wanted` command is imported."""
    app = App(
        name="amls-viz",
        usage="Usage: amls-viz [FILE ...], or amls-viz COMMAND ...",
        version=__version__,
        help_format="plaintext",
        default_parameter=Parameter(negative_iterable=(), negative_none=()),
    )
    app.default(window)
    for rank, (name, summary) in enumerate(COMMANDS.items()):
        own = {} if name == wanted else {"help": summary}
        app.command(f"amls_viz.cli.{name}:{name}", name=name, sort_key=rank, **own)
    plugin = App(name="plugin", help="Install the plugin for ParaView or QGIS.")
    plugin.command(
        "amls_viz.cli.plugin:install", name="install", help="Copy the plugin to its host."
    )
    plugin.command(
        "amls_viz.cli.plugin:write_zip", name="zip", help="Write QGIS's plugin as a ZIP."
    )
    app.command(plugin)
    return app


def parse(arguments: Sequence[str]) -> Callable[[], int | None]:
    """The command, ready to be called."""
    wanted = arguments[0] if arguments and arguments[0] in (*COMMANDS, "plugin") else None
    tokens = list(arguments)
    if wanted not in (None, "study", "plugin", "compile", "example", "manual"):
        from amls_viz.cli.flags import number_lists

        tokens = gathered(arguments, number_lists())
    try:
        command, bound, _ = build_app(wanted).parse_args(
            tokens, print_error=False, exit_on_error=False
        )
    except CycloptsError as error:
        manual = " ".join(filter(None, ["amls-viz", wanted, "--help"]))
        raise InputError(f"{str(error).strip()} See `{manual}`.") from None
    return partial(command, *bound.args, **bound.kwargs)
