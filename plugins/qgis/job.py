"""One run of an algorithm, in the child."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from qgis.core import QgsFeatureRequest, QgsWkbTypes

from ..launcher import INSTALLED, Cancelled, Failure, entered, run_child, settings_in
from .features import labels_in, read_outlines, read_points
from .versions import WKT

METHODS = INSTALLED["methods"]
# The settings whose parameters models know by another name or type. All others are derived.
BY_HAND = {
    "fields": "Value field",
    "method": "Method",
    "bounds": "Lowest value and Highest value",
    "cell": "Pixel size",
    "extent": "Extent",
    "outside": "Extrapolate beyond the samples",
}
COVARIATE_FIELDS = "COVARIATE_FIELDS"


def option_key(method: str, option: dict[str, Any]) -> str:
    return f"{method}_{option['name']}".upper()


def _file_of(raster: Any) -> str:
    """As FILE, or as FILE:VARIABLE for one of a NetCDF file's."""
    found = re.fullmatch(r'NETCDF:"(.+)"(:.+)', raster.source())
    file, variable = found.groups() if found else (raster.source(), "")
    if not Path(file).is_file():
        raise Failure(f"The covariate “{raster.name()}” is no file. Export it as a GeoTIFF.")
    return f"{Path(file).absolute()}{variable}"


class Job:
    """The samples in a temporary folder, and the recipe that names them."""

    def __init__(
        self, algorithm: Any, given: dict, context: Any, feedback: Any, folder: Path
    ) -> None:
        self.algorithm, self.given, self.context = algorithm, given, context
        self.feedback, self.folder = feedback, folder
        self.source = self.layer("INPUT")
        self.crs = self.source.sourceCrs()
        field = self.value("String", "FIELD")
        if not field and not QgsWkbTypes.hasZ(self.source.wkbType()):
            raise Failure("No value field is chosen, and the points have no Z. Choose a field.")
        self.name = field or "z"
        self.covariates = self._chosen(COVARIATE_FIELDS, "covariates")
        self.form, others = self._form()
        fields = [*filter(None, [field]), *others.values()]
        labels = labels_in(self.source, field, self.form.get("kind") == "label")
        self.rows = read_points(self.source, fields, QgsFeatureRequest(), feedback, labels)
        if not len(self.rows):
            raise Failure("The layer has no points, or none is selected. Choose some samples.")
        column = " ".join(self.name.split())
        columns = {column: self.rows[:, 4 if field else 3]}
        if labels:
            columns[column] = np.array(["", *labels])[np.nan_to_num(columns[column]).astype(int)]
        columns.update(zip(others, self.rows.T[4 + bool(field) :]))
        missing = self.value("String", "MISSING").replace(",", " ").split() or None
        limits = [self.optional("LOWEST"), self.optional("HIGHEST")]
        self.recipe = {
            "format": 2,
            "source": {**self.save("samples", self.rows, columns), "missing": missing},
            "fields": [column],
            "bounds": None if limits == [None, None] else limits,
        }
        if self.form.get("ground"):  # The value is the height.
            self.recipe["source"]["z"] = "3"

    def _form(self) -> tuple[dict[str, Any], dict[str, str]]:
        """What the derived parameters hold, and the fields that they name, by column."""
        form, fields = {}, {}
        for setting in settings_in(self.algorithm.GROUPS, BY_HAND):
            name = setting["name"]
            if setting["control"] == "column":
                named = self._chosen(name.upper(), name)
                fields.update(named)
                form[name] = list(named) if setting["repeated"] else next(iter(named), None)
            elif setting["control"] == "covariates":
                fields.update(self.covariates)
                form[name] = [
                    *self.covariates,
                    *map(_file_of, self.value("LayerList", name.upper())),
                ]
            elif setting["control"] == "layer":
                form[name] = self.outlines(name.upper(), setting["label"])
            else:
                form[name] = entered(setting, self._held(setting, name.upper()))
        return form, fields

    def _chosen(self, key: str, use: str) -> dict[str, str]:
        """The fields that a parameter names, by their columns."""
        kind = "Strings" if hasattr(self.algorithm, "parameterAsStrings") else "Fields"
        chosen = filter(None, self.value(kind, key))
        return {f"{' '.join(field.split())} for {use}": field for field in chosen}

    def outlines(self, key: str, label: str) -> "str | None":
        """A layer's lines or polygons in the samples' CRS, or None if none is chosen."""
        if not self.given.get(key):
            return None
        request = QgsFeatureRequest().setDestinationCrs(self.crs, self.context.transformContext())
        if not (text := read_outlines(self.layer(key), request)):
            raise Failure(f"“{label}” has no features, or none is selected. Choose some.")
        return text

    def _held(self, option: dict[str, Any], key: str) -> Any:
        return self.value("Boolean" if option["control"] == "switch" else "String", key)

    def value(self, kind: str, name: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{kind}")(self.given, name, self.context)

    def optional(self, name: str) -> Any:
        return self.value("Double", name) if self.value("String", name) else None

    def layer(self, name: str) -> Any:
        if (source := self.value("Source", name)) is None:
            raise Failure(self.algorithm.invalidSourceError(self.given, name))
        return source

    def save(self, name: str, rows: np.ndarray, columns: dict[str, np.ndarray]) -> dict[str, Any]:
        """Write points for the child, and return them as a source in a recipe."""
        axes = ["x", "y"] if {"x", "y"}.isdisjoint(columns) else ["point x", "point y"]
        kinds = [(axis, float) for axis in axes] + [(k, v.dtype) for k, v in columns.items()]
        table = np.empty(len(rows), kinds)
        for title, values in zip(table.dtype.names, (rows[:, 1], rows[:, 2], *columns.values())):
            table[title] = values
        with (self.folder / f"{name}.npy").open("wb") as file:
            np.lib.format.write_array(file, table, version=(3, 0))
        return {
            "path": f"{name}.npy",
            "x": "1",
            "y": "2",
            "z": "none",
            "crs": self.crs.toWkt(WKT) or None,
        }

    def run(self, task: str, **recipe: Any) -> None:
        name = list(METHODS)[self.value("Enum", "METHOD")]
        method = {"name": name}
        for option in METHODS[name]["options"]:
            method[option["name"]] = self._held(option, option_key(name, option))
        job = {"task": task, "recipe": {**self.recipe, **recipe}, "method": method}
        job.update(form=self.form, labels=BY_HAND)
        run_child("qgis", self.folder, job, self._watch, self._say)

    def _watch(self, fraction: float) -> None:
        self.feedback.setProgress(100 * fraction)
        if self.feedback.isCanceled():
            raise Cancelled

    def _say(self, note: str, level: str) -> None:
        (self.feedback.pushWarning if level == "warning" else self.feedback.pushInfo)(note)
