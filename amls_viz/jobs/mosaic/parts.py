"""A *part* is one input, decompressed once into blocks of neighbours that tiles read at will.

Its rows are x, y, the fields and perhaps a weight, as raw float64.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Bools, Floats, finite_rows
from amls_viz.core.errors import InputError
from amls_viz.core.names import listed, shown
from amls_viz.core.notes import Caution, Use, about
from amls_viz.core.spatial.morton import Cube, bounding_box, morton_order
from amls_viz.core.validation.cautions import span
from amls_viz.io.series.tables import recurring_time
from amls_viz.jobs.classes import noise_rows
from amls_viz.jobs.ground import ground_rows
from amls_viz.jobs.mosaic import records
from amls_viz.jobs.mosaic.advice import CLOUDS
from amls_viz.jobs.mosaic.sketches import SKETCH, outline, thinned
from amls_viz.pipeline.geography import turned

_BLOCK = 2048
_BATCH = 1 << 20
_SORTING_LEVELS = 10


@dataclass(frozen=True)
class Columns:
    """What to take from each input."""

    options: io.ReadOptions
    fields: tuple[str | None, ...]
    """None is the height, whatever the file calls it."""
    weights: str | None
    window: Floats | None
    """The lowest and highest corner of the samples that matter, if not all do."""
    middle: float | None = None
    """Longitudes are turned to within half a turn of this."""
    ground: bool = False
    """Only the bare earth is to be samples. One of the fields is the height then."""


@dataclass(frozen=True)
class Part:
    path: Path
    width: int
    box: Floats
    """(2, 2): the lowest and highest corner."""
    height: int | None = None
    """The column by which the bare earth is found, if only that is wanted."""
    crs: str | None = None

    def rows(self, box: Floats) -> Iterator[Floats]:
        """Those in `box`, a batch at a time."""
        with np.load(_index_of(self.path)) as index:
            starts, wanted = index["starts"], overlap(index["boxes"], box)
        runs = starts[np.flatnonzero(np.diff(wanted, prepend=False, append=False))].reshape(-1, 2)
        for start, stop in runs.tolist():
            for first in range(start, stop, _BATCH):
                count, offset = min(_BATCH, stop - first) * self.width, first * self.width * 8
                rows = np.fromfile(self.path, count=count, offset=offset).reshape(-1, self.width)
                yield rows.compress(_inside(rows, box), axis=0)


@dataclass(frozen=True)
class Summary:
    """Of one input."""

    part: Part
    count: int
    dropped: int
    noise: int
    classes: Counter[int]
    crs: str | None
    corners: Floats
    """Of its convex hull."""
    frame: Floats
    """The box around all its rows, those without a value too."""
    sketch: Floats
    notes: list[str]


def overlap(boxes: Floats, box: Floats) -> np.ndarray:
    return np.asarray(((boxes[:, 0] <= box[1]) & (boxes[:, 1] >= box[0])).all(axis=1))


def frame_of(points: Floats) -> Floats:
    """The least and the greatest x and y, as (2, 2)."""
    return np.transpose([span(points[:, axis]) for axis in (0, 1)])


def samples_in(parts: Sequence[Part], box: Floats, most: int) -> tuple[Floats, int]:
    """The rows in `box`, thinned to `most` and perhaps to the ground, and how many there were."""
    batches, held, count = [], 0, 0
    for rows in (rows for part in parts for rows in part.rows(box)):
        batches.append(rows)
        held, count = held + len(rows), count + len(rows)
        if held > most + _BATCH:
            batches, held = [thinned(np.concatenate(batches), most)], most
    rows = thinned(np.concatenate(batches), most) if count else np.empty((0, 2))
    if count and parts[0].height:
        crs = next((part.crs for part in parts if part.crs), None)
        rows = rows[ground_rows(rows[:, [0, 1, parts[0].height]], crs)]
    return rows, count


def make_part(file: Path, path: Path, columns: Columns) -> Summary:
    """Sorts `file` into the part at `path`, unless an earlier run has."""
    if not _index_of(path).exists():
        _sort(file, path, columns)
    with np.load(_index_of(path)) as index:
        corners, sketch = index["corners"], index["sketch"]
        box = np.array([corners.min(axis=0, initial=np.inf), corners.max(axis=0, initial=-np.inf)])
        counts = (int(index["starts"][-1]), int(index["dropped"]), int(index["noise"]))
        classes = Counter(dict(index["classes"].tolist()))
        crs, notes = str(index["crs"]) or None, records.loads(str(index["notes"]))
        frame = index["frame"]
    height = 2 + columns.fields.index(None) if columns.ground else None
    return Summary(
        Part(path, sketch.shape[1], box, height, crs),
        *counts,
        classes,
        crs,
        corners,
        frame,
        sketch,
        notes,
    )


def _index_of(path: Path) -> Path:
    return path.with_suffix(".npz")


def _sort(file: Path, path: Path, columns: Columns) -> None:
    sketch = np.empty((0, 2 + len(columns.fields) + bool(columns.weights)))
    starts, boxes, corners = [], [np.empty((0, 2, 2))], np.empty((0, 2))
    count, dropped, crs, notes = 0, 0, None, dict[str, None]()
    noise, classes, frame = 0, Counter[int](), np.full((2, 2), np.nan)
    with io.atomic(path) as draft, draft.open("wb") as out:
        for chunk in io.read_chunks(file, columns.options):
            crs, notes = chunk.crs, notes | dict.fromkeys(_notes(file, chunk, columns.options))
            noisy = noise_rows(chunk, columns.options)
            rows = _table(file, chunk, columns, noisy)
            noise, dropped = noise + noisy.sum(), dropped + (~noisy).sum() - len(rows)
            classes.update(chunk.classes)
            placed = chunk.points
            if columns.middle is not None:
                rows, placed = turned(rows, columns.middle), turned(placed, columns.middle)
            frame = frame_of(np.vstack([frame, frame_of(placed)]))
            rows = rows if columns.window is None else rows[_inside(rows, columns.window)]
            if not len(rows):
                continue
            points = np.ascontiguousarray(rows[:, :2])
            order = morton_order(points, Cube.around(*bounding_box(points)), _SORTING_LEVELS)[0]
            rows, firsts = rows.take(order, axis=0), np.arange(0, len(rows), _BLOCK)
            out.write(rows.data)
            points = np.ascontiguousarray(rows[:, :2])
            ends = [end.reduceat(points, firsts) for end in (np.minimum, np.maximum)]
            boxes.append(np.stack(ends, axis=1))
            starts.append(count + firsts)
            count += len(rows)
            corners = outline(np.concatenate([corners, outline(points)]))
            sketch = thinned(np.concatenate([sketch, thinned(rows, SKETCH)]), SKETCH)
    # The index comes last, as the sign that the part is whole.
    with io.atomic(_index_of(path)) as draft:
        np.savez(
            draft,
            starts=np.concatenate([*starts, [count]]),
            boxes=np.concatenate(boxes),
            corners=corners,
            frame=frame,
            sketch=sketch,
            dropped=dropped,
            noise=noise,
            classes=np.array(list(classes.items()), np.int64),
            crs=crs or "",
            notes=records.dumps([*notes]),
        )


def _notes(file: Path, chunk: io.Dataset, options: io.ReadOptions) -> list[str]:
    is_table = not chunk.has_cells and file.suffix.lower() not in CLOUDS
    if not is_table or options.time_column == "none" or not (time := recurring_time(chunk)):
        return chunk.notes
    text = (
        "The same positions recur in {column}, but a mosaic has no steps: this is the mean of "
        "all, and its error is not that of any one. Choose one with {cure}."
    )
    facts = {"column": listed(time.names), "cure": Use("where")}
    return [*chunk.notes, Caution("steps-averaged", text, **facts)]


def _table(file: Path, chunk: io.Dataset, columns: Columns, noisy: Bools) -> Floats:
    """The rows that have a position, a value and some weight, and are no noise."""
    names = [*columns.fields, *filter(None, [columns.weights])]
    rows = np.empty((len(chunk.points), 2 + len(names)))
    rows[:, :2] = chunk.points[:, :2]
    for column, name in enumerate(names, 2):
        try:
            values = chunk.field(name or chunk.height_name or "z")
        except InputError as error:
            raise InputError(about(file, error.message)) from None
        if values.shape != (len(rows),):
            raise InputError(
                f"{file}: {shown(str(name))} is not one number a point, as a mosaic needs. "
                "Use `amls-viz grid` for vectors and cell data."
            )
        rows[:, column] = values
    used = finite_rows(rows[:, :2]) & np.isfinite(rows[:, 2:][:, : len(columns.fields)]).any(axis=1)
    used &= ~noisy
    if columns.weights:
        used &= (rows[:, -1] != 0) & ~np.isnan(rows[:, -1])
    return rows if used.all() else rows[used]


def _inside(rows: Floats, box: Floats) -> np.ndarray:
    x, y = rows[:, 0], rows[:, 1]
    return (x >= box[0, 0]) & (x <= box[1, 0]) & (y >= box[0, 1]) & (y <= box[1, 1])
