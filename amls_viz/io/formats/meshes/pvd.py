"""ParaView's series, out: a list of steps, with a file for each beside it."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from amls_viz.io.formats.meshes import vtk
from amls_viz.io.output import Output
from amls_viz.io.timing.times import Times

_SUFFIXES = {
    "vtkImageData": ".vti",
    "vtkStructuredGrid": ".vts",
    "vtkRectilinearGrid": ".vts",
    "vtkPolyData": ".vtp",
}


def write(path: Path, output: Output) -> list[str]:
    return write_steps(path, Times.of_numbers([0]), [output])


def write_steps(path: Path, times: Times, outputs: Iterable[Output]) -> list[str]:
    """The steps' files bear the list's whole name, so that they replace nobody else's."""
    root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
    listing, notes = ElementTree.SubElement(root, "Collection"), []
    for step, output in enumerate(outputs):
        data = output.content.to_vtk()
        suffix = next((own for kind, own in _SUFFIXES.items() if data.IsA(kind)), ".vtu")
        part = path.with_name(f"{path.name}.{step:04}{suffix}")
        notes += vtk.write(part, output, (times.numbers[step], times.labels[step]))
        time = repr(times.numbers[step])
        ElementTree.SubElement(listing, "DataSet", timestep=time, part="0", file=part.name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)
    if times.units:
        notes.append(f"ParaView's time is in {times.units}; the field data 'date' has each date.")
    return list(dict.fromkeys(notes))
