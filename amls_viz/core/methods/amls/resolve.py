"""From Amls's options and the samples to a model, with every open option settled."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.patch import PatchChart, sample_means
from amls_viz.core.domains.patch.lattice import Lattice
from amls_viz.core.domains.patch.recognise import lattice_of
from amls_viz.core.errors import InputError
from amls_viz.core.methods.amls.generating import Generator, least_D, rounded_up
from amls_viz.core.methods.amls.on_lattice import LatticeModel
from amls_viz.core.methods.amls.on_scatter import ScatterModel
from amls_viz.core.methods.amls.options import AmlsOptions
from amls_viz.core.methods.amls.remarks import remarks_on_lattice, remarks_on_scatter
from amls_viz.core.methods.amls.schemes import IndexScheme, Scheme, SpaceScheme, allowed_saturation
from amls_viz.core.methods.base import Model
from amls_viz.core.runtime.parallel import Progress
from amls_viz.core.samples import Samples

# All set by hand. Round terms may take this many times the samples that they would on square cells.
_MOST_WASTE = 16.0
_SCATTER_D, _SCATTER_ITERATIONS = 3.0, 10
_FEWEST_FOR_A_TREE = 64
# By dimension, the D from which series can repay their cost.
_LEAST_D_FOR_SERIES = (500.0, 50.0, 50.0)


def fit_amls(method: AmlsOptions, samples: Samples, progress: Progress) -> Model:
    model: Model
    if found := _lattice(method, samples):
        lattice, members = found
        given = _at_nodes(method, samples, members)
        scheme = _scheme(method, lattice, given)
        model = LatticeModel(scheme, samples, members, given, progress)
        stretch = 1.0 if scheme.method.straighten else _usual_stretch(lattice)
        model.notes = remarks_on_lattice(model, scheme, samples, members, stretch)
    else:
        given = _at_samples(method, samples)
        model = ScatterModel(_for_scatter(method, samples), samples, given, progress)
        model.notes = remarks_on_scatter(model.method, samples)
    return model


def hold_out(method: AmlsOptions, samples: Samples, held: Bools, progress: Progress) -> Floats:
    """On a lattice the held samples leave holes, and the geometry stays as it is."""
    model: Model
    if found := _lattice(method, samples):
        lattice, members = found
        given = _at_nodes(method, samples, members)
        holed = np.where(held[members], -1, members)
        model = LatticeModel(_scheme(method, lattice, given), samples, holed, given, progress)
    else:
        if (given := _at_samples(method, samples)) is not None:
            # With fewer samples, each one's cell is larger.
            given = given[~held] / np.mean(~held) ** (1 / samples.chart.dimension)
        model = ScatterModel(_for_scatter(method, samples), samples.subset(~held), given, progress)
    return model.values(samples.places[held], None)


def _lattice(method: AmlsOptions, samples: Samples) -> tuple[Lattice, Ints] | None:
    """The lattice to sum over, and the sample at each of its nodes."""
    spline = method.weight == "bspline"
    needed = spline or method.straighten or method.scales in ("differences", "patches")
    weighted = method.correct and samples.weights.min() < samples.weights.max()
    if method.scales == "cells" or (weighted and not needed):
        return None
    found = lattice_of(samples, thorough=bool(method.straighten))
    # Missing values may hide a lattice from one component alone, which then counts as scatter.
    if needed and found is None and (spline or (samples.rows >= 0).all()):
        asked = "straighten=True" if method.straighten else f"scales={method.scales!r}"
        asked = "weight='bspline'" if spline else asked
        raise InputError(
            f"Amls has {asked}, but the {len(samples):,} samples form no whole lattice. Give "
            "domain=Patch(shape) with a position at every node, or leave the option out."
        )
    return found


def _per_row(method: AmlsOptions, samples: Samples) -> Floats:
    if np.size(method.scales) != len(samples.rows):
        raise InputError(
            f"Amls has {np.size(method.scales):,} scales, but there are {len(samples.rows):,} "
            "points. Give one for each point, or one number for all."
        )
    return np.array(method.scales)


def _at_samples(method: AmlsOptions, samples: Samples) -> Floats | None:
    """The user's own scales, if there are any."""
    if isinstance(method.scales, str):
        return None
    if isinstance(method.scales, float):
        return np.full(len(samples), method.scales)
    return sample_means(samples.rows, _per_row(method, samples), len(samples))


def _at_nodes(method: AmlsOptions, samples: Samples, members: Ints) -> Floats | None:
    if isinstance(method.scales, tuple) and isinstance(samples.chart, PatchChart):
        return samples.chart.at_nodes(_per_row(method, samples))
    given = _at_samples(method, samples)
    return None if given is None else np.append(given, np.median(given))[members]


def _settled(method: AmlsOptions, rank: int, count: int, **defaults: Any) -> AmlsOptions:
    changes = {k: v for k, v in defaults.items() if getattr(method, k) in (None, "auto")}
    if method.summation == "auto":
        wide = (method.D or defaults["D"]) >= _LEAST_D_FOR_SERIES[rank - 1]
        changes["summation"] = "taylor" if wide and method.weight == "gaussian" else "cutoff"
        if count <= _FEWEST_FOR_A_TREE and not wide:
            changes["summation"] = "direct"
    return replace(method, **changes) if changes else method


def _for_scatter(method: AmlsOptions, samples: Samples) -> AmlsOptions:
    rank = samples.chart.dimension
    generator = Generator(method.weight, method.order, rank)
    D = least_D(generator, method.tolerance)
    if method.correct:
        D = rounded_up(_SCATTER_D / generator.spread**2)
    iterations = _SCATTER_ITERATIONS * method.correct
    defaults = {"D": D, "scales": "cells", "iterations": iterations, "straighten": False}
    return _settled(method, rank, len(samples), **defaults)


def _most_stretch(lattice: Lattice) -> float:
    return float(_MOST_WASTE ** (2 / max(lattice.rank, 2)))


def _usual_stretch(lattice: Lattice) -> float:
    """The greatest, unless that would make D useless: then that of all but the worst tenth."""
    stretches = lattice.stretches
    if stretches.max() <= _most_stretch(lattice):
        return max(float(stretches.max()), 1.0)
    return float(np.clip(np.quantile(stretches, 0.9, method="lower"), 1.0, 1e12))


def _scheme(method: AmlsOptions, lattice: Lattice, given: Floats | None) -> Scheme:
    """Round terms wherever they can do the work, as they always must in the bare sum."""

    def settled(D: float, straighten: bool) -> AmlsOptions:
        defaults = {"D": D, "scales": "differences", "iterations": 0, "straighten": straighten}
        return _settled(method, lattice.rank, len(lattice.flat), **defaults)

    if method.weight == "bspline":
        from amls_viz.core.methods.amls.bspline import SplineScheme

        return SplineScheme(lattice, settled(1.0, method.correct and lattice.steps is None), None)
    generator = Generator(method.weight, method.order, lattice.rank)
    square = least_D(generator, allowed_saturation(method, lattice))
    limit = _most_stretch(lattice)
    forced = not method.correct or method.straighten is False
    if forced or (not method.straighten and lattice.smooth and lattice.stretches.max() <= limit):
        own = settled(rounded_up(square * min(_usual_stretch(lattice), limit)), False)
        if lattice.steps is not None and (given is None or given.min() == given.max()):
            scale = math.prod(lattice.lengths[0]) ** (1 / lattice.rank)
            return IndexScheme(lattice, own, scale if given is None else float(given.max()))
        scheme = SpaceScheme(lattice, own, given)
        if forced or scheme.holds():
            return scheme
    return IndexScheme(lattice, settled(square, True), None)
