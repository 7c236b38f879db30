"""Abaqus and Nastran decks, rewritten in the plain dialect that meshio reads rightly.

Left to itself, meshio keeps only the last block of nodes, ignores where a part is placed and which
axes a node is given in, and knows few of the names of elements.
"""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.io.formats.records import content_of
from amls_viz.io.limits import damaged
from amls_viz.io.tables.text.source import to_utf8

_REMOTE = re.compile(r"\s*([a-zA-Z][\w+.-]+://|[/\\]{2})")
_DEEPEST_INCLUDE = 20
_ABAQUS_INCLUDE = re.compile(r'(?im)^\*include\s*,\s*input\s*=\s*"?([^"\n]*?)"?[ \t]*$')
_ABAQUS_INPUT = re.compile(r'(?im)^(\*(?:node|element)\s*,.*?)\binput\s*=\s*("[^"]*"|[^,\n]*)(.*)')
_NASTRAN_INCLUDE = re.compile(r"(?im)^[ \t]*include\s+['\"]?((?<=['\"])[^'\"]*|\S+)['\"]?")
# By the family and the count of nodes: a name that meshio knows, and the nodes to keep.
_SOLIDS = {4: "C3D4", 6: "C3D6", 8: "C3D8", 10: "C3D10", 15: "C3D6", 20: "C3D20", 27: "C3D20"}
_SHEETS = {3: "S3", 4: "S4", 6: "STRI65", 8: "S8R", 9: "S9R5"}
_KEPT = {"C3D6": 6, "C3D20": 20, "T3D2": 2}
_ELEMENT_NODES = {"CTRIA3": 3, "CTRIAR": 3, "CQUAD4": 4, "CQUADR": 4, "CSHEAR": 4}
_ELEMENT_NODES |= {"CBAR": 2, "CBEAM": 2, "CROD": 2, "CTRIA6": 6, "CQUAD8": 8}
_ELEMENT_NODES |= {"CTETRA": 10, "CPYRAM": 5, "CPENTA": 6, "CHEXA": 20}
_CORNERS = {"CTRIA6": ("CTRIA3", 3), "CQUAD8": ("CQUAD4", 4), "CTETRA": ("CTETRA", 4)}
_CORNERS |= {"CHEXA": ("CHEXA", 8)}


def require_local(name: str) -> None:
    if _REMOTE.match(name):
        raise InputError(
            f"It refers to {shown(name)}, and no host is contacted to open a file. "
            "Copy that part beside it, and name the copy there."
        )


def text_of(path: Path) -> str:
    text = to_utf8(content_of(path, 20)).decode("utf-8", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _with_includes(text: str, folder: Path, statement: re.Pattern[str], depth: int = 0) -> str:
    def included(match: re.Match[str]) -> str:
        require_local(name := match[1].replace("\n", "").strip())
        file = folder / name.replace("\\", "/")
        if not file.is_file():
            raise InputError(f"It includes {shown(name)}, which is missing. Put that file there.")
        if depth == _DEEPEST_INCLUDE:
            raise damaged(f"{shown(name)} includes itself")
        return _with_includes(text_of(file), folder, statement, depth + 1) + "\n"

    return statement.sub(included, text)


@dataclass
class _Part:
    nodes: list[str] = field(default_factory=list)
    elements: list[str] = field(default_factory=list)


def abaqus(text: str, folder: Path, notes: list[str]) -> list[tuple[str, Any]]:
    """A mesh for each instance of a part, in its place."""
    from meshio.abaqus import read

    text = _ABAQUS_INPUT.sub(r"\1\3\n*include, input=\2", re.sub(r"(?m)^[ \t]+", "", text))
    text = re.sub(r"(?m)^\*\*.*\n?", "", _with_includes(text, folder, _ABAQUS_INCLUDE))
    model = part = _Part()
    parts: dict[str, _Part] = {}
    placed, unknown = [("model", model, "")], []
    for section in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, _, body = re.sub(r"\A(.*,)[ \t]*\n(?=\w+\s*=)", r"\1", section).partition("\n")
        keyword, *rest = (word.strip() for word in head.split(","))
        given = {k.strip().upper(): v.strip(' "') for k, _, v in (w.partition("=") for w in rest)}
        keyword = keyword.upper()
        if keyword == "PART":
            part = parts[given["NAME"].upper()] = _Part()
        elif keyword == "INSTANCE":
            source = parts[given["PART"].upper()]
            part = _Part([*source.nodes], [*source.elements])
            placed.append((given["NAME"], part, body))
        elif keyword in ("END PART", "END INSTANCE"):
            part = model
        elif keyword == "NODE" and given.get("SYSTEM", "R").upper() == "R":
            part.nodes.append(body)
        elif keyword in ("NODE", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY") or (
            keyword == "SYSTEM" and body.strip()
        ):
            raise InputError(
                f"This Abaqus deck computes its mesh with *{head.strip()}, which is not read. "
                "Import it into Abaqus/CAE and write the input file again."
            )
        elif keyword == "ELEMENT" and body.strip():
            if plain := _abaqus_elements(given["TYPE"].upper(), body):
                part.elements.append(plain)
            else:
                unknown.append(given["TYPE"])
    if unknown:
        notes.append(f"Elements of the types {listed(dict.fromkeys(unknown))} are left out.")
    meshes = []
    for name, part, placement in (entry for entry in placed if entry[1].nodes):
        # A coordinate that is left out is 0, and a normal may follow the three.
        rows = (
            f"{row},,,".split(",")[:4] for row in "".join(part.nodes).split("\n") if row.strip()
        )
        nodes = "\n".join(",".join(cell.strip() or "0" for cell in row) for row in rows)
        mesh = read(
            io.StringIO(f"*NODE\n{nodes.upper().replace('D', 'E')}\n" + "".join(part.elements))
        )
        mesh.points = _placed(mesh.points, placement)
        meshes.append((name, mesh))
    return meshes


def _abaqus_elements(kind: str, body: str) -> str | None:
    if solid := re.match(r"(?:SC|\w*C3D|COH3D|CSS)(\d+)", kind):
        count = int(solid[1])
        plain = _SOLIDS.get(count)
    else:
        count = len(re.findall(r"\d+", body.strip().partition("\n")[0])) - 1
        sheet = re.match(r"S\d|STRI|DS\d|S?F?M3D|R3D|\w*C(PS|PE|G?AX|2D)|COH(2D|AX)", kind)
        plain = _SHEETS.get(count) if sheet else None
        if re.match(r"T[23]D2|B[23][13]|PIPE[23]1|R2D2", kind):
            plain = "T3D2"
    if plain is None:
        return None
    numbers = np.array(body.replace(",", " ").split()).reshape(-1, count + 1)
    kept = numbers[:, : _KEPT.get(plain, count) + 1]
    return f"*ELEMENT, TYPE={plain}\n{','.join(kept.ravel().tolist())}\n"


def _placed(points: Floats, placement: str) -> Floats:
    """An instance is moved, and then turned about an axis through two points."""
    from scipy.spatial.transform import Rotation

    for line in filter(str.strip, placement.split("\n")):
        given = np.array([float(cell.strip() or 0) for cell in line.strip(", ").split(",")])
        if len(given) <= 3:
            points = points + np.pad(given, (0, 3 - len(given)))
        else:
            start, axis = given[:3], given[3:6] - given[:3]
            turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * given[6], degrees=True)
            points = turn.apply(points - start) + start
    return points


def nastran(text: str, folder: Path, notes: list[str]) -> list[tuple[str, Any]]:
    from meshio.nastran import read

    text = _with_includes(text, folder, _NASTRAN_INCLUDE).upper()
    opened, *bulk = re.split(r"(?m)^\s*BEGIN\s+BULK.*", text, maxsplit=1)
    text, *closed = re.split(r"(?m)^\s*ENDDATA", bulk[0] if bulk else opened, maxsplit=1)
    if bulk and not closed:
        raise damaged("it does not end with ENDDATA")
    lines, unknown = [], []
    for name, *cells in _cards(text):
        if name in ("GRID", "GRDSET") and cells[1] not in ("", "0"):
            raise InputError(
                f"This Nastran deck gives nodes in its coordinate system {cells[1]}, which is "
                "not read. Export it with all nodes in the basic system."
            )
        if name == "GRID":
            place = (cell.replace("D", "E") or "0." for cell in cells[2:5])
            lines.append(f"GRID,{cells[0]},,{','.join(place)}")
        elif name in _ELEMENT_NODES:
            nodes = cells[2 : 2 + (count := _ELEMENT_NODES[name])]
            if name in _CORNERS and (len(nodes) < count or {"", "0"} & set(nodes)):
                name, count = _CORNERS[name]  # The nodes on the edges are optional.
            lines.append(",".join([name, cells[0], cells[1] or cells[0], *nodes[:count]]))
        elif re.match(r"C(TRI|TRAX|QUAD|PLST|PYR|HEX|TET|PENT)", name):
            unknown.append(name)
    if unknown:
        notes.append(f"Elements of the types {listed(dict.fromkeys(unknown))} are left out.")
    plain = "\n".join(["BEGIN BULK", *lines, "ENDDATA\n"])
    return [("model", read(io.StringIO(plain)))] if lines else []


def _cards(text: str) -> list[list[str]]:
    """Each card's name and fields, from small, large or free fields and their continuations."""
    cards: list[list[str]] = []
    for line in filter(str.strip, re.sub(r"\$.*", "", text).expandtabs(8).split("\n")):
        first = line.partition(",")[0].strip() if "," in line[:10] else line[:8].strip()
        width = 16 if "*" in first else 8
        if "," in line[:10]:
            cells = line.split(",")[1:]
            cells = cells if len(cells) > 64 // width + 1 else [*cells, *[""] * 8][: 64 // width]
        else:
            cells = [line[start : start + width] for start in range(8, 72, width)]
        if first[:1].isalpha() or not cards:
            cards.append([first.rstrip("*")])
        cards[-1] += map(str.strip, cells)
    return cards
