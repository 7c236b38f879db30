"""Kinds of value. Each is fitted as plain columns, from which it makes the field's answers."""

import colorsys

KINDS = ("plain", "nonnegative", "log", "angle", "label")


def class_color(rank: int) -> tuple[int, ...]:
    """RGB to 255, alike in files and on the screen. Hues turn by the golden angle."""
    shares = colorsys.hls_to_rgb((0.58 + 0.381966 * rank) % 1, (0.45, 0.62, 0.74)[rank % 3], 0.55)
    return tuple(round(255 * share) for share in shares)
