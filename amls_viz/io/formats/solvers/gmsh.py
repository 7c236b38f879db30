"""Gmsh's meshes through meshio, and their values, whose tags and times meshio would ignore."""

import mmap
import re
import tempfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.arrays import Ints
from amls_viz.core.errors import InputError
from amls_viz.io.advice import advice
from amls_viz.io.formats.meshes import vtk_reading
from amls_viz.io.limits import damaged, require_memory

_SECTION = re.compile(rb"\$(MeshFormat|Nodes|Elements|(?:Node|Element|ElementNode)Data)[ \t\r]*\n")


def read(path: Path, layer: str | None, notes: list[str]) -> Any:
    """A meshio mesh with the values of the last time, or of the one that `layer` names."""
    from meshio.gmsh import read as read_mesh

    require_memory(path.stat().st_size, 10, "bytes")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        sections = [(m[1].decode(), m.start(), m.end()) for m in _SECTION.finditer(content)]
        if not re.search(rb"\$End\w+\s*\Z", content[-256:]):
            raise damaged("its last section is not closed")
        starts = {name: start for name, _, start in sections}
        if "Nodes" not in starts or "Elements" not in starts:
            raise InputError("This Gmsh file holds no mesh. Save the view with its mesh included.")
        with tempfile.TemporaryDirectory() as folder:
            end = min((at for name, at, _ in sections if name.endswith("Data")), default=None)
            Path(folder, "mesh").write_bytes(content[:end])
            mesh = read_mesh(Path(folder, "mesh"))
        mesh.point_data = {}
        physical = mesh.cell_data.get("gmsh:physical", [])
        whole = list(map(len, physical)) == list(map(len, mesh.cells))
        mesh.cell_data = {"physical_id": physical} if whole else {}
        if "ElementNodeData" in starts:
            notes.append("Values at the nodes of each element ($ElementNodeData) are not read.")
        views = [(name, at) for name, _, at in sections if name in ("NodeData", "ElementData")]
        if views:
            _add_values(mesh, _Stream(file, starts), views, layer, notes)
    return mesh


class _Stream:
    """The numbers of a file in text or binary."""

    def __init__(self, file: IO[bytes], starts: dict[str, int]) -> None:
        self.file, self.starts = file, starts
        file.seek(starts["MeshFormat"])
        self.version, binary, size = file.readline().decode().split()[:3]
        self.binary, self.size = binary == "1", f"i{size}"

    def take(self, kind: Any, count: int) -> NDArray[Any]:
        return np.fromfile(self.file, kind, int(count), sep="" if self.binary else " ")

    def lines(self) -> list[str]:
        """As many as the first line says."""
        count = range(int(self.file.readline()))
        return [self.file.readline().decode("utf-8", "replace").strip() for _ in count]

    def rows(self, count: int, width: int) -> tuple[Ints, NDArray[Any]]:
        """Each is a tag and some values."""
        if self.binary:
            found = self.take([("tag", "i4"), ("values", "f8", (width,))], count)
            return found["tag"].astype(np.int64), found["values"].reshape(count, width)
        found = self.take("f8", count * (width + 1)).reshape(count, width + 1)
        return found[:, 0].astype(np.int64), found[:, 1:]

    def node_tags(self) -> Ints:
        self.file.seek(self.starts["Nodes"])
        if self.version.startswith("2"):
            return self.rows(int(self.file.readline()), 3)[0]
        tags = []
        for _ in range(self._blocks()):
            self.take("i4", 3)
            count = self.take(self.size, 1)[0]
            if self.version == "4.0":
                tags.append(self.rows(count, 3)[0])
            else:
                tags.append(self.take(self.size, count))
                self.take("f8", 3 * count)
        return np.concatenate(tags)

    def element_tags(self, cells: list[Any]) -> Ints:
        self.file.seek(self.starts["Elements"])
        tags = []
        if not self.version.startswith("2"):
            self._blocks()
            for block in cells:
                self.take("i4", 3)
                count, width = self.take(self.size, 1)[0], 1 + block.data.shape[1]
                kind = "i4" if self.version == "4.0" else self.size
                tags.append(self.take(kind, count * width)[::width])
        elif self.binary:
            self.file.readline()
            for block in cells:
                left = len(block)
                while left > 0:
                    _, count, labels = self.take("i4", 3)
                    width = 1 + labels + block.data.shape[1]
                    tags.append(self.take("i4", count * width)[::width])
                    left -= count
        else:
            tags.append(np.array([line.split(None, 1)[0] for line in self.lines()], np.int64))
        return np.concatenate(tags)

    def _blocks(self) -> int:
        return int(self.take(self.size, 2 if self.version == "4.0" else 4)[0])


def _add_values(
    mesh: Any, stream: _Stream, views: list[tuple[str, int]], layer: str | None, notes: list[str]
) -> None:
    found = []
    for kind, start in views:
        stream.file.seek(start)
        names, reals, sizes = stream.lines(), stream.lines(), stream.lines()
        name, when = (names or ["value"])[0].strip('"'), float((reals or ["0"])[0])
        found.append(((kind, name), (int(sizes[0]), when), sizes, stream.file.tell()))
    # A view with one step holds at every time. Steps go by number where their times repeat.
    steps: dict[tuple[str, str], set[tuple[int, float]]] = {}
    for view, step, _, _ in found:
        steps.setdefault(view, set()).add(step)
    series = sorted({step for own in steps.values() if len(own) > 1 for step in own})
    times = [f"{when:.15g}" for _, when in series]
    if len(set(times)) < len(times):
        times = [str(number) for number, _ in series]
    if layer is not None and not series:
        notes.append(advice("unused-layer", "{layer} is not used: the file has one time step."))
    chosen = series[vtk_reading.choose_time(times, layer, notes)] if series else None
    tags = {"NodeData": stream.node_tags(), "ElementData": stream.element_tags(mesh.cells)}
    columns: dict[tuple[str, str], NDArray[Any]] = {}
    for view, step, sizes, start in found:
        if len(steps[view]) == 1 or step == chosen:
            stream.file.seek(start)
            given, values = stream.rows(int(sizes[2]), int(sizes[1]))
            order = np.argsort(own := tags[view[0]])
            rows = order[np.searchsorted(own, given, sorter=order).clip(max=len(own) - 1)]
            if (own[rows] != given).any():
                raise damaged(f"its {view[0]} names a tag that the mesh lacks")
            columns.setdefault(view, np.full((len(own), values.shape[1]), np.nan))[rows] = values
    for (kind, name), values in columns.items():
        column = values[:, 0] if values.shape[1] == 1 else values
        if kind == "NodeData":
            mesh.point_data[name] = column
        else:
            mesh.cell_data[name] = np.split(column, np.cumsum(list(map(len, mesh.cells)))[:-1])
