"""Ready-made studies: the papers' tables, and what goes beyond them."""

from dataclasses import dataclass, replace

from amls_viz.core.methods.amls import Amls
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.study.convergence import Series, convergence


@dataclass(frozen=True)
class Run:
    """The arguments of one `convergence`, with a label."""

    label: str
    case: str
    method: Amls
    sizes: tuple[int, ...] | None = None
    function: str | None = None
    growing: bool = False
    uniform: bool = False

    def series(self, progress: Progress = None) -> Series:
        how = self.case, self.method, self.sizes, self.function, self.growing
        return replace(convergence(*how, progress, uniform=self.uniform), label=self.label)


@dataclass(frozen=True)
class Study:
    title: str
    runs: tuple[Run, ...]

    def run(self, progress: Progress = None) -> list[Series]:
        step = 1 / len(self.runs)
        shares = (portion(progress, i * step, (i + 1) * step) for i in range(len(self.runs)))
        return [run.series(share) for run, share in zip(self.runs, shares, strict=True)]


def _orders(
    case: str, method: Amls, function: str | None = None, sizes: tuple[int, ...] | None = None
) -> tuple[Run, ...]:
    return tuple(
        Run(f"order {n}", case, replace(method, order=n), sizes, function) for n in (2, 4, 6)
    )


_BARE = Amls(order=2, correct=False)
_FINE = (17, 33, 65, 129)
_FINER = (*_FINE, 257, 513)

STUDIES = {
    "table2": Study("Table 2: regular centers, D = 3", _orders("regular", replace(_BARE, D=3))),
    "table3": Study(
        "Table 3: irregular centers with V = h, D = 5",
        tuple(Run(case, case, replace(_BARE, D=5), uniform=True) for case in ("smooth", "halton")),
    ),
    "table4": Study(
        "Table 4: scales from differences, D = 5",
        (Run("smooth", "smooth", replace(_BARE, D=5, scales="differences")),),
    ),
    "table5": Study(
        "Table 5: order 4 with scales from patch measures, D = 10",
        (Run("smooth", "smooth", Amls(D=10, scales="patches", correct=False), (5, 9, *_FINE)),),
    ),
    "scatter": Study(
        "Halton points, with scales from cells",
        (
            Run("bare sum", "halton", replace(_BARE, D=3, scales="cells"), _FINE),
            Run("normalised", "halton", Amls(order=2, iterations=0), _FINE),
            Run("iterated", "halton", Amls(), _FINE),
        ),
    ),
    "edge": Study(
        "Franke's function up to the edge, with no mollifier",
        (
            Run("bare sum", "regular", Amls(correct=False), _FINER, "franke"),
            *_orders("regular", Amls(), "franke", _FINER),
        ),
    ),
    "torus": Study("A torus, by the bare sum", _orders("torus", _BARE)),
    "sphere": Study("A sphere with its poles", _orders("sphere", Amls())),
    "curve": Study("A knot in space, by the bare sum", _orders("curve", _BARE)),
    "saturation": Study(
        "Saturation of order 2 at a small D, and none with D(h) = 2M |log h| / π²",
        (
            Run("D = 0.5", "regular", replace(_BARE, D=0.5), _FINER),
            Run("D(h)", "regular", _BARE, _FINER, growing=True),
        ),
    ),
    "bspline": Study(
        "B-splines by (2.6), which never saturate, and a Gaussian as narrow",
        (
            *_orders("regular", Amls(weight="bspline"), "franke", _FINER),
            Run("Gaussian, D = 0.8", "regular", Amls(D=0.8), _FINER, "franke"),
        ),
    ),
}
