"""Run by QGIS's Python, for what qgis_process cannot do: selections, cancelling and styles."""

import json
import os
import sys
from pathlib import Path

from qgis import core

application = core.QgsApplication([], False)
application.initQgis()
sys.path.insert(0, str(Path(sys.argv[1]).parent))
plugin = __import__(Path(sys.argv[1]).name).classFactory(None)
plugin.initGui()
registry, project, seen = application.processingRegistry(), core.QgsProject.instance(), {}


def run(name, feedback=None, **parameters):
    """The output as a layer, styled as the window would on loading it."""
    context, feedback = core.QgsProcessingContext(), feedback or core.QgsProcessingFeedback()
    context.setProject(project)
    parameters["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(parameters["OUTPUT"], project)
    results, _ = registry.algorithmById(name).run(parameters, context, feedback)
    if "OUTPUT" not in results:
        return feedback.textLog().strip()
    layer = core.QgsProcessingUtils.mapLayerFromString(results["OUTPUT"], context)
    details = context.layerToLoadOnCompletionDetails(results["OUTPUT"])
    details.postProcessor().postProcessLayer(layer, context, feedback)
    return context.takeResultLayer(layer.id())


def children():
    return set(Path(f"/proc/self/task/{os.getpid()}/children").read_text().split())


wells = project.addMapLayer(core.QgsVectorLayer("wells.gpkg", "wells"))
wells.selectByIds(list(range(1, 61)))
selected = core.QgsProcessingFeatureSourceDefinition(wells.id(), selectedFeaturesOnly=True)
fixed = {"METHOD": 1, "MULTILEVEL_DAMPING": "0.01"}
layer = run("amls:residuals", INPUT=selected, WEIGHTS="trust", OUTPUT="memory:", **fixed)
seen["selected"] = [feature["z_residual"] for feature in layer.getFeatures()]
seen["residual style"] = [layer.renderer().type(), layer.renderer().classAttribute()]

spoiled = wells.materialize(core.QgsFeatureRequest())
column = spoiled.fields().indexOf("level")
spoiled.dataProvider().changeAttributeValues({sorted(spoiled.allFeatureIds())[9]: {column: 500.0}})
asked = {"INPUT": spoiled, "FIELD": "level", "OUTLIERS": "reject", "OUTPUT": "memory:"}
layer = run("amls:residuals", **asked, **fixed)
seen["rejected"] = [f["name"] for f in layer.getFeatures() if f["level_outlier"] == 1]

window = "500200,500600,5000300,5000800 [EPSG:32633]"
layer = run(
    "amls:grid",
    INPUT="towns.gpkg",
    FIELD="x",
    EXTENT=window,
    PIXEL_SIZE=0.001,
    LOWEST=0,
    OUTPUT="fenêtre 1.tif",
    **fixed,
)
renderer = layer.renderer()
seen["raster style"] = [renderer.type(), renderer.usesBands()]
seen["raster range"] = [renderer.classificationMin(), renderer.classificationMax()]

feedback, before = core.QgsProcessingFeedback(), children()


def cancel(percent):
    if 0 < percent < 100:
        seen["running"] = list(children() - before)
        feedback.cancel()


feedback.progressChanged.connect(cancel)
run("amls:grid", feedback, INPUT=wells, FIELD="level", OUTPUT="cancelled.tif")
seen["left"] = list(children() - before)

seen["no value"] = run("amls:grid", INPUT="towns.gpkg", OUTPUT="never.tif")
seen["text"] = run("amls:grid", INPUT=wells, FIELD="name", OUTPUT="never.tif")
seen["format"] = run("amls:grid", INPUT=wells, OUTPUT="never.png")
os.environ["AMLS_VIZ_PYTHON"] = "/usr/bin/python3"
seen["failing child"] = run("amls:residuals", INPUT=wells, OUTPUT="never.gpkg")

provider = registry.providerById("amls")
seen["icon"] = not provider.icon().pixmap(16).isNull()
seen["help"] = {each.id(): each.shortHelpString() for each in provider.algorithms()}
plugin.unload()
seen["unloaded"] = registry.providerById("amls") is None
Path("qgis.json").write_text(json.dumps(seen))
os._exit(0)  # Python and QGIS disagree on the order in which to free things.
