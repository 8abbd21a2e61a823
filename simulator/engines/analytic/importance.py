"""Deep error rates in fading, by importance sampling.

Each frame is judged as it was drawn, and again with a wanted user drawn from a proposal under
which errors are common. Both count with the weight p / (p + c q), for the link's density p, the
proposal's q, and c such copies a frame (the balance heuristic). The sum is unbiased whatever the
proposal, and no weight is above 1.
"""

import threading
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from simulator.arrays import Integers, Real
from simulator.engines.analytic.conditional import error_rates
from simulator.engines.analytic.proposal import Chances, Proposal
from simulator.engines.analytic.scattering import others_are_gaussian, scattered_rates
from simulator.engines.memory import scaled_rows_bytes
from simulator.link.channel.realization import Draw
from simulator.link.frames import draw_frames, probes
from simulator.link.model import Link

ROUNDS = 3
MOST_VALUES = 2**19

_fitted: dict[tuple[object, ...], Proposal] = {}
_fitting = threading.Lock()


def weighted_rates(link: Link, draw: Draw, plain: Real, rng: np.random.Generator) -> Real:
    """``[frame]``: unbiased estimates of the sum of the measured users' mean BERs.

    Args:
        plain: ``error_rates`` of the draw as it is.
    """
    proposal = _proposal(link)
    copies = _copies(link)
    if link.channel.downlink:
        plain = plain.sum(axis=1, keepdims=True)
    frames, wanted = np.indices(plain.shape).reshape(2, -1)
    total = np.zeros(len(draw))
    for part in _parts(link, len(frames), detecting=False):
        ratios = proposal.ratios(*_wanted_first(link, draw, frames[part], wanted[part]))
        weights = 1 / (1 + copies[wanted[part]] * proposal.density(ratios))
        np.add.at(total, frames[part], plain.ravel()[part] * weights)

    if link.receiver.multiuser:
        frames = np.arange(len(draw))
        wanted = rng.choice(len(copies), len(draw), p=copies)
    for part in _parts(link, len(frames)):
        errors, _ = _tilted(proposal, draw, frames[part], wanted[part], rng)
        np.add.at(total, frames[part], errors)
    return total


def _copies(link: Link) -> Real:
    """``[wanted user]``: the mean number of tilted copies of a frame.

    The downlink has one channel for all. A multiuser detector costs as much for one output as for
    all, so it gets one copy a frame, in which a user weaker than the rest is wanted more often.
    """
    copies = np.ones(1 if link.channel.downlink else link.measured)
    if not link.receiver.multiuser:
        return copies
    copies[0] = len(copies) if link.amplitudes[0] < link.amplitudes.max() else 1
    return np.asarray(copies / copies.sum())


def _tilted(
    proposal: Proposal,
    draw: Draw,
    frames: Integers,
    wanted: Integers,
    rng: np.random.Generator,
) -> tuple[Real, Chances]:
    """The weighted BERs of tilted copies of some frames, and their ``Proposal.ratios``."""
    link = proposal.link
    copies, amplitudes = _wanted_first(link, draw, frames, wanted)
    copies = proposal.sample(copies, amplitudes, rng)
    ratios = proposal.ratios(copies, amplitudes)
    if others_are_gaussian(link):
        found = scattered_rates(link, copies, amplitudes, rng)
    else:
        measured_link = link if link.channel.downlink else replace(link, measured=1)
        found = error_rates(measured_link, copies).sum(axis=1)
    return found / (1 + _copies(link)[wanted] * proposal.density(ratios)), ratios


def _wanted_first(link: Link, draw: Draw, frames: Integers, wanted: Integers) -> tuple[Draw, Real]:
    """Copies of some frames with the wanted user moved to the front, and the users' amplitudes."""
    order = (wanted[:, None] + np.arange(link.users)) % link.users
    probed = probes(link, draw)[frames] - link.guard
    return replace(draw.pick((frames[:, None], order)), probed=probed), link.amplitudes[order]


def _values(link: Link, detecting: bool) -> int:
    """About the size of the largest array for one copy."""
    lags = 2 * link.reach + 1
    bands = link.path_gains
    values = link.users * (lags + (len(link.paths) + 6) * link.subcarriers) + 64 * bands
    if link.receiver.multiuser and not link.reach:
        values += bands * (link.users * len(link.paths)) ** 2
    if detecting and link.channel.downlink:
        values += link.measured * link.users * lags
    if detecting and scaled_rows_bytes(link):
        values += link.users * link.subcarriers * link.length
    if detecting and others_are_gaussian(link):
        values *= len(link.paths) * link.branches
    if detecting and link.receiver.multiuser:
        values += link.users**2 * link.window * lags
    return values


def _parts(link: Link, count: int, detecting: bool = True) -> Iterator[slice]:
    size = max(1, MOST_VALUES // _values(link, detecting))
    return (slice(start, start + size) for start in range(0, count, size))


def _proposal(link: Link) -> Proposal:
    """The link's proposal, fitted on first use. It depends on the link alone, not on the seed."""
    key = (link.signatures.digest, *(getattr(link, x.name) for x in fields(link)[1:]))
    with _fitting:
        if key not in _fitted:
            if len(_fitted) >= 64:
                del _fitted[next(iter(_fitted))]
            _fitted[key] = _fit(link)
        return replace(_fitted[key], link=link)


def _fit(link: Link) -> Proposal:
    """Learn from a few rounds of trial frames which rungs bring the errors."""
    proposal = Proposal.of(link)
    rng = np.random.default_rng(0)
    copies = _copies(link)
    count = min(4 * MOST_VALUES // _values(link, link.receiver.multiuser), 1024)
    trials: list[tuple[Real, Chances]] = []
    for _ in range(ROUNDS if count >= 16 else 0):
        wanted = rng.choice(len(copies), count, p=copies / copies.sum())
        for part in _parts(link, count):
            frames = np.arange(len(wanted[part]))
            draw = draw_frames(link, rng, len(frames))
            trials.append(_tilted(proposal, draw, frames, wanted[part], rng))
        errors, ratios = zip(*trials, strict=True)
        fades, peaks, edges = map(np.concatenate, zip(*ratios, strict=True))
        proposal = proposal.refitted((fades, peaks, edges), np.concatenate(errors))
    return proposal
