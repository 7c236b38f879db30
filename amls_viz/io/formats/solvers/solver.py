"""Exodus, CGNS, EnSight, OpenFOAM, Fluent, Tecplot and glTF.

VTK's readers may crash or print on a damaged file, so they run in a process of
their own, which hands over the mesh as a file.
"""

import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil
from vtkmodules import vtkIOXML

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.memory import free_memory
from amls_viz.core.runtime.parallel import Progress, portion, tell
from amls_viz.io.formats import records
from amls_viz.io.formats.meshes import vtk_reading
from amls_viz.io.formats.solvers import tecplot
from amls_viz.io.formats.solvers.blocks import mesh_of
from amls_viz.io.formats.solvers.runs import open_run
from amls_viz.io.limits import as_damage, damaged
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.io.timing.times import Times

_START = (
    "import json, sys; sys.path[:], job = json.load(sys.stdin); "
    f"from {__name__} import _convert; _convert(*job)"
)
_POLL_SECONDS = 0.05
_SCRATCH_BYTES = 2**28


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    if tecplot.is_tecplot(path):
        return tecplot.read(path, options)
    with tempfile.TemporaryDirectory() as folder:
        [report] = _reports(path, options, folder, [None], progress)["steps"]
        return _table(report, portion(progress, 0.8, 1))


def read_times(path: Path, options: ReadOptions) -> Times | None:
    """None if `layer` has chosen a step."""
    if tecplot.is_tecplot(path) or vtk_reading.is_number(options.layer or ""):
        return None
    with tempfile.TemporaryDirectory() as folder:
        return Times.of_numbers(_reports(path, options, folder, [], None)["times"])


def read_steps(path: Path, options: ReadOptions, steps: Sequence[int]) -> Iterator[Table]:
    """Several to a process, which takes long to start."""
    while steps:
        with tempfile.TemporaryDirectory() as folder:
            reports = _reports(path, options, folder, list(steps), None)["steps"]
            yield from (_table(report, None) for report in reports)
        steps = steps[len(reports) :]


def _reports(
    path: Path, options: ReadOptions, folder: str, steps: list[int | None], progress: Progress
) -> Any:
    _run_apart([str(path), options.layer, folder, steps], progress)
    if not (written := Path(folder, "report")).is_file():
        raise damaged("VTK's reader stopped on it")
    report = pickle.loads(written.read_bytes())  # Notes are more than their text.
    if "error" in report:
        raise InputError(report["error"])
    return report


def _table(report: dict[str, Any], progress: Progress) -> Table:
    reader = vtkIOXML.vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(report["file"]))
    [(_, mesh)] = vtk_reading.load(reader, progress)
    for array in vtk_reading.all_arrays(mesh):
        array.SetName(report["names"][int(array.GetName())])
    table = vtk_reading.table_of([("", mesh)], report["notes"])
    table.preferred = None  # VTK marks the first array, which the file does not.
    if report["single"] and table.points is not None:
        records.note_single_precision(table.points, table.notes)
    return table


def _run_apart(job: list[Any], progress: Progress) -> None:
    allowed = free_memory()
    with psutil.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        try:
            child.stdin.write(json.dumps([list(map(os.fspath, sys.path)), job]).encode())
            child.stdin.close()
            while child.poll() is None:
                tell(progress, 0.0)  # Where a cancellation is raised.
                try:
                    if child.memory_info().rss > allowed:
                        raise MemoryError
                    child.wait(_POLL_SECONDS)
                except (psutil.TimeoutExpired, psutil.NoSuchProcess):
                    continue
        finally:
            if child.is_running():
                child.kill()


def _convert(path: str, layer: str | None, folder: str, steps: list[int | None]) -> None:
    """The other process's work: as many of the steps as the scratch space allows."""
    notes: list[str] = []
    report: dict[str, Any] = {"steps": []}
    try:
        with as_damage():
            run, room = open_run(Path(path), notes), _SCRATCH_BYTES
        report["times"] = run.times
        for step in steps:
            own, file = list(notes), Path(folder, f"mesh{len(report['steps'])}")
            with as_damage():
                at = run if step is None else replace(run, times=[run.times[step]])
                mesh = mesh_of(at, layer, own)
            single = mesh.IsA("vtkPointSet") and mesh.GetPoints().GetData().IsA("vtkFloatArray")
            names = _write(mesh, file)
            report["steps"].append({"notes": own, "single": single, "names": names, "file": file})
            if (room := room - file.stat().st_size) < 0:
                break
    except InputError as error:
        report = {"error": error.message}
    Path(folder, "report").write_bytes(pickle.dumps(report))


def _write(mesh: Any, path: Path) -> list[str]:
    """Gives the arrays' names, and numbers them in the file, since XML cannot hold every name."""
    shared, mesh = mesh, mesh.NewInstance()
    mesh.DeepCopy(shared)  # The reader keeps its arrays for the next step.
    mesh.GetFieldData().Initialize()
    names = []
    for number, array in enumerate(vtk_reading.all_arrays(mesh)):
        name = array.GetName() or f"array{number + 1}"
        names.append(name if isinstance(name, str) else name.decode("cp1252", "replace"))
        array.SetName(str(number))
    writer = vtkIOXML.vtkXMLDataSetWriter()
    writer.SetFileName(str(path))
    writer.SetInputData(mesh)
    writer.SetCompressorTypeToNone()
    writer.SetHeaderTypeToUInt64()
    writer.EncodeAppendedDataOff()
    if not writer.Write() or writer.GetErrorCode():
        raise InputError(f"Reading it needs more room in {path.parents[1]}. Free some space there.")
    return names
