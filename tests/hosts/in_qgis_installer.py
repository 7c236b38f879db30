"""Run by QGIS's Python: its own installer takes a ZIP, and an algorithm then runs."""

import os
import sys
from pathlib import Path
from unittest.mock import MagicMock

from qgis import core, utils
from qgis.PyQt.QtCore import QObject

application = core.QgsApplication([], True)
application.initQgis()
# What the window sets up before it loads plugins.
utils.iface = MagicMock(**{"mainWindow.return_value": None})
utils.home_plugin_path = str(Path("zipped").absolute())
utils.plugin_paths = [utils.home_plugin_path]
Path(utils.home_plugin_path).mkdir()
sys.path[:0] = [utils.home_plugin_path, f"{core.QgsApplication.pkgDataPath()}/python"]

from pyplugin_installer.installer import QgsPluginInstaller  # noqa: E402

# Without its own `__init__`, which would turn to the plugin repositories.
installer = QgsPluginInstaller.__new__(QgsPluginInstaller)
QObject.__init__(installer)
installer.installFromZipFile(sys.argv[1])
print(utils.iface.pluginManagerInterface().pushMessage.call_args[0][0], utils.active_plugins)
algorithm = application.processingRegistry().algorithmById("amls:residuals")
asked = {"INPUT": "wells.gpkg", "FIELD": "level", "METHOD": 1, "OUTPUT": "zipped.gpkg"}
context, feedback = core.QgsProcessingContext(), core.QgsProcessingFeedback()
algorithm.run(asked, context, feedback)
print(feedback.textLog(), flush=True)
os._exit(0)  # Python and QGIS disagree on the order in which to free things.
