"""The pipeline alone, on arrays."""

import numpy as np
import pytest

from amls_viz import Grid, Mls, pipeline
from amls_viz.pipeline import Data, Facts, Settings

PLANE = Settings(fields=("f",), method=Mls(degree=1), gradient=True)


@pytest.fixture
def samples(rng):
    points = np.vstack([Grid((0, 0), 10, (2, 2)).points(), rng.uniform(0, 10, (200, 2))])
    return Data(points, {"f": points @ [2, -3]}, facts=Facts(measured=["f"]))


def test_a_plane_comes_back_with_x_fastest_and_an_excluded_spike_is_not_seen(samples):
    samples.columns["f"][7] = 1e6
    settings = Settings(method=PLANE.method, gradient=True, exclude=[7])
    outcome = pipeline.execute(pipeline.plan(samples, settings, Grid((1, 2), 2, (4, 3))))
    x, y = np.tile([1, 3, 5, 7], 3), np.repeat([2, 4, 6], 4)
    assert list(outcome.arrays) == ["f", "f_error", "f_gradient"] and outcome.valid.all()
    np.testing.assert_allclose(outcome.arrays["f"], 2 * x - 3 * y, atol=1e-6)
    np.testing.assert_allclose(outcome.arrays["f_gradient"], [[2, -3, 0]] * 12, atol=1e-6)
    assert samples.columns["f"][7] == 1e6


def test_the_steps_answer_exactly_where_a_tile_wants_it(samples):
    plan = pipeline.plan(samples, PLANE, Grid((5, 5), 20, (2, 2)))
    field = pipeline.fit_values(plan.points("f"), samples.values("f"), None, plan.settings)
    wanted = np.array([False, True, False, False])
    for values in pipeline.evaluate(plan, "f", field, wanted=wanted).values():
        np.testing.assert_array_equal(np.isfinite(values.reshape(4, -1)).all(axis=1), wanted)


def test_a_new_array_hides_no_field():
    names = pipeline.array_names(Settings(fields=("f", "f_error")), {"f": None, "f_error": None})
    assert names["f"] == {"value": "f", "error": "f_error_"}


@pytest.mark.parametrize(("relief", "dims"), [(0.001, 2), (10, 3)])
def test_a_landscape_gives_a_raster_and_a_body_a_volume(rng, relief, dims):
    points = rng.uniform(0, [10, 10, relief], (500, 3))
    plan = pipeline.plan(Data(points, {"f": points[:, 0]}), PLANE)
    assert len(plan.grid.shape) == plan.settings.dims == dims
    assert [note.cure[:2] for note in plan.notes] == [("dims", 3)] * (dims == 2)


def test_targets_far_from_the_samples_are_warned_of(samples):
    outcome = pipeline.execute(pipeline.plan(samples, PLANE, Data(samples.points + 1000)))
    assert np.isnan(outcome.arrays["f"]).all() and not outcome.valid.any()
    assert [note.code for note in outcome.notes if note.level == "warning"] == ["nothing-covered"]
