"""The level below which interference is rounding error, for the rows and the figures alike."""

from simulator.arrays import ROUNDING_FLOOR


def without_rounding(ratio: float, near_far_db: float = 0.0) -> float:
    """Return an interference ratio, or zero if it is no more than rounding error.

    Args:
        ratio: The power of the MAI or the ISI over that of the signal.
        near_far_db: How much stronger the other users are, in dB. Their rounding error grows
            with their power, so the floor rises by as much.

    >>> without_rounding(1e-30), without_rounding(1e-21), without_rounding(1e-21, near_far_db=20)
    (0.0, 1e-21, 0.0)
    """
    return ratio if ratio > ROUNDING_FLOOR * max(1, 10 ** (near_far_db / 10)) else 0.0
