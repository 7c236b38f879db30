"""Fields of every kind. Run under a released version, it records them for `test_pickles`:

python tests/core/pickles/cases.py tests/core/pickles/0.1.0.pickle.xz
"""

import lzma
import pickle
import sys
from pathlib import Path

import numpy as np

import amls_viz as av


def wave(points):
    unit = np.nan_to_num(points / np.nanmax(np.abs(points)))
    return np.sin(3 * unit[:, 0]) + unit[:, -1] ** 2


def tube(around, rings, length):
    turn, height = np.indices((around, rings)).reshape(2, -1)
    angle = 2 * np.pi * turn / around
    vertices = np.c_[np.cos(angle), np.sin(angle), length * height / (rings - 1)]
    here = np.flatnonzero(height < rings - 1)
    ahead = (here + rings) % len(vertices)
    return vertices, np.c_[here, ahead, ahead + 1, here + 1]


def pipe(seed):
    """Samples on a cylinder, beside the long thin faces of its mesh."""
    angle, height = np.random.default_rng(seed).random((2, 60)) * [[2 * np.pi], [20]]
    return np.c_[np.cos(angle), np.sin(angle), height], {"domain": av.Surface(*tube(16, 2, 20))}


def surveys():
    """By name: points, values, and the other arguments of `fit`."""
    rng = np.random.default_rng(5)
    flat = rng.random((60, 2))
    twins = np.vstack([flat, flat[:30] + 1e-6 * rng.normal(size=(30, 2)), flat[:9]])
    ragged = np.c_[wave(twins), wave(twins[:, ::-1]), np.full(99, np.nan)]
    ragged += 0.02 * rng.normal(size=ragged.shape)
    ragged[:7, 0] = ragged[55:70, 1] = np.nan
    weights = rng.uniform(0.2, 3, 99) * (np.arange(99) != 40)
    tilted = np.c_[flat, flat @ [0.31, -0.73]] * 100
    ring, _ = tube(12, 6, 2)
    seamed, holed = np.vstack([ring, ring[:6]]), np.where(np.arange(78) % 17 == 3, np.nan, 1)
    lattice = np.indices((9, 8)).reshape(2, -1).T
    angle, height = rng.random((2, 150)) * [[2 * np.pi], [2]]
    wall = np.c_[np.cos(angle), np.sin(angle), height]
    mesh, globe = av.Surface(*tube(8, 3, 2)), {"domain": av.Globe()}
    square = av.Surface([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2, 3]])
    cases = {
        "scatter": (flat, {}),
        "volume": (rng.random((60, 3)), {"axis_scales": (1, 0.3, 7)}),
        "series": (flat[:, :1], {"bounds": (0.3, None)}),
        "grid": (lattice * 0.1, {"axis_scales": (3, 0.7)}),
        "tilted": (tilted, {"axis_scales": (1, 1, 3)}),
        "rounded": (tilted.round(2), {}),
        "level": (np.c_[flat, np.full(60, 0.7)], {}),
        "line": (flat[:, :1] * [1, 2] + [3, 1], {}),
        "patch": (lattice + 0.02 * lattice[:, ::-1] ** 2, {"domain": av.Patch((9, 1, 8))}),
        "periodic": (ring, {"domain": av.Patch((12, 6), (True, False))}),
        "region": (flat * 80 - 30, globe),
        "world": (lattice * [40, 25.5] - [180, 90], globe),
        "mesh": (wall[:60], {"domain": mesh}),
        "stretched": (wall[:60], {"domain": mesh, "axis_scales": (1, 1.3, 0.7)}),
        "vertices": (ring, {"domain": av.Surface(*tube(12, 6, 2))}),
        "slivers": pipe(seed=0),
        "cloud": (wall[:60], {"domain": av.Surface.from_cloud(wall), "axis_scales": (1, 1, 2)}),
    }
    # Off the faces by more than the mesh's sag, by less, and by about as much.
    cases["beside"] = (wall * rng.uniform(0.8, 1.2, (150, 1)), {"domain": mesh})
    untidy = {"weights": weights, "bounds": (0.2, 1.5)}
    return {name: (points, wave(points), more) for name, (points, more) in cases.items()} | {
        "seam": (seamed, wave(seamed) * holed, {"domain": av.Patch((13, 6))}),
        "untidy": (twins, ragged, {**untidy, "axis_scales": (1, 3)}),
        "untidy globe": (twins * 80 - 30, ragged, {**untidy, **globe}),
        "untidy region": (twins, ragged, {**untidy, "domain": square}),
    }


def answers(field, targets):
    found = {"values": field(targets), "gradients": field.gradient(targets)}
    return found | {"residuals": field.residuals, "scales": field.scales}


def told(field):
    report = {key: value for key, value in field.report.to_dict().items() if "rmse" not in key}
    texts = {key: [*map(str, report[key])] for key in ("notes", "warnings")}
    return report | texts | {"resolved": repr(field.method)}


def targets_for(points):
    return 0.97 * points[10:22] + 0.03 * points[11:23]


def record(field, targets, protocol, band):
    """The pickle, and what it must give. Without a `band` it is of the field as first fitted."""
    fresh, facts = pickle.dumps(field, protocol), told(field)
    expected = answers(field, targets)
    if band:
        field.error(targets)
        fresh, facts = pickle.dumps(field, protocol), told(field)
    lists = {name: found.tolist() for name, found in expected.items()}
    return fresh, targets.tolist(), lists, facts


def projected_field(folder):
    from amls_viz import jobs

    points = np.random.default_rng(6).random((60, 2)).round(5) + np.array([8, 47])
    table = Path(folder, "wells.csv")
    rows = np.c_[points, np.sin(4 * points[:, 0])]
    np.savetxt(table, rows, "%.5f", ",", header="lon,lat,level", comments="")
    result = jobs.run(jobs.Recipe(jobs.Source(table), cell=0.2, method=av.Mls(1)))
    return result.fields["level"], targets_for(points)


RECORDED = {
    "scatter": "auto",
    "untidy": av.Blend((av.Multilevel(1), av.Shepard()), (1, 3)),
    "untidy globe": av.Multilevel(0),
    "untidy region": "shepard",
    "rounded": "mls",
    "line": "amls",
    "seam": "amls",
    "beside": "shepard",
    "stretched": av.Multilevel(1),
    "slivers": "shepard",
    "cloud": "amls",
}

if __name__ == "__main__":
    import tempfile

    every, fields = surveys(), {}
    for i, (name, method) in enumerate(RECORDED.items()):
        points, values, more = every[name]
        field = av.fit(points, values, method, **more)
        fields[name] = record(field, targets_for(points), i % 6, band=name in ("line", "seam"))
    with tempfile.TemporaryDirectory() as scratch:
        fields["projected"] = record(*projected_field(scratch), 4, band=False)
    alone = pickle.dumps((RECORDED["untidy"], av.Amls(2), every["stretched"][2]["domain"]))
    Path(sys.argv[1]).write_bytes(lzma.compress(pickle.dumps((fields, alone))))
