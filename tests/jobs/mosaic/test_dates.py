import numpy as np

from tests.jobs.helpers import report


def test_dates_that_are_averaged_get_a_warning(tmp_path, dask, capsys):
    places = 100 * np.random.default_rng(0).random((60, 2))
    rows = [f"{x},{y},2020-01-0{day},{x + day}" for day in (1, 2, 3) for x, y in places]
    (source := tmp_path / "s.csv").write_text("\n".join(["x,y,date,rain", *rows]))

    def warnings(*flags):
        words = "mosaic", source, "--out", tmp_path / "o.tif", "--method", "shepard", *dask.flag
        return " ".join(report(capsys, *words, *flags)["warnings"])

    assert "recur in 'date'" in warnings()
    assert "recur" not in warnings("--where", "date=2020-01-02")
