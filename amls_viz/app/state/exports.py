"""Results and recipes on their way out."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from amls_viz import io, jobs, scene
from amls_viz.app.state.analysis import at_time
from amls_viz.app.state.session import Session
from amls_viz.app.state.wording import in_window
from amls_viz.app.state.worker import Tell
from amls_viz.core.runtime.parallel import portion
from amls_viz.jobs import Outputs, Recipe, replacing
from amls_viz.jobs.job_files import MAP_OPTIONS
from amls_viz.jobs.paper import USUAL_PAPER
from amls_viz.jobs.timing import for_all_steps, takes_steps
from amls_viz.scene import geometry
from amls_viz.scene.look import Look
from amls_viz.scene.overlays import Layer
from amls_viz.vtk_common.convert import cloud, to_array


def stem_of(session: Session) -> Path:
    """Where new files go by default, and how their names start."""
    assert session.current is not None
    source = session.current.source
    return Path.cwd() / source.name if source.example else source.path.with_suffix("")


def job_of(session: Session, stem: Path | None = None) -> Recipe:
    """The recipe with its outputs, to be saved at `stem`, or else copied."""
    document = session.current
    assert document is not None
    kind = session.outcome.subject.result.kind if session.outcome and session.up_to_date else None
    steps = session.outcome and session.outcome.subject.steps
    job = document.job(kind, stem or stem_of(session), steps.source if steps else None)
    if stem or document.file is None:
        return job
    # A command replaces whatever it names, so it must not name what `run` would refuse.
    risky = set(replacing.endangered(job, document.file)) - document.exported
    harmless: dict[str, Any] = {
        name: document.file.with_name(f"{document.file.stem}-{name}{path.suffix}")
        for name, path in vars(job.outputs).items()
        if path in risky
    }
    return replace(job, outputs=replace(job.outputs, **harmless))


def save_recipe(session: Session, path: Path) -> None:
    """Raises `InputError` or `OSError` if it cannot."""
    document = session.current
    assert document is not None
    job_of(session, path.absolute().with_name(path.stem.removesuffix("-recipe") or "job")).save(
        path
    )
    replacing.remember(document.exported, path)
    document.file, document.saved = path.absolute(), document.recipe
    session.opened(document.file)
    session.hub.say(f"Saved {path.name}. Replay it with: amls-viz run {path.name}")


def export(session: Session, outputs: Outputs) -> None:
    """Write the files for the recipe as it now stands, even if the view has not caught up."""
    document, hub = session.current, session.hub
    assert document is not None
    recipe, name = document.recipe, outputs.paths[0].name
    ready = session.outcome.subject.result if session.outcome and session.up_to_date else None
    label = session.outcome.subject.time if session.outcome else None

    def work(tell: Tell) -> tuple[Outputs, list[str]]:
        result = ready or jobs.run_filters(recipe, portion(tell, 0, 0.6), hub.cache)
        result = result if ready else at_time(result, label, portion(tell, 0.6, 0.6))
        job = replace(result.recipe, outputs=outputs)
        job = for_all_steps(job, result.series.source) if result.series else job
        result = replace(result, recipe=job)
        notes = jobs.write_outputs(result, portion(tell, 0 if ready else 0.6, 1))
        return _repeatable(result), notes + (scene.save_map(result) if outputs.map else [])

    def done(written: tuple[Outputs, list[str]]) -> None:
        repeatable, notes = written
        given = {key: value for key, value in vars(repeatable).items() if value is not None}
        earlier = document.outputs
        kept = {key: value for key, value in vars(earlier).items() if value not in outputs.paths}
        if repeatable.map:  # What it leaves automatic is so again.
            kept |= {key: getattr(repeatable, key) for key in MAP_OPTIONS}
        merged = Outputs(**{**kept, **given})
        document.outputs = merged if merged.map else merged.without_map()
        document.exported.update(outputs.paths)
        if document.file and document.outputs == earlier:
            replacing.remember(outputs.paths, document.file)
        hub.message = " ".join([f"Wrote {name}.", *map(in_window, notes)])

    hub.start(f"export {outputs.paths[0]}", f"Writing {name}", work, done)
    hub.complain(None)


def map_outputs(session: Session, title: str, size: str) -> Outputs:
    """For a map of the field as it is on show, but for its path. Raises `InputError`."""
    viewer, size = session.viewer, size.strip()
    return Outputs(
        title=title,
        map_size=None if size in ("", USUAL_PAPER) else size,
        interval=viewer.look.interval,
        map_range=viewer.look.limits if viewer.overlay == "value" else None,
        map_colors=None if viewer.look.colormap == Look.colormap else viewer.look.colormap,
    )


def _repeatable(result: jobs.Result) -> Outputs:
    """Not a file of just the step on show: a command would fill it with another."""
    outputs, steps = result.recipe.outputs, result.series
    if not steps or len(steps.times) == 1:
        return outputs
    if outputs.data and not takes_steps(result.recipe, steps.source, outputs.data):
        outputs = replace(outputs, data=None)
    return outputs if result.step == steps.source.fullest else Outputs(data=outputs.data)


def true_error_kind(layer: Layer) -> str:
    """A painted mesh is written as such, and anything else as the places that were compared."""
    return (
        "mesh" if layer.on_shape is not None and layer.subject.result.kind == "mesh" else "points"
    )


def export_true_error(session: Session, layer: Layer, path: Path) -> None:
    subject, result, kind = layer.subject, layer.subject.result, true_error_kind(layer)

    def work(tell: Tell) -> list[str]:
        assert layer.compared is not None
        io.check_output(path, kind, result.recipe.inputs)
        (places, errors), axes = layer.compared, subject.axis_names[: result.recipe.dims]
        if kind == "mesh":
            output = pv.wrap(result.output)
            data, errors = geometry.bare(output, output.points), np.full(output.n_points, np.nan)
            errors[subject.rows] = layer.on_shape
        else:
            data = cloud(places * (1, 1, result.recipe.dims == 3))
        data.GetPointData().AddArray(to_array(f"{subject.name}_true_error", errors))
        return io.write(path, data, crs=result.crs, axis_names=axes, progress=tell)

    session.hub.write(path, work)


def export_profile(session: Session, path: Path) -> None:
    """Raises `InputError` or `OSError` if it cannot."""
    profile, subject = session.viewer.pointer.profile, session.viewer.subject
    assert profile is not None and subject is not None
    io.check_output(path, "points", subject.result.recipe.inputs)
    met = np.isfinite(profile.distances)
    data = cloud(profile.places[met] * (1, 1, subject.relief is None))
    columns = {"distance": profile.distances, "value": profile.values, "error": profile.errors}
    for name, values in columns.items():
        data.GetPointData().AddArray(to_array(name, values[met]))
    axes = subject.axis_names[: subject.result.recipe.dims]
    io.write(path, data, crs=subject.result.crs, axis_names=axes)
    session.hub.say(f"Wrote {path.name}.")
