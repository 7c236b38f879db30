"""Gmsh, Abaqus and Nastran meshes, through meshio."""

import contextlib
import io
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.formats.meshes import vtk_reading
from amls_viz.io.formats.records import row_keys, start_of
from amls_viz.io.formats.solvers import decks, gmsh
from amls_viz.io.formats.solvers.fem_cells import unstructured
from amls_viz.io.limits import as_damage
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Table
from amls_viz.vtk_common import convert


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    notes: list[str] = []
    is_gmsh = b"$MeshFormat" in start_of(path)
    # meshio prints its warnings.
    with as_damage(), warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()):
        warnings.simplefilter("ignore")
        meshes = [("", gmsh.read(path, options.layer, notes))] if is_gmsh else _deck(path, notes)
        # An assembly's own nodes are reference points, which are no part of a body.
        meshes = [(name, mesh) for name, mesh in meshes if mesh.cells] or meshes
        blocks = [(name, _dataset(mesh, notes)) for name, mesh in meshes]
    tell(progress, 0.9)
    if not blocks:
        raise InputError("It holds no nodes of Gmsh, Abaqus or Nastran. Export the mesh again.")
    blocks = [(name, vtk_reading.blocks_of(data)[0][1]) for name, data in blocks]
    blocks = vtk_reading.choose_blocks(blocks, None if is_gmsh else options.layer, notes)
    return vtk_reading.table_of(blocks, list(dict.fromkeys(notes)))


def _deck(path: Path, notes: list[str]) -> list[tuple[str, Any]]:
    text = decks.text_of(path)
    is_abaqus = re.search(r"(?im)^\s*\*(node|include|part)\b", text)
    return (decks.abaqus if is_abaqus else decks.nastran)(text, path.parent, notes)


def _dataset(mesh: Any, notes: list[str]) -> Any:
    points = np.asarray(mesh.points, np.float64)
    if not any(map(len, mesh.cells)):
        data = convert.cloud(points)
    else:
        kept = _without_boundaries(mesh, notes)
        _drop_repeats(mesh, kept, notes)
        cells = [(mesh.cells[i].type, mesh.cells[i].data[rows]) for i, rows in kept.items()]
        data = unstructured(points, cells)
        for name, blocks in mesh.cell_data.items():
            values = np.concatenate([blocks[index][rows] for index, rows in kept.items()])
            title = "property_id" if name == "nastran:ref" else name
            data.GetCellData().AddArray(convert.to_array(title, values))
    for name, values in mesh.point_data.items():
        data.GetPointData().AddArray(convert.to_array(name, values))
    return data


def _without_boundaries(mesh: Any, notes: list[str]) -> dict[int, Any]:
    """For each block, the cells that are not just faces, edges or corners of larger ones."""
    top = max(block.dim for block in mesh.cells if len(block))
    inside = np.zeros(len(mesh.points), bool)
    for block in mesh.cells:
        inside[block.data] |= block.dim == top
    kept = {
        index: (block.dim == top) | (~inside[block.data].all(axis=1) & (block.dim > 0))
        for index, block in enumerate(mesh.cells)
    }
    if count := sum(int((~rows).sum()) for rows in kept.values()):
        notes.append(f"Boundary elements of a lower dimension, which are left out: {count:,}.")
    return kept


def _drop_repeats(mesh: Any, kept: dict[int, Any], notes: list[str]) -> None:
    """Gmsh 2 writes an element once for each physical group that it is in."""
    count = 0
    for shape in {block.type for block in mesh.cells}:
        alike = [index for index in kept if mesh.cells[index].type == shape]
        nodes = np.sort(np.concatenate([mesh.cells[index].data for index in alike]), axis=1)
        first = np.zeros(len(nodes), bool)
        first[np.unique(row_keys(nodes), return_index=True)[1]] = True
        ends = np.cumsum([len(kept[index]) for index in alike])
        for index, rows in zip(alike, np.split(first, ends[:-1]), strict=True):
            count += int((kept[index] & ~rows).sum())
            kept[index] &= rows
    if count:
        notes.append(f"Elements that repeat others, which are left out: {count:,}.")
