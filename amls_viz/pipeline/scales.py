"""The local scale at each sample, which needs no values."""

from dataclasses import replace

import numpy as np

import amls_viz as av
from amls_viz.core.arrays import Floats
from amls_viz.core.runtime.parallel import Progress
from amls_viz.pipeline.cache import FitCache
from amls_viz.pipeline.choices import choose_dims
from amls_viz.pipeline.data import POINTS, Data
from amls_viz.pipeline.domains import choose_domain
from amls_viz.pipeline.fitting import fit_values
from amls_viz.pipeline.planning import Plan
from amls_viz.pipeline.settings import Settings


def local_scales(
    samples: Data, settings: Settings, notes: list[str], progress: Progress, cache: FitCache
) -> Floats:
    # With no values, there is nothing for "auto" to weigh.
    method = av.Shepard() if settings.method == "auto" else settings.method
    settings = replace(settings, method=method, dims=choose_dims(samples, settings, samples, notes))
    plan = Plan(settings, samples, samples, notes=notes)
    domain = choose_domain(plan, POINTS, np.ones(len(samples.points), bool), cache, notes)
    zeros = np.zeros(len(samples.points))
    field = fit_values(plan.targets, zeros, None, settings, domain, progress, cache)
    return np.asarray(field.scales)
