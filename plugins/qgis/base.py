"""What the algorithms share: their parameters, help and handling of failure."""

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtGui import QIcon

from ..launcher import Cancelled, Failure, settings_in
from .job import BY_HAND, COVARIATE_FIELDS, METHODS, Job, option_key
from .versions import (
    ADVANCED,
    ANY_FIELD,
    DOUBLE,
    INTEGER,
    LINE_LAYER,
    NUMERIC_FIELD,
    POINT_LAYER,
    POLYGON_LAYER,
    RASTER_LAYER,
)

ICON = str(Path(__file__).with_name("icon.svg"))


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    TITLE = ""
    GROUPS: tuple[str, ...] = ("Samples", "Fit")
    """Those of the settings that it takes."""

    def name(self) -> str:
        return type(self).__name__.lower()

    def displayName(self) -> str:
        return self.TITLE

    def shortHelpString(self) -> str:
        return "\n".join(" ".join(paragraph.split()) for paragraph in self.__doc__.split("\n\n"))

    def tags(self) -> list[str]:
        return ["interpolate", "interpolation", "grid", "surface", "dem", "error", "amls"]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def createInstance(self) -> "Algorithm":
        return type(self)()

    def add(self, parameter: Any, about: str, advanced: bool = False) -> None:
        parameter.setHelp(about)
        if advanced:
            parameter.setFlags(parameter.flags() | ADVANCED)
        self.addParameter(parameter)

    def add_samples(self) -> None:
        samples = QgsProcessingParameterFeatureSource("INPUT", "Samples", [POINT_LAYER])
        self.add(samples, "Points with measurements.")
        about = (
            "Features where it is NULL are left out. Text is labels. With no field, Z is the value."
        )
        self.add(_field("FIELD", "Value field (Z if empty)", kind=ANY_FIELD), about)

    def add_covariate_fields(self, about: str) -> None:
        self.add(_field(COVARIATE_FIELDS, "Covariate fields", several=True), about, advanced=True)

    def add_fit(self) -> None:
        titles = [name.title() for name in METHODS]
        about = " ".join(f"{name.title()}: {method['help']}" for name, method in METHODS.items())
        self.add(QgsProcessingParameterEnum("METHOD", "Method", titles, defaultValue=0), about)
        for setting in settings_in(self.GROUPS, BY_HAND):
            parameter = _option(setting["name"].upper(), setting["label"], setting)
            self.add(parameter, setting["help"], advanced=not setting["common"])
        for key in ("LOWEST", "HIGHEST"):
            limit = QgsProcessingParameterNumber(key, f"{key.title()} value", DOUBLE, optional=True)
            self.add(limit, "Results do not pass it.", advanced=True)
        self.add(
            QgsProcessingParameterString("MISSING", "Values that mean no data", optional=True),
            "By default, codes such as -9999 that lie far outside the other values. "
            "The word none takes every number as it stands.",
            advanced=True,
        )
        for name, method in METHODS.items():
            for option in method["options"]:
                key, label = option_key(name, option), f"{name.title()}: {option['name']}"
                self.add(_option(key, label, option), option["help"], advanced=True)

    def processAlgorithm(self, parameters: dict, context: Any, feedback: Any) -> dict[str, Any]:
        try:
            with tempfile.TemporaryDirectory(prefix="amls-viz-") as folder:
                return {"OUTPUT": self.work(Job(self, parameters, context, feedback, Path(folder)))}
        except Cancelled:
            context.setLayersToLoadOnCompletion({})
            return {}
        except (Failure, OSError) as failure:
            message = str(failure)
        raise QgsProcessingException(message)

    def work(self, job: Job) -> str:
        """Do the job, and return where its output is."""
        raise NotImplementedError


def _field(key: str, label: str, several: bool = False, kind: Any = NUMERIC_FIELD) -> Any:
    return QgsProcessingParameterField(key, label, None, "INPUT", kind, several, True)


def _option(key: str, label: str, option: dict[str, Any]) -> Any:
    default = option["default"]
    if option["control"] == "column":
        return _field(key, label, option["repeated"])
    if option["control"] == "file" and not option["repeated"]:
        return QgsProcessingParameterFile(key, label, optional=True)
    if option["control"] == "layer":
        kinds = [LINE_LAYER, POLYGON_LAYER]
        return QgsProcessingParameterFeatureSource(key, label, kinds, optional=True)
    if option["control"] == "covariates":
        return QgsProcessingParameterMultipleLayers(key, label, RASTER_LAYER, optional=True)
    if option["control"] == "switch":
        return QgsProcessingParameterBoolean(key, label, default)
    if option["control"] == "choice":
        return QgsProcessingParameterEnum(
            key, label, option["choices"], defaultValue=default, usesStaticStrings=True
        )
    if option["control"] == "range":
        limits = option["low"], option["high"]
        return QgsProcessingParameterNumber(key, label, INTEGER, default, False, *limits)
    return QgsProcessingParameterString(key, label, default or None, optional=True)
