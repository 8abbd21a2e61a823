"""The reference engine: spread, delay, add noise to every sample, despread. Plain NumPy."""

import math
from functools import partial

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines import chain
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.link.receiver.estimation import pilot_symbols
from simulator.link.receiver.rake import Bank
from simulator.link.transmitter.spreading import despread, spread, stream_chips
from simulator.link.waveforms.medium import Medium


def run(link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
    """Simulate the frames of a draw."""
    return chain.simulate(Samples(), link, draw, rng)


class Samples:
    """The way from symbols to filter outputs through the sampled signal: an ``Air``."""

    def train(self, link: Link, draw: Draw, rng: np.random.Generator | None) -> Complex:
        """Send one symbol from each user, at its full delay, just ahead of the counted ones."""
        span = math.ceil(link.length + link.paths[-1]) + 1
        outputs = np.empty(draw.tones.shape[:4], np.complex128)
        for frame, delays in enumerate(draw.delays):
            first = link.guard - math.ceil(span / link.period)
            pilots = pilot_symbols(link)[:, None].astype(np.complex128)
            fingers = _fingers(link, draw, frame, pilots, first, rng, _close_gaps(delays, span))
            for (user, path), output in fingers.items():
                outputs[frame, user, path] = output.reshape(link.gains_per_path, -1).sum(axis=1)
        return outputs

    def despread(self, bank: Bank, symbols: Complex, rng: np.random.Generator | None) -> Complex:
        """Send each frame's symbols."""
        weights = _weights(bank)
        return np.stack([_rake(bank, weights, f, sent, 0, rng) for f, sent in enumerate(symbols)])

    def coupling(self, bank: Bank) -> Complex:
        """Measure the coupling by sending lone symbols through the link without noise."""
        link, weights = bank.link, _weights(bank)
        reach, lags = link.reach, 2 * link.reach + 1
        each_user = np.eye(link.users, dtype=np.complex128)[:, :, None]
        if not link.channel.varying:
            lone = each_user * (np.arange(lags) == reach)
            heard = np.stack([_rake(bank, weights, f, lone, 0) for f in range(len(weights))])
            return heard[..., ::-1].swapaxes(1, 2)[:, None]

        # Where gains move, symbols ``lags`` apart can share a trial: no output hears two of them.
        whole = link.receiver.detector is not None
        count = link.window if whole else lags
        firsts = np.zeros(len(weights), int) if whole else bank.draw.probes(link) - reach
        coupling = np.zeros((len(weights), count, link.users, link.users, lags), np.complex128)
        symbols = np.arange(count)
        for frame, first in enumerate(firsts):
            for phase in range(lags):
                heard = _rake(bank, weights, frame, each_user * (symbols % lags == phase), first)
                coupling[frame, symbols, :, :, (phase - symbols + reach) % lags] = heard.T
        return coupling if whole else coupling[:, [reach]]


def _weights(bank: Bank) -> Complex:
    """What each finger is multiplied by, ``[frame, user, path, subcarrier or 1, symbol or 1]``."""
    return np.stack([each.gains.conj() for each in bank.filters], axis=-1)


def _rake(
    bank: Bank,
    weights: Complex,
    frame: int,
    symbols: Complex,
    first: int,
    rng: np.random.Generator | None = None,
) -> Complex:
    """Send ``[..., user, symbol]``, starting at symbol ``first``, and combine the fingers."""
    weights = weights[frame]
    if weights.shape[-1] > 1:
        weights = weights[..., first : first + symbols.shape[-1]]
    outputs = np.zeros_like(symbols)
    fingers = _fingers(bank.link, bank.draw, frame, symbols, first, rng, bank.draw.offsets[frame])
    for (user, path), output in fingers.items():
        outputs[..., user, :] += (weights[user, path] * output).sum(axis=-2)
    return outputs


def _fingers(
    link: Link,
    draw: Draw,
    frame: int,
    symbols: Complex,
    first: int,
    rng: np.random.Generator | None,
    delays: Real,
) -> dict[tuple[int, int], Complex]:
    """The block diagram. Returns ``[..., subcarrier, symbol]`` for each user and path."""
    codes = link.signatures.take(draw.codes[frame])
    arrivals = delays[:, None] + link.paths
    chips = stream_chips(symbols.shape[-1], link.length, link.period)
    room = (*symbols.shape[:-2], link.subcarriers, chips + math.ceil(arrivals.max()) + 1)
    fastest = 0.0 if draw.frequencies is None else float(np.abs(draw.frequencies[frame]).max())
    # Subcarriers that stay orthogonal are as good as separate bands.
    shared = link.leaky or (link.ofdm and fastest > 0)
    air = Medium(np.arange(float(link.subcarriers)) if shared else None, arrivals, room, fastest)

    for user, code in enumerate(codes):
        stream = spread(symbols[..., user, :], code, link.period)
        for path, arrival in enumerate(arrivals[user].tolist()):
            time = (
                first * link.period + draw.offsets[frame, user] + link.channel.fading.delays[path]
            )
            air.send(stream, arrival, partial(_gain, draw, (frame, user, path), time))
    air.add_noise(rng, link.noise_density)
    return {
        (user, path): despread(air.receive(float(arrival), chips), codes[user], link.period)
        for (user, path), arrival in np.ndenumerate(arrivals)
    }


def _gain(
    draw: Draw, path: tuple[int, int, int], origin: float, instants: Real, count: int
) -> Complex:
    """A path's gain at some instants of ``count`` chips, ``[instant, subcarrier or 1, chip]``."""
    tones: Complex = draw.tones[path]
    if draw.frequencies is None:
        return tones[None]
    # A square of chips needs the exponentials of its first row and column only.
    side = math.isqrt(count) + 1
    angles = 2j * np.pi * draw.frequencies[path][:, None, :]
    chips = np.arange(side)[:, None]
    rows = tones[:, None, :] * np.exp(angles * (origin + side * chips))
    rows = rows * np.exp(angles * instants[:, None, None, None])
    square: Complex = rows @ np.exp(angles * chips).swapaxes(1, 2)
    return square.reshape(len(instants), len(tones), -1)[..., :count]


def _close_gaps(delays: Real, span: int) -> Real:
    """Cut whole chips out of the silences between symbols too far apart to meet."""
    order = np.argsort(delays)
    spare = np.floor(np.diff(delays[order], prepend=0) - span).clip(0)
    return np.asarray(delays - spare.cumsum()[np.argsort(order)])
