"""Few samples are left to NumPy, which must give what the kernels give."""

import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import amls_viz as av
from amls_viz.core.runtime import compiled


def both_ways(monkeypatch, job):
    plain = job()
    monkeypatch.setattr(compiled, "_FEW_SAMPLES", 0)
    monkeypatch.setattr(compiled, "_FEW_TARGETS", 0)
    return zip(plain, job(), strict=True)


METHODS = [
    av.Multilevel(),
    av.Multilevel(1, (0.01, 3.0), stretch=(1.2, 0.3, 0.3, 0.9), margin=0.137),
    av.Kriging(0.01, 0.5, 0.2, 0.4),
    av.Blend((av.Multilevel(3), av.Shepard()), stretch=(2, 0, 0, 0.5)),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("count", [3, 12, 450])  # The last has more than a cell's quota.
def test_every_answer_is_that_of_the_kernels(monkeypatch, rng, method, count):
    points, targets = 5e5 + rng.random((count, 2)) ** 2, 5e5 + rng.uniform(-0.2, 1.2, (300, 2))
    values = np.sin(5 * points) + 0.03 * rng.normal(size=points.shape)
    values[1, 0], values[::7, 1], weights = 9, np.nan, rng.uniform(0.3, 2, count)

    def job():
        field = av.fit(points, values, method, weights=weights, outliers="reject")
        answers = field(targets), field.gradient(targets), field.error(targets, "extrapolate")
        return *answers, field.residuals, field.outliers, field.scales

    for plain, by_kernels in both_ways(monkeypatch, job):
        np.testing.assert_allclose(plain, by_kernels, rtol=1e-5, atol=1e-7)


def test_auto_chooses_alike(monkeypatch, rng):
    points = rng.random((150, 2))
    values = np.sin(5 * points).sum(axis=1) + 0.1 * rng.normal(size=150)

    def job():
        field = av.fit(points, values)
        return field(points + 0.01), [score for _, score in field.report.tried]

    for plain, by_kernels in both_ways(monkeypatch, job):
        np.testing.assert_allclose(plain, by_kernels, rtol=1e-5, atol=1e-7)


def test_the_default_job_on_few_noisy_samples_never_loads_numba():
    job = """if True:
        import sys, numpy as np, amls_viz as av
        rng, grid = np.random.default_rng(0), av.Grid(0, 0.02, (50, 50))
        points = rng.random((400, 2))
        field = av.fit(points, np.sin(5 * points).sum(axis=1) + rng.normal(0, 0.2, 400))
        field.on_grid(grid), field.error(grid.points()), str(field.report)
        print("numba" in sys.modules)
        field(rng.random((20_000, 2)))
        print("numba" in sys.modules)
    """
    assert subprocess.check_output([sys.executable, "-c", job], text=True).split() == [
        "False",
        "True",
    ]


def test_blas_has_one_thread_during_a_fit_and_its_own_again_after(monkeypatch, rng):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)

    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    def stop(_):
        raise KeyboardInterrupt(threads())

    av.fit([0, 1, 2], [1, 2, 3])  # Loads SciPy's.
    with threadpool_limits(2):
        with pytest.raises(KeyboardInterrupt) as stopped:
            av.fit(rng.random((30, 2)), rng.random(30), progress=stop)
        assert (stopped.value.args[0], threads()) == ({1}, {2})
