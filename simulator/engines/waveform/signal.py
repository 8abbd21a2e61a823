"""The block diagram on samples: spread, delay, add noise, and despread at every finger."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.waveform.impairments import Impairments
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes, timing_errors
from simulator.link.model import Link
from simulator.link.receiver.acquisition import DelaySearch
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import Training, delay_search, training_span, training_symbol
from simulator.link.transmitter.output import Part
from simulator.phy.fading import sum_tones
from simulator.phy.medium import Gain, Medium
from simulator.phy.sampling import ImpairedMedium
from simulator.phy.spreading import despread_stream, stream_chips


@dataclass(eq=False)
class SampledSignal:
    """The ``Propagator`` that makes the signal at each antenna, frame by frame.

    Attributes:
        part: What it sends of an amplifier's output. Training and the coupling always use the
            linear part.
        impairments: Those of the draw's frames. They are drawn here unless they are given.
        linearised: Whether it applies only the linear part of those, as for the coupling.
    """

    link: Link
    draw: Draw
    part: Part = "whole"
    impairments: Impairments | None = None
    linearised: bool = False

    def __post_init__(self) -> None:
        if self.link.impairments and self.impairments is None:
            self.impairments = Impairments(self.link, self.draw)
            self.draw = self.impairments.with_symbol_gains()

    def train(self, rng: np.random.Generator | None) -> Training:
        """Send one symbol from each user, at its full delay, just ahead of the counted ones."""
        errors = timing_errors(self.draw).copy()
        sender = replace(self, part="linear") if self.link.amplifier else self
        outputs = [sender._train(frame, each, rng) for frame, each in enumerate(errors)]
        return Training(np.array(outputs), errors)

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """Send each frame's symbols."""
        weights = finger_weights(bank)
        return np.stack(
            [self._rake(bank, weights, frame, sent, 0, rng) for frame, sent in enumerate(symbols)]
        )

    def distortion(self, bank: FilterBank, symbols: Complex) -> Complex:
        """What the amplifiers and impairments add to the filters' outputs, beyond the coupling."""
        if self.impairments is None:
            return replace(self, part="distortion").despread(bank, symbols, None)
        whole = self.despread(bank, symbols, None)
        return whole - self._linear.despread(bank, symbols, None)

    def coupling(self, bank: FilterBank) -> Complex:
        """Measure the coupling by sending lone symbols through the link without noise."""
        link = self.link
        weights = finger_weights(bank)
        frames = len(self.draw)
        reach = link.reach
        lags = 2 * link.reach + 1
        rake = self._linear._rake
        each_user = np.eye(link.users, dtype=np.complex128)[:, :, None]
        if not link.gains_vary:
            lone = each_user * (np.arange(lags) == reach)
            received = np.stack([rake(bank, weights, f, lone, 0) for f in range(frames)])
            return received[..., ::-1].swapaxes(1, 2)[:, None]

        # Where gains vary, symbols ``lags`` apart can share a trial: no output hears two of them.
        whole = link.receiver.multiuser
        count = link.window if whole else lags
        firsts = np.zeros(frames, int) if whole else probes(link, self.draw) - reach
        coupling = np.zeros((frames, count, link.users, link.users, lags), np.complex128)
        symbols = np.arange(count)
        for frame, first in enumerate(firsts):
            for phase in range(lags):
                sent = each_user * (symbols % lags == phase)
                received = rake(bank, weights, frame, sent, first)
                coupling[frame, symbols, :, :, (phase - symbols + reach) % lags] = received.T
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
        if self.impairments and symbols.ndim > 2:  # An impairment is given one signal at a time.
            return np.stack([self._rake(bank, weights, frame, x, first, rng) for x in symbols])
        weights = weights[frame]
        count = symbols.shape[-1]
        filters = bank.filters[0]
        if weights.shape[-1] > 1:
            weights = weights[..., first : first + count]
        delays = self.draw.offsets[frame]
        fingers = filters.offsets[frame, :, None] + filters.paths
        lead = math.ceil(max(-fingers.min(), 0))  # An early finger needs room before the signal.
        outputs = np.zeros_like(symbols)
        for antenna in range(self.link.receiver.antennas):
            medium = self.listen(frame, antenna, symbols, first, delays + lead, fingers + lead, rng)
            for (user, path), output in self._fingers(medium, frame, fingers + lead, count).items():
                outputs[..., user, :] += (weights[user, antenna, path] * output).sum(axis=-2)
        return outputs

    def listen(
        self,
        frame: int,
        antenna: int,
        symbols: Complex,
        first: int,
        delays: Real,
        fingers: Real,
        rng: np.random.Generator | None,
    ) -> Medium:
        """The signal that ``transmit`` makes, with the noise, and ready for the filters."""
        medium = self.transmit(frame, antenna, symbols, first, delays, fingers)
        medium.add_noise(rng, self.link.noise_density)
        return medium

    def transmit(
        self, frame: int, antenna: int, symbols: Complex, first: int, delays: Real, fingers: Real
    ) -> Medium:
        """The signal of ``[..., user, symbol]`` at one antenna, before the noise.

        Args:
            first: The place of the first symbol in the window, which fixes a time-varying gain.
            delays: ``[user]``, 0 or more: when the first symbol begins on the first path.
            fingers: Every delay, 0 or more, from which the stream will be despread.
        """
        link = self.link
        draw = self.draw
        arrivals = delays[:, None] + link.paths
        chips = stream_chips(symbols.shape[-1], link.length, link.period)
        latest = math.ceil(max(arrivals.max(), fingers.max()))
        tones = link.transmitter.tones(self.part)
        if tones > link.subcarriers and not (
            self.impairments
            or link.waveform.hears_other_tones(arrivals, fingers, link.channel.fastest)
        ):
            tones = link.subcarriers
        room = (*symbols.shape[:-2], tones, chips + latest + 1)
        medium = link.waveform.medium(link.geometry, arrivals, fingers, room, link.channel.fastest)
        streams = link.transmitter.streams(draw.codes[frame], symbols, tones, self.part)

        def send(
            stream: Complex, user: int, on_path: Callable[[Complex, float, Gain], None]
        ) -> None:
            start = first * link.period + draw.offsets[frame, user]
            for path, arrival in enumerate(arrivals[user].tolist()):
                origin = start + link.channel.fading.delays[path]
                on_path(stream, arrival, partial(_gain, draw, (frame, user, antenna, path), origin))

        if self.impairments is None:
            for user, stream in streams:
                send(stream, user, medium.send)
            return medium

        change = partial(self.impairments.change, frame=frame, linear=self.linearised)
        sent_at = first * link.period
        lead = round(delays[0] - draw.offsets[frame, 0])
        at_antenna = change("antenna", place=antenna, origin=sent_at - lead)
        bands = 1 if link.waveform.one_signal else link.subcarriers
        impaired = ImpairedMedium(medium, self.impairments.sampler, bands, room[-1], at_antenna)
        for user, stream in _by_transmitter(link, streams):
            at_transmitter = change("transmitter", place=user, origin=sent_at)
            send(stream, user, partial(impaired.send, at_transmitter=at_transmitter))
        return impaired

    def _fingers(
        self, medium: Medium, frame: int, fingers: Real, symbols: int
    ) -> dict[tuple[int, int], Complex]:
        """Despread at ``fingers[user, path]``, each to ``[..., subcarrier, symbol]``."""
        link = self.link
        codes = link.signatures.despreading.take(self.draw.codes[frame])
        chips = stream_chips(symbols, link.length, link.period)
        return {
            (user, path): despread_stream(
                medium.receive(float(delay), chips), codes[user], link.period
            )
            for (user, path), delay in np.ndenumerate(fingers)
        }

    def _train(self, frame: int, errors: Real, rng: np.random.Generator | None) -> Complex:
        """One frame's ``[sender, antenna, path, band]``. A search for delays sets ``errors``."""
        link = self.link
        search = self._search
        senders = slice(self.link.pilots.senders)
        lead = math.ceil(link.geometry.margin)
        delays = self.draw.delays[frame]
        delays = lead + (delays if search else close_gaps(delays, training_span(link)))

        def fingers() -> Real:
            offsets, paths = link.waveform.finger_offsets((delays + errors)[senders], link.paths)
            return offsets[:, None] + paths

        instants = fingers()
        if search:  # The whole chips are those of a common window, and the last leaves room.
            last = math.ceil(search.candidates.max() + link.paths[-1]) + 1
            instants = lead + np.append(search.fingers, last)
        first = training_symbol(link)
        pilots = link.pilots.symbols[:, None].astype(np.complex128)
        antennas = range(link.receiver.antennas)
        media = [self.transmit(frame, each, pilots, first, delays, instants) for each in antennas]
        for medium in media:
            medium.add_noise(rng, link.noise_density)
        if search:
            codes = link.signatures.despreading.take(self.draw.codes[frame, senders])
            errors[:] = lead + search.run(media, codes, lead) - delays[senders]
        received = [list(self._fingers(medium, frame, fingers(), 1).values()) for medium in media]
        outputs = np.reshape(received, (len(media), *fingers().shape, link.finger_bands, -1)).sum(
            axis=-1
        )
        return np.asarray(outputs.swapaxes(0, 1))

    @property
    def _linear(self) -> "SampledSignal":
        """The same signal without any distortion."""
        return replace(self, part="linear", linearised=True)

    @cached_property
    def _search(self) -> DelaySearch | None:
        return delay_search(self.link)


def finger_weights(bank: FilterBank) -> Complex:
    """What each finger is multiplied by, ``[frame, user, antenna, path, band, symbol or 1]``."""
    return np.conjugate(bank.filters.weights, order="C")


def _by_transmitter(
    link: Link, streams: Iterable[tuple[int, Complex]]
) -> Iterable[tuple[int, Complex]]:
    """The users' streams; in the downlink their sum, which takes user 0's channel and amplitude."""
    if not link.channel.downlink:
        return streams
    levels = link.amplitudes / link.amplitudes[0]
    scaled = [stream * levels[user] for user, stream in streams]
    return [(0, np.sum(scaled, axis=0))] if scaled else []


def _gain(draw: Draw, path: tuple[int, ...], origin: float, instants: Real, count: int) -> Complex:
    """A path's gain at some instants of ``count`` chips, ``[instant, band, chip]``."""
    tones: Complex = draw.tones[path]
    if draw.frequencies is None:
        return tones[None]
    return sum_tones(tones, draw.frequencies[path], origin, instants, count)


def close_gaps(delays: Real, span: int) -> Real:
    """Cut whole chips out of the silences between symbols too far apart to meet."""
    order = np.argsort(delays)
    spare = np.floor(np.diff(delays[order], prepend=0) - span).clip(0)
    return np.asarray(delays - spare.cumsum()[np.argsort(order)])
