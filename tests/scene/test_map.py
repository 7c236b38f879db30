"""Maps are read back from SVG, and measured with a ruler."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
from matplotlib.image import imread

from amls_viz import jobs, pipeline
from amls_viz.cli import main
from amls_viz.scene.report.compass import compass_of
from amls_viz.scene.report.sheet import sheet_of
from tests.jobs.helpers import FIXED, las, scatter, table

SVG = "{http://www.w3.org/2000/svg}"
MM = 25.4 / 72


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ramp(folder, low=(0, 0), high=(100, 100), name="v", count=300, axes=("x", "y")):
    """From 0 in the west to 100 in the east."""
    x, y = scatter(count, low, high)
    values = 100 * (x - low[0]) / (high[0] - low[0])
    return table(folder / "in.csv", **{axes[0]: x, axes[1]: y, name: values})


class Drawn:
    def __init__(self, *words, command=("grid", "in.csv", "out.tif", "--method", "linear")):
        assert main([*command, "--map", "map.svg", *map(str, words)]) == 0
        self.root = ElementTree.parse("map.svg").getroot()
        self.texts = [each.text for each in self.root.iter(f"{SVG}text")]
        self.words = " ".join(self.texts)
        self.parts = {each.get("id", ""): each for each in self.root.iter(f"{SVG}g")}

    def corners(self, prefix):
        """In millimetres, with y up."""
        own = (part for name, part in self.parts.items() if re.fullmatch(prefix, name))
        paths = " ".join(path.get("d") for part in own for path in part.iter(f"{SVG}path"))
        return np.array(re.findall(r"-?[\d.]+", paths), float).reshape(-1, 2) * (MM, -MM)

    def contour(self, level):
        return self.corners(rf"contour-\d+-{level}")

    def bar_between(self, first, second):
        """The distance between two contours, as the scale bar gives it."""
        length, *unit = self.parts["scale-length"].find(f"{SVG}text").text.split()
        apart = self.contour(second)[:, 0].mean() - self.contour(first)[:, 0].mean()
        return apart / np.ptp(self.corners(r"scale-bar-\d")[:, 0]) * float(length), unit, apart

    def north(self):
        tip, notch = self.corners("north-arrow")[:2]
        return np.degrees(np.arctan2(*(tip - notch)))


@pytest.mark.parametrize(
    ("crs", "low", "high", "unit", "metres"),
    [
        (32633, (700_000, 6_650_000), (701_000, 6_651_000), "m", 1),
        (2992, (636_000, 849_000), (637_000, 850_000), "ft", 0.3048),
        (3857, (1_100_000, 8_400_000), (1_140_000, 8_440_000), "km", 1000),
        (4326, (10, 59.5), (12, 60.5), "km", 1000),
    ],
)
def test_the_scale_and_north_are_those_on_the_ground(tmp_path, crs, low, high, unit, metres):
    ramp(tmp_path, low, high)
    cell = (high[0] - low[0]) / 50
    drawn = Drawn("--crs", f"EPSG:{crs}", "--interval", 10, "--cell", cell)
    places = np.add(low, np.subtract(high, low) * np.array([[0.2, 0.5], [0.5, 0.5], [0.8, 0.5]]))
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*places.T)
    truth = pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[2], lat[2])[2]
    distance, stated, on_paper = drawn.bar_between(20, 80)
    assert stated == [unit] and distance * metres == pytest.approx(truth, rel=0.003)
    ratio = float(re.search(r"Scale 1:([\d,]+)", drawn.words)[1].replace(",", ""))
    assert on_paper * ratio / 1000 == pytest.approx(truth, rel=0.003)
    # Sides are to one scale: a contour runs the whole way from south to north.
    ends = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(
        [places[1, 0]] * 2, [low[1] + cell / 2, high[1] - cell / 2]
    )
    tall = pyproj.Geod(ellps="WGS84").line_length(*ends)
    assert np.ptp(drawn.contour(50)[:, 1]) * ratio / 1000 == pytest.approx(tall, rel=0.045)
    turn = crs != 4326 and pyproj.Proj(crs).get_factors(lon[1], lat[1]).meridian_convergence
    assert drawn.north() == pytest.approx(-turn, abs=0.02)
    assert f"EPSG:{crs}" in drawn.words


def test_with_no_crs_nothing_is_claimed_of_the_ground(tmp_path):
    ramp(tmp_path)
    drawn = Drawn("--interval", 10)
    assert drawn.bar_between(20, 80)[:2] == (pytest.approx(60, rel=0.003), [])
    assert "Grid north" in drawn.texts and "Scale 1:" not in drawn.words
    ramp(tmp_path, axes=("x (km)", "y (dbar)"))
    section = Drawn()
    assert not {"north-arrow", "scale-length"} & set(section.parts)
    assert {"x (km)", "y (dbar)"} <= set(section.texts)


def test_around_a_pole_no_arrow_is_true():
    assert compass_of("EPSG:3031", False, np.array([[-1e5, -1e5], [2e5, 1e5]])).north is None
    east = compass_of("EPSG:3031", False, np.array([[2e6, -1e4], [2.02e6, 1e4]]))
    assert east.north == pytest.approx(90, abs=0.01)


def test_contours_are_labelled_where_they_run_and_text_stays_text(tmp_path):
    ramp(tmp_path, name="$a_1$ <b> (µg/l)")
    title = r"-5 $\bad{ & 100% $x^2$"
    drawn = Drawn(f"--title={title}", "--interval", 12.5)
    assert {title, "$a_1$ <b> (µg/l)", "Contours every 12.5 µg/l"} <= set(drawn.texts)
    labels = [each for each in drawn.root.iter(f"{SVG}text") if each.text == "37.5"]
    across = [float(each.get("x")) for each in labels]
    assert labels and np.multiply(across, MM) == pytest.approx(drawn.contour(37.5)[0, 0], abs=1.5)
    assert "304 samples of in.csv, by linear interpolation" in drawn.words


@pytest.mark.parametrize(("count", "shown"), [(300, True), (60_000, False)])
def test_samples_are_drawn_unless_they_would_bury_the_map(tmp_path, count, shown):
    ramp(tmp_path, count=count)
    drawn = Drawn("--cell", 2, "--no-error", command=("grid", "in.csv", "out.tif", *FIXED))
    dots = len(list(drawn.root.iter(f"{SVG}use")))
    assert (300 <= dots < 350) if shown else dots < 50
    assert ("too dense" in drawn.words) != shown


def test_labels_have_a_key_and_no_contours(tmp_path):
    x, y = scatter()
    table(tmp_path / "in.csv", x=x, y=y, rock=np.where(x < 5, "shale", "chalk"))
    drawn = Drawn("--field", "rock")
    assert {"shale", "chalk", "Chance of another label"} <= set(drawn.texts)
    assert not any(name.startswith("contour") for name in drawn.parts)


def test_only_a_height_is_shaded_and_a_chance_comes_first(tmp_path):
    def panels(name, **settings):
        source = jobs.Source(ramp(tmp_path, name=name))
        return sheet_of(jobs.run(jobs.Recipe(source, method="linear", **settings))).panels

    assert [panel.is_height for panel in panels("elevation")] == [True, False]
    chance, value, error = panels("zinc", exceeds=50, unit="ppm")
    assert chance.heading == "Chance that zinc > 50 ppm" and not value.is_height
    assert (chance.values[value.values > 60] > 0.9).all() and "ppm" in error.heading


@pytest.mark.parametrize(("size", "shape"), [("1001x733px", (733, 1001)), ("6x4in", (1200, 1800))])
def test_a_png_has_the_size_asked_for(tmp_path, size, shape):
    ramp(tmp_path)
    assert main(["grid", "in.csv", "a.tif", *FIXED, "--map", "a.png", "--map-size", size]) == 0
    assert imread("a.png").shape[:2] == shape


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["grid", "cube.csv", "a.vti", "--dims", "3", "--map", "a.pdf"], "is a volume"),
        (["map", "in.csv", "in.csv", "a.csv", "--map", "a.pdf"], "is at points"),
        (["grid", "in.csv", "a.tif", "--map", "a.jpg"], "End the name with .pdf"),
        (["grid", "in.csv", "a.tif", "--title", "T"], "--title is for a map"),
        (["grid", "in.csv", "a.tif", "--map", "a.pdf", "--map-size", "big"], "180x120mm"),
        (["grid", "in.csv", "a.tif", "--map", "a.png", "--png", "a.png"], "two outputs"),
    ],
)
def test_what_cannot_be_a_map_is_refused_before_the_fit(tmp_path, capsys, monkeypatch, words, said):
    ramp(tmp_path)
    x, y, z = scatter(50, (0, 0, 0), (1, 1, 1))
    table(tmp_path / "cube.csv", x=x, y=y, z=z, v=x)
    monkeypatch.setattr(pipeline, "execute", lambda *_: pytest.fail("It fitted."))
    assert main(words) != 0
    assert said in " ".join(capsys.readouterr().err.split()) and not list(tmp_path.glob("a.*"))


def test_a_volume_a_step_and_a_mosaic_have_maps(tmp_path):
    x, y = scatter(300, (0, 0), (100, 100))
    las(tmp_path / "a.las", x + 500_000, y + 1e6, x / 10, "EPSG:32632")
    volume = Drawn("--base", 0, command=("volume", "a.las", "--method", "linear"))
    assert "fill 50,000 m³" in volume.words
    mosaic = Drawn("--unit", "m", command=("mosaic", "a.las", "--out", "m.tif", *FIXED))
    assert "304 samples of a.las" in mosaic.words and "z (m)" in mosaic.texts
    dates = np.repeat(["2020-01-01", "2020-01-02"], len(x))
    table(tmp_path / "in.csv", x=[*x, *x], y=[*y, *y], date=dates, v=[*x, *(x + 1000)])
    step = Drawn("--when", "2020-01-02", "--interval", 10)
    assert "v from in.csv, 2020-01-02" in step.texts and len(step.contour(1050))


def test_a_recipe_replays_its_map_and_takes_another(tmp_path):
    ramp(tmp_path)
    words = "--title", "Mine", "--map-range", "-20", "none", "--save-recipe", "job.json"
    Drawn(*words)
    first = (tmp_path / "map.svg").read_bytes()
    assert main(["run", "job.json", "--out", "b.tif", "--map", "b.svg"]) == 0
    assert (tmp_path / "b.svg").read_bytes() == first and "−20".encode() in first
    assert main(["run", "job.json", "--map", "c.pdf", "--title", "Other"]) == 0
    assert b"/Title (Other)" in (tmp_path / "c.pdf").read_bytes()


def test_a_raster_is_drawn_without_vtk(tmp_path):
    ramp(tmp_path)
    words = ["grid", "in.csv", "a.tif", *FIXED, "--png", "a.png", "--map", "a.pdf"]
    program = f"import sys, amls_viz.cli as c; assert not c.main({words}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    loaded = set(done.stdout.decode().split())
    assert "matplotlib" in loaded and not loaded & {"vtkmodules", "pyvista", "qtpy"}


def test_too_fine_an_interval_is_for_the_file_alone(tmp_path, capsys):
    ramp(tmp_path)
    drawn = Drawn("--interval", 0.25, "--contours", "lines.gpkg")
    assert "Contours every 10," in drawn.words and (tmp_path / "lines.gpkg").exists()
    assert "every 0.25 would run together" in " ".join(capsys.readouterr().err.split())


def test_a_map_takes_its_colours(tmp_path):
    ramp(tmp_path)

    def share_of_colour(*words):
        assert (
            main(["grid", "in.csv", "a.tif", *FIXED, "--no-error", "--map", "a.png", *words]) == 0
        )
        return np.mean(np.ptp(imread("a.png")[..., :3], axis=2) > 0.2)

    assert share_of_colour() > 0.2 and share_of_colour("--map-colors", "gray") == 0
