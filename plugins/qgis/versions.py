"""Names that moved between QGIS 3.22 and 4."""

from functools import reduce
from typing import Any

from qgis import core
from qgis.PyQt import QtCore


def _first(*paths: str) -> Any:
    for path in paths[:-1]:
        try:
            return reduce(getattr, path.split("."), core)
        except AttributeError:
            continue
    return reduce(getattr, paths[-1].split("."), core)


POINT_LAYER = _first("Qgis.ProcessingSourceType.VectorPoint", "QgsProcessing.TypeVectorPoint")
RASTER_LAYER = _first("Qgis.ProcessingSourceType.Raster", "QgsProcessing.TypeRaster")
LINE_LAYER = _first("Qgis.ProcessingSourceType.VectorLine", "QgsProcessing.TypeVectorLine")
POLYGON_LAYER = _first("Qgis.ProcessingSourceType.VectorPolygon", "QgsProcessing.TypeVectorPolygon")
ANY_FIELD = _first("Qgis.ProcessingFieldParameterDataType.Any", "QgsProcessingParameterField.Any")
NUMERIC_FIELD = _first(
    "Qgis.ProcessingFieldParameterDataType.Numeric", "QgsProcessingParameterField.Numeric"
)
INTEGER = _first(
    "Qgis.ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Integer"
)
DOUBLE = _first("Qgis.ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Double")
ADVANCED = _first(
    "Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced"
)
SKIP_VALIDITY_CHECKS = _first(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks",
)
WKT = _first("Qgis.CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WKT_PREFERRED")
FAST_INSERT = _first("QgsFeatureSink.Flag.FastInsert", "QgsFeatureSink.FastInsert")
# Both Qt names exist in every version; it is QgsField that learnt the new one.
REAL = QtCore.QMetaType.Type.Double if core.Qgis.versionInt() >= 33800 else QtCore.QVariant.Double
TEXT = QtCore.QMetaType.Type.QString if core.Qgis.versionInt() >= 33800 else QtCore.QVariant.String
