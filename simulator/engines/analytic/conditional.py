"""The exact error probability of each frame of a draw, given its channel."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.engines import chain
from simulator.engines.analytic.tails import bit_error_rates
from simulator.engines.fast.propagator import ExactTaps, matched_outputs
from simulator.engines.measures import LinearOutputs, linear_outputs, with_warnings
from simulator.engines.tally import Tally
from simulator.errors import InputError
from simulator.kernels.taps import Taps
from simulator.link.channel.realization import Draw
from simulator.link.frames import perfect_knowledge, probes
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.phy.detection import Detection

DECAYED = 1e-12  # The power of a detector's weights at a window's ends, over their largest.


@dataclass(frozen=True)
class _Excerpt(Link):
    """One counted symbol of a link, with ``margin`` symbols on either side."""

    margin: int = 0

    @property
    def guard(self) -> int:
        return self.margin


def expected(link: Link, draw: Draw) -> Tally:
    """The expected errors in the frames of a draw."""
    return rates_and_tally(link, draw)[1]


def error_rates(link: Link, draw: Draw) -> Real:
    """``[frame, measured user]``: the BER at each frame's probe."""
    return rates_and_tally(link, draw, warn=False)[0]


def rates_and_tally(link: Link, draw: Draw, *, warn: bool = True) -> tuple[Real, Tally]:
    """``error_rates``, and the tally of those frames; with ``warn``, its warnings too."""
    if not link.receiver.multiuser:
        return _from_outputs(link, matched_outputs(link, draw))
    rates = np.empty((len(draw), link.measured))
    total = Tally()
    for frames, excerpt, part, bank, detection in _detections(link, draw):
        coupling = ExactTaps(excerpt, part).coupling(bank)
        outputs = linear_outputs(excerpt, part, bank, detection.weights, coupling)
        rates[frames], tally = _from_outputs(link, outputs)
        total += with_warnings(tally, excerpt, bank, detection) if warn else tally
    return rates, total


def resolved_rates(
    link: Link, taps: Taps, variances: Real, divisors: Complex | None = None
) -> Real:
    """``bit_error_rates`` for the link's modulation, or an error if they cannot be had."""
    rates = bit_error_rates(taps, variances, link.modulation, divisors)
    if np.isnan(rates).any():
        raise InputError(
            f"engine: analytic cannot resolve this much interference at link.ebn0_db: "
            f"{link.ebn0_db:g}; lower it or channel.near_far_db, or use engine: fast"
        )
    return rates


def _from_outputs(link: Link, outputs: LinearOutputs) -> tuple[Real, Tally]:
    variances = outputs.noise_gain * link.noise_density
    rates = resolved_rates(link, outputs.taps, variances, outputs.divisors)
    return rates, outputs.tally(rates.sum(axis=1) * link.user_bits)


def _detections(
    link: Link, draw: Draw
) -> Iterator[tuple[Integers, Link, Draw, FilterBank, Detection]]:
    """The detector's weights for all the frames, group by group.

    Weights that die away within a short window are the same in any longer one, so each frame
    gets the shortest that holds them, and the whole frame if none does.
    """
    settings = {x.name: getattr(link, x.name) for x in fields(Link)} | {"symbols_per_frame": 1}
    left = np.arange(len(draw))
    probed = probes(link, draw) - link.guard
    for margin in sorted({min(4 * link.reach, link.guard), link.guard}):
        if 4 * margin + 2 > link.window or not left.size:
            break
        excerpt = _Excerpt(**settings, margin=margin)
        bank, detection = _detect(excerpt, _pick(draw, left, 0 * left))
        assert detection.weights is not None
        power = (np.abs(detection.weights) ** 2 * bank.noise_gain[:, None]).sum(axis=2)
        ends = np.abs(np.arange(excerpt.window) - margin) > margin - link.reach
        held = (power[..., ends].sum(axis=-1) <= DECAYED * power.max(axis=-1)).all(axis=1)
        part = _pick(draw, left[held], 0 * left[held])
        if not held.all():
            bank = perfect_knowledge(excerpt, part)
            arrays = {key: x[held] for key, x in vars(detection).items() if np.ndim(x)}
            detection = replace(detection, **arrays)
        if held.any():
            yield left[held], excerpt, part, bank, detection
        left = left[~held]
    if left.size:
        part = _pick(draw, left, probed[left])
        yield left, link, part, *_detect(link, part)


def _detect(link: Link, draw: Draw) -> tuple[FilterBank, Detection]:
    bank = perfect_knowledge(link, draw)
    return bank, chain.detect(
        link, draw, bank, np.zeros((len(draw), link.users, link.window), complex)
    )


def _pick(draw: Draw, frames: Integers, probed: Integers) -> Draw:
    return replace(draw.pick(frames), probed=probed)
