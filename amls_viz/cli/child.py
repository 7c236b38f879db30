"""The process that the plugins start: job.json in its folder, lines of JSON on standard output.

A line holds "progress", a "note" with its "level", an "error" or, last, the "answer". The other
half of this exchange is plugins/launcher.py, of which users may keep an older copy.
"""

import json
import logging
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from amls_viz import io, jobs
from amls_viz.cli.forms import entered_method, entered_settings
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Caution, Use, worded
from amls_viz.core.runtime.parallel import portion
from amls_viz.jobs.checkpoints import accuracy
from amls_viz.jobs.covariates import read_layers
from amls_viz.jobs.wording import as_flag
from amls_viz.pipeline.kinds import UNORDERED, roles

PROTOCOL = 1


def main() -> int:
    logging.getLogger("amls_viz").addHandler(_Notices())
    job: dict[str, Any] = {}
    try:
        job = json.loads(Path("job.json").read_bytes())
        if job.get("protocol") != PROTOCOL:
            raise InputError(
                "The plugin is from another version of amls-viz. Run `amls-viz plugin install` "
                "again, and restart."
            )
        _send(answer=_run_recipe(job) if "recipe" in job else _run_filter(job), progress=1.0)
    except InputError as error:
        _send(error=_in_words(error.message, job))
        return 2
    except MemoryError:
        _send(error="The memory ran out. Use fewer samples or larger cells.")
        return 1
    except (KeyboardInterrupt, BrokenPipeError):
        # Ctrl+C or a crash may have ended the host, which then cannot clear up.
        if (folder := Path.cwd()).name.startswith("amls-viz-"):
            shutil.rmtree(folder, ignore_errors=True)
        return 130
    return 0


def _send(**message: Any) -> None:
    """If the host has died, the broken pipe ends the work here too."""
    print(json.dumps(message), flush=True)


def _progress(fraction: float) -> None:
    _send(progress=fraction)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _send(note=record.getMessage())


def _in_words(message: str, job: dict[str, Any]) -> str:
    """Settings are named by the plugin's labels, and as flags where it has none."""

    def as_control(use: Use) -> str:
        label = None if use.of_target else job.get("labels", {}).get(use.setting)
        if label is None:
            return as_flag(use)
        value = "off" if use.value is False else use.value
        implied = value is None or value is True or str(value).lower() in label.lower().split()
        return f"“{label}”" if implied else f"“{label}” set to {value}"

    return worded(message, as_control)


def _tell(job: dict[str, Any], fields: dict[str, Any], notes: list[Any], held_out: bool) -> None:
    for name, field in fields.items():
        report = field.report
        rmse = np.ravel(report.rmse) if held_out else ()
        score = ", hold-out RMSE " + ", ".join(f"{each:.4g}" for each in rmse) if held_out else ""
        _send(note=f"{name}: {report.used:,} samples{score}, by {report.method}", level="note")
    for note in notes:
        # Older launchers know a warning by its first word alone.
        lead, level = ("Warning: ", "warning") if isinstance(note, Caution) else ("", "note")
        _send(note=lead + _in_words(note, job), level=level)


def _run_recipe(job: dict[str, Any]) -> dict[str, Any]:
    """For QGIS. The task is "raster", "values", "check", "residuals" or "volume"."""
    form = {each.name: value for each, value in entered_settings("qgis", job.get("form", {}))}
    method = entered_method(job["method"])
    recipe = replace(jobs.Recipe.from_dict(job["recipe"]), method=method, **form)
    if job["task"] == "volume":
        return _measure(job, recipe)
    if job["task"] == "residuals":
        fields, notes = jobs.fit_samples(recipe, portion(_progress, 0, 0.95))
        (field,) = fields.values()
        marks = [field.outliers] if recipe.outliers == "reject" else []
        np.save("result.npy", np.column_stack([*marks, field.residuals]))
    else:
        result = jobs.run(recipe, portion(_progress, 0, 0.95))
        fields, notes, name = result.fields, list(result.messages), result.recipe.fields[0]
        if job["task"] == "raster":
            # With no recipe in it, since that names files that are about to go.
            notes += io.write("result.tif", result.content, crs=result.crs)
        else:
            kind, arrays = result.fields[name]._kind.name, result.content.point_arrays()
            endings = ["", *(f"_{role}" for role in roles(result.recipe, kind))]
            np.save("result.npy", np.column_stack([arrays[name + ending] for ending in endings]))
            labels = result.source.label_names.get(name)
            columns = {"endings": endings, "labels": labels, "ordered": kind not in UNORDERED}
            Path("result.json").write_text(json.dumps(columns))
            if job["task"] == "check" and result.target:
                values, errors = (arrays[name + ending] for ending in endings[:2])
                truth = result.target.field("true values")
                notes.append(str(accuracy(fields[name], values, errors, truth)))
    _tell(job, fields, notes, held_out=True)
    return {}


def _measure(job: dict[str, Any], recipe: jobs.Recipe) -> dict[str, Any]:
    from amls_viz.jobs.volumes import measure_volumes

    found = measure_volumes(recipe, portion(_progress, 0, 0.95))
    notes = found.notes + io.write("result.tif", found.difference, crs=found.crs)
    (_, *titles), *rows = found.table()
    for name, *figures in rows:
        notes.append(f"{name}: " + "; ".join(map(" = ".join, zip(titles, figures, strict=True))))
    _tell(job, {}, notes, held_out=False)
    Path("result.json").write_text(json.dumps(found.total._asdict()))
    return {}


def _run_filter(job: dict[str, Any]) -> dict[str, Any]:
    """For ParaView. The task is "filter", or "layout" for a grid's extent alone."""
    from amls_viz import filters

    algorithm = getattr(filters, job["filter"])()
    inputs = [_read(job[role]) for role in algorithm._ROLES]
    for port, data in enumerate(inputs):
        algorithm.SetInputDataObject(port, data)
    for name, value in job["settings"].items():
        getattr(algorithm, f"Set{name}")(value)
    for setting, value in entered_settings("paraview", job.get("form", {})):
        getattr(algorithm, f"Set{setting.vtk}")(value)
    if job["array"]:
        algorithm.SetInputArrayToProcess(0, len(inputs) - 1, 0, *job["array"])
    if job["task"] == "layout":
        algorithm.UpdateInformation()
        return _layout(algorithm.GetOutputInformation(0))
    told: list[str] = []
    algorithm._layers = read_layers(algorithm._given.get("covariates", ()), None, told)
    algorithm.SetMethod(entered_method(job["method"]))
    arrays = _save_new_arrays(algorithm.Run(_progress), inputs[0])
    held_out = getattr(algorithm, "GetComputeError", lambda: True)()
    _tell(job, algorithm.GetFields(), told + algorithm.notes, held_out)
    gridded = isinstance(algorithm, filters.GridFilter)
    return {"arrays": arrays, "layout": gridded and _layout(algorithm.GetOutputInformation(0))}


def _layout(info: Any) -> dict[str, Any]:
    from vtkmodules.vtkCommonDataModel import vtkDataObject
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

    return {
        "extent": info.Get(Pipeline.WHOLE_EXTENT()),
        "origin": info.Get(vtkDataObject.ORIGIN()),
        "spacing": info.Get(vtkDataObject.SPACING()),
    }


def _read(files: list[str]) -> Any:
    from vtkmodules.vtkCommonDataModel import vtkMultiBlockDataSet
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

    blocks = vtkMultiBlockDataSet()
    for index, file in enumerate(files):
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(file)
        reader.Update()
        block = reader.GetOutput()
        for arrays in (block.GetPointData(), block.GetCellData()):
            for array in map(arrays.GetAbstractArray, range(arrays.GetNumberOfArrays())):
                array.SetName(unquote(array.GetName()))
        blocks.SetBlock(index, block)
    return blocks


def _save_new_arrays(output: Any, given: Any) -> list[dict[str, Any]]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    from amls_viz.vtk_common.blocks import blocks_of
    from amls_viz.vtk_common.convert import CELLS, POINTS
    from amls_viz.vtk_common.selection import arrays_of

    old = [a for b in blocks_of(given) for on in (POINTS, CELLS) for a in arrays_of(b, on).values()]
    known = set(map(id, old))
    saved: list[dict[str, Any]] = []
    for number, block in enumerate(blocks_of(output)):
        for on in (POINTS, CELLS):
            for index, (name, array) in enumerate(arrays_of(block, on).items()):
                if id(array) not in known:
                    file, role = (
                        f"{len(saved)}.npy",
                        block.GetAttributes(on).IsArrayAnAttribute(index),
                    )
                    np.save(file, vtk_to_numpy(array))
                    saved.append(
                        {"file": file, "name": name, "block": number, "on": on, "role": role}
                    )
    return saved


if __name__ == "__main__":
    sys.exit(main())
