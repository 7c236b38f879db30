"""Reads the pickles of version 0.1.0, which hold the private objects of that version.

Stand-ins receive those objects. Only their attributes are read, to recover the plain state
that `pickling` describes, so nothing here depends on today's private classes.
"""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

# By module, the classes that a pickle may name. A star marks a named tuple.
_CLASSES = {
    "core.band": "Band _Law",
    "core.domains.globe": "Globe GlobeChart",
    "core.domains.patch": "Patch PatchChart",
    "core.domains.space": "SpaceChart",
    "core.domains.surface": "Surface",
    "core.folds": "*Folds *Gaps",
    "core.holdout": "HoldOut",
    "core.hull": "Hull",
    "core.ladder.climb": "Ladder",
    "core.ladder.lattice": "LatticeCover",
    "core.ladder.levels": "*Keys *Nodes *Level",
    "core.ladder.trend": "*Plane",
    "core.local.moving": "*Settings MovingFit",
    "core.local.rules": "*Rules",
    "core.local.stencils": "*Stencils",
    "core.mesh.chart": "MeshChart",
    "core.mesh.closest": "*Boxes",
    "core.mesh.cover": "MeshCover",
    "core.mesh.graph": "*Graph",
    "core.mesh.nearest": "MeshIndex",
    "core.mesh.nodes": "*Batches",
    "core.mesh.patches": "*Patches *Weights",
    "core.mesh.paths": "*Search",
    "core.mesh.places": "*Projector",
    "core.mesh.refinement": "*Refined Rooms",
    "core.mesh.topology": "*Groups *Mesh",
    "core.mesh.trends": "*Trends",
    "core.methods.amls": "Amls",
    "core.methods.blend": "Blend _BlendModel",
    "core.methods.mls": "Mls",
    "core.methods.multilevel": "Multilevel",
    "core.methods.shepard": "Shepard",
    "core.morton": "*Cube",
    "core.neighbors": "Tree",
    "core.part": "Part",
    "core.quasi.completion": "*Ghosts",
    "core.quasi.frames": "*Answer IndexFrame SpaceFrame",
    "core.quasi.generating": "Generator",
    "core.quasi.lattice": "Lattice",
    "core.quasi.locate": "*Nodes Locator",
    "core.quasi.nearest": "*NearestSum NearestTerms",
    "core.quasi.on_lattice": "LatticeModel",
    "core.quasi.on_scatter": "ScatterModel",
    "core.quasi.sums": "*_Layout *Sum Terms",
    "core.quasi.taylor": "*Series Clusters",
    "core.quasi.tree": "*BoxTree",
    "core.rows": "*Rows",
    "core.samples": "Samples",
    "core.spherical": "Cap",
    "jobs.geography": "Projected _ProjectedChart",
}
_FACE, _SHARES, _OFF = 6, slice(7, 10), 10  # Columns of a place on a mesh.

_State = dict[str, Any]


class _Object:
    """Takes the attributes of any class."""


class _Tuple(tuple[Any, ...]):
    def __new__(cls, *items: Any) -> "_Tuple":
        return super().__new__(cls, items)


class _Loader:
    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        _supply(module)
        # Every field names this module first, so the modules that still exist are seen to here.
        if module.__name__ == "amls_viz.core.part":
            for name in _CLASSES:
                if name.startswith("core."):
                    _supply(import_module(f"amls_viz.{name}"))


def _supply(module: ModuleType) -> None:
    """Give `module` those of its old classes that it lacks."""
    package = import_module("amls_viz")
    for entry in _CLASSES.get(module.__name__.removeprefix("amls_viz."), "").split():
        name = entry.lstrip("*")
        stand_in = _Object if name == entry else _Tuple
        vars(module).setdefault(name, getattr(package, name, stand_in))


def old_module(name: str) -> ModuleSpec | None:
    """A stand-in for the module or package `name`, if old pickles need one."""
    if any(f"amls_viz.{old}.".startswith(f"{name}.") for old in _CLASSES):
        return ModuleSpec(name, _Loader(), is_package=True)  # type: ignore[arg-type]
    return None


def surface_state(state: _State) -> _State:
    """The plain state of a `Surface`, from that or from its old attributes."""
    if "_projector" not in state:
        return state
    (vertices, faces, _), _, normals = state["_projector"]
    scan = {"normals": normals, "counted": state["_counted"]}
    given = {"width": state.get("_width"), "notes": state.get("_notes", [])}
    return {"vertices": vertices, "faces": faces, **scan, **given}


def field_state(state: _State) -> _State:
    """The plain state of a `Field`, from that or from its old attributes."""
    if "version" in state:
        return state
    trailing, parts = state["_trailing"], state["_parts"]
    recovered = [_inputs(part, state) for part in parts]
    values = state["_inputs"]
    if values is None:
        values = np.fmax.reduce([inputs["values"] for inputs in recovered])
    values = values.reshape(-1, *trailing)
    return {
        "version": 1,
        "inputs": {**recovered[0], "values": values, "recovered": recovered},
        "method": _method(vars(parts[0].model)),
        "unsupported": state["_unsupported"],
        **{key: state["_facts"][key] for key in ("tried", "notes", "warnings")},
    }


def _method(model: _State) -> _State:
    def data(method: Any) -> _State:
        options = {"name": type(method).__name__.lower(), **vars(method)}
        return (
            options | {"methods": [*map(data, method.methods)]} if "methods" in options else options
        )

    return data(model["method"])


def _inputs(part: Any, field: _State) -> _State:
    """Inputs that give the samples of `part` again: each row stands where its sample does."""
    samples = vars(part.samples)
    chart, rows = vars(samples["chart"]), samples["rows"]
    places = np.where(rows[:, None] >= 0, samples["places"][rows], np.nan)
    values = np.full((len(rows), field["_count"]), np.nan)
    values[:, part.components] = np.where(rows[:, None] >= 0, samples["values"][rows], np.nan)
    weights = samples["weights"][rows] if (samples["weights"] != 1).any() else None
    if "_projector" in chart:
        found = _on_surface(chart, places)
    elif "_scales" not in chart:
        found = _on_globe(chart, places)
    else:
        found = _on_patch(chart, places) if "lattice" in chart else _in_space(chart, places)
    given = {"axis_scales": chart.get("_scales"), "bounds": field["_bounds"]}
    return {"values": values, "weights": weights, **given, **found}


def _in_space(chart: _State, places: Any) -> _State:
    scales, axes = chart["_scales"], chart["_axes"]
    if axes is None:
        points = _unscaled(places, scales)
    else:
        points, exact = _as_written((places @ axes + chart["_origin"]) / scales)
        if not exact:
            # Without their rounding, points beside a plane would not be taken as in it.
            rank = chart["ambient"]
            points = (places[:, :rank] @ axes[:rank] + chart["_origin"]) / scales
    if "_domain" not in chart:
        return {"points": points, "domain": {"name": "space"}}
    from pyproj import Transformer

    domain = vars(chart["_domain"])
    back = Transformer.from_crs(domain["plane"], domain["crs"], always_xy=True)
    points[:, :2] = np.transpose(back.transform(*points.T[:2]))
    return {"points": _as_written(points)[0], "domain": {"name": "projected", **domain}}


def _on_patch(chart: _State, places: Any) -> _State:
    """The lattice has the nodes without a value too, but holds a seam once."""
    shape, lattice = chart["_shape"], chart["lattice"]
    seams = [(0, whole - once) for whole, once in zip(shape, lattice.shape, strict=True)]
    nodes = np.pad(lattice.points, [*seams, (0, 0)], "wrap")
    beside = np.zeros((*shape, places.shape[1] - lattice.ambient))
    places = places.reshape(*shape, -1)
    places = np.where(np.isnan(places), np.concatenate([nodes, beside], axis=-1), places)
    places[(*chart["_once"], slice(lattice.ambient))] = lattice.points
    domain = {"name": "patch", "shape": shape, "periodic": lattice.periodic}
    return _in_space(chart, places.reshape(-1, places.shape[-1])) | {"domain": domain}


def _on_globe(chart: _State, places: Any) -> _State:
    east, _, up = chart["_axes"]
    x, y, z = (places[:, :3] @ chart["_axes"]).T
    across, longitudes = np.hypot(x, y), np.arctan2(y, x)
    # The stored longitude is exact, also at a pole, unless it is the mean of twins.
    agrees = across * np.abs(np.sin((places[:, 3] - longitudes) / 2)) < 1e-12
    angles = [np.where(agrees, places[:, 3], longitudes), np.arctan2(z, across)]
    # Just short of a pole, the centre's longitude still says which way is east.
    latitude = np.clip(np.degrees(np.arctan2(up[2], np.hypot(*up[:2]))), -90 + 1e-13, 90 - 1e-13)
    centre = np.array([[np.degrees(np.arctan2(-east[0], east[1])), latitude]])
    points = _as_written(np.degrees(np.column_stack(angles)))[0]
    return {"points": points, "domain": {"name": "globe"}, "centre": centre}


def _on_surface(chart: _State, places: Any) -> _State:
    scales, surface = chart["_scales"], surface_state(chart)
    factors = np.append(scales, 1.0)[:3]
    surface["vertices"] = _unscaled(surface["vertices"], factors)
    if (scales != 1).any():
        normals = surface["normals"] * factors
        surface["normals"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    (vertices, faces, _), rooms, *_ = chart["_refined"]
    corners = vertices[faces[np.nan_to_num(places[:, _FACE]).astype(int)]]
    points = _before_projection(places, corners, 1e-13 * np.abs(vertices).max())
    # The rooms were measured before slivers were cut, on a mesh that is not in the pickle.
    surface |= {"name": "surface", "width": len(scales), "rooms": np.c_[vertices, rooms]}
    return {"points": _unscaled(points[:, : len(scales)], scales), "domain": surface}


def _before_projection(places: Any, corners: Any, noise: float) -> Any:
    """Points that land at `places`, which went none, some or all of the way to their faces."""
    points, off = places[:, :3], places[:, _OFF, None]
    feet = np.einsum("ij,ijk->ik", places[:, _SHARES], corners)
    left = np.linalg.norm(points - feet, axis=1, keepdims=True)
    partly = feet + (points - feet) * off / left.clip(noise)
    # A hair into the face, so that a point on an edge keeps that face.
    wholly = points + 1e-10 * (corners.mean(axis=1) - points)
    return np.select([off - left <= noise, left > noise], [points, partly], wholly)


def _unscaled(scaled: Any, scales: Any) -> Any:
    """What gives `scaled` to the last bit, so that ties between distances break as they did."""
    points = scaled / scales
    above = np.nextafter(points, np.where(points * scales < scaled, np.inf, -np.inf))
    return np.where((points * scales != scaled) & (above * scales == scaled), above, points)


def _as_written(points: Any) -> tuple[Any, bool]:
    """With the few decimals or the single precision that they had before a change of axes."""
    finite = np.isfinite(points)
    noise = 64 * np.spacing(np.abs(points[finite]).max())
    for decimals in (*range(10), None):
        rounded = points.astype(np.float32) if decimals is None else points.round(decimals)
        if np.abs(rounded[finite] - points[finite]).max() <= noise:
            return rounded.astype(np.float64), True
    return points, False
