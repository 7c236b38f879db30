"""What users may choose of `Multilevel`. Its engine reads these."""

from dataclasses import dataclass

from amls_viz.core.methods.base import Method
from amls_viz.core.options import option


@dataclass(frozen=True, repr=False)
class MultilevelOptions(Method):
    degree: int = option(2, "Degree of the local polynomials.", low=0, high=4)
    damping: float | tuple[float, ...] = option(
        0.1,
        "Smoothing where samples are thin: near 1e-7 for exact data, near 1 for noisy data. "
        "One number, or one per level from the coarsest, of which the last repeats.",
        low=0,
        many=True,
    )
    stretch: tuple[float, ...] | None = option(
        None, "A matrix, row by row, that is applied to coordinates.", float, many=True, hidden=True
    )
    box: tuple[float, ...] | None = option(
        None, "The lowest and highest corner that the lattice spans.", float, many=True, hidden=True
    )
    margin: float | None = option(
        None, "Shifts the lattice, by this share of its size.", float, low=0, hidden=True
    )
    finest: float | None = option(
        None, "No level has smaller cells, so that noise is averaged.", float, low=0, hidden=True
    )
    coarsest: float | None = option(
        None, "Wider levels are left out, as is the plane.", float, low=0, hidden=True
    )
    along: bool | None = option(
        None, "On a region, supports spread along paths and not on lattices.", bool, hidden=True
    )
