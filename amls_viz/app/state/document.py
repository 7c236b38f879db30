"""An open dataset, with its recipe and the history of that."""

from dataclasses import replace
from pathlib import Path

from amls_viz import io
from amls_viz.app.state.history import History
from amls_viz.io.formats import HOLD_STEPS
from amls_viz.jobs import Outputs, Recipe, Source
from amls_viz.jobs.timing import for_all_steps


class Document:
    def __init__(self, recipe: Recipe, data: io.Dataset, file: Path | None = None) -> None:
        self.data, self.file = data, file
        self.outputs = recipe.outputs
        """Where results last went. They are kept apart, so that undo leaves them alone."""
        self.exported: set[Path] = set()
        """The outputs that the user chose here, as opposed to those that a recipe named."""
        self.history = History(replace(recipe, outputs=Outputs()))
        self.saved: Recipe | None = self.recipe

    @property
    def recipe(self) -> Recipe:
        return self.history.current

    @property
    def source(self) -> Source:
        return self.recipe.source

    @property
    def modified(self) -> bool:
        return self.recipe != self.saved

    def job(self, kind: str | None, stem: Path, series: io.Series | None = None) -> Recipe:
        """The recipe with outputs that suit this `kind` of result; by default, one at `stem`."""
        recipe, outputs = self.recipe, self.outputs
        if recipe.base is not None:  # A volume job, until something of its field is written.
            if not self.exported:
                return replace(recipe, outputs=outputs)
            recipe = replace(recipe, base=None)
            outputs = outputs if outputs.data in self.exported else replace(outputs, data=None)
        if kind is None and recipe.target and outputs.data:
            return replace(recipe, outputs=outputs)
        kind = kind or ("mesh" if recipe.target else "volume" if recipe.dims == 3 else "grid")
        new: set[Path] = set()
        if outputs.data is None or outputs.data.suffix.lower() not in extensions(kind):
            data = stem.with_name(f"{stem.name}-field{usual_extension(kind, bool(series))}")
            outputs = replace(outputs, data=data)
            new.add(data)
        if kind != "grid":
            outputs = replace(outputs, contours=None, interval=None).without_map()
        job = replace(recipe, outputs=outputs)
        return for_all_steps(job, series) if series and outputs.data in self.exported | new else job


def extensions(kind: str) -> list[str]:
    return [extension for group in io.WRITABLE[kind].values() for extension in group]


def writable(kind: str, steps: bool) -> dict[str, tuple[str, ...]]:
    """By title; for `steps`, only those that hold them all."""
    held = {
        title: tuple(extension for extension in group if not steps or extension in HOLD_STEPS)
        for title, group in io.WRITABLE[kind].items()
    }
    return {title: group for title, group in held.items() if group}


def usual_extension(kind: str, steps: bool = False) -> str:
    if steps:
        return {"grid": ".nc", "volume": ".nc", "points": ".csv"}.get(kind, ".pvd")
    return {"mesh": ".vtu", "points": ".csv"}.get(kind) or extensions(kind)[0]
