import numpy as np
import pytest

from amls_viz import io, jobs
from amls_viz.cli import main


@pytest.mark.parametrize("name", jobs.EXAMPLES)
def test_a_saved_example_reads_back_as_the_built_in_one(name, tmp_path):
    assert main(["example", name, "--out", str(tmp_path / "new")]) == 0
    recipe = jobs.EXAMPLES[name].recipe
    for source in filter(None, (recipe.source, recipe.target)):
        (file,) = (tmp_path / "new").glob(f"{source.example}.*")
        saved, built_in = io.read(file), jobs.Cache().dataset(source)
        np.testing.assert_allclose(saved.points[:, :2], built_in.points[:, :2], atol=1e-9)
        assert saved.has_cells == built_in.has_cells and io.same_crs(saved.crs, built_in.crs)
        for field, values in built_in.fields.items():
            np.testing.assert_allclose(saved.fields[field], values, atol=1e-9)


def test_no_file_is_replaced(tmp_path, capsys):
    (tmp_path / "stations-dem.tif").write_text("mine")
    assert main(["example", "stations", "--out", str(tmp_path)]) == 2
    assert "stations-dem.tif exists" in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_the_names_are_listed_on_request_and_after_a_mistake(capsys):
    assert main(["example"]) == 0 and main(["example", "lidra"]) == 2
    assert all(name in text for text in capsys.readouterr() for name in jobs.EXAMPLES)


def test_an_unsaved_series_takes_the_flags_for_reading():
    summer = io.ReadOptions(when=("2024-06", "2024-08"))
    series = jobs.Cache().series(jobs.Source("example:stations", summer))
    assert list(series.times.labels) == ["2024-06-15", "2024-07-15", "2024-08-15"]
