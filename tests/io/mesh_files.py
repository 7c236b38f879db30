"""Small files of solvers and meshers, written from their specifications.

Each maker takes a folder and gives the file to open. `link` goes wherever the format has room for
an address. The solids are two unit cubes side by side, with `heat` = x + 2y + 3z + 10 t.
"""

import base64
import ctypes
import json
import struct

import numpy as np
import pytest
from scipy.io import netcdf_file
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

POINTS = np.array([[x, y, z] for x in range(3) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
CUBES = np.array([[0, 4, 5, 1, 3, 7, 6, 2], [4, 8, 9, 5, 7, 11, 10, 6]])
INLET = np.array([0, 3, 2, 1])
TIMES = (0.5, 1.5)


def heat(points, time=0.0):
    return points @ [1, 2, 3] + 10 * time


def measure(data):
    """The length, area or volume of each cell."""
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(data.mesh)
    sizes.Update()
    cells = sizes.GetOutput().GetCellData()
    return sum(vtk_to_numpy(cells.GetArray(name)) for name in ("Length", "Area", "Volume"))


def rows(table, gap=" ", numbered=False):
    listed = enumerate(np.asarray(table).tolist(), 1)
    return "".join(gap.join(map(str, [i, *row] if numbered else row)) + "\n" for i, row in listed)


def _save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def exodus(folder, link="", nodal=True):
    """One block a cube, and a side set with a `load` of 7."""
    with netcdf_file(folder / "bar.exo", "w", version=2) as file:
        file.api_version = file.version = np.float32(5.1)
        file.floating_point_word_size, file.file_size, file.title = 8, 1, link or "bar"
        sizes = {"time_step": None, "len_string": 33, "len_name": 33, "num_dim": 3}
        sizes |= {"num_nodes": 12, "num_elem": 2, "num_el_blk": 2, "num_side_sets": 1}
        for name, size in (sizes | {"num_side_ss1": 1, "num_sset_var": 1}).items():
            file.createDimension(name, size)

        def put(name, kind, dimensions, values):
            variable = file.createVariable(name, kind, dimensions.split())
            if kind == "c":
                values = np.array(values, "S33").view("S1").reshape(-1, 33)
            variable[: len(values)] = values
            return variable

        put("time_whole", "d", "time_step", TIMES)
        for axis, column in zip("xyz", POINTS.T, strict=True):
            put(f"coord{axis}", "d", "num_nodes", column)
        put("eb_status", "i", "num_el_blk", [1, 1])
        put("eb_prop1", "i", "num_el_blk", [1, 2]).name = "ID"
        put("eb_names", "c", "num_el_blk len_name", ["left", "right"])
        for k, cube in enumerate(CUBES, 1):
            file.createDimension(f"num_el_in_blk{k}", 1)
            file.createDimension(f"num_nod_per_el{k}", 8)
            shape = f"num_el_in_blk{k} num_nod_per_el{k}"
            put(f"connect{k}", "i", shape, [cube + 1]).elem_type = "HEX8"
        put("ss_status", "i", "num_side_sets", [1])
        put("ss_prop1", "i", "num_side_sets", [1]).name = "ID"
        put("ss_names", "c", "num_side_sets len_name", ["inlet"])
        put("elem_ss1", "i", "num_side_ss1", [1])
        put("side_ss1", "i", "num_side_ss1", [4])
        put("name_sset_var", "c", "num_sset_var len_name", ["load"])
        put("vals_sset_var1ss1", "d", "time_step num_side_ss1", [[7], [7]])
        if nodal:
            file.createDimension("num_nod_var", 4)
            put("name_nod_var", "c", "num_nod_var len_name", ["heat", "DISPX", "DISPY", "DISPZ"])
            put("vals_nod_var1", "d", "time_step num_nodes", [heat(POINTS, t) for t in TIMES])
            for k in (2, 3, 4):
                put(f"vals_nod_var{k}", "d", "time_step num_nodes", np.full((2, 12), 0.25))
    return folder / "bar.exo"


def cgns(folder, link=""):
    """Through the CGNS library inside VTK, which has no writer of its own."""
    from vtkmodules import vtkIOCGNSReader

    library = ctypes.CDLL(vtkIOCGNSReader.__file__)
    prefix = next((p for p in ("vtkcgns_cg_", "cg_") if hasattr(library, p + "open")), None)
    if prefix is None:
        pytest.skip("This build of VTK hides the CGNS library.")
    made, bits, double, structured, vertex = ctypes.c_int(), ctypes.c_int(), 4, 2, 2

    def call(name, *given):
        passed = [a.ctypes if isinstance(a, np.ndarray) else a for a in given]
        assert getattr(library, prefix + name)(*passed) == 0
        return made.value

    out = ctypes.byref(made)
    file = call("open", bytes(folder / "bar.cgns"), 1, out)
    call("precision", file, ctypes.byref(bits))
    base = call("base_write", file, b"Base", 3, 3, out)
    for left, name in enumerate((b"left", b"right")):
        points = np.indices((2, 2, 2)).reshape(3, -1)[::-1].T + np.array([left, 0.0, 0])
        size = np.repeat([2, 1, 0], 3).astype(f"i{bits.value // 8 or 8}")
        zone = (file, base, call("zone_write", file, base, name, size, structured, out))
        for axis, column in zip("XYZ", points.T, strict=True):
            call("coord_write", *zone, double, f"Coordinate{axis}".encode(), column.copy(), out)
        solution = call("sol_write", *zone, b"Flow", vertex, out)
        call("field_write", *zone, solution, double, b"heat", heat(points), out)
    call("close", file)
    return folder / "bar.cgns"


def ensight(folder, link=""):
    parts = (("solid", POINTS, "hexa8", CUBES), ("inlet", POINTS[:4], "quad4", [INLET]))

    def column(values):
        return "".join(f"{value:12.5e}\n" for value in np.ravel(values))

    geometry = f"bar\n{link or 'bar'}\nnode id off\nelement id off\n"
    for k, (name, points, kind, cells) in enumerate(parts, 1):
        geometry += f"part\n{k:10}\n{name}\ncoordinates\n{len(points):10}\n{column(points.T)}"
        geometry += f"{kind}\n{len(cells):10}\n"
        geometry += "".join("".join(f"{i + 1:10}" for i in cell) + "\n" for cell in cells)
    _save(folder / "bar.geo", geometry)
    for step, time in enumerate(TIMES):
        values = [
            f"part\n{k:10}\ncoordinates\n{column(heat(part[1], time))}"
            for k, part in enumerate(parts, 1)
        ]
        _save(folder / f"bar.heat{step}", "heat\n" + "".join(values))
    return _save(
        folder / "bar.case",
        "FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: bar.geo\nVARIABLE\n"
        "scalar per node: 1 heat bar.heat*\nTIME\ntime set: 1\nnumber of steps: 2\n"
        "filename start number: 0\nfilename increment: 1\ntime values: 0.5 1.5\n",
    )


# The face between the cubes, then the outer ones. Each looks out of its owner.
_FACES = [(4, 5, 6, 7), (0, 3, 2, 1), (0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2)]
_FACES += [(8, 9, 10, 11), (4, 8, 11, 7), (5, 6, 10, 9), (4, 5, 9, 8), (7, 11, 10, 6)]
_OWNERS = [0] * 6 + [1] * 5
CENTRES = POINTS[CUBES].mean(axis=1)


def openfoam(folder, link=""):
    def put(name, kind, body):
        head = f"version 2.0; format ascii; class {kind}; object {name.split('/')[-1]};"
        _save(folder / name, f'FoamFile\n{{ {head} note "{link}"; }}\n{body}\n')

    def listed(items):
        return f"{len(items)}\n(\n" + "\n".join(map(str, items)) + "\n)"

    put("system/controlDict", "dictionary", "deltaT 0.5; writeControl timeStep; writeInterval 1;")
    mesh = "constant/polyMesh/"
    put(mesh + "points", "vectorField", listed([f"({x} {y} {z})" for x, y, z in POINTS]))
    put(mesh + "faces", "faceList", listed(["4({} {} {} {})".format(*face) for face in _FACES]))
    put(mesh + "owner", "labelList", listed(_OWNERS))
    put(mesh + "neighbour", "labelList", listed([1]))
    put(mesh + "boundary", "polyBoundaryMesh", "1 ( walls { type wall; nFaces 10; startFace 1; } )")
    for time in TIMES:
        put(
            f"{time}/heat",
            "volScalarField",
            "dimensions [0 0 0 1 0 0 0];\ninternalField nonuniform List<scalar> "
            f"{listed(heat(CENTRES, time))};\nboundaryField {{ walls {{ type zeroGradient; }} }}",
        )
    return _save(folder / "bar.foam", "")


def fluent(folder, link=""):
    """The data file holds `heat` at the centres, as TEMPERATURE."""
    faces = [
        " ".join(f"{n:x}" for n in (*(i + 1 for i in face[::-1]), owner + 1, 2 * (k == 0))) + "\n"
        for k, (face, owner) in enumerate(zip(_FACES, _OWNERS, strict=True))
    ]
    _save(
        folder / "bar.dat",
        f'(0 "data")\n(300 (3 2 1 0 0 1 2)\n({rows(heat(CENTRES)[:, None])}))\n',
    )
    return _save(
        folder / "bar.cas",
        f'(0 "bar {link}")\n(2 3)\n(10 (0 1 c 0 3))\n(12 (0 1 2 0))\n(13 (0 1 b 0))\n'
        f"(10 (1 1 c 1 3)(\n{rows(POINTS)}))\n(12 (2 1 2 1 4))\n"
        f"(13 (3 1 1 2 4)(\n{faces[0]}))\n(13 (4 2 b 3 4)(\n{''.join(faces[1:])}))\n"
        "(39 (2 fluid air)())\n(39 (3 interior inside)())\n(39 (4 wall walls)())\n",
    )


def tecplot(folder, link="", times=()):
    text = f'TITLE = "bar {link}"\nVARIABLES = "X", "Y", "Z", "heat"\n'
    for time in times or [0]:
        when = f", STRANDID=1, SOLUTIONTIME={time}" if times else ""
        text += f'ZONE T="bar", N=12, E=2, DATAPACKING=POINT, ZONETYPE=FEBRICK{when}\n'
        text += rows(np.column_stack([POINTS, heat(POINTS, time)])) + rows(CUBES + 1)
    return _save(folder / "bar.tec", text)


def _scene(link):
    """A unit square of two triangles that share no vertex, moved 5 along x."""
    content = POINTS[[0, 4, 5, 0, 5, 1]].astype("<f4").tobytes()
    box = {"min": [0, 0, 0], "max": [1, 1, 0]}
    return content, {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "translation": [5, 0, 0]}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 6, "type": "VEC3", **box}],
        "bufferViews": [{"buffer": 0, "byteLength": len(content)}],
        "buffers": [{"byteLength": len(content), **({"uri": link} if link else {})}],
    }


def gltf(folder, link=""):
    inline = "data:application/octet-stream;base64," + base64.b64encode(_scene("")[0]).decode()
    return _save(folder / "square.gltf", json.dumps(_scene(link or inline)[1]))


def glb(folder, link=""):
    content, scene = _scene(link)
    text = json.dumps(scene).encode()
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text
    body += struct.pack("<I4s", len(content), b"BIN") + content
    return _save(folder / "square.glb", struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body)


def gmsh(folder, link=""):
    """The values come in the reverse order of the nodes."""
    text = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comments\n{link}\n$EndComments\n"
    text += f"$Nodes\n12\n{rows(POINTS, numbered=True)}$EndNodes\n$Elements\n3\n"
    cells = [[3, 2, 1, 1, *INLET + 1], *([5, 2, 2, 1, *cube + 1] for cube in CUBES)]
    text += "".join(rows([[k, *cell]]) for k, cell in enumerate(cells, 1)) + "$EndElements\n"
    for step, time in enumerate(TIMES):
        values = rows(heat(POINTS, time)[:, None], numbered=True).splitlines(True)[::-1]
        text += f'$NodeData\n1\n"heat"\n1\n{time}\n3\n{step}\n1\n12\n'
        text += "".join(values) + "$EndNodeData\n"
    return _save(folder / "bar.msh", text)


def abaqus(folder, link=""):
    return _save(
        folder / "bar.inp",
        "*Heading\nbar\n"
        + (f"*Include, input={link}\n" if link else "")
        + f"*Node\n{rows(POINTS, ', ', True)}*Element, type=DC3D8\n{rows(CUBES + 1, ', ', True)}"
        + f"*Element, type=S4R\n{rows([[3, *INLET + 1]], ', ')}",
    )


def nastran(folder, link=""):
    def card(*fields):
        return "".join(f"{field:<8}" for field in fields).rstrip() + "\n"

    text = "SOL 101\nCEND\nBEGIN BULK\n" + (f"INCLUDE '{link}'\n" if link else "")
    text += "".join(card("GRID", k, "", *point) for k, point in enumerate(POINTS.tolist(), 1))
    for k, cube in enumerate((CUBES + 1).tolist(), 1):
        text += card("CHEXA", k, 1, *cube[:6]) + card("", *cube[6:])
    text += card("CQUAD4", 3, 2, *(INLET + 1).tolist(), 30.0)
    return _save(folder / "bar.bdf", text + "ENDDATA\n")


TIN = """<Surfaces><Surface name="ground"><Definition surfType="TIN"><Pnts>
<P id="7">5000 100 1</P><P id="3">5000 104 2</P><P id="9">5003 104 3</P><P id="4">5003 100 4</P>
</Pnts><Faces><F>7 3 9</F><F i="1">7 9 4</F></Faces></Definition></Surface></Surfaces>"""


def landxml(folder, link="", body=TIN, units='<Metric linearUnit="meter"/>'):
    return _save(
        folder / "site.xml",
        '<?xml version="1.0"?>\n'
        + (f'<!DOCTYPE LandXML SYSTEM "{link}">\n' if link else "")
        + '<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2">\n'
        + f"<Units>{units}</Units>\n{body}\n</LandXML>\n",
    )


SOLVERS = (exodus, cgns, ensight, openfoam, fluent, tecplot, gltf, glb)
MAKERS = (*SOLVERS, gmsh, abaqus, nastran, landxml)
