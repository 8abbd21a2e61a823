"""The block diagram on samples: spread, delay, add noise, and despread at every finger."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines.waveform.impairments import Impairments
from simulator.engines.waveform.sizes import frames_in_a_run, trials_at_once
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes, timing_errors
from simulator.link.model import Link
from simulator.link.receiver.acquisition import DelaySearch
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import Training, delay_search, training_span, training_symbol
from simulator.link.transmitter.output import Part
from simulator.phy.fading import sum_tones
from simulator.phy.medium import AntennaSignal, Gain, Medium, PathByPath, Paths, Received
from simulator.phy.rectangular_medium import RectangularChips
from simulator.phy.sampling import ImpairedMedium
from simulator.phy.shaped_medium import ShapedChips
from simulator.phy.spreading import despread_stream, spread_stream, stream_chips


class _Rake(NamedTuple):
    """The receiver of one frame, on a time that leaves room for its earliest finger.

    It may be that of a run of frames, which follow one another in time with silence between. Its
    users are then those of each frame in turn.

    Attributes:
        frames: Its place in the draw.
        delays: ``[user]``, when the first symbol begins on the first path.
        fingers: ``[user, finger]``, the delays from which it despreads.
        weights: ``[user, antenna, finger, band, symbol or 1]``.
        codes: ``[user, subcarrier, chip]``.
    """

    frames: "slice[int, int]"
    delays: Real
    fingers: Real
    weights: Complex
    codes: Complex


class _Remainder(NamedTuple):
    """The filters' ``outputs`` for what impairments added when some ``symbols`` were sent."""

    bank: FilterBank
    symbols: Complex
    outputs: Complex


@dataclass(eq=False)
class SampledSignal:
    """The ``Propagator`` that makes the signal at each antenna, in a few frames at a time.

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
    _remainder: _Remainder | None = field(default=None, init=False)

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
        link = self.link
        count = symbols.shape[-1]
        outputs = np.zeros((2, *symbols.shape), np.complex128)  # For each of a medium's parts.
        for rake in self._rakes(bank, count):
            frame = rake.frames.start
            sent = symbols[rake.frames].reshape(-1, count)
            for antenna in range(link.receiver.antennas):
                medium = self.listen(frame, antenna, sent, 0, rake.delays, rake.fingers, rng)
                weights = rake.weights[:, antenna, ..., :count]
                for total, part in zip(outputs[:, rake.frames], _parts(medium), strict=False):
                    received = part.rake(rake.fingers, weights, rake.codes, link.period, count)
                    total += received.reshape(total.shape)
        self._remainder = _Remainder(bank, symbols, outputs[1])
        return np.asarray(outputs[0] + outputs[1])

    def distortion(self, bank: FilterBank, symbols: Complex) -> Complex:
        """What the amplifiers and impairments add to the filters' outputs, beyond the coupling."""
        if self.impairments is None:
            return replace(self, part="distortion").despread(bank, symbols, None)
        link = self.link
        block, *others = link.impairments
        if others or block.stage != "antenna" or block.multiplies or link.transmitter.distorts:
            whole = self.despread(bank, symbols, None)
            return whole - self._linear.despread(bank, symbols, None)
        # A lone block at the antenna distorts by just the remainder, which the data have shown.
        last = self._remainder
        if last is None or last.bank is not bank or last.symbols is not symbols:
            self.despread(bank, symbols, None)
        assert self._remainder is not None
        return self._remainder.outputs

    def coupling(self, bank: FilterBank) -> Complex:
        """Measure the coupling by sending lone symbols through the link without noise."""
        link = self.link
        reach = link.reach
        lags = 2 * link.reach + 1
        trials = self._linear._trials
        if not link.gains_vary:
            lone = np.eye(lags, dtype=np.complex128)[[reach]]
            received = np.concatenate(
                [trials(rake, lone, 0, range(lags)) for rake in self._rakes(bank, lags)]
            )
            return np.ascontiguousarray(received[..., ::-1].transpose(0, 2, 3, 1, 4))

        # Where gains vary, symbols ``lags`` apart can share a trial: no output hears two of them.
        whole = link.receiver.multiuser
        count = link.window if whole else lags
        wanted = range(count) if whole else range(reach, reach + 1)
        firsts = np.zeros(len(self.draw), int) if whole else probes(link, self.draw) - reach
        patterns = (np.arange(count) % lags == np.arange(lags)[:, None]) + 0j
        symbols = np.array(wanted)[:, None]
        heard_in = (symbols + np.arange(-reach, reach + 1)) % lags  # [symbol, lag]: the trial.
        shape = (len(self.draw), len(wanted), link.users, link.users, lags)
        coupling = np.empty(shape, np.complex128)
        for frame, rake in enumerate(self._rakes(bank, count)):
            [received] = trials(rake, patterns, int(firsts[frame]), wanted)
            coupling[frame] = received[:, heard_in, :, symbols - wanted.start].transpose(0, 3, 2, 1)
        return coupling

    def listen(
        self,
        frame: int,
        antenna: int,
        symbols: Complex,
        first: int,
        delays: Real,
        fingers: Real,
        rng: np.random.Generator | None,
    ) -> AntennaSignal:
        """The signal that ``transmit`` makes, with the noise, and ready for the filters."""
        medium = self.transmit(frame, antenna, symbols, first, delays, fingers)
        medium.add_noise(rng, self.link.noise_density)
        return medium

    def transmit(
        self, frame: int, antenna: int, symbols: Complex, first: int, delays: Real, fingers: Real
    ) -> AntennaSignal:
        """The signal of ``[user, symbol]`` at one antenna, before the noise.

        Args:
            frame: The frame, or the first of a run whose users are those of each frame in turn.
            first: The place of the first symbol in the window, which fixes a time-varying gain.
            delays: ``[user]``, 0 or more: when the first symbol begins on the first path.
            fingers: Every delay, 0 or more, from which the stream will be despread.
        """
        link = self.link
        tones = self._tones(delays, fingers)
        places = self.draw.codes[frame:].ravel()[: len(symbols)]
        users = np.flatnonzero(symbols.any(axis=-1))
        apart = len(users) and not (link.channel.downlink or link.impairments)
        if apart and link.transmitter.spreads_only(self.part):
            codes = link.transmitter.linear_codes(places[users], tones)
            paths = self._paths(frame, antenna, users, codes[:, None], first, delays)
            count = stream_chips(symbols.shape[-1], codes.shape[-1], link.period)
            medium = self._medium(paths.arrivals, fingers, (tones,), count)
            medium.send_symbols(paths, symbols[users], link.period)
            return medium
        users, chips = link.transmitter.signals(places, symbols, tones, self.part)
        if len(users) > 1 and link.channel.downlink and not np.ndim(link.channel.frequency_offset):
            # The users' sum takes the channel of user 0, which includes that user's amplitude.
            chips = np.tensordot(link.amplitudes[users] / link.amplitudes[0], chips, 1)[None]
            users = np.zeros(1, np.int64)
        return self._send(frame, antenna, users, chips[:, None], None, first, delays, fingers)

    def _rakes(self, bank: FilterBank, symbols: int) -> Iterator[_Rake]:
        """The receiver of each frame, or of each run of frames, of so many symbols."""
        link = self.link
        filters = bank.filters[0]
        weights = finger_weights(bank)
        fingers = filters.offsets[:, :, None] + filters.paths
        leads = np.ceil(-fingers.min(axis=(1, 2))).clip(0)
        run = frames_in_a_run(link)
        latest = max(self.draw.offsets.max() + link.paths[-1], fingers.max()) + leads.max()
        room = stream_chips(symbols, link.length, link.period) + math.ceil(latest) + 1
        leads += room * (np.arange(len(leads)) % run)
        fingers = fingers + leads[:, None, None]
        delays = self.draw.offsets + leads[:, None]
        for start in range(0, len(self.draw), run):
            frames = slice(start, start + run)
            yield _Rake(
                frames,
                delays[frames].ravel(),
                fingers[frames].reshape(-1, *fingers.shape[2:]),
                weights[frames].reshape(-1, *weights.shape[2:]),
                link.signatures.despreading.take(self.draw.codes[frames].ravel()),
            )

    def _trials(self, rake: _Rake, patterns: Complex, first: int, wanted: range) -> Complex:
        """``[frame, user, trial, output, symbol]``: each user alone sends each pattern.

        Several of these signals are made side by side, as memory allows.

        Args:
            patterns: ``[trial, symbol]``.
            first: The place of their first symbol in the window.
            wanted: The symbols, counted from that one, whose outputs are needed.
        """
        link = self.link
        frame = rake.frames.start
        tones = self._tones(rake.delays, rake.fingers)
        codes = link.transmitter.linear_codes(self.draw.codes[rake.frames].ravel(), tones)
        by_frame = np.arange(len(codes)).reshape(-1, link.users)
        fingers = rake.fingers + wanted.start * link.period
        weights = rake.weights
        if weights.shape[-1] > 1:
            weights = weights[..., first + wanted.start : first + wanted.stop]
        outputs = np.zeros((link.users, len(patterns), *by_frame.shape, len(wanted)), np.complex128)
        for users, trials in _blocks(link.users, len(patterns), self._trials_at_once):
            total = outputs[users, trials]
            senders = by_frame[:, users].ravel()
            chips = spread_stream(patterns[trials], codes[senders, None], link.period)
            signals = (senders % link.users - users.start) * total.shape[1]
            for antenna in range(link.receiver.antennas):
                medium = self._send(
                    frame, antenna, senders, chips, signals, first, rake.delays, rake.fingers
                )
                medium.add_noise(None, 0)
                for part in _parts(medium):
                    received = part.rake(
                        fingers, weights[:, antenna], rake.codes, link.period, len(wanted)
                    )
                    total += received.reshape(total.shape)
        return np.moveaxis(outputs, 2, 0)

    def _send(
        self,
        frame: int,
        antenna: int,
        users: Integers,
        chips: Complex,
        signals: Integers | None,
        first: int,
        delays: Real,
        fingers: Real,
    ) -> AntennaSignal:
        """Send ``[source, trial, tone, chip]`` over the paths of ``users[source]``.

        Args:
            signals: As in ``Paths``. With ``None`` there is one trial, and the sources add up.
            frame, first, delays, fingers: As for ``transmit``.
        """
        link = self.link
        draw = self.draw
        fastest = link.channel.fastest
        _, trials, tones, count = chips.shape
        paths = self._paths(frame, antenna, users, chips, first, delays)
        rows: tuple[int, ...] = (tones,)
        if signals is not None:
            paths = paths._replace(signals=signals)
            rows = (int(signals.max()) + trials, tones)
        medium = self._medium(paths.arrivals, fingers, rows, count)
        if self.impairments is None:
            medium.send_paths(paths)
            return medium

        transmitters = (0 * users if link.channel.downlink else users).tolist()
        if not self._needs_samples:
            means = np.array([self.impairments.mean_gain(frame, x, antenna) for x in transmitters])
            medium.send_paths(paths._replace(gains=paths.gains * means[:, None, None]))
            return medium

        change = partial(self.impairments.change, frame=frame, linear=self.linearised)
        sent_at = first * link.period
        lead = round(delays[0] - draw.offsets[frame, 0])
        at_antenna = change("antenna", place=antenna, origin=sent_at - lead)
        bands = 1 if link.waveform.one_signal else link.subcarriers
        impaired = ImpairedMedium(medium, self.impairments.sampler, bands, fastest, at_antenna)
        blocks = [block for block in link.impairments if block.stage == "transmitter"]
        if not blocks:
            impaired.send_paths(paths)
        reads_time = not (self.linearised or all(block.multiplies for block in blocks))
        for source, place in enumerate(transmitters):
            if at_transmitter := change("transmitter", place=place, origin=sent_at):
                impaired.send_changed(paths, source, at_transmitter, reads_time)
        return impaired

    def _medium(
        self, arrivals: Real, fingers: Real, rows: tuple[int, ...], count: int
    ) -> AntennaSignal:
        """An empty medium of the shape ``[*rows, chip]``, for ``count`` chips and their delays."""
        link = self.link
        latest = math.ceil(max(arrivals.max(initial=0), fingers.max()))
        room = (*rows, count + latest + 1)
        own = link.waveform.medium(link.geometry, arrivals, fingers, room, link.channel.fastest)
        return antenna_signal(own, room)

    def _paths(
        self, frame: int, antenna: int, users: Integers, chips: Complex, first: int, delays: Real
    ) -> Paths:
        """The paths of some users, all into the first signal. See ``_send``."""
        draw = self.draw
        paths = self.link.paths
        chips = np.ascontiguousarray(chips)
        signals = np.zeros(len(users), np.int64)
        arrivals = delays[users, None] + paths
        later, users = np.divmod(users, self.link.users)
        tones = draw.tones[frame + later, users, antenna]
        if draw.frequencies is None:
            return Paths(chips, signals, arrivals, tones[..., 0])
        frequencies = draw.frequencies[frame, users, antenna]
        origins = first * self.link.period + draw.offsets[frame, users, None] + paths
        motion: list[list[Gain]] = [
            [partial(sum_tones, *path) for path in zip(*user, strict=True)]
            for user in zip(tones, frequencies, origins, strict=True)
        ]
        return Paths(chips, signals, arrivals, np.ones((*arrivals.shape, 1), complex), motion)

    def _tones(self, delays: Real, fingers: Real) -> int:
        """How many of an amplifier's tones must be sent, for the fingers or for the impairments."""
        link = self.link
        tones = link.transmitter.tones(self.part)
        if tones == link.subcarriers or self._needs_samples:
            return tones
        arrivals = delays[:, None] + link.paths
        heard = link.waveform.hears_other_tones(arrivals, fingers, link.channel.fastest)
        return tones if heard else link.subcarriers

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
        codes = link.signatures.despreading.take(self.draw.codes[frame, senders])
        if search:
            errors[:] = lead + search.run(list(media), codes, lead) - delays[senders]
        each_finger = fingers().reshape(-1, 1)
        ones = np.ones((*each_finger.shape, 1), np.complex128)
        count = stream_chips(1, link.length, link.period)
        chips = np.array([medium.combine(each_finger, ones, count) for medium in media])
        chips = chips.reshape(len(media), *fingers().shape, link.subcarriers, count)
        outputs = despread_stream(chips, codes[:, None], link.period)
        by_band = outputs.reshape(*outputs.shape[:3], link.finger_bands, -1).sum(axis=-1)
        return np.asarray(by_band.swapaxes(0, 1))

    @property
    def _linear(self) -> "SampledSignal":
        """The same signal without any distortion."""
        return replace(self, part="linear", linearised=True)

    @cached_property
    def _needs_samples(self) -> bool:
        """Whether the impairments that it applies are more than constant gains."""
        return any(block.multiplies or not self.linearised for block in self.link.impairments)

    @cached_property
    def _trials_at_once(self) -> int:
        return trials_at_once(self.link)

    @cached_property
    def _search(self) -> DelaySearch | None:
        return delay_search(self.link)


def finger_weights(bank: FilterBank) -> Complex:
    """What each finger is multiplied by, ``[frame, user, antenna, path, band, symbol or 1]``."""
    return np.conjugate(bank.filters.weights, order="C")


def _parts(medium: AntennaSignal) -> list[Received]:
    """The exact part of a medium, and any remainder that impairments have left beside it."""
    return medium.parts if isinstance(medium, ImpairedMedium) else [medium]


def _blocks(users: int, trials: int, most: int) -> Iterator[tuple[slice, slice]]:
    """Cut all users' trials into blocks that have at most so many."""
    step = max(most // trials, 1)
    for user in range(0, users, step):
        for trial in range(0, trials, most):
            yield slice(user, user + step), slice(trial, trial + most)


def close_gaps(delays: Real, span: int) -> Real:
    """Cut whole chips out of the silences between symbols too far apart to meet."""
    order = np.argsort(delays)
    spare = np.floor(np.diff(delays[order], prepend=0) - span).clip(0)
    return np.asarray(delays - spare.cumsum()[np.argsort(order)])


def antenna_signal(medium: Medium, shape: tuple[int, ...]) -> AntennaSignal:
    """A waveform's medium as an ``AntennaSignal``. A subclass's own methods are not passed over."""
    if type(medium) is RectangularChips or type(medium) is ShapedChips:
        return medium
    return PathByPath(medium, shape)
