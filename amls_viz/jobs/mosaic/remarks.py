"""What `grid` would say of its one fit, put together from a mosaic's tiles."""

from collections.abc import Iterator

import numpy as np

from amls_viz.core.covariates.remarks import effect_notes
from amls_viz.core.covariates.trend import Trend
from amls_viz.core.notes import Caution, Note, Use, about
from amls_viz.core.validation.cautions import overshoot, span
from amls_viz.jobs.mosaic.covariates import covariates_of
from amls_viz.jobs.mosaic.records import TileRecord
from amls_viz.jobs.mosaic.tiles import MOST_SAMPLES, Tiling
from amls_viz.pipeline.covariates import lacking_note
from amls_viz.pipeline.executing import beyond_note, mask_note
from amls_viz.pipeline.filling import KEPT

_OF_THE_SURVEY = ("rows-dropped", "rows-merged", "rows-rejected")  # Counted once for all tiles.


def rmse_of(tiles: list[TileRecord], fields: int, typical: bool) -> list[float]:
    """That of a typical cell, or else of a sample: the tiles count by their share of those."""
    found = [[f.typical_rmse if typical else f.rmse for f in t.fields] for t in tiles]
    squares = np.square(found).reshape(-1, fields)
    shares = np.array([t.covered - t.hidden if typical else t.samples for t in tiles])
    counts = shares[:, None] * np.isfinite(squares)
    with np.errstate(invalid="ignore"):
        return list(np.sqrt(np.nansum(squares * counts, axis=0) / counts.sum(axis=0)))


def merged_of(tiles: list[TileRecord], fields: int) -> list[int]:
    return [sum(tile.fields[i].merged for tile in tiles) for i in range(fields)]


def rejected_of(tiles: list[TileRecord], fields: int) -> list[int]:
    return [sum(tile.fields[i].rejected for tile in tiles) for i in range(fields)]


def notes_of(tiling: Tiling, tiles: list[TileRecord], filled: int) -> Iterator[str]:
    recipe, cells = tiling.recipe, tiling.layout.grid.size
    covered, hidden = sum(tile.covered for tile in tiles), sum(tile.hidden for tile in tiles)
    if not filled:
        text = "No cell has a value. Check {extent} and any mask against the samples."
        yield Caution("nothing-covered", text, extent=Use("extent"))
    if any(field.unbridged for tile in tiles for field in tile.fields):
        text = (
            "Some gaps are wider than the halo of {halo:g}, and stay empty in the middle. "
            "A larger {cure} bridges them."
        )
        yield Caution("unbridged", text, halo=tiling.layout.halo, cure=Use("halo"))
    if crowded := sum(tile.samples > MOST_SAMPLES for tile in tiles):
        text = (
            "{count:,} tiles were thinned to {most:,} samples, halo included. "
            "With a smaller {cure} or {halo}, all are used."
        )
        sizes = {"cure": Use("tile"), "halo": Use("halo")}
        yield Caution("thinned", text, count=crowded, most=MOST_SAMPLES, **sizes)
    for index, name in enumerate(recipe.fields):
        told = [*_of_trend(tiling, index), *_of_fits(tiles, index)]
        yield from (about(name, note) if len(recipe.fields) > 1 else note for note in told)
        ends = np.reshape(
            [(t.fields[index].sampled, t.fields[index].reached) for t in tiles], (-1, 2, 2)
        )
        if tiling.kinds[name] != "angle":
            yield from overshoot(name, span(ends[:, 0]), span(ends[:, 1]))
    samples, targets = (sum(tile.lacking[side] for tile in tiles) for side in (0, 1))
    if samples:
        yield Note("covariates-lacking", "Dropped {count:,} rows: no covariate.", count=samples)
    if targets:
        yield lacking_note(targets, cells)
    if tiling.onto_itself:
        yield KEPT
    if covered < cells:
        yield beyond_note(cells - covered, cells)
    if recipe.mask or recipe.max_distance:
        yield mask_note(hidden, covered)


def _of_trend(tiling: Tiling, index: int) -> Iterator[str]:
    if effects := tiling.methods[index].effects:
        named = covariates_of(tiling.recipe, tiling.layers, tiling.crs).named
        yield from map(named, effect_notes(Trend(effects)))


def _of_fits(tiles: list[TileRecord], index: int) -> Iterator[str]:
    """Each kind of note once: as it is if all tiles agree, and else from the first that has it."""
    kinds: dict[str, list[tuple[TileRecord, str]]] = {}
    for tile in tiles:
        for note in map(_without_rows, tile.fields[index].notes):
            if not (code := getattr(note, "code", "text")).startswith("covariate"):
                kinds.setdefault(note if code == "text" else code, []).append((tile, note))
    fitted = sum(np.isfinite(tile.fields[index].sampled[0]) for tile in tiles)
    for (first, note), *others in (kinds[kind] for kind in kinds if kind not in _OF_THE_SURVEY):
        if len(others) + 1 == fitted and all(other == note for _, other in others):
            yield note
        else:
            where = "In the tile around {:.7g}, {:.7g}".format(*first.centre)
            yield about(where + f" and {len(others):,} more" * bool(others), note)


def _without_rows(note: str) -> str:
    """A tile's rows are no file's rows."""
    if not isinstance(note, Note):
        return note
    rows = {key: "" for key, value in note.values.items() if getattr(value, "code", "") == "row"}
    return type(note)(note.code, note.template, **note.values | rows)
