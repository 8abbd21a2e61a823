"""Power delay profiles: the delay and the mean power of each path."""

import math

import numpy as np

from simulator.arrays import Real

# 3GPP TR 38.901, section 7.7.2: delays in units of the rms delay spread, then powers in dB.
SCALABLE = {
    "tdl-a": (
        "0 0.3819 0.4025 0.461 0.5375 0.575 0.5868 0.6708 0.7618 1.5375 1.8978 2.1718 2.2242 "
        "2.4942 2.5119 3.0582 4.081 4.4579 4.5695 4.7966 5.0066 5.3043 9.6586",
        "-13.4 0 -2.2 -6 -8.2 -10.5 -4 -9.9 -7.5 -15.9 -6.6 -12.4 -16.7 -15.2 -10.8 -11.3 "
        "-12.7 -16.2 -18.3 -18.9 -16.6 -19.9 -29.7",
    ),
    "tdl-b": (
        "0 0.1072 0.2095 0.2155 0.287 0.2986 0.3681 0.3697 0.3752 0.5055 0.5283 0.57 1.1021 "
        "1.2756 1.5474 1.7842 2.0169 2.8294 3.0219 3.6187 4.1067 4.279 4.7834",
        "0 -2.2 -3.2 -4 -9.8 -1.2 -7.6 -3 -3.4 -5.2 -9 -8.9 -4.8 -5.7 -7.5 -1.9 -7.6 -12.2 "
        "-9.8 -11.4 -14.9 -9.2 -11.3",
    ),
    "tdl-c": (
        "0 0.2099 0.2176 0.2219 0.2329 0.6366 0.6448 0.656 0.6584 0.7935 0.8213 0.9336 1.2285 "
        "1.3083 2.1704 2.7105 4.2589 4.6003 5.4902 5.6077 6.3065 6.6374 7.0427 8.6523",
        "-4.4 -1.2 -2.5 -3.5 -5.2 0 -2.2 -3.9 -7.4 -7.1 -10.7 -11.1 -5.1 -6.8 -8.7 -13.2 "
        "-13.9 -13.9 -15.8 -17.1 -16 -15.7 -21.6 -22.8",
    ),
    # These two list the first tap twice: its line of sight, then its scattered part.
    "tdl-d": (
        "0 0 0.035 0.612 1.363 1.405 1.775 1.804 2.596 4.042 7.937 9.424 9.708 12.525",
        "-0.2 -13.5 -18.8 -21 -22.8 -17.9 -22.9 -20.1 -21.9 -27.8 -23.6 -24.8 -30 -27.7",
    ),
    "tdl-e": (
        "0 0 0.5133 0.544 0.544 0.563 0.7112 1.9092 1.9293 1.9589 2.6426 3.7136 5.4524 12.0034 "
        "20.6519",
        "-0.03 -22.03 -15.8 -18.1 -22.9 -19.8 -22.4 -18.6 -20.8 -22.6 -22.3 -25.6 -20.2 -29.8 "
        "-29.2",
    ),
}

# The K factor of the first tap in dB, from tables 7.7.2-4 and 7.7.2-5.
LINE_OF_SIGHT = {"tdl-d": 13.3, "tdl-e": 22.0}

# 3GPP TS 36.104, annex B.2, and from pedestrian-a on ITU-R M.1225: delays in ns, then powers in dB.
ABSOLUTE = {
    "epa": (
        "0 30 70 90 110 190 410",
        "0 -1 -2 -3 -8 -17.2 -20.8",
    ),
    "eva": (
        "0 30 150 310 370 710 1090 1730 2510",
        "0 -1.5 -1.4 -3.6 -0.6 -9.1 -7 -12 -16.9",
    ),
    "etu": (
        "0 50 120 200 230 500 1600 2300 5000",
        "-1 -1 -1 0 0 0 -3 -5 -7",
    ),
    "pedestrian-a": ("0 110 190 410", "0 -9.7 -19.2 -22.8"),
    "pedestrian-b": ("0 200 800 1200 2300 3700", "0 -0.9 -4.9 -8 -7.8 -23.9"),
    "vehicular-a": ("0 310 710 1090 1730 2510", "0 -1 -9 -10 -15 -20"),
    "vehicular-b": ("0 300 8900 12900 17100 20000", "-2.5 0 -12.8 -10 -25.2 -16"),
}

PROFILES = ("exponential", *SCALABLE, *ABSOLUTE)


def profile_paths(name: str, scale: float) -> tuple[Real, Real]:
    """The delays in chips and the linear powers of a profile.

    Args:
        scale: The rms delay spread in chips; for a profile in ``ABSOLUTE``, the chip rate in Hz.
    """
    if name == "exponential":
        return _exponential(scale)
    delays, powers_db = (np.array(text.split(), float) for text in (SCALABLE | ABSOLUTE)[name])
    return delays * scale * (1e-9 if name in ABSOLUTE else 1), 10 ** (powers_db / 10)


def sight_factor(name: str, k_factor: float, first_power: float) -> float:
    """The linear K factor of the first path, for a profile in ``LINE_OF_SIGHT``.

    It is that of the first tap, unless the spread is so small that later taps fall on the same
    path. Their power is scattered, and lowers it.

    Args:
        k_factor: The first tap's steady over scattered power.
        first_power: The first path's share of the total power.

    >>> round(10 * math.log10(sight_factor("tdl-d", 10**1.33, 1.0)), 1)
    9.0
    """
    tap = tidy_paths(*profile_paths(name, 1))[1][0]
    if math.isclose(tap, first_power):
        return k_factor
    steady = tap * k_factor / (1 + k_factor)
    return steady / (first_power - steady)


def tidy_paths(
    delays: Real, powers: Real, chip_samples: int = 1
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Sort the paths, count delays from the first, merge those that coincide, total power 1.

    Args:
        chip_samples: Those of a chip on a grid, so that a path on a sample stays exactly there.

    >>> tidy_paths(np.array([3.0, 1.0, 3.0]), np.array([1.0, 2.0, 1.0]))
    ((0.0, 2.0), (0.5, 0.5))
    """
    samples = ((delays - delays.min()) * chip_samples).round(9)
    distinct, path = np.unique(samples / chip_samples, return_inverse=True)
    return tuple(distinct.tolist()), tuple((np.bincount(path, powers) / powers.sum()).tolist())


def rms_spread(delays: Real, powers: Real) -> float:
    """The standard deviation of the delay, weighted by power.

    >>> round(rms_spread(np.array([0.0, 200.0]), np.array([1.0, 1.0])), 9)
    100.0
    """
    mean = np.average(delays, weights=powers)
    return math.sqrt(np.average((delays - mean) ** 2, weights=powers))


def _exponential(spread: float) -> tuple[Real, Real]:
    """A path on every chip down to about -30 dB, decaying so that the rms spread is exact."""
    from scipy.optimize import brentq

    if spread < 1e-6:
        return np.zeros(1), np.ones(1)
    delays = np.arange(math.ceil(7 * spread) + 1.0)
    ratio = brentq(lambda r: rms_spread(delays, r**delays) - spread, 0, 1, xtol=1e-18)
    return delays, ratio**delays
