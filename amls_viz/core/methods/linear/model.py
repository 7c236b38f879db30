"""Values and slopes on the samples' simplices."""

from collections.abc import Callable

import numpy as np

from amls_viz.core.arrays import Bools, Floats
from amls_viz.core.domains.globe import GlobeChart
from amls_viz.core.errors import InputError
from amls_viz.core.methods import maps
from amls_viz.core.methods.base import Model
from amls_viz.core.methods.linear.locating import Located, Locator
from amls_viz.core.methods.linear.options import LinearOptions
from amls_viz.core.methods.linear.triangulation import triangulate, triangulate_sphere
from amls_viz.core.runtime.parallel import Progress, run_tiles
from amls_viz.core.samples import Samples
from amls_viz.core.spatial.box_tree import in_space

_TILE = 8192


class LinearModel(Model):
    """Beyond the hull it has the value of the hull's closest point."""

    def __init__(self, method: LinearOptions, samples: Samples) -> None:
        self.method, self._values = method, samples.values
        self._sphere = isinstance(samples.chart, GlobeChart)
        self._origin, self._matrix = _frame(method, samples, self._sphere)
        self.locator = samples.cached(("simplices", method.stretch), lambda: self._locator(samples))

    def _locator(self, samples: Samples) -> Locator:
        points = self._moved(samples.places)
        steps = np.spacing(np.abs(samples.coordinates).max(axis=0)) @ np.abs(self._matrix.T)
        rounding = float(1e-11 * np.ptp(points, axis=0).max() + 4 * steps.max())
        if self._sphere:
            mesh = triangulate_sphere(points, rounding)
        else:
            mesh = triangulate(points[:, : len(self._matrix)], rounding)
        return Locator(points, mesh, samples.chart.dimension, self._sphere, rounding)

    def _moved(self, places: Floats) -> Floats:
        return in_space((places[:, : len(self._matrix)] - self._origin) @ self._matrix.T)

    def values(self, places: Floats, progress: Progress) -> Floats:
        return self._each(self._interpolated, places, (), progress)

    def gradients(self, places: Floats, progress: Progress) -> Floats:
        return self._each(self._slopes, places, (len(self._matrix),), progress)

    def operator(self, samples: Samples, places: Floats) -> maps.Map:
        at = self.locator.locate(self._moved(places))
        return maps.weighted(self.locator.simplices[at.simplices], at.shares, len(samples))

    def _each(
        self,
        work: Callable[[Floats, Located], Floats],
        places: Floats,
        shape: tuple[int, ...],
        progress: Progress,
    ) -> Floats:
        result = np.empty((len(places), self._values.shape[1], *shape))

        def tile(start: int, stop: int) -> None:
            targets = self._moved(places[start:stop])
            result[start:stop] = work(targets, self.locator.locate(targets))

        run_tiles(tile, len(places), _TILE, progress)
        return result

    def _interpolated(self, targets: Floats, at: Located) -> Floats:
        values = self._values[self.locator.simplices[at.simplices].T]
        mean = np.einsum("mc,cmk->mk", at.shares, values)
        return np.clip(mean, values.min(axis=0), values.max(axis=0))

    def _slopes(self, targets: Floats, at: Located) -> Floats:
        # Beyond the hull the field slopes only along the face or edge that is closest.
        corners = self.locator.simplices[at.simplices]
        first = np.take_along_axis(corners, at.shares.argmax(axis=1)[:, None], axis=1)
        corners = np.where(at.beyond[:, None] & (at.shares < 1e-15), first, corners)
        points, values = self.locator.points[corners], self._values[corners]
        inverses = np.linalg.pinv(points[:, 1:] - points[:, :1], rtol=1e-13)
        slopes = (inverses @ (values[:, 1:] - values[:, :1])).swapaxes(1, 2)
        if self._sphere:
            # The chain rule, through the projection from the centre onto the flat face.
            flat = np.einsum("mc,mcd->md", at.shares, points)[:, :, None]
            foot = (flat - inverses @ ((points[:, 1:] - points[:, :1]) @ flat)).swapaxes(1, 2)
            slopes = np.vecdot(foot, foot)[:, None] * slopes - (slopes @ flat) * foot
            slopes /= np.maximum(foot @ targets[:, :, None], np.finfo(float).tiny)
        return slopes[..., : len(self._matrix)] @ self._matrix


def bordering(method: LinearOptions, samples: Samples, held: Bools) -> Bools:
    """The other samples that values at the `held` ones can depend on.

    Taking samples out changes only their own simplices, so their neighbours and the hull suffice.
    """
    if 8 * held.sum() > len(samples):
        return ~held
    locator = LinearModel(method, samples).locator
    simplices, needed = locator.simplices, np.ones(len(samples), np.bool_)
    needed[simplices] = False
    needed[simplices[held[simplices].any(axis=1)]] = needed[simplices[locator.rim]] = True
    return needed & ~held


def _frame(method: LinearOptions, samples: Samples, sphere: bool) -> tuple[Floats, Floats]:
    """The origin and the matrix of the coordinates that are triangulated."""
    chart, ambient = samples.chart, samples.chart.ambient
    if sphere:
        return np.zeros(3), np.eye(3) / np.linalg.norm(samples.coordinates[0])
    if not chart.straight or chart.dimension < ambient:
        raise InputError(
            "Linear joins samples by straight lines, so it cannot follow a surface, a curve or a "
            "region's walls. Use Shepard's method, which never leaves the samples' range either."
        )
    matrix = np.array(method.stretch or np.eye(ambient))
    if matrix.size != ambient**2 or np.linalg.matrix_rank(matrix.reshape(ambient, -1)) < ambient:
        raise InputError(
            f"Linear's stretch is {method.stretch}, but must be an invertible {ambient} × "
            f"{ambient} matrix for these samples. Leave it out."
        )
    return samples.coordinates[0], matrix.reshape(ambient, ambient)
