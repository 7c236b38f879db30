"""The cases of `holdout` that have a shore or a fault."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import rasterio
import shapely

import amls_viz as av
from benchmarks.data import Folder, in_kilometres, stacked
from benchmarks.splits import Split, at_random

_HALF_LENGTH = 3 + np.pi / 4
_THROW = 1000


def _on_the_horseshoe(along: np.ndarray, across: np.ndarray | float) -> np.ndarray:
    turned = along.clip(-np.pi / 4, np.pi / 4)
    bend = (0.5 + across) * np.exp(2j * turned)
    return np.column_stack([np.abs(along - turned) - bend.real, bend.imag])


def horseshoe(_: Folder) -> Iterator[Split]:
    """Ramsay's test: a noisy value that rises along two arms, which nearly touch."""
    along = np.linspace(-_HALF_LENGTH, _HALF_LENGTH, 160)
    shore = np.vstack([_on_the_horseshoe(along, 0.4), _on_the_horseshoe(along, -0.4)[::-1]])
    stated, most = {"domain": av.Region(av.Polygon(shore))}, np.array([_HALF_LENGTH - 0.02, 0.38])
    for seed in range(3):
        rng = np.random.default_rng(seed)
        along, across = rng.uniform(-most, most, (900, 2)).T
        points = _on_the_horseshoe(along, across)
        values = along + across**2 + rng.normal(0, 0.3, 900)
        yield Split(points[:200], values[:200], points[200:], values[200:], stated)


def aral(data: Folder) -> Iterator[Split]:
    """Chlorophyll in two basins, from a fifth of the pixels."""
    table, drawn = data.table("aral.csv"), json.loads(data.find("aral_shore.geojson").read_text())
    shore = shapely.get_coordinates(shapely.from_geojson(json.dumps(drawn["features"][0])))
    flat = in_kilometres(np.vstack([shore, stacked(table, "longitude", "latitude")]))
    shore, points = np.split(flat, [len(shore)])
    known, stated = np.isfinite(table["chl"]), {"domain": av.Region(av.Polygon(shore))}
    for seed in range(4):
        yield replace(at_random(points[known], table["chl"][known], 0.8, seed), for_fit=stated)


def faulted(name: str, data: Folder) -> Iterator[Split]:
    """Real relief with a made-up fault that dies out at both ends. The targets are beside it."""
    cells, heights, width = data.raster(name)
    with rasterio.open(data.find(name)) as image:
        rows, whole = image.height, at_random(cells, heights, 0.8)

    def trace(y: np.ndarray) -> np.ndarray:
        return width * (0.45 + 0.1 * np.sin(7 * y / rows))

    def slip(at: np.ndarray) -> np.ndarray:
        from_middle = (at[:, 1] / rows - 0.5) / 0.4
        side = np.sign(at[:, 0] - trace(at[:, 1]))
        return _THROW / 2 * side * np.cos(np.pi / 2 * from_middle.clip(-1, 1))

    targets, truth, y = whole.targets[::4], whole.truth[::4], rows * np.linspace(0.1, 0.9, 120)
    off = np.abs(targets[:, 0] - trace(targets[:, 1]))
    beside, fault = (off > 0.5) & (off < 10.5), np.column_stack([trace(y), y])
    samples = whole.points, whole.values + slip(whole.points)
    unseen = targets[beside], (truth + slip(targets))[beside]
    yield Split(*samples, *unseen, {"domain": av.Region(barriers=[fault])})
