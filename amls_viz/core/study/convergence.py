"""How a method's error falls as the samples grow denser."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from amls_viz.core.arrays import Floats
from amls_viz.core.domains.patch import Patch
from amls_viz.core.errors import InputError
from amls_viz.core.fit import fit
from amls_viz.core.methods.amls import Amls
from amls_viz.core.methods.amls.generating import rounded_up
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import describe_method
from amls_viz.core.runtime.parallel import Progress, portion
from amls_viz.core.study import points
from amls_viz.core.study.functions import franke, mollified_franke, wave

FUNCTIONS = {"franke": franke, "mollified": mollified_franke, "wave": wave}
_MOST_SAMPLES = 20_000_000


@dataclass(frozen=True)
class Case:
    """A family of point sets, each named by its size n."""

    title: str
    sizes: tuple[int, ...]
    functions: tuple[str, ...]
    """Those that suit it; the first is the default."""
    samples: Callable[[int], Floats]
    domain: Callable[[int], Patch | None]
    spacing: Callable[[int], float]
    """h, in the unit interval of the parameters."""
    targets: Callable[[bool], Floats]
    """Given whether the function fades. One that does is judged past the samples too."""
    dimension: int = 2


def _planar(title: str, samples: Callable[[int], Floats], lattice: bool) -> Case:
    """With the papers' sizes, and their grid of 257 × 257 targets."""
    return Case(
        title,
        (3, 5, 9, 17, 33, 65, 129),
        ("mollified", "franke"),
        samples,
        lambda n: Patch((n, n)) if lattice else None,
        lambda n: 1 / (n - 1),
        lambda faded: samples(257) if lattice and not faded else points.regular(257),
    )


CASES = {
    "regular": _planar("A regular grid of n × n", points.regular, True),
    "smooth": _planar('n × n "smooth" points', points.smooth, True),
    "halton": _planar("n × n Halton points", lambda n: points.halton(n * n), False),
    "torus": Case(
        "A torus of 2n × n",
        (32, 64, 128),
        ("wave",),
        points.torus,
        lambda n: Patch((2 * n, n), periodic=True),
        lambda n: 1 / n,
        lambda _: points.on_torus(points.halton(4000)),
    ),
    "sphere": Case(
        "A sphere of 2n × n cells, with its poles",
        (16, 32, 64, 128),
        ("wave",),
        points.sphere,
        lambda n: Patch((2 * n, n + 1), periodic=(True, False)),
        lambda n: 1 / n,
        lambda _: points.on_sphere(points.halton(4000)),
    ),
    "curve": Case(
        "A knot of n points",
        (128, 256, 512, 1024),
        ("wave",),
        points.knot,
        lambda n: Patch((n,), periodic=True),
        lambda n: 1 / n,
        lambda _: points.on_knot(points.halton(3001, 2)[:, 1:]),
        dimension=1,
    ),
}


@dataclass(frozen=True)
class Series:
    """One method on one case, with an entry for each size."""

    label: str
    counts: tuple[int, ...]
    spacings: tuple[float, ...]
    errors: tuple[float, ...]
    """The largest over the targets."""
    rms: tuple[float, ...]

    @property
    def rates(self) -> tuple[float, ...]:
        """The power of h between each size and the one before; NaN for the first."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return (
                math.nan,
                *(np.diff(np.log(self.errors)) / np.diff(np.log(self.spacings))).tolist(),
            )


def convergence(
    case: str,
    method: Method | str,
    sizes: Sequence[int] | None = None,
    function: str | None = None,
    growing: bool = False,
    progress: Progress = None,
    *,
    uniform: bool = False,
) -> Series:
    """The errors of `method` on one of `CASES`.

    For Amls, `growing` sets D to 2M |log h| / π² for the order 2M, and `uniform` sets every
    scale to h.
    """
    own = CASES[_one_of("The point set", case, list(CASES))]
    truth = FUNCTIONS[
        _one_of(f"The function for {case}", function or own.functions[0], own.functions)
    ]
    sizes = _checked_sizes(own, sizes)
    if (growing or uniform) and not isinstance(method, Amls):
        raise InputError(
            f"The method is {describe_method(method)}, but only Amls has a D to grow and scales "
            "to set. Choose amls."
        )
    faded, rows = truth is mollified_franke, []
    targets, outside = own.targets(faded), "extrapolate" if faded else "nan"
    exact, work = truth(targets), np.cumsum([0, *sizes]) / sum(sizes)
    for i, size in enumerate(sizes):
        samples, h, chosen = own.samples(size), own.spacing(size), method
        if isinstance(chosen, Amls):
            D = rounded_up(chosen.order * abs(math.log(h)) / math.pi**2) if growing else chosen.D
            chosen = replace(chosen, D=D, scales=h if uniform else chosen.scales)
        share = portion(progress, work[i], work[i + 1])
        field = fit(
            samples,
            truth(samples),
            chosen,
            domain=own.domain(size),
            progress=portion(share, 0, 0.5),
        )
        misses = np.abs(field(targets, outside, progress=portion(share, 0.5, 1)) - exact)
        rows.append((len(samples), h, float(np.nanmax(misses)), math.sqrt(np.nanmean(misses**2))))
    return Series(describe_method(method), *zip(*rows, strict=True))


def _one_of(what: str, given: str, known: Sequence[str]) -> str:
    if given not in known:
        raise InputError(f"{what} is {given!r}, but must be one of {', '.join(known)}.")
    return given


def _checked_sizes(case: Case, sizes: Sequence[int] | None) -> list[int]:
    most = int(_MOST_SAMPLES ** (1 / case.dimension))
    if sizes is not None and not (sizes and all(n in range(3, most + 1) for n in sizes)):
        raise InputError(
            f"The sizes are {list(sizes)}, but must be whole numbers from 3 to {most:,}. "
            f"Give, for example, {' '.join(map(str, case.sizes[-3:]))}."
        )
    return sorted({int(size) for size in sizes or case.sizes})
