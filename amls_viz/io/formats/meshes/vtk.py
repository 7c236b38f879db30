"""VTK's own formats: legacy, XML, parallel, multiblock, time series and HDF."""

import html
import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from vtkmodules import vtkIOXML

from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.io.formats.meshes import legacy_vtk, vtk_reading
from amls_viz.io.formats.meshes.vtk_reading import CRS_KEY, Blocks
from amls_viz.io.formats.records import end_of, start_of
from amls_viz.io.limits import damaged, require_memory
from amls_viz.io.options import ReadOptions
from amls_viz.io.output import RECIPE_KEY, Output
from amls_viz.io.table import Table
from amls_viz.io.timing.times import Times
from amls_viz.vtk_common import convert, recast

_COUNT = re.compile(rb'NumberOf(?:Points|Cells|Polys)="(\d{1,30})"')
_ROLES = ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields")
_READER_OF = {
    "MultiBlockDataSet": "MultiBlockData",
    **dict.fromkeys(
        ("OverlappingAMR", "NonOverlappingAMR", "HierarchicalBoxDataSet"), "UniformGridAMR"
    ),
}


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    if path.suffix.lower() != ".pvd":
        return vtk_reading.read(_reader(path), options, progress)
    notes: list[str] = []
    steps = _listed_steps(path)
    files = list(steps.values())[vtk_reading.choose_time(list(steps), options.layer, notes)]
    return vtk_reading.table_of(_parts(files, progress), notes)


def read_times(path: Path, options: ReadOptions) -> Times | None:
    """None if `layer` has chosen a step."""
    if path.suffix.lower() == ".pvd":
        return None if options.layer else Times.of_numbers(_listed_steps(path))
    if not start_of(path).startswith(b"\x89HDF") or vtk_reading.is_number(options.layer or ""):
        return None
    return Times.of_numbers(vtk_reading.times_of(_reader(path)))


def read_steps(path: Path, options: ReadOptions, steps: Sequence[int]) -> Iterator[Table]:
    if path.suffix.lower() == ".pvd":
        files = list(_listed_steps(path).values())
        yield from (vtk_reading.table_of(_parts(files[step], None), []) for step in steps)
        return
    for step in steps:
        notes: list[str] = []
        reader = _reader(path)  # One that went on would overwrite the arrays of the step before.
        blocks = vtk_reading.load(reader, None, vtk_reading.times_of(reader)[step])
        yield vtk_reading.table_of(vtk_reading.choose_blocks(blocks, options.layer, notes), notes)


def write(path: Path, output: Output, time: tuple[float, str] | None = None) -> list[str]:
    """`time` is a step's number and label."""
    notes: list[str] = []
    data = output.content.to_vtk()
    suffix = path.suffix.lower()
    if suffix == ".vtp":
        data = recast.as_polygons(data, notes)
    elif suffix == ".vtu":
        data = recast.as_unstructured(data)
    elif suffix == ".vts":
        data = recast.as_structured(data)
    if time:
        data.GetFieldData().AddArray(convert.to_array("TimeValue", np.array(time[:1])))
    for key, text in (
        (CRS_KEY, output.crs),
        (RECIPE_KEY, output.recipe),
        ("date", time and time[1]),
    ):
        if text:
            data.GetFieldData().AddArray(convert.to_array(key, np.array([text], object)))
    kind = {".vtp": "PolyData", ".vtu": "UnstructuredGrid", ".vts": "StructuredGrid"}
    writer = getattr(vtkIOXML, f"vtkXML{kind.get(suffix, 'ImageData')}Writer")()
    writer.SetFileName(str(path))
    writer.SetInputData(_with_safe_names(data))
    writer.SetDataModeToBinary()  # Inline, so that the file is XML that any parser can read.
    writer.SetCompressionLevel(1)
    with vtk_reading.complaints() as complaints:
        written = writer.Write()
    if not written or writer.GetErrorCode() or complaints:
        raise OSError(next(iter(complaints), "VTK could not finish the file"))
    return notes


def _with_safe_names(data: Any) -> Any:
    """Some versions of VTK write an array's name into XML unescaped, and cannot read the result."""
    if not any(re.search('[<>&"]', str(array.GetName())) for array in vtk_reading.all_arrays(data)):
        return data
    probe, sample = vtkIOXML.vtkXMLPolyDataWriter(), convert.cloud(np.zeros((1, 3)))
    sample.GetPointData().AddArray(convert.to_array("&", np.zeros(1)))
    probe.SetInputData(sample)
    probe.WriteToOutputStringOn()
    probe.Write()
    if "&amp;" in probe.GetOutputString():
        return data
    copy = data.NewInstance()
    copy.DeepCopy(data)
    for array in vtk_reading.all_arrays(copy):
        if isinstance(array.GetName(), str):
            array.SetName(html.escape(array.GetName()))
    return copy


def _reader(path: Path) -> Any:
    reader = _kind_of_reader(path)
    reader.SetFileName(str(path))
    if reader.IsA("vtkXMLUniformGridAMRReader"):
        reader.SetMaximumLevelsToReadByDefault(0)  # All, and not the coarsest alone.
    return reader


def _kind_of_reader(path: Path) -> Any:
    """By the content, since VTK files are often misnamed."""
    start = start_of(path)
    for count in _COUNT.findall(start):
        require_memory(int(count), 64, "points or cells")
    if start.startswith(b"\x89HDF"):
        return import_module("vtkmodules.vtkIOHDF").vtkHDFReader()
    if start.startswith(b"# vtk"):
        legacy_vtk.verify(path)
        require_memory(path.stat().st_size, 5, "bytes")
        reader = import_module("vtkmodules.vtkIOLegacy").vtkGenericDataObjectReader()
        for role in _ROLES:
            getattr(reader, f"ReadAll{role}On")()
        return reader
    declared = re.search(rb"<VTKFile[^>]*?\stype=[\"'](?:vtk)?(\w+)", start)
    kind = declared[1].decode() if declared else ""
    kind = _READER_OF.get(kind, kind)
    if not kind or not hasattr(vtkIOXML, f"vtkXML{kind}Reader"):
        raise damaged("it does not start as a VTK file does")
    if b"</VTKFile>" not in end_of(path):
        raise damaged("it lacks the closing tag </VTKFile>")
    if kind == "PartitionedDataSetCollection":  # VTK 9.4 and 9.5 crash on a missing part.
        for name in re.findall(
            r'<DataSet\s[^>]*?\bfile="([^"]+)"', path.read_text("utf-8", "replace")
        ):
            _require_part(path.parent / html.unescape(name))
    return getattr(vtkIOXML, f"vtkXML{kind}Reader")()


def _require_part(file: Path) -> None:
    if not file.is_file():
        raise damaged(f"its part {file} is missing")


def _listed_steps(path: Path) -> dict[str, list[Path]]:
    """The files of each time, in order."""
    steps: dict[float, list[Path]] = {}
    names: dict[float, str] = {}
    try:
        for entry in ElementTree.parse(path).iter("DataSet"):
            name = entry.get("timestep") or "0"
            names.setdefault(float(name), name)
            steps.setdefault(float(name), []).append(path.parent / entry.get("file", ""))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise damaged(error) from None
    if not (times := sorted(steps)):
        raise damaged("it lists no datasets")
    return {names[time]: steps[time] for time in times}


def _parts(files: list[Path], progress: Progress) -> Blocks:
    blocks: Blocks = []
    for index, file in enumerate(files):
        _require_part(file)
        share = portion(progress, index / len(files), (index + 1) / len(files))
        blocks += vtk_reading.load(_reader(file), share)
    return blocks
