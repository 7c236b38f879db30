"""Between features and arrays."""

import math
import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from qgis.core import QgsFeatureRequest, QgsField, QgsFields, QgsGeometry, QgsProcessingException

from ..launcher import Cancelled
from .versions import FAST_INSERT, REAL, SKIP_VALIDITY_CHECKS, TEXT


def labels_in(source: Any, field: str, stated: bool) -> list[str]:
    """The classes that a field of text holds. Unless `stated`, numerals and ids are none."""
    if (index := source.fields().lookupField(field)) < 0 or source.fields().at(index).isNumeric():
        return []
    found = sorted(text for text in source.uniqueValues(index) if isinstance(text, str) and text)
    numerals = any(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", text) for text in found)
    return found if stated or not (numerals or 2 * len(found) > source.featureCount()) else []


def read_points(
    source: Any, fields: list[str], request: Any, feedback: Any, labels: Sequence[str] = ()
) -> np.ndarray:
    """Rows of feature id, x, y, z and `fields`, one for each point; NaN is NULL.

    Text among the `labels` gives its place there, from 1.
    """
    codes = {label: code for code, label in enumerate(labels, 1)}
    indices = [source.fields().lookupField(name) for name in fields]
    if -1 in indices:
        raise QgsProcessingException(
            f"The layer has no field '{fields[indices.index(-1)]}'. "
            f"Its fields are: {', '.join(source.fields().names()) or 'none'}."
        )
    rows = array("d")
    for feature in source.getFeatures(request.setSubsetOfAttributes(indices), SKIP_VALIDITY_CHECKS):
        if feedback.isCanceled():
            raise Cancelled
        numbers = [_number(feature[index], feature, index, codes) for index in indices]
        geometry = feature.geometry()
        for point in () if geometry.isEmpty() else geometry.vertices():
            rows.extend((feature.id(), point.x(), point.y(), point.z(), *numbers))
    return np.array(rows).reshape(-1, 4 + len(fields))


def read_outlines(source: Any, request: Any) -> str:
    """All the features as one well-known text, with arcs as chords; empty if there is none."""
    features = source.getFeatures(request.setNoAttributes(), SKIP_VALIDITY_CHECKS)
    shapes = [feature.geometry() for feature in features if feature.hasGeometry()]
    for shape in shapes:
        shape.convertToStraightSegment()
    return QgsGeometry.collectGeometry(shapes).asWkt() if shapes else ""


def _number(value: Any, feature: Any, index: int, codes: dict[str, int]) -> float:
    if isinstance(value, str) and value in codes:
        return codes[value]
    if value is None or (hasattr(value, "isNull") and value.isNull()) or value == "":
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError):
        raise QgsProcessingException(
            f"The field '{feature.fields().at(index).name()}' holds {value!r} in feature "
            f"{feature.id()}, but must hold numbers. Choose another, or convert it with the field "
            "calculator."
        ) from None


def with_real_fields(source: Any, names: list[str], text: bool = False) -> QgsFields:
    """The source's fields and then `names`, each changed if taken. The first may be `text`."""
    fields = QgsFields(source.fields())
    for name in names:
        taken = {other.casefold() for other in fields.names()}
        choices = [name, *(f"{name}_{copy}" for copy in range(2, len(taken) + 3))]
        kind = TEXT if text and name == names[0] else REAL
        fields.append(QgsField(next(c for c in choices if c.casefold() not in taken), kind))
    return fields


def write_features(
    source: Any, sink: Any, ids: np.ndarray, table: np.ndarray, labels: Sequence[str] = ()
) -> None:
    """Each feature with the mean of its points' rows in `table`, or NULL where it has none.

    The first column counts any `labels`, from 1.
    This is not cancelled, since half a layer would pass for a whole one.
    """
    found, which = np.unique(ids, return_inverse=True)
    with np.errstate(invalid="ignore"):
        means = [
            np.bincount(which, np.nan_to_num(column)) / np.bincount(which, ~np.isnan(column))
            for column in table.T
        ]
    rows = dict(zip(found.tolist(), np.transpose(means).tolist()))
    for feature in source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS):
        numbers = rows.get(feature.id(), [math.nan] * table.shape[1])
        added = [None if math.isnan(number) else number for number in numbers]
        if labels and added[0]:
            added[0] = labels[int(added[0]) - 1]
        feature.setAttributes(feature.attributes() + added)
        if not sink.addFeature(feature, FAST_INSERT):
            raise QgsProcessingException(f"A feature could not be written: {sink.lastError()}")
