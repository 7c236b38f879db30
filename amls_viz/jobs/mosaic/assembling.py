"""Fades the tiles into one Cloud Optimized GeoTIFF, a block at a time."""

from pathlib import Path

import numpy as np

from amls_viz import io
from amls_viz.core.arrays import Floats
from amls_viz.core.kinds.angles import wrapped
from amls_viz.core.runtime.parallel import Progress, tell
from amls_viz.io.units import unit_in_name
from amls_viz.jobs.mosaic.tiles import Tiling
from amls_viz.jobs.units import units_of_arrays

_BLOCK = 1024  # A multiple of the GeoTIFF's own blocks, so that none is written twice.
_CACHE_BYTES = 128 << 20

Counts = dict[tuple[tuple[int, int], tuple[int, int]], list[int]]
"""For the rows and columns of each block that has values, how many there are in each band."""


def join(tiling: Tiling, path: Path, stamp: str, progress: Progress) -> Counts:
    """Writes a plain GeoTIFF."""
    import rasterio

    grid, filled = tiling.layout.grid, {}
    width, height = grid.shape
    own = {name: tiling.recipe.unit or unit_in_name(name) for name in tiling.recipe.fields}
    units = units_of_arrays(tiling.recipe, tiling.kinds, own)
    with (
        rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
        io.raster_writer(
            path, grid, tiling.bands, crs=tiling.crs, recipe=stamp, units=units
        ) as put,
    ):
        for top in range(height, 0, -_BLOCK):
            for left in range(0, width, _BLOCK):
                across = range(left, min(left + _BLOCK, width))
                up = range(max(top - _BLOCK, 0), top)
                if (block := _faded(tiling, across, up)) is not None:
                    put(across.start, up.start, block.transpose(1, 2, 0))
                    window = ((height - top, height - up.start), (left, across.stop))
                    filled[window] = np.isfinite(block).sum(axis=(1, 2)).tolist()
                tell(progress, (height - top + len(up) * across.stop / width) / height)
    return filled


def _faded(tiling: Tiling, *block: range) -> Floats | None:
    """(bands, x, y); None if no tile has a value there."""
    tiles = [tile for tile in tiling.layout.tiles(*block) if tiling.file(tile).exists()]
    if not tiles:
        return None
    sums, shares = np.zeros((2, len(tiling.bands), *map(len, block)))
    each = len(tiling.bands) // len(tiling.kinds)
    angles = [i * each for i, kind in enumerate(tiling.kinds.values()) if kind == "angle"]
    for tile in tiles:
        cells = tiling.layout.cells(tile)
        common = [
            range(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(cells, block, strict=True)
        ]
        values = np.load(tiling.file(tile), mmap_mode="r")[_slices(common, cells)]
        weights = np.outer(*map(tiling.layout.weights, tile, common)) * np.isfinite(values)
        if angles:  # Each tile's are turned to lie near the mean so far.
            total, share = (part[_slices(common, block)][angles] for part in (sums, shares))
            values = np.array(values)
            values[angles] += 360 * np.round(
                (total - share * values[angles]) / (360 * share + 1e-300)
            )
        sums[_slices(common, block)] += np.where(weights > 0, values, 0) * weights
        shares[_slices(common, block)] += weights
    with np.errstate(invalid="ignore"):
        faded = np.divide(sums, shares, out=sums)
    faded[angles] = wrapped(faded[angles])
    if tiling.recipe.bounds:  # Against rounding.
        values = faded[::each]
        values.clip(*tiling.recipe.bounds, out=values)
    return faded


def _slices(cells: list[range], frame: tuple[range, ...]) -> tuple[slice, ...]:
    pairs = zip(cells, frame, strict=True)
    return slice(None), *(slice(a.start - b.start, a.stop - b.start) for a, b in pairs)


def optimize(plain: Path, path: Path, filled: Counts, threads: int, angles: bool = False) -> None:
    """Copies `plain` with overviews, in the order that lets a reader fetch any piece."""
    import rasterio
    import rasterio.shutil
    from rasterio._err import CPLE_BaseError

    options = {"compress": "deflate", "level": 1, "predictor": "yes", "resampling": "average"}
    options |= {"resampling": "nearest"} if angles else {}
    options |= {"bigtiff": "if_safer", "num_threads": threads}
    settings = rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, COG_TMP_COMPRESSION="none")
    with io.atomic(path) as draft, settings:
        try:
            with rasterio.open(plain) as source:
                # Some readers dislike blocks that are left out, so that is for when it pays.
                sparse = len(filled) * _BLOCK**2 < source.width * source.height / 2
                rasterio.shutil.copy(source, draft, driver="COG", sparse_ok=sparse, **options)
            # GDAL only logs a disk that fills, and what it could not write reads as nodata.
            with rasterio.open(draft, num_threads=threads) as copy:
                for window, count in filled.items():
                    if np.isfinite(copy.read(window=window)).sum(axis=(1, 2)).tolist() != count:
                        raise OSError("the disk is full")
        except (CPLE_BaseError, rasterio.errors.RasterioError) as error:
            raise OSError(f"GDAL could not finish the file ({error})") from error
