"""The cases that `holdout` scores.

A case is a function of the data's folder that yields its splits. The peers' figures in
peer_errors.json hold for exactly these splits, so a changed split needs new figures.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

import amls_viz as av
from benchmarks import covariate_cases, walled
from benchmarks.data import GROUND, WATER, Folder, from_corner, in_kilometres, stacked
from benchmarks.splits import Split, at_random, averaged, by_group, drawn

Splits = Iterator[Split]
Case = Callable[[Folder], Splits]

_ALPS = "elev_vinschgau.tif"
_FOREST = "Topography.laz"
_CORTEX = "fsaverage5_pial_left.vtp"


def published(stem: str, titles: tuple[str, str, str], data: Folder) -> Splits:
    """The authors' own split; `titles` are x, y and the field."""
    seen, unseen = (stacked(data.table(f"{stem}_{end}.csv"), *titles) for end in ("train", "test"))
    yield Split(seen[:, :2], seen[:, 2], unseen[:, :2], unseen[:, 2])


def meuse(data: Folder) -> Splits:
    soil = data.table("meuse.csv")
    for seed in range(8):
        yield at_random(stacked(soil, "x", "y"), np.log(soil["zinc"]), seed=seed)


def davis(data: Folder) -> Splits:
    heights = np.loadtxt(data.find("davis_Table_5_11.txt"))
    for seed in range(10):
        yield at_random(heights[:, :2], heights[:, 2], seed=seed)


def pressure(data: Folder) -> Splits:
    yield at_random(*data.air_pressure())


def lidar_ground(name: str, data: Folder) -> Splits:
    points, heights = data.returns(name, GROUND)
    yield at_random(from_corner(points), heights)


def ship_tracks(data: Folder) -> Splits:
    """The file names no tracks, so 200 soundings in a row count as one."""
    points, depths = data.geographic("baja-bathymetry.csv", "bathymetry_m")
    yield by_group(points, depths, np.arange(len(depths)) // 200)


def flight_lines(data: Folder) -> Splits:
    survey = data.geographic("rio-magnetic.csv", "total_field_anomaly_nt", "line_number")
    yield by_group(*survey, share=0.15)


def alps(data: Folder) -> Splits:
    """From a fifth of the cells to every fourth of the others."""
    whole = at_random(*data.raster(_ALPS)[:2], share=0.8)
    yield replace(whole, targets=whole.targets[::4], truth=whole.truth[::4])


def boreholes(data: Folder) -> Splits:
    assays = data.table("babbitt_assays_xyz.csv")
    points = from_corner(stacked(assays, "x", "y", "z"))
    yield by_group(points, np.sqrt(assays["CU"]), assays["BHID"].astype(str))


def tenth_of_mesh(name: str, field: str, data: Folder) -> Splits:
    vertices, faces, values = data.mesh(name, field)
    seen, along = drawn(len(values), 0.1), {"domain": av.Surface(vertices, faces)}
    yield Split(vertices[seen], values[seen], vertices[~seen], values[~seen], along)


def under_clouds(stem: str, data: Folder) -> Splits:
    (given,) = published(stem, ("longitude", "latitude", "temperature"), data)
    flat = in_kilometres(np.vstack([given.points, given.targets]))
    points, targets = np.split(flat, [len(given.points)])
    yield replace(given, points=points, targets=targets)


def lakes(data: Folder) -> Splits:
    """From the shores to the returns on the water."""
    (land, heights), (water, levels) = (data.returns(_FOREST, kind) for kind in (GROUND, WATER))
    corner = data.corner(_FOREST)
    yield Split(*averaged(land - corner, heights), water - corner, levels)


def contours(data: Folder) -> Splits:
    """From contour lines to every eleventh cell of the DEM that they were drawn from."""
    points, levels = averaged(*data.line_vertices("ebergoetzen.geojson", "Z"))
    centres, heights, _ = data.raster("ebergoetzen_dem.tif", placed=True)
    yield Split(from_corner(points), levels, centres[::11] - points.min(axis=0), heights[::11])


def corridor(data: Folder) -> Splits:
    """Samples on an arc ten cells wide; targets on it, and up to 30 cells toward its centre."""
    cells, heights, width = data.raster(_ALPS)
    outward = np.hypot(cells[:, 0] - width / 2, cells[:, 1]) - 110
    lots = np.random.default_rng(0).random(len(cells))
    seen = (np.abs(outward) < 5) & (lots < 0.7)
    unseen = (outward > -30) & (outward < 5) & (lots > 0.5) & ~seen
    yield Split(cells[seen], heights[seen], cells[unseen], heights[unseen])


def ocean_section(data: Folder) -> Splits:
    """Metres along the section, at 90 km a degree, against decibars."""
    rows = data.bottles("a03_hy1.csv", "STNNBR", "LONGITUDE", "LATITUDE", "CTDPRS", "CTDTMP")
    points = np.column_stack([from_corner(rows["LONGITUDE"]) * 90_000, rows["CTDPRS"]])
    yield by_group(points, rows["CTDTMP"], rows["STNNBR"])


def casts(_: Folder) -> Splits:
    """Made up: a sloping thermocline, read every 15 m at 25 stations in a 200 km square."""

    def temperature(at: np.ndarray) -> np.ndarray:
        return 12 - 8 * np.tanh((at[:, 2] - 120 - at[:, 0] / 6000) / 50)

    random = np.random.default_rng(0)
    stations = random.uniform(0, 200_000, (25, 2))
    points = np.array([(*station, depth) for station in stations for depth in range(0, 500, 15)])
    targets = random.uniform((50_000, 50_000, 10), (150_000, 150_000, 470), (2000, 3))
    yield Split(points, temperature(points), targets, temperature(targets))


def boundary_layer(_: Folder) -> Splits:
    """Made up: the speed near a wall, on a grid whose rows crowd toward it."""

    def speed(at: np.ndarray) -> np.ndarray:
        return 10 * np.tanh(at[:, 1] / (0.001 * (1 + at[:, 0])))

    heights = [0, *np.geomspace(2e-5, 0.3, 36)]
    points = np.array([(x, y) for y in heights for x in np.linspace(0, 1, 30)])
    random = np.random.default_rng(0)
    targets = np.column_stack([random.random(2000), 10 ** random.uniform(-5, -0.6, 2000)])
    yield Split(points, speed(points), targets, speed(targets))


def turbine(data: Folder) -> Splits:
    """From a blade's coarse mesh to its fine one, in space."""
    points, _, values = data.mesh("blade_438.vtp", "cosine")
    targets, _, truth = data.mesh("blade_3458.vtp", "cosine")
    yield Split(points, values, targets, truth)


def spiked(case: Case, share: float, data: Folder) -> Splits:
    """That share of the samples is off by 1 to 10 standard deviations of the values."""
    rng = np.random.default_rng(0)
    for split in case(data):
        count, spread = len(split.values), split.values.std()
        errors = rng.choice([-1, 1], count) * rng.uniform(1, 10, count) * spread
        values = np.where(rng.random(count) < share, split.values + errors, split.values)
        yield replace(split, values=values, for_fit={"outliers": "reject"})


GROUPS: dict[str, dict[str, Case]] = {
    "space": {
        "sic97": partial(published, "sic97", ("x", "y", "rainfall")),
        "sic2004": partial(published, "sic2004", ("x", "y", "dayx")),
        "jura": partial(published, "jura", ("Xloc", "Yloc", "Co")),
        "meuse": meuse,
        "davis": davis,
        "pressure": pressure,
        "topography": partial(lidar_ground, _FOREST),
        "autzen": partial(lidar_ground, "autzen_trim.laz"),
        "ship-tracks": ship_tracks,
        "flight-lines": flight_lines,
        "alps": alps,
        "boreholes": boreholes,
    },
    "surface": {
        "cortex-depth": partial(tenth_of_mesh, _CORTEX, "sulc"),
        "cortex-thickness": partial(tenth_of_mesh, _CORTEX, "thickness"),
        "car-pressure": partial(tenth_of_mesh, "f1.vtp", "p"),
    },
    "barriers": {
        "horseshoe": walled.horseshoe,
        "aral": walled.aral,
        "faulted-alps": partial(walled.faulted, _ALPS),
    },
    "covariates": {**covariate_cases.CASES},
    "layouts": {
        "modis": partial(under_clouds, "modis"),
        "simulated-clouds": partial(under_clouds, "simulated"),
        "lakes": lakes,
        "contours": contours,
        "corridor": corridor,
        "ocean-section": ocean_section,
        "casts": casts,
        "boundary-layer": boundary_layer,
        "turbine": turbine,
    },
}
# The peers had these without the spikes.
_SPIKED = {
    "topography": (1, 10),
    "pressure": (3,),
    "flight-lines": (1,),
    "alps": (3, 0),
    "sic97": (0,),
}
GROUPS["spikes"] = {
    f"{name}+{percent}%": partial(spiked, GROUPS["space"][name], percent / 100)
    for name, percents in _SPIKED.items()
    for percent in percents
}
