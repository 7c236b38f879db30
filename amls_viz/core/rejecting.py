"""The rows of the inputs that a fit leaves out as outliers."""

import numpy as np

from amls_viz.core.arrays import Bools
from amls_viz.core.inputs import Inputs
from amls_viz.core.merging import make_samples
from amls_viz.core.runtime.parallel import Progress, portions, stoppable
from amls_viz.core.validation.outliers.rows import excesses


def rejected_rows(inputs: Inputs, progress: Progress) -> Bools:
    """A row goes whole if any of its components is wrong."""
    rejected = np.zeros(len(inputs.points), np.bool_)
    if inputs.outliers == "keep":
        return rejected
    groups, weights = inputs.groups(), inputs.weights
    with stoppable(progress) as watched:
        for (components, used), share in zip(groups, portions(watched, len(groups)), strict=True):
            values = inputs.table[:, components]
            samples = make_samples(inputs.chart(used), inputs.points, values, weights, used)
            rejected |= excesses(samples, values, weights, inputs.covariates, share) > 0
    return rejected
