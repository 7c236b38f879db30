"""The tables of Fasshauer's paper on irregular centers, as printed, and the rates of the theory."""

import json

import numpy as np
import pytest

import amls_viz as av
from amls_viz.cli import main
from amls_viz.core.study import points
from amls_viz.core.study.convergence import convergence
from amls_viz.core.study.functions import franke, mollified_franke
from amls_viz.core.study.studies import STUDIES

# The paper prints 7.440e-01 for 17 × 17, though its rates agree with 7.440e-02.
TABLE_2 = [
    [1.023, 8.348e-01, 5.903e-01, 2.691e-01, 8.206e-02, 2.162e-02, 5.479e-03],
    [1.004, 6.808e-01, 3.651e-01, 7.440e-02, 1.714e-02, 2.624e-03, 2.743e-04],
    [9.887e-01, 5.603e-01, 2.287e-01, 3.955e-02, 6.943e-03, 7.809e-04, 6.353e-05],
]


def test_table_2_comes_from_the_command(capsys, tmp_path):
    assert main(["study", "--json", "--png", str(tmp_path / "plot.png")]) == 0
    series = json.loads(capsys.readouterr().out)["series"]
    np.testing.assert_allclose([one["errors"] for one in series], TABLE_2, rtol=0.002)
    assert series[0]["rates"][0] is None
    assert series[0]["rates"][-1] == pytest.approx(1.981, abs=0.002)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_table_3():
    smooth, halton = STUDIES["table3"].run()
    printed = [9.382e-01, 8.071e-01, 5.680e-01, 2.533e-01, 9.082e-02, 8.755e-02, 8.219e-02]
    np.testing.assert_allclose(halton.errors, printed, rtol=0.002)
    np.testing.assert_allclose(smooth.errors[3:], [0.3533, 0.1734, 0.1982, 0.2194], rtol=0.02)


def test_table_4():
    errors = STUDIES["table4"].run()[0].errors
    np.testing.assert_allclose(errors[3:], [3.753e-01, 1.302e-01, 4.320e-02, 1.216e-02], rtol=0.02)


def test_table_5_does_not_stall():
    assert STUDIES["table5"].run()[0].errors[-1] < 2.5e-3


def test_the_default_solves_halton_points():
    assert convergence("halton", av.Amls(), [129]).errors[0] < 2.5e-3


def test_cells_serve_the_smooth_points_without_their_lattice():
    samples, targets = points.smooth(129), points.regular(257)
    field = av.fit(samples, mollified_franke(samples), av.Amls(scales="cells"))
    assert np.abs(field(targets, "extrapolate") - mollified_franke(targets)).max() < 2e-3


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("correct", [False, True])
@pytest.mark.parametrize("scales", ["differences", "patches"])
@pytest.mark.parametrize(("case", "sizes"), [("torus", [64, 128]), ("curve", [512, 1024])])
def test_rates_on_manifolds(case, sizes, scales, correct, order):
    series = convergence(case, av.Amls(order, scales=scales, correct=correct), sizes)
    assert series.rates[-1] == pytest.approx(order, abs=0.4)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_rates_through_the_poles_of_a_sphere(order):
    assert convergence("sphere", av.Amls(order), [64, 128]).rates[-1] == pytest.approx(
        order, abs=0.4
    )


@pytest.mark.parametrize("order", [2, 4, 6, 8])
@pytest.mark.parametrize("case", ["regular", "smooth"])
def test_full_order_up_to_the_edge(case, order):
    assert convergence(case, av.Amls(order), [129, 193], "franke").rates[-1] > order - 0.5


@pytest.mark.parametrize("straighten", [False, True])
def test_order_4_up_to_a_bent_edge(straighten):
    def bent(side):
        unit = points.regular(side)
        return unit + 0.05 * np.sin(3 * unit[:, ::-1])

    errors = []
    for side in (65, 129):
        method = av.Amls(4, straighten=straighten)
        field = av.fit(bent(side), franke(bent(side)), method, domain=av.Patch((side, side)))
        errors.append(np.abs(field(bent(100)) - franke(bent(100))).max())
    assert np.log2(errors[0] / errors[1]) > 3.5


def test_the_bare_sum_halves_values_at_the_edge():
    x = np.linspace(0, 1, 101)
    ends = av.fit(x, np.ones(101), av.Amls(2, D=400, correct=False))([0.0, 1.0])
    np.testing.assert_allclose(ends, 0.5 + 0.5 / np.sqrt(400 * np.pi))


def test_saturation_stops_a_small_D_but_not_a_growing_one():
    fixed, growing = STUDIES["saturation"].run()
    assert abs(fixed.rates[-1]) < 0.1
    assert growing.rates[-1] > 1.8


def test_a_study_of_ones_own(capsys):
    assert main(["study", "--points", "curve", "--order", "2", "--sizes", "256", "512"]) == 0
    assert float(capsys.readouterr().out.splitlines()[-1].split()[2]) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--sizes 2", "from 3"),
        ("table2 --order 4", "ready-made"),
        ("--points torus --function franke", "wave"),
        ("--method mls --growing", "only Amls"),
        ("--png plot.txt", ".png"),
    ],
)
def test_mistakes_in_a_study(capsys, arguments, words):
    assert main(["study", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
