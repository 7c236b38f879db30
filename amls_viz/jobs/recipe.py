"""A job, as users save it, load it and copy it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from amls_viz.core.errors import InputError
from amls_viz.jobs import copying, storage
from amls_viz.jobs.job_files import EXAMPLE_PREFIX, Outputs, SettingsWithFiles, Source
from amls_viz.pipeline.settings import DOMAINS

__all__ = ["DOMAINS", "EXAMPLE_PREFIX", "MovedInput", "Outputs", "Recipe", "Source"]


class MovedInput(InputError):
    """A recipe names an input that is no longer at `path`."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"The recipe reads {path}, but there is no such file. "
            "Put it back, or change its path in the recipe."
        )
        self.path = path


class Recipe(SettingsWithFiles):
    """A `source` of samples, a `target`, the `outputs`, and any of the `Settings` by keyword.

    The command line makes one from its flags and the window from its forms. `jobs.run` reads its
    files, and hands them to the pipeline with the recipe itself as the settings.

    Make one with `from_dict` or `load`.

    Examples:
        >>> from amls_viz import jobs
        >>> job = {"format": 2, "source": {"path": "example:halton"}, "cell": 0.1}
        >>> print(jobs.Recipe.from_dict(job).command())
        amls-viz grid example:halton ...--cell 0.1...
    """

    def to_dict(self, folder: Path | None = None) -> dict[str, Any]:
        """As JSON holds it, with paths relative to `folder`, or else absolute."""
        return storage.to_dict(self, folder)

    @classmethod
    def from_dict(cls, data: Any, folder: Path = Path()) -> Self:
        """A recipe from what its JSON holds.

        Args:
            data: A dictionary with "format", "source" and any settings.
            folder: Where relative paths start.

        Returns:
            The checked recipe.

        Examples:
            >>> from amls_viz import jobs
            >>> job = {"format": 2, "source": {"path": "example:halton"}, "cell": 0.1}
            >>> jobs.Recipe.from_dict(job).cell
            0.1
        """
        return storage.from_dict(cls, data, lambda path: folder / path)

    def save(self, path: str | Path) -> None:
        storage.save(self, Path(path))

    @classmethod
    def load(cls, path: str | Path, moved: Mapping[Path, Path] | None = None) -> Self:
        """A recipe from a file.

        Args:
            path: A saved recipe.
            moved: Where each input went for which `MovedInput` was raised.

        Returns:
            The checked recipe, whose inputs exist.

        Examples:
            >>> from amls_viz import jobs
            >>> job = {"format": 2, "source": {"path": "example:halton"}, "cell": 0.1}
            >>> jobs.Recipe.from_dict(job).save("job.json")
            >>> jobs.Recipe.load("job.json").cell
            0.1
        """
        recipe = storage.load(cls, Path(path), moved or {})
        for file in recipe.inputs:
            if not file.exists():
                raise MovedInput(file)
        return recipe

    def command(self) -> str:
        """The shell command that does this job."""
        return copying.command(self)

    def python(self) -> str:
        """The Python program that does this job."""
        return copying.python(self)
