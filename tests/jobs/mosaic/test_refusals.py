"""Mistakes are named, and leave nothing behind."""

import socket
import sys

import pytest

from amls_viz.jobs.mosaic import cluster
from tests.jobs.helpers import las, refusal
from tests.jobs.mosaic.helpers import CRS, cut


def test_a_damaged_input_and_a_clash_of_crss_are_named(lake, tmp_path, dask, capsys):
    folder, out = cut(tmp_path / "tiles", *lake, lake[0] // 150), tmp_path / "z.tif"
    odd = las(folder / "odd.laz", *lake, "EPSG:32633")
    message = refusal(capsys, "mosaic", folder, "--out", out)
    assert "odd.laz" in message and "32633" in message and "32632" in message
    odd.write_bytes(las(odd, *lake, CRS).read_bytes()[:-9000])
    assert "odd.laz: The file is damaged" in refusal(
        capsys, "mosaic", folder, "--out", out, *dask.flag
    )
    assert [*tmp_path.iterdir()] == [folder]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tile", 0], "--tile"),
        (["--halo", -1], "--halo"),
        (["--dims", 3], "volume"),
        (["--when", "2020-01-02"], "--where"),
        (["--workers", 2], "local"),
        (["--classes", 9], "no sample"),
        (["--cell", 1e-5], "or more"),
        (["--field", "depth"], "'depth'"),
    ],
)
def test_mistakes_are_refused_and_leave_nothing(survey, tmp_path, dask, capsys, flags, words):
    assert words in refusal(
        capsys, "mosaic", survey, "--out", tmp_path / "z.tif", *flags, *dask.flag
    )
    assert not [*tmp_path.iterdir()]


def test_a_scheduler_that_does_not_answer_is_named(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        flags = ("--out", tmp_path / "z.tif", "--scheduler", address)
        assert f"No Dask scheduler answers at {address}" in refusal(
            capsys, "mosaic", survey, *flags
        )


def test_without_dask_the_message_names_the_extra(survey, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "amls-viz[mosaic]" in refusal(capsys, "mosaic", survey, "--out", tmp_path / "z.tif")
