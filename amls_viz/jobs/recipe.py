"""What a job is: its inputs, target, method and outputs. Each option is a flag of that name."""

# ruff: noqa: RUF009 (`_option` makes a dataclass field)

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.methods.base import Method
from amls_viz.core.methods.catalog import as_method
from amls_viz.jobs import checks

DOMAINS = ("auto", "space", "surface", "globe", "projected")
EXAMPLE_PREFIX = "example:"

_Check = Callable[[str, Any], Any]


class MovedInput(InputError):
    """A recipe names an input that is no longer at `path`."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"The recipe reads {path}, but there is no such file. "
            "Put it back, or change its path in the recipe."
        )
        self.path = path


def _option(check: _Check, default: Any = None) -> Any:
    return field(default=default, metadata={"check": check})


def _choice(*choices: Any) -> Any:
    """The first is the default."""
    return _option(lambda name, given: checks.one_of(name, given, choices), choices[0])


def _each(check: _Check, *counts: int) -> _Check:
    return lambda name, given: tuple(
        check(name, item) for item in checks.items(name, given, counts)
    )


class _Checked:
    def __post_init__(self) -> None:
        for option in fields(self):  # type: ignore[arg-type]
            given = getattr(self, option.name)
            if "check" in option.metadata and not (given is None and option.default is None):
                object.__setattr__(self, option.name, option.metadata["check"](option.name, given))


@dataclass(frozen=True)
class Source(_Checked):
    """A file and how to read it. The path "example:NAME" is a built-in example."""

    path: Path = field(metadata={"check": checks.path})
    options: io.ReadOptions = field(default_factory=io.ReadOptions)

    @property
    def example(self) -> str | None:
        text = str(self.path)
        return text.removeprefix(EXAMPLE_PREFIX) if text.startswith(EXAMPLE_PREFIX) else None

    @property
    def name(self) -> str:
        """For titles and messages."""
        return self.example or self.path.name

    @property
    def unfiltered(self) -> "Source":
        """The same file, read the same way, with all of its rows."""
        return replace(self, options=replace(self.options, classes=None))


@dataclass(frozen=True)
class Outputs(_Checked):
    data: Path | None = _option(checks.path)
    png: Path | None = _option(checks.path)
    contours: Path | None = _option(checks.path)
    interval: float | None = _option(checks.positive)
    residuals: Path | None = _option(checks.path)

    @property
    def paths(self) -> list[Path]:
        return [given for given in vars(self).values() if isinstance(given, Path)]


@dataclass(frozen=True)
class Recipe(_Checked):
    """None, and no `fields`, leave the choice to the runner."""

    source: Source
    fields: tuple[str, ...] = _option(_each(checks.text), ())
    target: Source | None = None
    """None is a new raster or volume; `source` again fills in the source's own points."""
    cell: float | str | None = _option(checks.length)
    """In the coordinates' unit, or a length such as "10m"."""
    extent: tuple[float, ...] | None = _option(checks.extent)
    """The lowest corner, then the highest."""
    dims: int | None = _choice(None, 2, 3)
    method: Method | str = _option(lambda _, given: as_method(given), "auto")
    domain: str = _choice(*DOMAINS)
    weights: str | None = _option(checks.text)
    axis_scales: tuple[float, ...] | None = _option(_each(checks.positive, 2, 3))
    bounds: tuple[float | None, float | None] | None = _option(checks.limits)
    exclude: tuple[int, ...] = _option(checks.rows, ())
    """Rows of the source as it is read, from 0."""
    outside: str = _choice("nan", "extrapolate")
    error: bool = _choice(True, False)
    gradient: bool = _choice(False, True)
    mask: Path | None = _option(checks.path)
    max_distance: float | None = _option(checks.positive)
    outputs: Outputs = Outputs()
    smooth: bool = _choice(False, True)
    """Where the targets are the samples, whether the fit replaces the known values too."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.target is not None and (self.cell or self.extent):
            raise InputError(
                "A cell size or an extent lays out a new grid, but this job has a target. "
                "Leave out one or the other."
            )

    @property
    def inputs(self) -> list[Path]:
        """The files that the job reads."""
        sources = [source for source in (self.source, self.target) if source]
        files = [source.path for source in sources if not source.example]
        return files + ([self.mask] if self.mask else [])

    def to_dict(self, folder: Path | None = None) -> dict[str, Any]:
        """As JSON holds it, with paths relative to `folder`, or else absolute."""
        from amls_viz.jobs.storage import to_dict

        return to_dict(self, folder)

    @staticmethod
    def from_dict(data: Any, folder: Path = Path()) -> "Recipe":
        from amls_viz.jobs.storage import from_dict

        return from_dict(data, lambda path: folder / path)

    def save(self, path: str | Path) -> None:
        from amls_viz.jobs.storage import save

        save(self, Path(path))

    @staticmethod
    def load(path: str | Path, moved: Mapping[Path, Path] | None = None) -> "Recipe":
        """`moved` says where each input went for which `MovedInput` was raised."""
        from amls_viz.jobs.storage import load

        return load(Path(path), moved or {})

    def command(self) -> str:
        """The shell command that does this job."""
        from amls_viz.jobs.copying import command

        return command(self)

    def python(self) -> str:
        """The Python program that does this job."""
        from amls_viz.jobs.copying import python

        return python(self)
