"""A copy of a LAS or LAZ file in which only the ground's class differs."""

from pathlib import Path

import laspy
import numpy as np

from amls_viz.core.arrays import Bools
from amls_viz.core.errors import InputError
from amls_viz.io.atomic import atomic

_UNCLASSIFIED, _GROUND = 1, 2
_CHUNK = 1_000_000


def write_with_ground(source: Path, path: Path, ground: Bools) -> None:
    """`ground` has a row for each point that is not withheld. Former ground is unclassified."""
    with laspy.open(source) as reader, atomic(path) as draft:
        header = reader.header
        if header.global_encoding.waveform_data_packets_internal:
            raise InputError(
                f"{source} holds waveforms, which a copy would lose. Export it without them."
            )
        # COPC's index points into the old file's bytes, so the copy is plain LAZ.
        for records in (header.vlrs, header.evlrs or []):
            records[:] = [record for record in records if record.user_id != "copc"]
        with laspy.open(draft, "w", header=header) as writer:
            for points in reader.chunk_iterator(_CHUNK):
                rows = np.flatnonzero(np.asarray(points.withheld) == 0)
                classes = np.array(points.classification)
                classes[rows[classes[rows] == _GROUND]] = _UNCLASSIFIED
                classes[rows[ground[: len(rows)]]] = _GROUND
                points.classification, ground = classes, ground[len(rows) :]
                writer.write_points(points)
            if header.evlrs:
                writer.write_evlrs(header.evlrs)
        if (crs := source.with_suffix(".prj")).is_file():
            draft.with_suffix(".prj").write_bytes(crs.read_bytes())
