"""Which arrays of a dataset are the samples' values."""

from typing import Any, NamedTuple

import numpy as np
from vtkmodules.vtkCommonCore import VTK_DOUBLE, VTK_FLOAT
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkDataSetAttributes
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note
from amls_viz.vtk_common.convert import CELLS, POINTS, as_text, numbers_of
from amls_viz.vtk_common.ghosts import Voids

_ELEMENTS = {POINTS: "points", CELLS: "cells"}
_UNNAMED = "Scalars"


class Array(NamedTuple):
    """One name may stand for an array on the points and for another on the cells."""

    name: str
    on: int
    """POINTS or CELLS."""


def arrays_of(block: Any, on: int) -> dict[str, Any]:
    attributes = block.GetAttributes(on)
    arrays = map(attributes.GetAbstractArray, range(attributes.GetNumberOfArrays()))
    return {_name(array): array for array in arrays}


def _name(array: Any) -> str:
    return as_text(array.GetName() or _UNNAMED)


def all_arrays(blocks: list[Any]) -> dict[Array, Any]:
    """Every array of any block, those on points first."""
    return {
        Array(name, on): array
        for on in (POINTS, CELLS)
        for block in blocks
        for name, array in arrays_of(block, on).items()
    }


def named(blocks: list[Any], name: str, places: tuple[int, ...] = (POINTS, CELLS)) -> Array:
    columns = all_arrays(blocks)
    found = [Array(name, on) for on in places if Array(name, on) in columns]
    if found and columns[found[0]].IsNumeric():
        return found[0]
    where = f" on their {_ELEMENTS[places[0]]}" if len(places) == 1 else ""
    problem = f"The array {name!r} holds text, not numbers"
    problem = problem if found else f"The samples have no array {name!r}{where}"
    numeric = [column for column, array in columns.items() if array.IsNumeric()]
    raise InputError(f"{problem}. Their numeric arrays are: {_listed(numeric)}.")


def to_process(algorithm: Any, blocks: list[Any]) -> list[Array]:
    """The arrays given to `SetInputArrayToProcess`, by name or by attribute, at any index."""
    requests = algorithm.GetInformation().Get(vtkAlgorithm.INPUT_ARRAYS_TO_PROCESS())
    found = []
    for index in range(requests.GetNumberOfInformationObjects() if requests else 0):
        request = requests.GetInformationObject(index)
        association = request.Get(vtkDataObject.FIELD_ASSOCIATION())
        places = (association,) if association in (POINTS, CELLS) else (POINTS, CELLS)
        if name := request.Get(vtkDataObject.FIELD_NAME()):
            found.append(named(blocks, name, places))
        elif request.Has(vtkDataObject.FIELD_ATTRIBUTE_TYPE()):
            role = request.Get(vtkDataObject.FIELD_ATTRIBUTE_TYPE())
            if not (active := in_role(blocks, role, places)):
                kind = vtkDataSetAttributes.GetAttributeTypeAsString(role)
                raise InputError(
                    f"The samples have no active {kind}. Make an array active, or name one."
                )
            found.append(active[0])
    return found


def in_role(blocks: list[Any], role: int, places: tuple[int, ...] = (POINTS, CELLS)) -> list[Array]:
    """The active scalars, vectors, normals or the like."""
    return [
        Array(_name(array), on)
        for on in places
        for block in blocks
        if (array := block.GetAttributes(on).GetAbstractAttribute(role)) is not None
    ]


def measured(blocks: list[Any], excluded: set[str], notes: list[str]) -> list[Array]:
    """Every floating-point array that has a value and does not describe the mesh itself."""
    roles = (vtkDataSetAttributes.NORMALS, vtkDataSetAttributes.TCOORDS)
    geometry = [column for role in roles for column in in_role(blocks, role)]
    taken: dict[str, Array] = {}
    passed: dict[str, list[Array]] = {}
    for column, array in all_arrays(blocks).items():
        if column.name in excluded or column.name in taken or column.name.startswith("vtk"):
            continue
        if not array.IsNumeric():
            passed.setdefault("text", []).append(column)
        elif array.GetDataType() not in (VTK_FLOAT, VTK_DOUBLE):
            passed.setdefault("whole numbers, which may be ids, unless named", []).append(column)
        elif column in geometry:
            passed.setdefault("normals and texture coordinates, unless named", []).append(column)
        elif not np.isfinite(values_of(blocks, column)).any():
            passed.setdefault("arrays with no value", []).append(column)
        else:
            taken[column.name] = column
    reasons = [
        Note("passed_over", "Passed over {kind}: {names}.", kind=kind, names=_listed(columns))
        for kind, columns in passed.items()
    ]
    if not taken:
        problem = "The samples have no floating-point array to take. Add one, or name an array."
        raise InputError(" ".join([problem, *reasons]))
    notes += reasons
    return list(taken.values())


def values_of(blocks: list[Any], column: Array) -> Floats:
    """(N,) or (N, k); NaN where a block lacks the array, or its value does not count."""
    arrays = [arrays_of(block, column.on).get(column.name) for block in blocks]
    shapes = {(a.IsNumeric(), a.GetNumberOfComponents()) for a in arrays if a is not None}
    if len(shapes) > 1:
        raise InputError(
            f"The array {column.name!r} differs in its components from block to block, but must "
            "be one quantity. Rename it in some blocks, or extract the others."
        )
    width = shapes.pop()[1]
    tables = [_table(*pair, column, width) for pair in zip(blocks, arrays, strict=True)]
    values = tables[0] if len(tables) == 1 else np.concatenate(tables)
    return values[:, 0] if width == 1 else values


def _table(block: Any, array: Any, column: Array, width: int) -> Floats:
    count = block.GetNumberOfElements(column.on)
    if array is None:
        return np.full((count, width), np.nan)
    if array.GetNumberOfTuples() != count:
        raise InputError(
            f"The array {column.name!r} has {array.GetNumberOfTuples():,} values, but its dataset "
            f"has {count:,} {_ELEMENTS[column.on]}. Give one for each."
        )
    table = np.asarray(numbers_of(array), dtype=np.float64).reshape(count, width)
    return Voids(block, column.on).blanked(column.name, table)


def _listed(columns: list[Array]) -> str:
    return ", ".join(dict.fromkeys(repr(column.name) for column in columns)) or "none"
