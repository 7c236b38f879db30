import json
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import amls_viz as av
from amls_viz import io, jobs
from amls_viz.cli.commands import parse
from amls_viz.jobs import Outputs, Recipe, Source
from tests.jobs.helpers import raster, read_table, refusal, scatter, succeed, table

FIXTURE = Path(__file__).with_name("fixtures") / "format-1.json"


def test_a_format_1_recipe_runs_for_ever(tmp_path):
    (tmp_path / "data").mkdir()
    x, y = scatter(60)
    level = 2 * x + 3 * y
    level[7], level[9] = 1000, -1
    table(tmp_path / "data/wells.csv", north=y, east=x, level=level, trust=1 + x)
    table(tmp_path / "data/outline.csv", x=[0, 8, 8, 0], y=[0, 0, 8, 8])
    succeed("run", shutil.copy(FIXTURE, tmp_path))
    bands, x, y = raster(tmp_path / "level.tif")
    assert bands.shape[1:] == (4, 5)
    np.testing.assert_allclose(bands[0], np.where(x < 8, np.minimum(2 * x + 3 * y, 30), np.nan))
    np.testing.assert_allclose(bands[1:3, -1, 0], [2, 3])
    assert np.flatnonzero(
        np.isnan(read_table(tmp_path / "residuals.csv")["level_residual"])
    ).tolist() == [7, 9]
    assert (tmp_path / "level.gpkg").exists()


names = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=8)
names |= st.sampled_from(
    ["-x", "--json", "=1+1", "[b]a[/b]", "a b", "$(ls)", "1,2", "--extent", "5"]
)
files = st.sampled_from(["a.csv", "it's é.csv", "-a b.csv", "example:x.csv"]).map(
    Path("/d").joinpath
)
sizes = st.floats(1e-9, 1e12)
options = st.builds(
    io.ReadOptions,
    x=st.none() | names,
    classes=st.none() | st.lists(st.integers(0, 255), min_size=1).map(tuple),
    header=st.none() | st.integers(0, 9),
    delimiter=st.sampled_from([None, ";", "\t", "-"]),
    missing=st.sampled_from([None, ("-9999", "n/a"), ("-9,99",), ("-",)]),
)
methods = st.sampled_from(
    [
        "auto",
        av.Multilevel(degree=1, damping=(1e-7, 0.3)),
        av.Multilevel(damping=(0.3,)),
        av.Multilevel(box=(0, 0, 1, 1)),
        av.Amls(order=2, D=1 / 3, correct=False, scales=0.1),
        av.Mls(interpolate=True),
        av.Shepard(interpolate=False, neighbors=4),
        av.Blend((av.Mls(), av.Multilevel()), (1, 2)),
    ]
)
common = {
    "source": st.builds(Source, files, options),
    "fields": st.lists(names, max_size=2),
    "dims": st.sampled_from([None, 2, 3]),
    "method": methods,
    "domain": st.sampled_from(jobs.DOMAINS),
    "weights": st.none() | names,
    "axis_scales": st.none() | st.lists(sizes, min_size=2, max_size=3),
    "bounds": st.sampled_from([None, (0, None), (None, -1e-5), (-1.5, 2)]),
    "exclude": st.lists(st.integers(0, 10**7), max_size=3),
    "outside": st.sampled_from(["nan", "extrapolate"]),
    "error": st.booleans(),
    "gradient": st.booleans(),
    "mask": st.none() | files,
    "max_distance": st.none() | sizes,
    "outputs": st.builds(Outputs, files, st.none() | files, st.none() | files, st.none() | sizes),
}
extents = st.sampled_from([None, (-1e-5, -3, 1e21, 0.1), (0, 0, -1, 1, 1, 0)])
recipes = st.builds(Recipe, cell=st.none() | sizes, extent=extents, **common) | st.builds(
    Recipe, target=st.builds(Source, files, options), **common
)


@settings(max_examples=40)
@given(recipes, st.sampled_from(["/d", "/e/f"]))
def test_json_holds_all_of_a_recipe(recipe, folder):
    data = json.loads(json.dumps(recipe.to_dict(Path(folder))))
    assert Recipe.from_dict(data, Path(folder)).to_dict() == recipe.to_dict()
    assert Recipe.from_dict(recipe.to_dict()) == recipe


@settings(max_examples=40, phases=[Phase.generate])
@given(recipes)
def test_the_copied_command_holds_all_of_a_recipe(recipe):
    words, performed = shlex.split(recipe.command())[1:], []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(f"amls_viz.cli.{words[0]}.perform", lambda job, _: performed.append(job))
        parse(words)()
    assert performed == [recipe]


@pytest.mark.parametrize("onto_points", [False, True])
def test_export_command_python_recipe_and_stamp_give_equal_numbers(tmp_path, onto_points):
    x, y = scatter(120)
    source = Source(table(tmp_path / "it's é.csv", x=x, y=y, **{"-a b": np.sin(x) * y, "c": x}))
    target = Source(table(tmp_path / "t.csv", x=y[5:] / 2, y=x[5:])) if onto_points else None
    out = tmp_path / ("out.csv" if onto_points else "out.tif")
    recipe = Recipe(source, ("-a b",), target, exclude=(8,), bounds=(-5, None), max_distance=1)

    def taken():
        numbers = [*read_table(out).values()] if onto_points else raster(out)[0]
        out.unlink()
        return numbers

    result = jobs.run(recipe)
    jobs.write(result, out)
    if not onto_points:
        with rasterio.open(out) as image:
            stamped = Recipe.from_dict(json.loads(image.tags()["amls_viz_recipe"]), tmp_path)
        assert stamped == replace(result.recipe, outputs=Outputs(out))
    exported, recipe = taken(), replace(recipe, outputs=Outputs(out))
    assert np.isfinite(exported).mean() > 0.5
    succeed(*shlex.split(recipe.command())[1:])
    np.testing.assert_array_equal(taken(), exported)
    exec(recipe.python(), {})
    np.testing.assert_array_equal(taken(), exported)
    recipe.save(tmp_path / "job.json")
    succeed("run", tmp_path / "job.json")
    np.testing.assert_array_equal(taken(), exported)


def test_a_recipe_moves_with_its_folder_and_asks_for_a_moved_input(tmp_path):
    (tmp_path / "old/jobs").mkdir(parents=True)
    Recipe(Source(table(tmp_path / "old/a.csv", x=[1]))).save(tmp_path / "old/jobs/job.json")
    folder = (tmp_path / "old").rename(tmp_path / "new")
    assert Recipe.load(folder / "jobs/job.json").source.path == folder / "a.csv"
    elsewhere = (folder / "a.csv").rename(tmp_path / "b.csv")
    with pytest.raises(jobs.MovedInput) as moved:
        Recipe.load(folder / "jobs/job.json")
    found = Recipe.load(folder / "jobs/job.json", {moved.value.path: elsewhere})
    assert found.source.path == elsewhere


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": 3, "novelty": 1}', "has format 3"),
        ("[]", "no recipe"),
        ('{"format": 1,', "is JSON"),
        ('{"format": 1, "source": {"path": "a"}, "cel": 1}', "'cel'"),
        ('{"format": 1, "source": {"path": "a"}, "cell": "big"}', "'big'"),
    ],
)
def test_a_bad_recipe_is_refused_by_name(tmp_path, capsys, text, words):
    (tmp_path / "job.json").write_text(text)
    message = refusal(capsys, "run", tmp_path / "job.json")
    assert words in message and "job.json" in message


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["path", "name"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=300)
@given(st.data(), anything)
def test_any_value_in_a_recipe_is_taken_or_refused_as_input(data, value):
    recipe = json.loads(FIXTURE.read_text())
    section = data.draw(
        st.sampled_from([recipe, *(recipe[k] for k in ("source", "outputs", "method"))])
    )
    extra = ["delimiter", "encoding", "classes", "header"] * (section is recipe["source"])
    section[data.draw(st.sampled_from([*section, *extra]))] = value
    try:
        loaded = Recipe.from_dict(recipe)
    except av.InputError as error:
        assert str(error)
    else:
        assert hash(loaded) == hash(replace(loaded))


@pytest.mark.parametrize(("version", "smoothed"), [(1, True), (2, False)])
def test_format_1_still_smooths_a_file_onto_itself(tmp_path, rng, version, smoothed):
    rows = rng.random((60, 3))
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="x,y,v", comments="")
    file = {"path": "a.csv"}
    data = {"format": version, "source": file, "target": file, "method": {"name": "mls"}}
    result = jobs.run(jobs.Recipe.from_dict(data, tmp_path))
    expected = av.fit(rows[:, :2], rows[:, 2], "mls")(rows[:, :2]) if smoothed else rows[:, 2]
    np.testing.assert_allclose(result.output.GetPointData().GetArray("v"), expected)
