"""What tuning may cost. Chosen by trial, to keep the ratios of benchmarks/speed.py."""

FEWEST = 10
"""Fewer samples cannot tell one method from another."""
TRIAL_SIZE = 12_000
"""Candidates are scored on at most this many samples, so tuning costs a constant."""
SINGLES, IN_GAPS = 4_500, 12_000
"""Residuals that settle a score. Those in one gap are alike, so more are needed."""
MANY = 200_000
"""Above this there is no blend, and `Multilevel` has degree 2 at most."""
MANY_ON_A_MESH, WORTH_BLENDING = 50_000, 0.03
"""Each member of a blend is fitted, held out and evaluated. On a large mesh it must gain this."""
BLEND_MEMBERS = 4
WIDE_GAPS = 3.0
"""In nearest distances: narrower typical gaps do not repay a search of their own."""
MANY_SETS = 50
"""Each set of samples pays anew for every member of a blend, so more than this get none."""


def repays_mls(score: float, count: int, dimension: int) -> bool:
    """Whether many smooth samples are worth `Mls`, given the score of `Multilevel`.

    `Mls` is far more exact, but `Multilevel` gets quicker as more samples let it stop sooner. So
    at a million in the plane it is left any error that single precision would hide. In space,
    `Mls` takes ten times as long.
    """
    return score > 1e-7 * (count * 10.0 ** (dimension - 2) / 1e6) ** 3
