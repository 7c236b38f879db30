"""From any of VTK's readers to a table: its errors, time steps and blocks."""

import contextlib
import re
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.crs import stored_crs
from amls_viz.io.limits import damaged, require_held, require_memory
from amls_viz.io.names import all_of, choose, matching, one_of
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Columns, Table, is_text
from amls_viz.vtk_common import convert, ghosts, recast

CRS_KEY = "crs"
Blocks = list[tuple[str, Any]]
"""Datasets that have points, each with its name."""

_LOG_LOCK = threading.Lock()
_COMPLAINT = re.compile(r"(ERROR|Warning): In [^\n]*\n(?:vtk\w+ \(\w+\): )?([^\n]*)")
_GRAVE = re.compile(r"error|premature|unexpected|cannot|could not|unable|unrecognized", re.I)


def read(reader: Any, options: ReadOptions, progress: Progress) -> Table:
    """What a reader that has been given its file reads."""
    notes: list[str] = []
    return table_of(chosen_blocks(reader, options.layer, notes, progress), notes)


def chosen_blocks(reader: Any, layer: str | None, notes: list[str], progress: Progress) -> Blocks:
    """All blocks of the latest time step, unless `layer` names a block or another step."""
    times = times_of(reader)
    names = [f"{time:.15g}" for time in times]
    if len(times) < 2:
        return choose_blocks(load(reader, progress, *times), layer, notes)
    if layer is not None and not is_number(layer):
        latest = times[choose_time(names, None, notes)]
        return choose_blocks(load(reader, progress, latest), layer, notes)
    time = times[choose_time(names, layer, notes)]
    return choose_blocks(load(reader, progress, time), None, notes)


def times_of(reader: Any) -> list[float]:
    """In order. This reads the header, after which a reader knows its arrays and parts."""
    with complaints() as found:
        reader.UpdateInformation()
    if found:
        raise damaged(found[0])
    return sorted(set(reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) or ()))


def choose_time(times: Sequence[str], layer: str | None, notes: list[str]) -> int:
    """The index in `times`, which are in order: the last, unless `layer` says otherwise."""
    index = len(times) - 1 if layer is None else choose(layer, times, "layer", "time steps")
    if len(times) > 1:
        notes.append(one_of(f"Time {times[index]}", times, "chooses another"))
    return index


def choose_blocks(blocks: Blocks, layer: str | None, notes: list[str]) -> Blocks:
    names = [name for name, _ in blocks]
    if layer is None:
        if len(titles := dict.fromkeys(names)) > 1:
            notes.append(all_of("blocks", titles, "chooses one"))
        return blocks
    if title := matching(layer, list(dict.fromkeys(names))):
        return [block for block in blocks if block[0] == title]
    return [blocks[choose(layer, names, "layer", "blocks")]]


def load(reader: Any, progress: Progress, time: float | None = None) -> Blocks:
    """Runs the reader, and raises what it would only have printed."""
    stopped: list[BaseException] = []

    def relay(*_: object) -> None:
        try:
            tell(progress, reader.GetProgress())
        except BaseException as error:  # VTK would swallow it.
            stopped.append(error)
            reader.SetAbortExecute(True)

    observer = reader.AddObserver("ProgressEvent", relay)
    with complaints() as found:
        if time is None:
            reader.Update()
        else:
            reader.UpdateTimeStep(time)
    reader.RemoveObserver(observer)
    if stopped:
        raise stopped[0]
    if found:
        raise damaged(found[0])
    return blocks_of(reader.GetOutputDataObject(0))


def blocks_of(data: Any) -> Blocks:
    """Each is checked for counts and indices that would crash VTK."""
    leaves = [(name, leaf) for name, leaf in _leaves(data, None) if leaf.GetNumberOfPoints()]
    if not leaves:
        raise InputError("It holds no dataset with points. Export it again.")
    for _, leaf in leaves:
        _verify(leaf)
    return [(name or str(number), leaf) for number, (name, leaf) in enumerate(leaves, 1)]


def table_of(blocks: Blocks, notes: list[str]) -> Table:
    """The blocks as one mesh."""
    data = recast.merged([block for _, block in blocks])
    stored = convert.arrays_of(data.GetFieldData()).get(CRS_KEY, np.empty(0))
    scalars = data.GetPointData().GetScalars() or data.GetCellData().GetScalars()
    bare = data.IsA("vtkPolyData") and data.GetNumberOfCells() == 0
    return Table(
        _samples(data, data.POINT, "Points", notes),
        convert.points_of(data),
        crs=stored_crs(str(stored[0]), notes) if len(stored) else None,
        notes=notes,
        mesh=None if bare else data,
        cell_columns=_samples(data, data.CELL, "Cells", notes),
        preferred=scalars and scalars.GetName(),
    )


def all_arrays(data: Any) -> list[Any]:
    groups = (data.GetPointData(), data.GetCellData(), data.GetFieldData())
    return [g.GetAbstractArray(i) for g in groups for i in range(g.GetNumberOfArrays())]


def _samples(data: Any, on: int, elements: str, notes: list[str]) -> Columns:
    columns = convert.arrays_of(data.GetAttributes(on))
    voids = ghosts.Voids(data, on)
    if count := voids.count():
        notes.append(
            f"{elements} that the file masks as having no value, or as copies of others: {count:,}."
        )
    return {
        name: values if is_text(values) else voids.blanked(name, values)
        for name, values in columns.items()
    }


def is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text.strip(), re.I))


def _leaves(data: Any, name: str | None) -> Iterator[tuple[str | None, Any]]:
    """A dataset with no name of its own has that of its group."""
    if data is None:
        return
    if data.IsA("vtkDataSet"):
        yield name, data
    elif data.IsA("vtkCompositeDataSet"):
        data = ghosts.with_refinement_marked(data)
        cursor = data.NewIterator()
        if cursor.GetClassName() == "vtkDataObjectTreeIterator":  # That of AMR would never end.
            cursor.VisitOnlyLeavesOff()
            cursor.TraverseSubTreeOff()
        cursor.InitTraversal()
        while not cursor.IsDoneWithTraversal():
            title = cursor.HasCurrentMetaData() and cursor.GetCurrentMetaData().Get(data.NAME())
            yield from _leaves(cursor.GetCurrentDataObject(), str(title) if title else name)
            cursor.GoToNextItem()


def _verify(data: Any) -> None:
    """VTK trusts a file's counts and indices, and its filters crash on wrong ones."""
    points = data.GetNumberOfPoints()
    require_memory(points, 64)
    for attributes, count in (
        (data.GetPointData(), points),
        (data.GetCellData(), data.GetNumberOfCells()),
    ):
        for index in range(attributes.GetNumberOfArrays()):
            require_held(count, attributes.GetAbstractArray(index).GetNumberOfTuples(), "values")
    groups = []
    if data.IsA("vtkPolyData"):
        groups = [data.GetVerts(), data.GetLines(), data.GetPolys(), data.GetStrips()]
    elif data.IsA("vtkUnstructuredGrid") and data.GetNumberOfCells():
        groups = [data.GetCells()]
    elif data.IsA("vtkStructuredGrid"):
        extent = np.reshape(data.GetExtent(), (3, 2))
        require_held(
            int(np.prod(extent[:, 1] - extent[:, 0] + 1)), data.GetPoints().GetNumberOfPoints()
        )
    for cells in groups:
        corners = vtk_to_numpy(cells.GetConnectivityArray())
        if not cells.IsValid() or (
            corners.size and not 0 <= corners.min() <= corners.max() < points
        ):
            raise damaged(f"a cell names a point that is not among its {points:,}")


@contextlib.contextmanager
def complaints() -> Iterator[list[str]]:
    """What VTK would have printed as errors. Its readers report damage in no other way."""
    found: list[str] = []
    with _LOG_LOCK:
        before, log = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
        verbosity = vtkLogger.GetCurrentVerbosityCutoff()
        vtkOutputWindow.SetInstance(log)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
        try:
            yield found
        finally:
            vtkLogger.SetStderrVerbosity(verbosity)
            vtkOutputWindow.SetInstance(before)
    text = log.GetOutput()
    for kind, message in _COMPLAINT.findall(
        text if isinstance(text, str) else text.decode("latin-1")
    ):
        if kind == "ERROR" or _GRAVE.search(message):
            found.append(message)
