"""The files of a job: what it reads, how, and what it writes."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from amls_viz import io
from amls_viz.core.errors import InputError
from amls_viz.core.figures import file_and_layer
from amls_viz.core.options import Checked, Option, items, option, options_of
from amls_viz.jobs.paper import COLORMAPS, checked_size
from amls_viz.pipeline.settings import Settings, one_line, open_range

EXAMPLE_PREFIX = "example:"
MAP_STYLE = ("title", "map_size", "map_range", "map_colors")
MAP_OPTIONS = ("map", *MAP_STYLE, "interval")
PATH = Option("path", "", "", Path)


@dataclass(frozen=True)
class Source:
    """A file and how to read it. The path "example:NAME" is a built-in example."""

    path: Path
    options: io.ReadOptions = field(default_factory=io.ReadOptions)

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", PATH.checked(self.path or ""))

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
        return replace(self, options=replace(self.options, classes=None, where=None))


@dataclass(frozen=True)
class Outputs(Checked):
    """The files that a job writes. Each but `data` is a flag of that name."""

    data: Path | None = option(None, "The result.", Path, hidden=True)
    png: Path | None = option(None, "Also save a picture.", Path)
    contours: Path | None = option(
        None, "Also save contour lines of a raster: .gpkg, .geojson or .shp.", Path
    )
    interval: float | None = option(
        None,
        "Between contour lines, in a file or on a map. By default a round number.",
        float,
        positive=True,
    )
    residuals: Path | None = option(
        None,
        "Also save the samples with their hold-out residuals: .gpkg, .csv, .vtp and others.",
        Path,
    )
    map: Path | None = option(
        None, "Also save a map of a raster, for a report: .pdf, .svg or .png.", Path
    )
    title: str | None = option(None, "The map's title.", str, check=one_line, metavar="TEXT")
    map_size: str | None = option(
        None,
        "The map's paper, by default A4: A5 to A0, Letter, 180x120mm, 7x5in or 2400x1600px.",
        str,
        check=checked_size,
        metavar="SIZE",
    )
    map_range: tuple[float | None, float | None] | None = option(
        None,
        "The ends of the map's colours; 'none' leaves an end automatic.",
        float,
        repeated=True,
        check=open_range,
        metavar="LOW HIGH",
    )
    map_colors: str | None = option(
        None, "The map's colours for values.", str, choices=COLORMAPS, metavar="NAME"
    )

    def without_map(self) -> "Outputs":
        kept: dict[str, Any] = {"interval": self.interval} if self.contours else {}
        return replace(self, **dict.fromkeys(MAP_OPTIONS) | kept)

    @property
    def paths(self) -> list[Path]:
        return _files_of(self)


@dataclass(frozen=True, init=False)
class SettingsWithFiles(Settings):
    """All that a `Recipe` holds, for the modules that store it and copy it."""

    source: Source
    target: Source | None = None
    """None is a new raster or volume; `source` again fills in the source's own points."""
    outputs: Outputs = Outputs()

    def __init__(
        self,
        source: Source,
        fields: Any = (),
        target: Source | None = None,
        *,
        outputs: Outputs = outputs,
        **settings: Any,
    ) -> None:
        vars(self).update(source=source, target=target, outputs=outputs)
        super().__init__(fields=fields, **settings)
        if target is not None and (self.cell or self.extent):
            raise InputError(
                "A cell size or an extent lays out a new grid, but this job has a target. "
                "Leave out one or the other."
            )

    @property
    def inputs(self) -> list[Path]:
        """The files that the job reads."""
        sources = [source for source in (self.source, self.target) if source]
        others = [file_and_layer(path)[0] for path in _files_of(self)]
        others += [source.options.positions for source in sources if source.options.positions]
        return [source.path for source in sources if not source.example] + others


def _files_of(owner: Checked) -> list[Path]:
    values = (getattr(owner, each.name) for each in options_of(owner))
    return [item for value in values for item in items(value) if isinstance(item, Path)]
