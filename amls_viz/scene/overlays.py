"""What can be painted on a subject. Any thread may build a layer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyvista as pv
from scipy.spatial import KDTree

from amls_viz import io, jobs
from amls_viz.core.arrays import Floats, Ints
from amls_viz.core.errors import InputError
from amls_viz.core.runtime.parallel import Progress
from amls_viz.io.units import titled
from amls_viz.jobs.checkpoints import checkpoints_of
from amls_viz.jobs.timing import with_time
from amls_viz.scene import geometry
from amls_viz.scene.colors import ColorScale, number_text
from amls_viz.scene.patches import Patches
from amls_viz.scene.subject import Subject
from amls_viz.scene.validation import validate

_DIVERGING = "coolwarm"
_SAME_PLACE = 1e-5  # Of the view's width: more than float32 or six printed digits lose.


@dataclass(frozen=True, eq=False)
class Layer:
    subject: Subject
    overlay: str
    title: str
    scale: ColorScale | None
    """None paints only where `on_shape` is NaN."""
    on_shape: Floats | None = None
    """A value for each point of the subject's shape; None leaves it plain."""
    spots: Floats | None = None
    """Dots in view coordinates, which take the samples' place."""
    on_spots: Floats | None = None
    patches: Patches | None = None
    gaps: pv.PolyData | None = None
    caption: str = ""
    findings: tuple[str, ...] = ()
    """Notes, and last its scores in words."""
    compared: tuple[Floats, Floats] | None = None
    """Of the true error: all the places where it is known, and its size there."""

    @property
    def is_height(self) -> bool:
        return self.overlay == "value" and self.subject.is_height


def value_layer(subject: Subject, progress: Progress = None) -> Layer:
    scale = ColorScale.of(subject.values, "viridis").limited(*subject.value_range)
    if classes := subject.result.content.classes.get(subject.name):
        scale = ColorScale.of_classes(classes.names)
    elif subject.value_kind == "angle":
        scale = ColorScale.of_angles()
    return Layer(subject, "value", titled(subject.title, subject.unit), scale, subject.values)


def error_layer(subject: Subject, progress: Progress = None) -> Layer:
    if (errors := subject.companion("error")) is None:
        errors = subject.scalar(subject.result.probe(subject.name, subject.places, progress)[1])
    title = f"± Error ({', '.join(filter(None, [subject.unit, '90 % band']))})"
    title = "Chance of another label" if subject.value_kind == "label" else title
    scale = ColorScale.of(errors, "YlOrRd")
    if subject.ranges and subject.ranges.errors:
        scale = scale.limited(*subject.ranges.errors)
    return Layer(subject, "error", title, scale, errors)


def chance_layer(subject: Subject, threshold: float, progress: Progress = None) -> Layer:
    if subject.component is None and subject.result.values(subject.name).ndim > 1:
        raise InputError("A chance is for one component, and not for a magnitude. Choose one.")
    if (chances := subject.companion(f"exceeds_{threshold:.15g}")) is None:
        targets = subject.places[:, : subject.result.recipe.dims]
        targets = np.where(np.isnan(subject.values)[:, None], np.nan, targets)
        known = subject.result.covariates.at(targets)
        found = subject.field.exceedance(
            targets, threshold, "extrapolate", covariates=known, progress=progress
        )
        chances = subject.scalar(found)
    title = f"Chance that {subject.title} > {threshold:.6g} {subject.unit or ''}".strip()
    return Layer(subject, "chance", title, ColorScale("Reds", 0, 1, 0, 1), chances)


def residual_layer(subject: Subject, progress: Progress = None) -> Layer:
    found = validate(subject, progress)
    scale = ColorScale.of(np.delete(found.residuals, subject.rejected), _DIVERGING, centered=True)
    rows = np.union1d(subject.shown, found.worst)
    title = titled("Held out − measured", subject.unit)
    title = "Held out: 1 is wrong" if subject.value_kind == "label" else title
    return _at_samples(subject, "residuals", title, scale, found.residuals, rows)


def scale_layer(subject: Subject, progress: Progress = None) -> Layer:
    patches = Patches(subject, progress)
    scale, title = ColorScale.of(patches.scales, "YlGnBu"), titled("Local scale", patches.unit)
    if subject.kind == "points":
        layer = _at_samples(subject, "scales", title, scale, subject.field.scales, subject.shown)
        return replace(layer, patches=patches)
    return Layer(subject, "scales", title, scale, patches.on_shape, patches=patches)


def weight_layer(subject: Subject, cache: jobs.Cache, progress: Progress = None) -> Layer:
    recipe = replace(subject.result.recipe, fields=(subject.name,))
    if subject.steps:
        recipe = with_time(recipe, "none")
        cache = cache.holding({recipe.source: subject.result.source})
    (integral,) = jobs.integrate(recipe, progress=progress, cache=cache)
    weights = np.where(np.isfinite(subject.sample_values), integral.weights, np.nan)
    scale = ColorScale.of(weights, "magma")
    return _at_samples(subject, "weights", "Integration weight", scale, weights, subject.shown)


def unsupported_layer(subject: Subject, progress: Progress = None) -> Layer:
    recipe, supported = subject.result.recipe, np.isfinite(subject.values)
    if recipe.outside == "extrapolate":
        supported &= subject.field.supported(subject.places[:, : recipe.dims])
    share = 100 * (1 - supported.mean())
    caption = "No target is" if supported.all() else f"{number_text(max(share, 0.1), 0.1)} % are"
    return Layer(
        subject,
        "unsupported",
        "Unsupported areas",
        None,
        np.where(supported, 0.0, np.nan) if recipe.outside != "nan" or not subject.relief else None,
        gaps=subject.relief.gaps() if subject.relief else None,
        caption=f"{caption} out of the samples' reach",
    )


def known_function(source: jobs.Source) -> Callable[[Floats], Floats] | None:
    example = jobs.EXAMPLES.get(source.example or "")
    return example.truth if example else None


def truth_layer(subject: Subject, reference: io.Dataset | None, progress: Progress = None) -> Layer:
    """Against `reference`, or else the function behind an example."""
    findings: list[str] = []
    if reference is None:
        truth = known_function(subject.result.recipe.source)
        if truth is None:
            raise InputError("The true values are not known. Choose a reference dataset.")
        places, errors = subject.places, subject.values - truth(subject.places)
        where: dict[str, Any] = {"on_shape": errors}
    else:
        places, errors = _against(subject, reference, findings, progress)
        if (painted := _on_target(subject, places, errors, reference)) is not None:
            where = {"on_shape": painted}
        else:
            rows = geometry.thinned(np.arange(len(places)), geometry.MOST_DOTS)
            where = {"spots": subject.spots(places[rows]), "on_spots": errors[rows]}
    known = errors[kept := np.isfinite(errors)]
    where["compared"] = places[kept], known
    rmse = np.sqrt(np.square(known).mean()) if len(known) else np.nan
    scale = ColorScale.of(errors, _DIVERGING, centered=True)
    title = f"Field − truth (RMSE {number_text(rmse)} {subject.unit or ''}".strip() + ")"
    return Layer(subject, "truth", title, scale, findings=tuple(findings), **where)


def _on_target(
    subject: Subject, places: Floats, errors: Floats, reference: io.Dataset
) -> Floats | None:
    """The errors at the shape's points, if most of those are among `places`, or in their pixels."""
    dims, valued = subject.result.recipe.dims, np.isfinite(subject.values)
    known, nodes = (
        subject.transform.to_view(points)[:, :dims] for points in (places, subject.places[valued])
    )
    if not len(nodes) or (len(known) < len(nodes) / 2 and not reference.raster):
        return None
    tree, reach = KDTree(known, balanced_tree=False), _SAME_PLACE
    if reference.raster and len(known) > 4:
        reach += 0.75 * np.median(tree.query(known[:: len(known) // 100 + 1], 4)[0][:, -1])
    nearest = tree.query(nodes, distance_upper_bound=reach)[1]
    painted = np.full(len(valued), np.nan)
    painted[valued] = np.append(errors, np.nan)[nearest]
    return painted if np.mean(nearest < len(known)) >= 0.5 else None


def _against(
    subject: Subject, reference: io.Dataset, findings: list[str], progress: Progress
) -> tuple[Floats, Floats]:
    """The reference's places that the field covers, and its error there."""
    result, field = subject.result, subject.field
    points = checkpoints_of(
        reference, subject.name, result.data, result.recipe, findings, result.covariates
    )
    accuracy, values = points.score(field, result.recipe, progress)
    findings.append(str(accuracy))
    errors = field._kind.misses(subject.scalar(values), subject.scalar(points.values))
    return points.places[kept := np.isfinite(errors)], errors[kept]


def _at_samples(
    subject: Subject, overlay: str, title: str, scale: ColorScale, values: Floats, rows: Ints
) -> Layer:
    if subject.samples_are_nodes:
        return Layer(subject, overlay, title, scale, values[subject.rows])
    spots = subject.spots(subject.sample_places[rows])
    return Layer(subject, overlay, title, scale, None, spots, values[rows])


OVERLAYS: dict[str, Callable[[Subject, Progress], Layer]] = {
    "value": value_layer,
    "error": error_layer,
    "residuals": residual_layer,
    "scales": scale_layer,
    "unsupported": unsupported_layer,
}
"""Those that need nothing but the subject."""
