"""check --against, and the RMSE that the commands put first."""

import numpy as np
import pyproj
import pytest

import amls_viz as av
from amls_viz.cli import check
from amls_viz.cli.performing import in_brief
from amls_viz.core.methods.catalog import method_to_data
from amls_viz.core.notes import Note, Use
from amls_viz.jobs import Score
from tests.jobs.helpers import las, refusal, report, scatter, succeed, table


def scores(capsys, *arguments):
    found = report(capsys, "check", *arguments)
    return {score["name"]: score for score in found["scores"]}, " ".join(found["notes"])


def test_checkpoints_are_reprojected_scored_and_counted(tmp_path, capsys):
    x, y = scatter(150, (500_000, 5_000_000), (501_000, 5_001_000))
    a, b = scatter(96, (500_100, 5_000_100), (500_900, 5_000_900), seed=1)
    values, truth = np.sin(x / 200), np.sin(a / 200) + 0.02
    source = table(tmp_path / "s.csv", x=x, y=y, f=values)
    to_degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)
    lon, lat = to_degrees.transform([*a, 600_000, a[0]], [*b, 5_000_000, b[0]])
    against = table(tmp_path / "c.csv", lon=lon, lat=lat, F=[*truth, 0, np.nan])
    flags = ("--crs", "EPSG:32632", "--against", against, "--target-crs", "EPSG:4326")
    found, notes = scores(capsys, source, *flags, "--bounds", -0.9, "none")
    field = av.fit(np.c_[x, y], values, "shepard", bounds=(-0.9, None))
    misses = field(np.c_[a, b]) - truth
    expected = {
        "rmse": np.sqrt(np.mean(misses**2)),
        "bias": misses.mean(),
        "p95": np.percentile(np.abs(misses), 95),
        "cover": np.mean(np.abs(misses) <= field.error(np.c_[a, b])),
        "checkpoints": 100,
        "unsupported": 1,
    }
    assert {key: found["shepard"][key] for key in expected} == pytest.approx(expected, rel=1e-5)
    errors = [score["rmse"] for score in found.values()]
    assert errors == sorted(errors) and "1 of 102 checkpoints have no" in notes


def test_heights_in_feet_are_checked_in_the_samples_metres(tmp_path, capsys):
    x, y = scatter(60, (500_000, 0), (500_100, 100)).round(3)
    source = las(tmp_path / "s.las", x, y, 0.1 * (x - 500_000), "EPSG:26915+5703")
    a, b = x[4:] * 0.9 + 50_005, y[4:] * 0.9 + 5
    feet = (0.1 * (a - 500_000) - 0.25) * 3937 / 1200
    against = table(tmp_path / "c.csv", easting=a, northing=b, elevation=feet)
    found, _ = scores(capsys, source, "--against", against, "--target-crs", "EPSG:26915+6360")
    assert [found["linear"][key] for key in ("rmse", "bias")] == pytest.approx([0.25] * 2, abs=1e-4)


def test_angles_are_missed_the_short_way_and_labels_by_their_text(tmp_path, capsys):
    x, y = scatter(60)
    a, b = np.array([1.0, 2, 8, 9]), np.full(4, 5.0)
    rock = np.where(x < 5, "sand", "clay")
    source = table(tmp_path / "s.csv", x=x, y=y, azimuth=0 * x + 359, rock=rock)
    rock = ["sand", "sand", "clay", "basalt"]
    against = table(tmp_path / "c.csv", x=a, y=b, azimuth=0 * a + 2, rock=rock)
    flags = (source, "--against", against, "--field")
    assert scores(capsys, *flags, "azimuth")[0]["auto"]["bias"] == pytest.approx(-3)
    assert scores(capsys, *flags, "rock")[0]["linear"]["rmse"] == pytest.approx(np.sqrt(1 / 4))


def test_a_covariate_is_read_from_the_checkpoints(tmp_path, capsys):
    files = []
    for seed, name in enumerate("sc"):
        (x, y), h = scatter(60, seed=seed), np.random.default_rng(seed + 5).random(64)
        files.append(table(tmp_path / f"{name}.csv", x=x, y=y, f=x + 30 * h, cover=h))
    flags = ("--against", files[1], "--field", "f", "--covariate", "cover")
    found, notes = scores(capsys, files[0], *flags)
    assert found["auto"]["rmse"] < 0.5 and "Warning: 4 of 64 checkpoints lie right on" in notes


def test_checkpoints_that_cannot_be_used_are_refused(tmp_path, capsys):
    x, y = scatter(30)
    source = table(tmp_path / "s.csv", x=x, y=y, f=x)
    far = table(tmp_path / "far.csv", x=x + 1e4, y=y, f=x)
    other = table(tmp_path / "other.csv", x=x, y=y, g=x, h=y)
    assert "their CRS" in refusal(capsys, "check", source, "--against", far)
    assert "no column" in refusal(capsys, "check", source, "--against", other)
    assert "--against" in refusal(capsys, "check", source, "--target-x", "x")


def test_on_survey_lines_the_leading_rmse_is_that_between_them(tmp_path, capsys):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(12.0), np.linspace(0, 11, 150)))
    source = table(tmp_path / "s.csv", x=x, y=y, f=np.sin(x) + y / 10)
    field = av.fit(np.c_[x, y], np.sin(x) + y / 10, "shepard")
    command = ("grid", source, tmp_path / "o.tif", "--method", "shepard", "--cell", 0.3)
    found = report(capsys, *command)["fields"]["f"]
    assert found["rmse"] == pytest.approx(field.report.rmse)
    assert found["rmse"] > 5 * found["holdout_rmse"]
    succeed(*command)
    assert f"RMSE {found['rmse']:.4g}," in capsys.readouterr().out


def test_a_nested_blend_is_told_by_its_fits():
    inner = av.Blend((av.Multilevel(1), av.Multilevel(2)))
    blend = av.Blend((inner, av.Kriging(), av.Linear()))
    assert in_brief(method_to_data(blend)) == "a blend of 2 Multilevel, 1 Kriging and 1 Linear fits"


def test_a_refusal_in_the_table_names_its_flag():
    note = Note("refused", "Leave {cure} out.", cure=Use("axis_scales"))
    row = check._row(Score("f", "amls", np.nan, np.nan, 0, note), False)
    assert row[-1] == "Leave --axis-scales out."
