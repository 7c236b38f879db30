"""The Amls model of samples that are the nodes of a lattice."""

from functools import cached_property

import numpy as np

from amls_viz.core.arrays import Bools, Floats, Ints
from amls_viz.core.domains.patch import sample_means
from amls_viz.core.domains.patch.scales import node_scales
from amls_viz.core.methods import maps
from amls_viz.core.methods.amls.completion import extension, fill_holes, hole_rules
from amls_viz.core.methods.amls.schemes import Scheme, Sum
from amls_viz.core.methods.base import Model
from amls_viz.core.methods.multilevel.trend import Plane, remove_plane
from amls_viz.core.runtime.parallel import Progress, portions
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.morton import gathered


class LatticeModel(Model):
    """Removes a trend, fills holes, and leaves the sum over the nodes to a `Scheme`."""

    def __init__(
        self,
        scheme: Scheme,
        samples: Samples,
        members: Ints,
        given: Floats | None,
        progress: Progress,
    ) -> None:
        """`members` is the sample at each node, or -1, and `given` the user's scale there."""
        self.method = method = scheme.method
        self._scheme, self._members, self._given, self._count = scheme, members, given, len(samples)
        lattice, known = scheme.lattice, members >= 0
        values = gathered(samples.values, members.ravel())
        self._trend = self._detrend(values, known.ravel()) if method.correct else None
        self.node_values = values = values.reshape(*lattice.shape, -1)
        if not known.all():
            fill_holes(values, known, lattice.periodic, method.order + 2)
        scheme.fit_margin(values, np.ptp(samples.values[:: len(samples) // 5000 + 1], axis=0))
        steered = values
        for step in portions(progress, method.iterations or 0):
            summed = scheme.summed(scheme.coefficients(steered))
            reached = scheme.at_nodes(summed, step)
            steered = steered + values - reached.reshape(values.shape)
        self._coefficients = scheme.coefficients(steered)

    @property
    def _sloped(self) -> bool:
        """The trend is level where planes come out exact as it is, or the patch is curved."""
        lattice = self._scheme.lattice
        exact = lattice.steps is not None and self._scheme.generator.gaussian
        return bool(lattice.rank == lattice.ambient and not exact)

    def _detrend(self, values: Floats, known: Bools) -> Plane:
        lattice = self._scheme.lattice
        if self._sloped:
            return remove_plane(lattice.flat, values, known.astype(np.float64), True)
        level = values[np.argmax(known)].copy()
        values -= level
        return Plane(lattice.flat[0], level, np.zeros((len(level), lattice.ambient)))

    @cached_property
    def _sum(self) -> Sum:
        """Made on first use, since a grid may be all that is ever asked for."""
        return self._scheme.summed(self._coefficients)

    def values(self, places: Floats, progress: Progress) -> Floats:
        values, places, _ = self._scheme.at(self._sum, places, False, progress)
        values = np.ascontiguousarray(values)
        if self._trend is not None:
            self._trend.add_to(values, np.ascontiguousarray(places))
        return values

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        answer = self._scheme.at(self._sum, places, True, progress)
        gradients = answer.found if self._trend is None else answer.found + self._trend.slopes
        self._scheme.level_off(gradients, places, answer)
        return gradients

    def on_lattice(self, axes: list[Floats], progress: Progress) -> Floats | None:
        values = self._scheme.on_grid(self._coefficients, axes, progress)
        if values is not None and self._trend is not None:
            values += self._trend.height
        return values

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        scheme, lattice, members = self._scheme, self._scheme.lattice, self._members.ravel()
        known, count = np.flatnonzero(members >= 0), len(members)
        filled = maps.picking(known, count).T
        for holes, rules in hole_rules(
            self._members >= 0, lattice.periodic, scheme.method.order + 2
        ):
            filled = (
                maps.identity(count) + maps.picking(holes, count).T @ maps.matrix(rules)
            ) @ filled
        coefficients = float(scheme.factor) * extension(lattice.shape, scheme.ghosts)
        if passes := scheme.method.iterations:
            reached = scheme.operator(None)[0] @ coefficients
            filled = maps.iterated(reached, maps.identity(count), passes) @ filled
        summed, places = scheme.operator(places)
        rest = summed @ coefficients @ filled
        if self._trend is not None:
            points, values = lattice.flat[known], samples.values[members[known]]
            self._trend.add_to(trend := np.zeros_like(values), points)
            axes = slice(lattice.ambient * self._sloped)
            ends = points[:, axes], places[:, axes]
            rest = maps.about_trend(rest, *ends, np.ones(len(known)), (values, trend))
        return rest @ maps.picking(members[known], len(samples))

    def scales(self) -> Floats:
        lattice, scales = self._scheme.lattice, self._given
        if scales is None:
            how = str(self._scheme.method.scales), self._scheme.method.order
            scales = node_scales(lattice.points, lattice.periodic, *how)
        return sample_means(self._members, scales, self._count)
