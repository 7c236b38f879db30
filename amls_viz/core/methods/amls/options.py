"""What users may choose of `Amls`. Its engine reads these."""

from dataclasses import dataclass

from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.options import option


@dataclass(frozen=True, repr=False)
class AmlsOptions(Method):
    order: int = option(4, "Order of convergence.", choices=(2, 4, 6, 8))
    D: float | None = option(
        None,
        "Squared width of the generating function, in local scales. Larger is smoother, and "
        "saturates later. By default it follows from the tolerance and the cells' stretch.",
        float,
        low=0.01,
    )
    weight: str = option(
        "gaussian",
        "Weight of the generating function. The B-spline needs a lattice, and never saturates.",
        choices=("gaussian", "wendland", "bspline"),
    )
    scales: str | float | tuple[float, ...] = option(
        "auto",
        "Where local scales come from: a lattice's finite differences or patch measures, or "
        "the cells of any scatter. Also one number, or one per sample.",
        choices=("auto", "differences", "patches", "cells"),
        low=0,
        many=True,
    )
    correct: bool = option(
        True, "Keep the accuracy up to the edge. Off gives the papers' bare sum, which fades there."
    )
    iterations: int | None = option(
        None, "Passes that add the residuals back. By default only scatter has any.", int, low=0
    )
    summation: str = option(
        "auto",
        "Every term, those above the tolerance, or Taylor expansions of clusters.",
        choices=("auto", "direct", "cutoff", "taylor"),
    )
    tolerance: float = option(
        1e-12, "Relative error allowed to summation and saturation.", low=1e-16, high=0.01
    )
    straighten: bool | None = option(
        None,
        "Sum in the lattice's own coordinates, so that each term takes its cell's shape. By "
        "default only where the papers' round terms fail: at poles, thin walls and thin cells.",
        bool,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        largest = max(self.scales) if isinstance(self.scales, tuple) else self.scales
        if largest == 0:
            raise InputError(
                "Amls's scales are all 0, but some must be positive. "
                "Give the spacing of the samples, or leave them out."
            )
        if self.straighten and not self.correct:
            raise InputError(
                "Amls has straighten=True and correct=False, but the bare sum has round terms. "
                "Leave one of the two out."
            )
        own_cells = self.scales in ("auto", "differences", "patches")
        if self.weight == "bspline" and not (own_cells and self.D in (None, 1)):
            raise InputError(
                "Amls has the weight 'bspline', whose knots are those of the lattice: it has "
                "D = 1 and the lattice's own cells. Leave D and the scales out."
            )
        if self.summation == "taylor" and self.weight != "gaussian":
            raise InputError(
                f"Amls's summation is 'taylor' with the weight {self.weight!r}, but only Gaussians "
                "have the expansion. Use summation='cutoff', which is exact for this weight."
            )
