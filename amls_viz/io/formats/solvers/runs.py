"""Solvers' files through VTK's readers: which time steps there are, and the blocks of each."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import vtkmodules

from amls_viz.core.errors import InputError
from amls_viz.core.names import listed
from amls_viz.io.formats.meshes import vtk_reading
from amls_viz.io.formats.meshes.vtk_reading import Blocks
from amls_viz.io.formats.records import classic_netcdf_names, content_of, end_of, start_of
from amls_viz.io.formats.solvers.decks import require_local
from amls_viz.io.limits import as_damage, damaged, require_held


@dataclass
class Run:
    times: list[float]
    """In order; empty if the file has none."""
    load: Callable[[float | None], Blocks]
    """The blocks at one of the times."""
    is_patch: Callable[[str, Any], bool] = lambda name, block: False
    """Whether the file declares a block to be a boundary of others."""


def open_run(path: Path, notes: list[str]) -> Run:
    """By the content, where the format marks it."""
    start = start_of(path)
    text = re.sub(rb"(?m)^\s*#.*", b"", start).lstrip()
    if path.suffix.lower() == ".foam" or path.name == "controlDict":
        return _openfoam(path, notes)
    if start.startswith(b"\x89HDF") and path.name.lower().endswith((".cas.h5", ".dat.h5")):
        return _fluent(path.with_name(path.name[:-7] + ".cas.h5"), "FLUENTCFF", "FLUENTCFF")
    if b"ADF Database" in start[:32] or (start.startswith(b"\x89HDF") and _is_cgns(path, start)):
        return _cgns(path)
    if start.startswith((b"CDF", b"\x89HDF")):
        return _exodus(path, notes)
    if text.startswith((b"glTF", b"{")):
        return _gltf(path, notes)
    if text.startswith(b"FORMAT"):
        return _ensight(path)
    if re.match(rb"\(\d+\s", text):
        return _fluent(path, "Geometry", "FLUENT")
    raise InputError(
        "It does not start as Exodus, CGNS, EnSight, Fluent, Tecplot text or glTF does. "
        "Export it as one of these, or as .vtu."
    )


def _reader(module: str, name: str) -> Any:
    return getattr(import_module(f"vtkmodules.vtkIO{module}"), f"vtk{name}Reader")()


def _run_of(reader: Any) -> Run:
    return Run(vtk_reading.times_of(reader), lambda time: vtk_reading.load(reader, None, time))


def _exodus(path: Path, notes: list[str]) -> Run:
    classic_netcdf_names(path)  # Refuses a file that is cut short.
    reader = _reader("Exodus", "ExodusII")
    reader.SetFileName(str(path))
    reader.ApplyDisplacementsOff()
    run = _run_of(reader)
    for kind in (reader.NODAL, reader.ELEM_BLOCK, reader.SIDE_SET):
        for index in range(reader.GetNumberOfObjectArrays(kind)):
            reader.SetObjectArrayStatus(kind, index, 1)
    for index in range(reader.GetNumberOfSideSetArrays()):
        reader.SetObjectStatus(reader.SIDE_SET, index, 1)
    nodal = map(reader.GetPointResultArrayName, range(reader.GetNumberOfPointResultArrays()))
    if moves := [name for name in nodal if name.lower().startswith("dis")]:
        notes.append(f"The points are where the file has them, not moved by {listed(moves)}.")
    if re.search(r"\.\d+\.\d+$", path.name):
        notes.append("This is one piece of a parallel run; SEACAS's epu joins the pieces.")

    def is_side_set(_: str, block: Any) -> bool:
        solids = reader.GetOutput().GetBlock(0)  # The group of element blocks.
        return all(block is not solids.GetBlock(k) for k in range(solids.GetNumberOfBlocks()))

    def load(time: float | None) -> Blocks:
        return [(re.sub(r"^Unnamed (\w+) ID:", r"\1", n), block) for n, block in run.load(time)]

    return Run(run.times, load, is_side_set)


def _is_cgns(path: Path, start: bytes) -> bool:
    return path.suffix.lower() == ".cgns" or b"HDF5 MotherNode" in start


def _cgns(path: Path) -> Run:
    reader = _reader("CGNSReader", "CGNS")
    reader.SetFileName(str(path))
    run = _run_of(reader)
    reader.EnableAllBases()
    reader.EnableAllPointArrays()
    reader.EnableAllCellArrays()
    return run


def _ensight(path: Path) -> Run:
    case = re.sub(r"#.*", "", path.read_text("latin-1"))
    for name in case.replace('"', " ").split():
        require_local(name)
    for name in re.findall(r"(?m)^\s*(?:scalar|vector|tensor)\b.*[ \t](\S+)[ \t]*$", case):
        part = path.parent / name.strip('"')
        for file in filter(Path.is_file, part.parent.glob(part.name.replace("*", "?"))):
            if _ends_within_number(file):  # VTK would take the lost values for 0.
                raise damaged(f"its part {file.name} ends within a number")
    reader = _reader("EnSight", "GenericEnSight")
    reader.SetCaseFileName(str(path))
    reader.ReadAllVariablesOn()
    return _run_of(reader)


def _ends_within_number(path: Path) -> bool:
    """Whether a file is text in EnSight's columns of 12 characters, and its last is not full."""
    end = end_of(path)
    last = re.fullmatch(rb"(?s)[\s -~]*\n([ -]\d\.\d{5}[eE][-+]\d\d)+\r?\n([-+ .\deE]+)", end)
    return last is not None and not re.search(rb"[eE][-+]\d\d *$", last[2])


def _openfoam(path: Path, notes: list[str]) -> Run:
    case = path.parent.parent if path.name == "controlDict" else path.parent
    if not any((case / name).is_dir() for name in ("constant", "processor0")):
        raise InputError("No OpenFOAM case is beside it. Put it next to the folder 'constant'.")
    decomposed = _latest(case / "processor0") > _latest(case) or not (case / "constant").is_dir()
    reader = _reader("Parallel", "POpenFOAM")
    reader.SetFileName(str(path))
    reader.SetCaseType(reader.DECOMPOSED_CASE if decomposed else reader.RECONSTRUCTED_CASE)
    reader.CreateCellToPointOff()  # The solver's values are those of the cells.
    reader.SkipZeroTimeOff()
    if decomposed:
        notes.append("The case is read from its processor folders, which hold the latest time.")
    run = _run_of(reader)
    for name in map(reader.GetPatchArrayName, range(reader.GetNumberOfPatchArrays())):
        reader.SetPatchArrayStatus(name, not name.startswith(("group/", "lagrangian/")))
    run.is_patch = lambda name, _: name != "internalMesh"
    return run


def _latest(folder: Path) -> float:
    names = [entry.name for entry in folder.glob("[0-9]*")]
    return max((float(n) for n in names if re.fullmatch(r"\d+\.?\d*(e[-+]?\d+)?", n)), default=-1)


def _fluent(path: Path, module: str, name: str) -> Run:
    if name == "FLUENT":
        if path.suffix.lower() == ".dat":
            raise InputError("This is Fluent's data file, which has no mesh. Open its .cas file.")
        for file in filter(Path.is_file, (path, path.with_suffix(".dat"))):
            is_fluent = start_of(file, 64).lstrip().startswith(b"(")
            if is_fluent and not end_of(file).rstrip().endswith(b")"):
                raise damaged(f"the last section of {file.name} is not closed")
    reader = _reader(module, name)
    reader.SetFileName(str(path))
    run = _run_of(reader)
    reader.EnableAllCellArrays()
    # VTK gives a zone of faces as one more copy of the cells beside them.
    kind = 0 if vtkmodules.__version__.startswith("9.4.") else -1  # "kind:name", later "name:kind".
    run.is_patch = lambda zone, _: ":" in zone and zone.split(":")[kind] not in ("fluid", "solid")
    return run


def _gltf(path: Path, notes: list[str]) -> Run:
    content = content_of(path, 4)
    if content.startswith(b"glTF"):
        require_held(int.from_bytes(content[8:12], "little"), len(content), "bytes")
        content = content[20 : 20 + int.from_bytes(content[12:16], "little")]
    with as_damage():
        scene = json.loads(content)
        for part in (*scene.get("buffers", ()), *scene.get("images", ())):
            require_local(part.get("uri", ""))
        packed = [name for name in scene.get("extensionsRequired", ()) if "compression" in name]
    if packed:
        raise InputError(f"This glTF uses {listed(packed)}. Export it without compression.")
    reader = _reader("Geometry", "GLTF")
    reader.SetFileName(str(path))
    notes.append("The axes are kept as the file has them; in glTF, y is up.")
    return Run([], lambda _: vtk_reading.load(reader, None))
