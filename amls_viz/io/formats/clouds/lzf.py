"""LZF, the compression in PCD files."""

import numpy as np
from numpy.typing import NDArray

from amls_viz.core.runtime.compiled import kernel


@kernel
def decompress(packed: NDArray[np.uint8], out: NDArray[np.uint8]) -> int:
    """Returns how many bytes of `out` it filled, or -1 if the data point outside either array.

    A control byte below 32 starts a literal run. Any other holds 3 bits of a copy's length (7 means
    that a byte more follows) and the high 5 bits of its distance, whose low byte comes last.
    """
    read = written = 0
    while read < len(packed):
        control = int(packed[read])
        read += 1
        if control < 32:
            length = control + 1
            if read + length > len(packed) or written + length > len(out):
                return -1
            for step in range(length):
                out[written + step] = packed[read + step]
            read += length
        else:
            length = (control >> 5) + 2
            if length == 9 and read < len(packed):
                length += int(packed[read])
                read += 1
            if read >= len(packed):
                return -1
            source = written - ((control & 31) << 8) - int(packed[read]) - 1
            read += 1
            if source < 0 or written + length > len(out):
                return -1
            for step in range(length):  # The copy may overlap itself.
                out[written + step] = out[source + step]
        written += length
    return written
