"""The inputs as a whole: their files, their CRS, and what their samples add up to."""

import glob
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.errors import InputError
from amls_viz.core.notes import Note, Use, about
from amls_viz.io.heights import likely_heights, stated_heights
from amls_viz.jobs.mosaic.advice import CLOUDS
from amls_viz.jobs.mosaic.parts import Part, Summary, frame_of, overlap
from amls_viz.jobs.mosaic.sketches import SKETCH, lots, outline, thinned
from amls_viz.jobs.recipe import Recipe

_MARGIN_SPACINGS = 256


def files_of(inputs: Sequence[Path]) -> list[Path]:
    """A folder stands for its LAS and LAZ files; a pattern is expanded, as Windows does not."""
    files: list[Path] = []
    for path in inputs:
        if path.is_dir():
            found = [file for file in path.iterdir() if file.suffix.lower() in CLOUDS]
            cure = f"The folder holds no LAS or LAZ file. Name others as in {path / '*.csv'}"
        else:
            found = [path] if path.exists() else [*map(Path, glob.glob(str(path)))]  # noqa: PTH207
            cure = "There is no such file. Check the path."
        if not found:
            raise InputError(f"{path}: {cure}")
        files += found
    if not files:
        raise InputError("A mosaic needs inputs. Name the files, or their folder.")
    return [file for _, file in sorted({file.resolve(): file.absolute() for file in files}.items())]


def common_crs(crss: Mapping[Path, str | None], notes: list[str]) -> str | None:
    known = {file: crs for file, crs in crss.items() if crs}
    if not known:
        return None
    spellings = _first_files(known)
    crs, first = next(iter(spellings.items()))
    for other, file in spellings.items():
        if not io.same_crs(crs, other):
            text = (
                "{file} is in {other}, but {first} is in {crs}. "
                "Reproject one of them or, if its label is wrong, give the true CRS with {cure}."
            )
            names = {"other": io.crs_name(other), "crs": io.crs_name(crs), "cure": Use("crs")}
            raise InputError(Note("crs-clash", text, file=file, first=first, **names))
    if clash := clash_of_heights(known):
        text = (
            "{clash} Convert the heights of one or, if its label is wrong, give the true CRS "
            "with {cure}, as in EPSG:26915+5703."
        )
        raise InputError(Note("heights-clash", text, clash=clash, cure=Use("crs")))
    if bare := [file for file in crss if file not in known]:
        text = "No CRS in {files}: {crs} is assumed."
        notes.append(Note("crs-assumed", text, files=_some(bare), crs=io.crs_name(crs)))
    silent = {other for other in spellings if not stated_heights(other)}
    if silent and (heights := stated_heights(crs)):
        bare = [file for file, other in known.items() if other in silent]
        text = "No vertical CRS in {files}: {crs} is assumed."
        notes.append(Note("heights-assumed", text, files=_some(bare), crs=heights.name))
    return crs


def clash_of_heights(crss: Mapping[Path, str | None]) -> str | None:
    """Names two files whose heights differ in unit or datum."""
    heights = [(likely_heights(crs), file) for crs, file in _first_files(crss).items()]
    for other, file in heights[1:]:
        ours, first = heights[0]
        if not ours.agree_with(other):
            return f"{file} has heights in {other.name}, but {first} in {ours.name}."
    return None


def _first_files(crss: Mapping[Path, str | None]) -> dict[str, Path]:
    """The first file of each spelling of a CRS, those that say most of heights first."""
    firsts: dict[str, Path] = {}
    for file, crs in crss.items():
        if crs:
            firsts.setdefault(crs, file)
    order = sorted(firsts, key=lambda crs: (not likely_heights(crs).datum, not stated_heights(crs)))
    return {crs: firsts[crs] for crs in order}


def _some(files: list[Path]) -> str:
    return files[0].name + f" and {len(files) - 1:,} more" * (len(files) > 1)


def window_of(
    recipe: Recipe, headers: Sequence[io.Header | None], halo: float | None
) -> Floats | None:
    """The box around an extent beyond which no sample matters, if the headers can tell."""
    known = [header for header in headers if header]
    if not recipe.extent or len(known) < len(headers):
        return None
    bounds = np.array([header.bounds[:2] for header in known])
    area = np.prod(bounds[..., 1].max(axis=0) - bounds[..., 0].min(axis=0))
    spacing = np.sqrt(area / max(sum(header.count for header in known), 1))
    corners = np.reshape(recipe.extent, (2, 2))
    margin = max(np.ptp(corners, axis=0).max() / 4, _MARGIN_SPACINGS * spacing, 2 * (halo or 0))
    # Headers whose bounds were never filled in say nothing.
    return corners + np.array([[-margin], [margin]]) if 0 < area < np.inf else None


def matters(header: io.Header | None, window: Floats | None) -> bool:
    if header is None or window is None or not np.ptp(header.bounds[:2], axis=1).any():
        return True
    return bool(overlap(header.bounds[:2].T[None], window)[0])


@dataclass(frozen=True)
class Survey:
    """What the parts add up to. It stands in for the samples, which no process holds whole."""

    parts: list[Part]
    boxes: Floats
    """Of the parts."""
    count: int
    dropped: int
    noise: int
    classes: Counter[int]
    crs: str | None
    corners: Floats
    """Of the convex hull."""
    frame: Floats
    """The box around all rows, those without a value too."""
    sketch: Floats
    """A random sample of the rows, in random order."""

    @property
    def box(self) -> Floats:
        return np.array([self.corners.min(axis=0), self.corners.max(axis=0)])

    @property
    def rows(self) -> int:
        """With those that are no samples."""
        return self.count + self.dropped + self.noise

    def parts_in(self, box: Floats) -> list[Part]:
        return [self.parts[i] for i in np.flatnonzero(overlap(self.boxes, box))]


def survey_of(summaries: Iterable[tuple[Path, Summary]], notes: list[str]) -> Survey:
    """Takes the summaries in any order, and holds few of them at a time."""
    parts, corners, frames, crss, told = [], [], [], {}, {}
    sketches: list[Floats] = []
    count = dropped = noise = 0
    classes = Counter[int]()
    for file, summary in summaries:
        count, dropped = count + summary.count, dropped + summary.dropped
        noise, classes = noise + summary.noise, classes + summary.classes
        crss[file], told[file] = summary.crs, summary.notes
        frames.append(summary.frame)
        if summary.count:
            parts.append(summary.part)
            corners.append(summary.corners)
            sketches = [thinned(np.concatenate([*sketches, summary.sketch]), SKETCH)]
    crs = common_crs(dict(sorted(crss.items())), notes)
    if not count:
        text = (
            "The inputs hold no sample to use. Check {classes}, {fields} and {extent}; "
            "`amls-viz info` shows what a file holds."
        )
        uses = {name: Use(name) for name in ("classes", "fields", "extent")}
        raise InputError(Note("no-samples", text, **uses))
    notes += _file_notes(dict(sorted(told.items())))
    parts.sort(key=lambda part: part.path)
    boxes, sketch = np.array([part.box for part in parts]), sketches[0]
    hull = outline(np.unique(np.concatenate(corners), axis=0))
    sketch = sketch[np.argsort(lots(sketch), kind="stable")]
    frame = frame_of(np.vstack(frames))
    return Survey(parts, boxes, count, dropped, noise, classes, crs, hull, frame, sketch)


def _file_notes(told: Mapping[Path, list[str]]) -> list[str]:
    """Each note once, with the file that it is about unless it is about all."""
    files: dict[str, list[str]] = {}
    for file, notes in told.items():
        for note in notes:
            files.setdefault(note, []).append(file.name)
    return [
        note
        if len(names) == len(told)
        else about(names[0] + " and others" * (len(names) > 1), note)
        for note, names in files.items()
    ]
