"""Runs a recipe for a command: the work, the files and the report."""

from collections import Counter
from typing import Any

import numpy as np

from amls_viz import io, jobs
from amls_viz.cli import terminal
from amls_viz.core.errors import InputError
from amls_viz.core.methods.blend import Blend
from amls_viz.core.methods.catalog import describe_method, method_from_data, method_to_data
from amls_viz.core.runtime.parallel import portion
from amls_viz.jobs import replacing


@terminal.termination_as_interrupt()
def perform(recipe: jobs.Recipe, extras: Any = None) -> None:
    saved = extras.save_recipe if extras else None
    if saved:
        io.check_output(saved, "file", recipe.inputs)
        if saved.resolve() in [path.resolve() for path in recipe.outputs.paths]:
            raise InputError(f"{saved} is named for two outputs. Give each its own name.")
    if recipe.outputs.png and _may_need_opengl(recipe):
        from amls_viz.scene import opengl

        opengl.try_ahead()
    with terminal.progress_bar(recipe.source.name) as progress:
        share = 0.1 if str(recipe.outputs.data).lower().endswith((".nc", ".pvd")) else 0.9
        result = jobs.run(recipe, portion(progress, 0, share))
        notes = jobs.write_outputs(result, portion(progress, share, 1))
        if recipe.outputs.png or recipe.outputs.map:
            from amls_viz import scene

            if recipe.outputs.png:
                scene.save_picture(result, recipe.outputs.png)
            notes += scene.save_map(result) if recipe.outputs.map else []
        if saved:
            result.recipe.save(saved)
            replacing.remember(recipe.outputs.paths, saved)
        report = _report(result, [*result.messages, *notes])
    report["outputs"] = [str(path) for path in (*recipe.outputs.paths, saved) if path]
    tell_report(report, recipe, bool(extras and extras.json))


def _may_need_opengl(recipe: jobs.Recipe) -> bool:
    """A raster's picture does not. This is a guess from the output's name, made before any work."""
    ending = recipe.outputs.data.suffix.lower() if recipe.outputs.data else ""
    return ending not in (".tif", ".tiff", ".asc", ".nc") and recipe.dims != 2


def tell_report(report: dict[str, Any], recipe: jobs.Recipe, as_json: bool) -> None:
    terminal.tell_all(report["notes"])
    if as_json:
        terminal.show_json(report | terminal.by_level(report["notes"]))
    else:
        _show(report, recipe)


def _report(result: jobs.Result, notes: list[str]) -> dict[str, Any]:
    report: dict[str, Any] = {"kind": result.kind, "targets": result.size}
    if (grid := result.grid) is not None:
        report |= {"shape": grid.shape, "cell": grid.spacing}
    report["crs"] = result.crs
    report["fields"] = {}
    for name, field in result.fields.items():
        facts = field.report
        report["fields"][name] = {
            "method": method_to_data(field.method),
            **{key: getattr(facts, key) for key in ("used", "dropped", "merged", "rejected")},
            # Without the error band nothing has been held out, and the report should not cost more.
            "rmse": facts.rmse if result.recipe.error else None,
            "holdout_rmse": facts.holdout_rmse if result.recipe.error else None,
            "empty": result.empty(name),
        }
    if result.series:
        _add_steps(report, result.series)
    return {**report, "notes": notes}


def _add_steps(report: dict[str, Any], steps: Any) -> None:
    """The RMSE becomes that of all steps. The other figures stay those of the fullest."""
    report["steps"] = steps.times.labels
    for name, rmse in steps.rmse.items():
        if len(known := rmse[np.isfinite(rmse)]):
            report["fields"][name]["rmse"] = float(np.sqrt(np.mean(known**2)))


def in_brief(data: dict[str, Any]) -> str:
    """A method's data in a few words; --json has every digit."""
    method = method_from_data(data)
    if not isinstance(method, Blend) or len(leaves := method._leaves()) == 1:
        return describe_method(method)
    names = Counter(type(leaf).__name__ for leaf in leaves)
    *first, last = (f"{count} {name}" for name, count in names.items())
    return f"a blend of {', '.join(first)}{' and ' * bool(first)}{last} fits"


def _show(report: dict[str, Any], recipe: jobs.Recipe) -> None:
    steps = len(report.get("steps", ()))
    for name, facts in report["fields"].items():
        rmse, among = terminal.figure(facts["rmse"]), terminal.figure(facts["holdout_rmse"])
        # The field knows nothing of emptied gaps. Of a series, `among` is one step's alone.
        if recipe.max_distance is not None and steps <= 1 and among not in (rmse, "-"):
            rmse = f"{among} among the samples ({rmse} with gaps filled)"
        score = "" if rmse == "-" else f", hold-out RMSE {rmse}"
        terminal.show(f"{name}: {facts['used']:,} samples{score}, by {in_brief(facts['method'])}")
    size = f"{report['targets']:,} point{'' if report['targets'] == 1 else 's'}"
    if "shape" in report:
        cells = " x ".join(dict.fromkeys(f"{step:.10g}" for step in report["cell"]))
        size = f"{' x '.join(map(str, report['shape']))} cells of {cells}"
    size += f", {steps:,} steps" if steps > 1 else ""
    empty = max((facts["empty"] for facts in report["fields"].values()), default=0)
    size += f", {empty:,} with no value" if empty else ""
    terminal.show(size + (f", in {io.crs_name(report['crs'])}" if report["crs"] else ""))
    if report["outputs"]:
        terminal.show(f"Wrote {', '.join(report['outputs'])}")
    else:
        terminal.note("The recipe names no output, so nothing was written; give one with --out.")
