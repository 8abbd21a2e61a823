"""A 95% interval for an error rate whose errors come in clusters.

The frame is the sample. Its variance gives an effective number of independent bits, and the
interval is Clopper and Pearson's for that number (Korn and Graubard's method). A sample cannot
show the variance of draws that it has not met, so the upper end also allows for one more cluster
as large as a bad draw could cause (Fay and Feuer's device). With no errors that alone is the bound.
"""

from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from simulator.engines.tally import Tally
from simulator.link.model import Link

TAIL = 0.025
CLEARLY = 1.7  # A 95% interval widened by this can be looked at after every batch.


def bit_error_rate(link: Link, tally: Tally) -> float:
    """The errors in a tally of one frame or more, over its information bits."""
    return tally.errors / (tally.frames * link.frame_bits)


def interval(
    errors: float, squares: float, frames: int, trials: int, cluster: float, *, counted: bool = True
) -> tuple[float, float]:
    """The interval for errors / (frames * trials).

    Args:
        squares: The sum over frames of the square of each one's errors.
        trials: The bits, or codewords, in a frame.
        cluster: The errors that one unseen event could add: 1 where errors come singly.
        counted: False where ``errors`` is an expected number, which has no counting noise.

    >>> [round(end, 5) for end in interval(0, 0, frames=10, trials=100, cluster=1)]
    [0.0, 0.00368]
    """
    total = frames * trials
    variance = errors**2 if cluster > 1 else 0.0  # A lone frame may be a single event.
    if frames > 1:
        spread = max(squares - errors**2 / frames, 0) * frames / (frames - 1)
        variance = spread * float(stdtrit(frames - 1, TAIL) / ndtri(TAIL)) ** 2
    if counted:
        variance = max(variance, errors * (1 - errors / total), float(errors == total))
    low = _quantile(errors, variance, total, TAIL)
    high = _quantile(errors + cluster, variance + cluster**2, total + cluster, 1 - TAIL)
    return min(low, errors / total), max(high, errors / total)


def side_of(target: float, rate: float, low: float, high: float, *, clearly: bool = False) -> int:
    """-1 if a rate's interval lies below a target, 1 if above, and 0 if it holds the target.

    Args:
        clearly: Widen the interval first, from about 2 standard deviations to more than 3.

    >>> side_of(1.0, 0.8, 0.65, 0.95), side_of(1.0, 0.8, 0.65, 0.95, clearly=True)
    (-1, 0)
    """
    if clearly:
        low = rate and rate * (low / rate) ** CLEARLY
        high = rate + CLEARLY * (high - rate)
    return int(low > target) - int(high < target)


def _quantile(errors: float, variance: float, total: float, level: float) -> float:
    """That of the beta distribution with this mean and variance of the error count."""
    rate = errors / total
    if errors <= 0 or variance <= 1e-14 * errors**2 or (rate >= 1 and level > 0.5):
        return rate
    worth = max(errors * (errors / variance) * (1 - rate), rate)  # As so many independent errors.
    if rate < 1e-12:  # The beta's limit, where its own routine loses digits.
        return float(gammaincinv(worth, level)) * rate / worth
    return float(betaincinv(worth, worth / rate - worth + (level < 0.5), level))
