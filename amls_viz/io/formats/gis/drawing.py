"""What is a sample in GPX, KML and DXF, whose layers mix points with labels and line work."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from amls_viz.core.errors import InputError
from amls_viz.core.names import shown
from amls_viz.io.formats import wkb
from amls_viz.io.names import all_of, choose, one_of
from amls_viz.io.table import Columns, is_blank, tidy

Features = tuple[str | None, Any, Columns]
"""A layer's CRS, its shapes and its columns."""
_STYLING = {
    *("tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon"),
    *("track_fid", "track_seg_id", "track_seg_point_id", "route_fid", "route_point_id"),
    *("PaperSpace", "SubClasses", "Linetype", "EntityHandle", "BlockScale", "BlockAngle"),
    *("BlockOCSNormal", "BlockOCSCoords", "BlockAttributes"),
}
_NOT_SURVEYED = ("Text", "Dimension", "Leader", "Attribute")
_KINDS = {wkb.POINT: "points", wkb.LINE: "lines", wkb.POLYGON: "polygons"}


def features(
    driver: str,
    names: list[str],
    load: Callable[[int], Features],
    given: str | None,
    wanted: int,
    notes: list[str],
) -> Features:
    if driver == "GPX":
        found = _gpx(names, load, given, wanted, notes)
    elif driver == "DXF":
        found = _of_one_kind(_entities(load(names.index("entities")), given, notes), wanted, notes)
    else:
        found = _of_one_kind(_folders(names, load, given, notes), wanted, notes)
    crs, shapes, columns = found
    kept = {name: tidy(column) for name, column in columns.items() if name not in _STYLING}
    return crs, shapes, {k: v for k, v in kept.items() if not (is_blank(v) or (v == "").all())}


def with_plain_extensions(gpx: bytes) -> bytes:
    """Sounders keep depth and temperature in a point's extensions.

    GDAL reads those only if it meets one near the root, and takes Garmin's nested ones for text.
    """
    flat = re.sub(rb"</?\w+:(TrackPoint|Waypoint)Extension\b[^>]*>", b"", gpx)
    return re.sub(rb"<gpx(\s[^>]*)?(?<!/)>", rb"\g<0><unused><extensions/></unused>", flat, count=1)


def _gpx(
    names: list[str],
    load: Callable[[int], Features],
    given: str | None,
    wanted: int,
    notes: list[str],
) -> Features:
    if given is not None:
        return load(choose(given, names, "layer", "layers"))
    suitable = [name for name in names if name.endswith("points") == (wanted == wkb.POINT)]
    layers = {name: layer for name in suitable if len((layer := load(names.index(name)))[1])}
    if not layers:
        raise InputError("It holds no waypoint, route or track. Export it again.")
    fullest = max(layers, key=lambda name: len(layers[name][1]))
    if len(layers) > 1:
        notes.append(one_of(f"Layer {shown(fullest)}", layers))
    return layers[fullest]


def _folders(
    names: list[str], load: Callable[[int], Features], given: str | None, notes: list[str]
) -> Features:
    if given is not None:
        return load(choose(given, names, "layer", "folders"))
    layers = [load(index) for index in range(len(names))]
    filled = [name for name, (_, shapes, _) in zip(names, layers, strict=True) if len(shapes)]
    if len(filled) > 1:
        notes.append(all_of("folders", filled))
    columns = {}
    for name in dict.fromkeys(name for *_, held in layers for name in held):
        text = any(name in held and held[name].dtype == object for *_, held in layers)
        nothing = None if text else np.nan
        pieces = [held.get(name, np.full(len(shapes), nothing)) for _, shapes, held in layers]
        columns[name] = np.concatenate(pieces)
    return layers[0][0], np.concatenate([shapes for _, shapes, _ in layers]), columns


def _entities(layer: Features, given: str | None, notes: list[str]) -> Features:
    _, _, columns = layer
    classes = tidy(columns["SubClasses"]).astype(str)
    labels = np.any([np.char.find(classes, word) >= 0 for word in _NOT_SURVEYED], axis=0)
    if "PaperSpace" in columns:
        labels |= columns["PaperSpace"] == 1
    labels |= tidy(columns["Text"]) != ""
    if labels.any():
        notes.append(f"{labels.sum():,} labels and other annotations are left out.")
    own = tidy(columns["Layer"])
    names = list(dict.fromkeys(own[~labels]))
    if given is not None:
        return _rows(layer, ~labels & (own == names[choose(given, names, "layer", "layers")]))
    if len(names) > 1:
        notes.append(all_of("layers", names))
    return _rows(layer, ~labels)


def _of_one_kind(layer: Features, wanted: int, notes: list[str]) -> Features:
    """The points if there are any, else the lines, else the polygons; for a mask, everything."""
    kinds = wkb.kinds(layer[1])
    present = [kind for kind in _KINDS if kind in kinds]
    if wanted != wkb.POINT or not present:
        return layer
    if left := [f"{(kinds == kind).sum():,} {_KINDS[kind]}" for kind in present[1:]]:
        notes.append(f"Its {_KINDS[present[0]]} are read, and {' and '.join(left)} are left out.")
    return _rows(layer, kinds == present[0])


def _rows(layer: Features, kept: Any) -> Features:
    crs, shapes, columns = layer
    return crs, shapes[kept], {name: column[kept] for name, column in columns.items()}
