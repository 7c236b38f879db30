"""The process that the plugins start: job.json in its folder, lines of JSON on standard output.

A line holds "progress", a "note", an "error" or, last, the "answer". The other half of this
exchange is plugins/launcher.py, of which users may keep an older copy.
"""

import json
import logging
import shutil
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from amls_viz.cli.numbers import split
from amls_viz.core.errors import InputError
from amls_viz.core.methods.catalog import method_from_data
from amls_viz.core.runtime.parallel import portion

PROTOCOL = 1
_WORDS = {"": None, "automatic": None, "on": True, "off": False}


def main() -> int:
    logging.getLogger("amls_viz").addHandler(_Notices())
    try:
        job = json.loads(Path("job.json").read_bytes())
        if job.get("protocol") != PROTOCOL:
            raise InputError(
                "The plugin is from another version of amls-viz. Run `amls-viz plugin install` "
                "again, and restart."
            )
        _send(answer=_run_recipe(job) if "recipe" in job else _run_filter(job), progress=1.0)
    except InputError as error:
        _send(error=str(error))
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


def _typed(given: Any) -> Any:
    """A number, a list or a word, from what was typed into a form."""
    if not isinstance(given, str):
        return given
    items = [_WORDS.get(item, item) for item in split(given)]
    return items[0] if len(items) == 1 else items


def _method(given: dict[str, Any]) -> Any:
    options = {key: _typed(value) for key, value in given.items()}
    return method_from_data({key: value for key, value in options.items() if value is not None})


def _tell(fields: dict[str, Any], notes: list[str], held_out: bool) -> None:
    for name, field in fields.items():
        report = field.report
        rmse = np.ravel(report.holdout_rmse) if held_out else ()
        score = ", hold-out RMSE " + ", ".join(f"{each:.4g}" for each in rmse) if held_out else ""
        _send(note=f"{name}: {report.used:,} samples{score}, by {report.method}")
    for note in notes:
        _send(note=note)


def _run_recipe(job: dict[str, Any]) -> dict[str, Any]:
    """For QGIS. The task is "raster", "values" or "residuals"."""
    from dataclasses import replace

    from amls_viz import io, jobs

    recipe = replace(jobs.Recipe.from_dict(job["recipe"]), method=_method(job["method"]))
    if job["task"] == "residuals":
        return _save_residuals(recipe)
    result = jobs.run(recipe, portion(_progress, 0, 0.95))
    notes = [*result.notes, *(f"Warning: {warning}" for warning in result.warnings)]
    if job["task"] == "raster":
        # With no recipe in it, since that names files that are about to go.
        notes += io.write("result.tif", result.output, crs=result.crs)
    else:
        name, arrays = result.recipe.fields[0], result.output.GetPointData()
        np.save("result.npy", np.column_stack([arrays.GetArray(name + s) for s in ("", "_error")]))
    _tell(result.fields, notes, held_out=True)
    return {}


def _save_residuals(recipe: Any) -> dict[str, Any]:
    from amls_viz.filters import ResidualFilter
    from amls_viz.jobs import Cache
    from amls_viz.jobs.preparing import prepare

    job, algorithm = prepare(recipe, Cache(), None), ResidualFilter()
    job.set_up(algorithm)
    algorithm.SetInputData(job.samples)
    algorithm.Run(_progress)
    fields = algorithm.GetFields()
    np.save("result.npy", np.column_stack([field.residuals for field in fields.values()]))
    _tell(fields, [*job.notes, *algorithm.GetNotes()], held_out=True)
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
    if job["array"]:
        algorithm.SetInputArrayToProcess(0, len(inputs) - 1, 0, *job["array"])
    if job["task"] == "layout":
        algorithm.UpdateInformation()
        return _layout(algorithm.GetOutputInformation(0))
    algorithm.SetMethod(_method(job["method"]))
    arrays = _save_new_arrays(algorithm.Run(_progress), inputs[0])
    _tell(algorithm.GetFields(), algorithm.GetNotes(), job["settings"].get("ComputeError", True))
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

    from amls_viz.filters.datasets import CELLS, POINTS, blocks_of
    from amls_viz.filters.selection import arrays_of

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
