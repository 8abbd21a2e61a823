"""When a value is too small or too uncertain to be shown, for the tables and figures alike."""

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


def spans_decades(rate: float, low: float, high: float) -> bool:
    """Whether an error rate's interval is too wide for the estimate to be shown as a point.

    That is three decades, or two if the upper end is over ten times the estimate. A single error
    among independent bits therefore stays a point: its interval is 0.025 to 5.6 times the estimate.

    >>> spans_decades(2e-15, 1e-16, 1e-6), spans_decades(1e-6, 2.5e-8, 5.6e-6)
    (True, False)
    """
    return high > 1000 * low or (high > 100 * low and high > 10 * rate)
