"""The exact error probability of each draw, with no Gaussian approximation of interference."""

from dataclasses import replace

import numpy as np

from simulator.engines import chain
from simulator.engines.averaging import average
from simulator.engines.fast import matched_taps
from simulator.engines.tails import bit_error_rates
from simulator.engines.tally import Tally
from simulator.engines.variability import is_steady
from simulator.errors import InputError
from simulator.link.channel import Draw
from simulator.link.combining import perfect_knowledge
from simulator.link.model import Link
from simulator.link.modulation import constellation
from simulator.link.theory import tail_weights


def run(link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
    """The expected errors in the frames of a draw.

    For a run's first frames it returns the exact mean over all draws instead, where it can.
    """
    if draw.first == 0:
        if is_steady(link):
            one = expected(link, draw.part(0, 1))
            if not (one.dependent or one.unsettled):
                return replace(one, exact=True)
        elif exact := average(link):
            return exact
    return expected(link, draw)


def expected(link: Link, draw: Draw) -> Tally:
    """The expected errors in the frames of a draw."""
    if link.receiver.detector is None:
        taps, noise_gain = matched_taps(link, draw)
    else:
        bank = perfect_knowledge(link, draw)
        verdict = chain.detect(bank, np.zeros((len(draw), link.users, link.window), complex))
        taps, noise_gain = chain.linear_taps(bank, verdict.weights, bank.coupling)
    radius, weights = constellation(link.modulation).radius, tail_weights(link.modulation)
    rates = bit_error_rates(taps, noise_gain * link.noise_density, radius, weights)
    if np.isnan(rates).any():
        raise InputError(
            f"engine: analytic cannot resolve this much interference at link.ebn0_db: "
            f"{link.ebn0_db:g}; lower it or channel.near_far_db, or use engine: fast"
        )
    tally = Tally.of(rates.sum(axis=1) * link.user_bits, taps.powers(noise_gain))
    return chain.with_warnings(tally, bank, verdict) if link.receiver.detector else tally
