"""The pipeline's outcome, put together with the target into a result."""

from dataclasses import replace
from typing import Any

from amls_viz import io, pipeline
from amls_viz.core.names import listed, unused
from amls_viz.core.notes import Note
from amls_viz.jobs.labels import classes_of
from amls_viz.jobs.preparing import Job
from amls_viz.jobs.result import Result


def result_of(job: Job, blank: io.Content, outcome: pipeline.Outcome, drawn: Any = None) -> Result:
    arrays = {**blank.arrays, **outcome.arrays, "vtkValidPointMask": outcome.valid}
    # The last is active: the file's own active scalars, or else the first field.
    fields, default = job.recipe.fields, job.source.default_field
    active = (*fields[::-1], *(n for n in fields if n == default and job.samples.mesh))
    content = replace(blank, arrays=arrays, active=active, classes=classes_of(outcome))
    notes = list(dict.fromkeys([*job.notes, *outcome.notes]))
    inputs = (job.recipe, job.source, job.target, job.samples)
    return Result(*inputs, content, outcome.fields, job.crs, notes, drawn)


def blank_of(job: Job, plan: pipeline.Plan) -> io.Content:
    """The output before it has the fields: a grid, or the target with its own arrays."""
    target = job.target
    if target is None or plan.grid:
        content = io.Content(plan.layout, {})
        if job.samples.mesh:  # Its field data, such as the time, hold here too.
            content = replace(content, mesh=content.to_vtk())
            content.mesh.GetFieldData().ShallowCopy(job.source.mesh.GetFieldData())
        return content
    if target.has_cells:
        content = io.Content(target.points, {}, target.to_vtk(target=True))
    else:
        own = {**target.fields, **target.text}
        content = io.Content(target.points, {n: own[n] for n in own if n != target.height_name})
    new = [array for arrays in plan.names.values() for array in arrays.values()]
    own = content.point_arrays()
    renamed: dict[str, str] = {}
    for name in (name for name in new if name in own):
        renamed[name] = unused(f"{name}_original", [*new, *own, *renamed.values()])
        content.arrays.pop(name, None)
        content.arrays[renamed[name]] = own[name].copy()
        if content.mesh is not None:
            content.mesh.GetPointData().RemoveArray(name)
    if renamed:
        text = "The target's own {old}: kept as {new}."
        job.notes.append(Note("renamed", text, old=listed(renamed), new=listed(renamed.values())))
    return content
