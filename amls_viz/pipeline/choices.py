"""What is chosen where the settings leave it open: which fields, and in how many dimensions."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Note, Use
from amls_viz.pipeline.data import Data
from amls_viz.pipeline.regions import has_walls
from amls_viz.pipeline.settings import Settings

_Settings = TypeVar("_Settings", bound=Settings)

# `is_terrain` looks at this many points, among this many neighbours, which bounds its cost.
_PROBES, _TERRAIN_WINDOW = 1000, 50_000


def settled(
    samples: Data,
    settings: _Settings,
    target: Data | None = None,
    notes: list[str] | None = None,
    raster: bool = False,
) -> _Settings:
    """`settings` with its fields and dims chosen. `raster` says that the output has to be one."""
    notes, facts = [] if notes is None else notes, samples.facts
    names = settings.fields or _fields(samples, settings, target, raster)
    if not settings.fields and (samples.mesh or facts.raster) and set(facts.measured) - set(names):
        text = "The file holds {names}; {cure} chooses among them."
        notes.append(Note("other-fields", text, names=listed(facts.measured), cure=Use("fields")))
    settings = replace(settings, fields=tuple(dict.fromkeys(names)))
    return replace(settings, dims=choose_dims(samples, settings, target, notes, raster))


def _fields(samples: Data, settings: Settings, target: Data | None, raster: bool) -> list[str]:
    facts = samples.facts
    measured = [
        name for name in facts.measured if name not in (settings.weights, *settings.covariates)
    ]
    default, height = facts.default_field, facts.height_name
    if settings.ground and height:
        return [height]
    if default and default == height and settings.dims != 3 and height not in settings.covariates:
        return [default]
    if measured and target is not None and target.facts.raster is None:
        return measured
    if default in measured:
        return [default]
    # Beside one measurement, z is a rival only where it could be the ground's height.
    if len(measured) == 1 and (
        not height or settings.covariates or choose_dims(samples, settings, target, [], raster) == 3
    ):
        return measured
    if not (choices := [*measured, *filter(None, [height])]):
        text = "{name} holds positions, but no measurements. {why}"
        raise InputError(Note("no-measurements", text, name=facts.name, why=facts.unmeasured))
    raise InputError(
        Note(
            "no-evident-field",
            "{name} has no evident field to use: it holds {choices}. "
            "Name one, as in {cure} {first}, or repeat it for several.",
            name=facts.name,
            choices=listed(choices),
            cure=Use("fields"),
            first=shown(choices[0]),
        )
    )


def choose_dims(
    samples: Data, settings: Settings, target: Data | None, notes: list[str], raster: bool = False
) -> int:
    """The number of coordinates that count: 2 or 3."""
    if not isinstance(settings.domain, str) and isinstance(settings.domain, av.Globe):
        return 2
    flat_target = target is not None and target.points.shape[1] == 2
    if settings.dims == 3 and (samples.points.shape[1] == 2 or flat_target):
        text = (
            "{dims} is 3, but the {side} has only x and y. Name its third coordinate with {cure}."
        )
        side, cure = "target" if flat_target else "source", Use("z", of_target=flat_target)
        raise InputError(Note("no-z", text, dims=Use("dims"), side=side, cure=cure))
    if settings.dims:
        return settings.dims
    height = with_height(samples, settings, target).facts.height_name
    if samples.points.shape[1] == 2 or height in (*settings.fields, *settings.covariates):
        return 2
    if has_walls(settings) or settings.ground:
        return 2
    if settings.axis_scales:
        return len(settings.axis_scales)
    if settings.extent and len(settings.extent) == 6:
        return 3
    heights = samples.points[:, 2]
    level = np.fmin.reduce(heights) == np.fmax.reduce(heights)
    if target is not None and target.facts.raster is None:
        spatial = not flat_target
    else:
        spatial = not (target or raster or level) and fills_space(samples)
    if not spatial and not level and not settings.covariates:
        notes.append(_z_unused(samples, target, raster))
    return 3 if spatial else 2


def with_height(samples: Data, settings: Settings, target: Data | None) -> Data:
    """With a field or covariate that repeats z named as the height, which a dataset cannot say.

    Not where z must be a coordinate: in solids, for a volume's extent, or onto a target.
    """
    used = [name for name in (*settings.fields, *settings.covariates) if isinstance(name, str)]
    spatial = target is not None or samples.dimension == 3 or len(settings.extent or ()) == 6
    if spatial or samples.points.shape[1] == 2 or samples.facts.height_name in used:
        return samples
    for name in used:
        if name in samples.columns and (values := samples.values(name)).ndim == 1:
            same = values == samples.points[:, 2]
            if same.any() and (same | np.isnan(values)).all():
                return replace(samples, facts=replace(samples.facts, height_name=name))
    return samples


def _z_unused(samples: Data, target: Data | None, raster: bool) -> Note:
    text, z = "The samples' z, {z}, is not used; ", shown(samples.facts.axis_names[2])
    if target is None:
        text += "{cure} takes it in" + ", for a volume such as .vti" * raster + "."
        return Note("z-unused", text, z=z, cure=Use("dims", 3))
    if target.facts.raster:
        return Note("z-unused", text + "the target is a raster.", z=z)
    return Note("z-unused", text + "{cure} names the target's.", z=z, cure=Use("z", of_target=True))


def fills_space(data: Data) -> bool:
    """Whether z is a coordinate of its own, and not the height of a landscape."""
    return not data.facts.is_ground and (data.dimension >= 2 or not is_terrain(data.points))


def is_terrain(points: Floats) -> bool:
    """Whether the cloud is one layer as seen from above, however rough, and not a body.

    The thresholds were chosen by trial.
    """
    from scipy.spatial import KDTree

    points = points[finite_rows(points)]
    if len(points) < 2 or not np.ptp(points[:, 2]):
        return True
    points = _some(points, _TERRAIN_WINDOW)
    probes, neighbors = _some(points), min(5, len(points))
    across, nearest = KDTree(points[:, :2]).query(probes[:, :2], [*range(2, neighbors + 1)])
    rise = np.abs(points[nearest, 2] - probes[:, 2:])
    if np.mean(rise <= across) >= 0.75:
        return True
    # Heights in another unit are steep, yet they change little between neighbours. So do those
    # down a borehole, but there the neighbours crowd together.
    spacing = np.sqrt(np.ptp(points[:, :2], axis=0).prod() / len(points))
    smooth = np.quantile(rise, 0.75) <= 0.5 * points[:, 2].std()
    return bool(smooth and np.median(across) > 0.3 * spacing)


def _some(points: Floats, count: int = _PROBES) -> Floats:
    if len(points) <= count:
        return points
    return points[np.random.default_rng(0).choice(len(points), count, replace=False)]
