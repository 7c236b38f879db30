"""E57 scans, each moved by its pose into the file's common frame."""

from pathlib import Path
from typing import Any

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.crs import stored_crs
from amls_viz.io.limits import as_damage, require_held, require_memory
from amls_viz.io.names import all_of, choose
from amls_viz.io.options import ReadOptions
from amls_viz.io.table import Columns, Table

_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
_INVALID = ("cartesianInvalidState", "sphericalInvalidState")
_VALUES = {"intensity": "intensity", "colorRed": "red", "colorGreen": "green", "colorBlue": "blue"}
_FLAGS = dict.fromkeys(_VALUES, "isColorInvalid") | {"intensity": "isIntensityInvalid"}
"""For each value, the field that is 1 where it means nothing."""


def read(path: Path, options: ReadOptions, progress: Progress) -> Table:
    try:
        import pye57
    except ImportError:
        raise InputError("E57 needs an extra. Run: pip install 'amls-viz[e57]'") from None
    table = Table({}, scan=True)
    with as_damage():
        file = pye57.E57(str(path))
    with file:
        with as_damage():
            headers = [file.get_header(index) for index in range(file.scan_count)]
            names = [_text(h.node, "name") or str(i) for i, h in enumerate(headers, 1)]
            table.crs = stored_crs(_text(file.root, "coordinateMetadata") or None, table.notes)
            if options.layer is not None:
                headers = [headers[choose(options.layer, names, "layer", "scans")]]
            claimed = sum(header.point_count for header in headers)
        if len(headers) > 1:
            table.notes.append(all_of("scans", names, "chooses one"))
        require_memory(claimed, 150)
        scans = []
        for header in headers:
            with as_damage():
                scans += [_scan(file, header)] if header.point_count else []
            tell(progress, len(scans) / len(headers))
    table.points = np.vstack([np.empty((0, 3)), *(scan.pop("points") for scan in scans)])
    for name in _VALUES.values():
        if any(name in scan for scan in scans):
            parts = [scan.get(name, np.full(len(scan["valid"]), np.nan)) for scan in scans]
            table.columns[name] = np.concatenate(parts)
    if invalid := claimed - len(table.points):
        table.notes.append(
            f"Points that the scanner marked invalid, which are left out: {invalid:,}."
        )
    return table


def _text(node: Any, name: str) -> str:
    return str(node[name].value()) if node.isDefined(name) else ""


def _scan(file: Any, header: Any) -> Columns:
    from pye57 import libe57

    count, stored = header.point_count, header.point_fields
    axes = _CARTESIAN if _CARTESIAN[0] in stored else _SPHERICAL
    # In doubles throughout: pye57's own reader overflows on 16-bit colours.
    wanted = (*axes, *_INVALID, *_VALUES, *_FLAGS.values())
    raw = {name: np.empty(count) for name in wanted if name in stored}
    buffers = libe57.VectorSourceDestBuffer()
    for name, array in raw.items():
        buffers.append(libe57.SourceDestBuffer(file.image_file, name, array, count, True, True))
    reader = header.points.reader(buffers)
    try:
        require_held(count, reader.read())
    finally:
        reader.close()
    first, second, third = (raw[name] for name in axes)
    if axes is _SPHERICAL:
        flat = first * np.cos(third)
        first, second, third = flat * np.cos(second), flat * np.sin(second), first * np.sin(third)
    valid = raw.get(_INVALID[axes is _SPHERICAL], np.zeros(count)) == 0
    points = _posed(np.column_stack([first, second, third])[valid], header.node)
    for name, flag in _FLAGS.items():
        if name in raw and flag in raw:
            raw[name][raw[flag] != 0] = np.nan
    values = {ours: raw[name][valid] for name, ours in _VALUES.items() if name in raw}
    return {"points": points, "valid": valid[valid], **values}


def _posed(points: Any, node: Any) -> Any:
    if node.isDefined("pose/rotation"):
        w, *axis = (node["pose"]["rotation"][part].value() for part in "wxyz")
        twice = 2 * np.cross(axis, points) / ((w * w + np.dot(axis, axis)) or 1)
        points = points + w * twice + np.cross(axis, twice)
    if node.isDefined("pose/translation"):
        points = points + np.array([node["pose"]["translation"][part].value() for part in "xyz"])
    return points
