"""`amls-viz plugin install` and `amls-viz plugin zip`."""

import os
import pprint
import re
import sys
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from amls_viz import __version__
from amls_viz.cli.terminal import note, show
from amls_viz.core.errors import InputError
from amls_viz.resources import resource_folder

_PARAVIEW_FILE, _QGIS_PACKAGE = "amls_viz_paraview.py", "amls_viz_qgis"
_PARAVIEW_MODULES = ("blocks", "panel", "filters")
_SEARCH_PATHS = (
    "PYTHONHOME",
    "PYTHONPATH",
    "LD_LIBRARY_PATH",
    "DYLD_LIBRARY_PATH",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
)
_RELATIVE_IMPORT = re.compile(r"^from \.\S* import (\([^)]*\)|.*)\n", re.MULTILINE)


def install(
    host: Literal["paraview", "qgis"],
    /,
    *,
    to: Annotated[Path | None, Parameter(metavar="DIR")] = None,
) -> None:
    """Install the plugin for ParaView or QGIS, and print where it is.

    The plugin runs this amls-viz, so install it again after moving or upgrading that.

    Args:
        host: The program that is to load the plugin.
        to: The folder to put it in. By default the host's folder for the current user.
    """
    from amls_viz import io

    folder = (to or usual_folder(host)).expanduser().absolute()
    installed = folder / (_PARAVIEW_FILE if host == "paraview" else _QGIS_PACKAGE)
    files = {installed: _paraview_plugin()} if host == "paraview" else _qgis_plugin(installed)
    for path, text in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{path.parent} cannot be made: {error.strerror}. Give another folder with --to."
            ) from None
        with io.atomic(path) as draft:
            draft.write_text(text, "utf-8")
    show(installed)
    if host == "paraview":
        note(
            "In ParaView, open Tools > Manage Plugins > Load New, choose this file, and tick Auto "
            "Load. The filters are under Filters > AMLS."
        )
        return
    if to is not None:
        note(f"Unless QGIS already looks in {folder}, add it to QGIS_PLUGINPATH.")
    note(
        "Restart QGIS, open Plugins > Manage and Install Plugins > Installed, and tick AMLS. The "
        "algorithms are in the Processing Toolbox. For scripts, run: "
        f"qgis_process plugins enable {_QGIS_PACKAGE}"
    )


def write_zip(file: Path = Path(f"{_QGIS_PACKAGE}.zip"), /) -> None:
    """Write the QGIS plugin as the ZIP that its "Install from ZIP" takes, and print where it is.

    The plugin runs this amls-viz. On another computer, AMLS_VIZ_PYTHON must name the Python that
    has amls-viz there.

    Args:
        file: The ZIP to write.
    """
    import zipfile

    from amls_viz import io

    file = file.expanduser().absolute()
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file} is to be a ZIP for QGIS. End the name with .zip")
    with io.atomic(file) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        # QGIS imports the folder that holds metadata.txt, whatever the ZIP is called.
        for path, text in sorted(_qgis_plugin(Path(_QGIS_PACKAGE)).items()):
            archive.writestr(path.as_posix(), text)
    show(file)
    note("In QGIS, open Plugins > Manage and Install Plugins > Install from ZIP, and choose it.")


def usual_folder(host: str, platform: str = sys.platform) -> Path:
    def named(variable: str, default: str) -> Path:
        return Path(os.environ.get(variable) or Path.home() / default)

    if platform == "win32":
        settings = data = named("APPDATA", "AppData/Roaming")
    elif platform == "darwin":
        settings, data = Path.home() / ".config", Path.home() / "Library/Application Support"
    else:
        settings, data = named("XDG_CONFIG_HOME", ".config"), named("XDG_DATA_HOME", ".local/share")
    if host == "paraview":
        return settings / "ParaView/Plugins"
    version = "QGIS4" if (data / "QGIS/QGIS4").is_dir() else "QGIS3"
    profiles = data / "QGIS" / version / "profiles"
    return profiles / _default_profile(profiles) / "python/plugins"


def _default_profile(profiles: Path) -> str:
    import configparser

    settings = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        settings.read(profiles / "profiles.ini", "utf-8")
    except (configparser.Error, UnicodeError):
        return "default"
    name = settings.get("core", "defaultProfile", fallback="default")
    return name if name and (profiles / name).is_dir() else "default"


def _paraview_plugin() -> str:
    """ParaView loads one file, which cannot import its neighbours, so the modules are joined."""
    folder = resource_folder("plugins") / "paraview"
    modules = [(folder / f"{name}.py").read_text("utf-8") for name in _PARAVIEW_MODULES]
    return _RELATIVE_IMPORT.sub("", "\n\n".join([_launcher("paraview"), *modules]))


def _qgis_plugin(installed: Path) -> dict[Path, str]:
    folder = resource_folder("plugins") / "qgis"
    texts = {path.name: path.read_text("utf-8") for path in folder.glob("*.py")}
    texts = {
        name: text.replace("from ..launcher", "from .launcher") for name, text in texts.items()
    }
    texts["launcher.py"] = _launcher("qgis")
    texts["icon.svg"] = (resource_folder("icons") / "amls-viz.svg").read_text("utf-8")
    texts["metadata.txt"] = (folder / "metadata.txt").read_text(
        "utf-8"
    ) + f"version={__version__}\n"
    return {installed / name: text for name, text in texts.items()}


def _launcher(host: str) -> str:
    from amls_viz.cli.forms import method_controls, setting_controls

    facts = {
        "python": sys.executable,
        "environment": _environment(),
        "version": __version__,
        "methods": method_controls(),
        "settings": setting_controls(host),
    }
    line = f"INSTALLED = {pprint.pformat(facts, sort_dicts=False)}"
    text = (resource_folder("plugins") / "launcher.py").read_text("utf-8")
    return re.sub(r"^INSTALLED\b.*", lambda _: line, text, count=1, flags=re.MULTILINE)


def _environment() -> dict[str, str]:
    """The search paths that this amls-viz runs with, as modules, Spack and conda set them."""
    return {
        name: os.pathsep.join(map(os.path.abspath, filter(None, paths.split(os.pathsep))))
        for name in _SEARCH_PATHS
        if (paths := os.environ.get(name))
    }
