"""The exact error probability of each draw, with no Gaussian approximation of interference."""

from dataclasses import replace

import numpy as np

from simulator.engines.analytic.averaging import average
from simulator.engines.analytic.conditional import expected, judge
from simulator.engines.analytic.importance import weighted_rates
from simulator.engines.analytic.positions import frame_mean
from simulator.engines.analytic.tilting import can_tilt
from simulator.engines.tally import Tally
from simulator.engines.variability import is_steady
from simulator.link.channel.realization import Draw
from simulator.link.model import Link


def run(link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
    """The expected errors in the frames of a draw; in fading, by importance sampling.

    For a run's first frames it returns the exact mean over all draws instead, where it can.
    """
    if draw.first == 0:
        exact = frame_mean(link, draw.part(0, 1)) if is_steady(link) else average(link)
        if exact:
            return exact
    if not can_tilt(link):
        return expected(link, draw)
    rates, tally = judge(link, draw)
    errors = weighted_rates(link, draw, rates, rng) * link.user_bits
    return replace(tally, errors=float(errors.sum()), errors_squared=float((errors**2).sum()))
