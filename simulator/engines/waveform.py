"""The reference engine: spread, delay, add noise to every sample, despread. Plain NumPy."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines import chain, memory
from simulator.engines.base import Engine
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.link.transmitter.spreading import despread, spread, stream_chips
from simulator.link.waveforms.medium import Medium


class WaveformEngine(Engine):
    """Runs every link, on its sampled signal."""

    name = "waveform"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""
        return chain.simulate(SampledSignal(link, draw), rng)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        return memory.chain_bytes(link, factored=False) + memory.samples_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        return 256 // (link.users * len(link.paths))


@dataclass(eq=False)
class SampledSignal:
    """The ``Propagator`` that makes the signal at each antenna, frame by frame."""

    link: Link
    draw: Draw

    def train(self, rng: np.random.Generator | None) -> Complex:
        """Send one symbol from each user, at its full delay, just ahead of the counted ones."""
        link, draw = self.link, self.draw
        span = math.ceil(link.length + link.paths[-1] + link.geometry.margin) + 1
        first = link.counted.start - math.ceil(span / link.period)
        pilots = link.pilots.symbols[:, None].astype(np.complex128)
        outputs = np.empty(draw.tones.shape[:5], np.complex128)
        for frame, antenna in np.ndindex(len(draw), link.receiver.antennas):
            delays = _close_gaps(draw.delays[frame], span)
            fingers = delays[:, None] + link.paths
            medium = self._transmit(frame, antenna, pilots, first, delays, fingers)
            medium.add_noise(rng, link.noise_density)
            for (user, path), output in self._fingers(medium, frame, fingers, 1).items():
                outputs[frame, user, antenna, path] = output.reshape(link.bands, -1).sum(axis=1)
        return outputs

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """Send each frame's symbols."""
        weights = _weights(bank)
        return np.stack(
            [self._rake(bank, weights, frame, sent, 0, rng) for frame, sent in enumerate(symbols)]
        )

    def coupling(self, bank: FilterBank) -> Complex:
        """Measure the coupling by sending lone symbols through the link without noise."""
        link, weights, frames = self.link, _weights(bank), len(self.draw)
        reach, lags = link.reach, 2 * link.reach + 1
        each_user = np.eye(link.users, dtype=np.complex128)[:, :, None]
        if not link.channel.varying:
            lone = each_user * (np.arange(lags) == reach)
            heard = np.stack([self._rake(bank, weights, f, lone, 0) for f in range(frames)])
            return heard[..., ::-1].swapaxes(1, 2)[:, None]

        # Where gains move, symbols ``lags`` apart can share a trial: no output hears two of them.
        whole = link.receiver.multiuser
        count = link.window if whole else lags
        firsts = np.zeros(frames, int) if whole else probes(link, self.draw) - reach
        coupling = np.zeros((frames, count, link.users, link.users, lags), np.complex128)
        symbols = np.arange(count)
        for frame, first in enumerate(firsts):
            for phase in range(lags):
                sent = each_user * (symbols % lags == phase)
                heard = self._rake(bank, weights, frame, sent, first)
                coupling[frame, symbols, :, :, (phase - symbols + reach) % lags] = heard.T
        return coupling if whole else coupling[:, [reach]]

    def _rake(
        self,
        bank: FilterBank,
        weights: Complex,
        frame: int,
        symbols: Complex,
        first: int,
        rng: np.random.Generator | None = None,
    ) -> Complex:
        """Send ``[..., user, symbol]``, starting at symbol ``first``, and combine the fingers."""
        weights, count, filters = weights[frame], symbols.shape[-1], bank.filters[0]
        if weights.shape[-1] > 1:
            weights = weights[..., first : first + count]
        delays, fingers = self.draw.offsets[frame], filters.offsets[frame, :, None] + filters.paths
        outputs = np.zeros_like(symbols)
        for antenna in range(self.link.receiver.antennas):
            medium = self._transmit(frame, antenna, symbols, first, delays, fingers)
            medium.add_noise(rng, self.link.noise_density)
            for (user, path), output in self._fingers(medium, frame, fingers, count).items():
                outputs[..., user, :] += (weights[user, antenna, path] * output).sum(axis=-2)
        return outputs

    def _transmit(
        self, frame: int, antenna: int, symbols: Complex, first: int, delays: Real, fingers: Real
    ) -> Medium:
        """The signal of ``[..., user, symbol]`` at one antenna, before the noise.

        Args:
            first: The place of the first symbol in the window, which fixes a moving gain.
            delays: ``[user]``, when the first symbol begins on the first path.
            fingers: Every delay at which the signal will be despread.
        """
        link, draw = self.link, self.draw
        arrivals = delays[:, None] + link.paths
        instants = np.append(arrivals, fingers)
        chips = stream_chips(symbols.shape[-1], link.length, link.period)
        room = (*symbols.shape[:-2], link.subcarriers, chips + math.ceil(instants.max()) + 1)
        medium = link.waveform.medium(link.geometry, instants, room, link.channel.fastest)
        for user, code in enumerate(link.signatures.take(draw.codes[frame])):
            stream = spread(symbols[..., user, :], code, link.period)
            start = first * link.period + draw.offsets[frame, user]
            for path, arrival in enumerate(arrivals[user].tolist()):
                origin = start + link.channel.fading.delays[path]
                gain = partial(_gain, draw, (frame, user, antenna, path), origin)
                medium.send(stream, arrival, gain)
        return medium

    def _fingers(
        self, medium: Medium, frame: int, fingers: Real, symbols: int
    ) -> dict[tuple[int, int], Complex]:
        """Despread at ``fingers[user, path]``, each to ``[..., subcarrier, symbol]``."""
        link = self.link
        codes = link.signatures.take(self.draw.codes[frame])
        chips = stream_chips(symbols, link.length, link.period)
        return {
            (user, path): despread(medium.receive(float(delay), chips), codes[user], link.period)
            for (user, path), delay in np.ndenumerate(fingers)
        }


def _weights(bank: FilterBank) -> Complex:
    """What each finger is multiplied by, ``[frame, user, antenna, path, band, symbol or 1]``."""
    return np.stack([each.weights.conj() for each in bank.filters], axis=-1)


def _gain(draw: Draw, path: tuple[int, ...], origin: float, instants: Real, count: int) -> Complex:
    """A path's gain at some instants of ``count`` chips, ``[instant, band, chip]``."""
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
