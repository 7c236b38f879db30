"""amls:grid, amls:sample, amls:residuals and amls:volume."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDistance,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
)

from ..launcher import Failure
from .base import Algorithm
from .destinations import sparing_other_layers
from .features import read_points, with_real_fields, write_features
from .job import Job
from .styles import colour_residuals, colour_values, style_on_load
from .versions import DOUBLE, NUMERIC_FIELD, POINT_LAYER, POLYGON_LAYER


class Grid(Algorithm):
    """Makes a raster from scattered points. Auto tries many settings on held-out samples and
    keeps the best, so there is nothing to tune.

    Band 1 is the value. Band 2 is its error: the true value lies within that much of it about
    nine times in ten. Pixels far from the samples have no data.

    The raster is in the layer's CRS. For longitude and latitude, distances are true ones.
    """

    TITLE = "Points to raster"
    GROUPS = ("Samples", "Grid", "Output", "Fit")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_samples()
        size = QgsProcessingParameterDistance("PIXEL_SIZE", "Pixel size", None, "INPUT", True, 0)
        self.add(size, "By default a round number near the samples' spacing.")
        extent = QgsProcessingParameterExtent("EXTENT", "Extent", optional=True)
        self.add(extent, "By default the samples'. Those outside it still count.")
        _add_extrapolate(self)
        self.add_fit()
        output = QgsProcessingParameterRasterDestination("OUTPUT", "Raster")
        self.add(output, "A GeoTIFF, with the value in band 1 and its error in band 2.")

    def work(self, job: Job) -> str:
        destination = _raster_destination(job)
        box = self.parameterAsExtent(job.given, "EXTENT", job.context, job.crs)
        corners = [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
        cell = job.optional("PIXEL_SIZE") or None
        job.run(
            "raster", cell=cell, extent=None if box.isNull() else corners, outside=_outside(job)
        )
        _put(job.folder / "result.tif", Path(destination))
        style_on_load(job.context, destination, colour_values)
        return destination


class Sample(Algorithm):
    """Estimates the samples' values at the points of another layer, which may be in another CRS.

    The result is that layer with two more fields: the value, and its error, within which the
    true value lies about nine times in ten. Points far from the samples get NULL.
    """

    TITLE = "Values at points"
    GROUPS = ("Samples", "Output", "Fit")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_samples()
        target = QgsProcessingParameterFeatureSource("TARGET", "Target points", [POINT_LAYER])
        self.add(target, "Where the values are wanted.")
        truth = QgsProcessingParameterField(
            "AGAINST", "Check against field", None, "TARGET", NUMERIC_FIELD, optional=True
        )
        about = "Makes the targets checkpoints: the log gives the RMSE, bias, 95th percentile and "
        self.add(truth, about + "the error band's cover.")
        _add_extrapolate(self)
        self.add_fit()
        self.add_covariate_fields("What both layers hold under one name, such as height.")
        output = QgsProcessingParameterFeatureSink("OUTPUT", "Values", POINT_LAYER)
        self.add(output, "The target points, with NAME and NAME_error.")

    def work(self, job: Job) -> str:
        target = job.layer("TARGET")
        request = QgsFeatureRequest().setDestinationCrs(job.crs, job.context.transformContext())
        wanted = dict(job.covariates)
        if against := job.value("String", "AGAINST"):
            wanted["true values"] = against
        fields = list(wanted.values())
        if absent := [name for name in fields if target.fields().lookupField(name) < 0]:
            raise Failure(f"The target has no field “{absent[0]}”. Add it, or choose a raster.")
        rows = read_points(target, fields, request, job.feedback)
        if not len(rows):
            raise Failure("The target has no points, or none is selected. Choose some.")
        known = dict(zip(wanted, rows.T[4:]))
        job.run(
            "check" if against else "values",
            target=job.save("targets", rows, known),
            outside=_outside(job),
        )
        columns = json.loads((job.folder / "result.json").read_text())
        if not columns[
            "ordered"
        ]:  # Angles and labels have no mean: a feature's first point counts.
            rows[1:, 0][np.diff(rows[:, 0]) == 0] = np.inf
        names = [job.name + ending for ending in columns["endings"]]
        return _write(job, target, rows, names, columns["labels"] or ())


class Residuals(Algorithm):
    """Finds samples that disagree with their neighbours, such as typing mistakes and bad
    readings.

    The result is the layer with one more field: what the other samples predict at each point,
    minus its value. The log gives the miss to expect at a target. Where outliers are rejected,
    another field is 1 at those.
    """

    TITLE = "Hold-out residuals"

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_samples()
        self.add_fit()
        self.add_covariate_fields("What helps to predict the value, such as height.")
        output = QgsProcessingParameterFeatureSink("OUTPUT", "Residuals", POINT_LAYER)
        self.add(output, "The samples, with NAME_residual.")

    def work(self, job: Job) -> str:
        job.run("residuals")
        columns = np.load(job.folder / "result.npy")
        names = [f"{job.name}_outlier", f"{job.name}_residual"][-columns.shape[1] :]
        destination = _write(job, job.source, job.rows, names)
        sizes = np.abs(columns[:, -1])
        if len(sizes := sizes[sizes > 0]):
            limits = float(np.median(sizes)), float(sizes.max())
            style_on_load(job.context, destination, lambda layer: colour_residuals(layer, *limits))
        return destination


class Volume(Algorithm):
    """Measures cut and fill between surveyed heights and a base: a level, the file of a design
    surface or an earlier survey, or else a sheet through each polygon's edge. Fill is above it.

    The log gives cut, fill, net and its 90 % error, for each polygon and in total. The raster has
    the difference in band 1, its error in band 2, and 1 in band 3 where it is beyond that.
    """

    TITLE = "Cut and fill"
    TOTALS = ("cut", "fill", "net", "net_error", "area", "uncovered")

    def initAlgorithm(self, config: Any = None) -> None:
        self.add_samples()
        over = QgsProcessingParameterFeatureSource("OVER", "Polygons", [POLYGON_LAYER], None, True)
        self.add(over, "By default the samples' convex hull.")
        level = QgsProcessingParameterNumber("LEVEL", "Base level", DOUBLE, optional=True)
        self.add(level, "In the unit of the heights.")
        base = QgsProcessingParameterFile("BASE", "Base surface", optional=True)
        self.add(base, "A raster, a mesh, a LandXML surface or a point cloud.")
        _add_extrapolate(self)
        self.add_fit()
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Difference"), "A GeoTIFF.")
        for key in self.TOTALS:
            self.addOutput(QgsProcessingOutputNumber(key.upper(), key.replace("_", " ").title()))

    def processAlgorithm(self, parameters: dict, context: Any, feedback: Any) -> dict[str, Any]:
        self._totals: dict[str, float] = {}
        outputs = super().processAlgorithm(parameters, context, feedback)
        return {**outputs, **self._totals}

    def work(self, job: Job) -> str:
        destination = _raster_destination(job)
        level, file = job.optional("LEVEL"), job.value("File", "BASE")
        if file and level is not None:
            raise Failure("A base level and a base surface are both given. Leave one out.")
        base = str(Path(file).absolute()) if file else "rim" if level is None else level
        job.run("volume", base=base, over=job.outlines("OVER", "Polygons"), outside=_outside(job))
        totals = json.loads((job.folder / "result.json").read_text())
        self._totals = {key.upper(): totals[key] for key in self.TOTALS}
        _put(job.folder / "result.tif", Path(destination))
        style_on_load(job.context, destination, colour_values)
        return destination


def _raster_destination(job: Job) -> str:
    path = Path(destination := job.value("OutputLayer", "OUTPUT"))
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise Failure(f"The raster is to be '{path.name}', but is a GeoTIFF. End it in .tif")
    if not os.access(path.parent, os.W_OK):
        raise Failure(f"The folder '{path.parent}' is missing or read-only. Choose another.")
    return destination


def _add_extrapolate(algorithm: Algorithm) -> None:
    switch = QgsProcessingParameterBoolean("EXTRAPOLATE", "Extrapolate beyond the samples", False)
    algorithm.add(switch, "Give values far from the samples too, where they may be far off.")


def _outside(job: Job) -> str:
    return "extrapolate" if job.value("Boolean", "EXTRAPOLATE") else "nan"


def _put(made: Path, path: Path) -> None:
    """All at once, so that a failure leaves an older file of that name as it was."""
    draft = path.with_name(f".{made.parent.name}.part")
    try:
        # A moved file would keep the temporary folder's permissions on Windows.
        shutil.copyfile(made, draft)
        draft.replace(path)
    except OSError as error:
        raise Failure(
            f"'{path}' cannot be written: {error.strerror}. If it is open, here or in another "
            "program, close it. Or choose another name."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
    # The older file's statistics, overviews and mask would be shown for the new one.
    for ending in (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf"):
        path.with_name(path.name + ending).unlink(missing_ok=True)
    if (names := Path(f"{made}.aux.xml")).exists():
        shutil.copyfile(names, f"{path}.aux.xml")


def _write(job: Job, source: Any, rows: np.ndarray, names: list[str], labels: Any = ()) -> str:
    """The features of `source`, with the child's columns. The file is made only now."""
    layout = with_real_fields(source, names, bool(labels)), source.wkbType(), source.sourceCrs()
    given = sparing_other_layers(job)
    sink, destination = job.algorithm.parameterAsSink(given, "OUTPUT", job.context, *layout)
    if sink is None:
        raise Failure(job.algorithm.invalidSinkError(job.given, "OUTPUT"))
    write_features(source, sink, rows[:, 0], np.load(job.folder / "result.npy"), labels)
    return destination
