"""The `Linear` fit that "auto" should weigh."""

from amls_viz.core.methods.base import Method
from amls_viz.core.methods.linear import Linear
from amls_viz.core.samples import Samples

# By dimension, the most samples that every fold can triangulate in about a second in all.
_MOST = {1: 12_000, 2: 6_000, 3: 1_500}


def candidates(samples: Samples) -> list[Method]:
    chart = samples.chart
    flat = chart.straight and chart.dimension == chart.ambient
    return [Linear()] if flat and len(samples) <= _MOST[chart.dimension] else []
