"""The signal of a link on a grid, as a modem makes it: N samples and a prefix for each chip.

Sample i lies i / S chips after the start of the window's first symbol, for S samples in a chip.
A path between two samples is the continuous signal at those instants. The receiver takes DFTs of
whole samples, and combines each group of subcarriers by itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines import adaptive, memory
from simulator.engines.waveform.impairments import Impairments, frame_span
from simulator.engines.waveform.leakage import TrueTaps
from simulator.engines.waveform.signal import close_gaps
from simulator.kernels.gaussian import white_noise
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.correlation.sampled import Framing, next_sample
from simulator.link.frames import timing_errors
from simulator.link.groups import SampledGroups, misalignments, sampled_groups
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import Training, training_span, training_symbol
from simulator.link.transmitter.output import Part
from simulator.phy.multipath import delay_response
from simulator.phy.ofdm import OFDM
from simulator.phy.spreading import despread_stream, stream_chips

SAMPLES_A_PATH = 64  # Summing so many samples of a chip directly takes as long as one path's FFT.


@dataclass(eq=False)
class GridSignal:
    """The ``Propagator`` of a grid's group link. It makes all the frames of a draw at once.

    Attributes:
        link: The group link.
        draw: Its draw, with a row for each stream.
        frames: The draw of the link on the grid.
        part, impairments, linearised: As in ``SampledSignal``.
    """

    link: SampledGroups
    draw: Draw
    frames: Draw
    impairments: Impairments | None
    part: Part = "whole"
    linearised: bool = False

    @classmethod
    def of(cls, link: Link, draw: Draw) -> "GridSignal":
        """The signal of a grid's ``sampled_groups``, over its ``stream_rows``."""
        assert isinstance(link, SampledGroups)
        streams = link.rows_together
        frames = replace(draw.pick(slice(None, None, streams)), first=draw.first // streams)
        impairments = Impairments(link, frames) if link.impairments else None
        if impairments and (gains := impairments.with_symbol_gains().symbol_gains) is not None:
            draw = replace(draw, symbol_gains=np.repeat(gains, streams, axis=0))
        return cls(link, draw, frames, impairments)

    @property
    def framing(self) -> Framing:
        """The sizes of the signal."""
        return self.link.waveform.framing

    @cached_property
    def true_taps(self) -> TrueTaps:
        """The linear part of this signal in closed form, from which interference is measured."""
        return TrueTaps(self.link, self.draw, self.frames, self.impairments)

    def train(self, rng: np.random.Generator | None) -> Training:
        """Send one symbol on every stream of each user, just ahead of the counted ones."""
        link = self.link
        waveform = link.waveform
        streams = self.framing.streams
        senders = slice(link.pilots.senders)
        delays = np.array([close_gaps(each, training_span(link)) for each in self.frames.delays])
        timing = (delays + timing_errors(self.frames))[:, senders]
        pilots = np.tile(link.pilots.symbols[:, None] + 0j, (len(self.draw), 1, 1))
        later = waveform.finger_offsets(timing, link.paths)[1]
        sender = replace(self, part="linear") if link.amplifier else self
        chips = stream_chips(1, link.length, link.period) + int(later[-1])
        received = sender.receive(
            pilots, training_symbol(link), delays, waveform.windows(timing), chips, rng
        )
        outputs = [self._fingers(user, each, later)[..., 0] for user, each in enumerate(received)]
        believed = Response(
            link.signatures,
            self.draw.codes[:, senders],
            np.repeat(timing, streams, axis=0),
            link.paths,
            np.zeros(0, np.complex128),
        )
        errors = timing_errors(self.draw)
        return Training(np.stack(outputs, axis=1), errors, waveform.pilot_gram(believed))

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """See ``Propagator``."""
        link = self.link
        later = bank.filters[0].paths
        weights = bank.filters.weights
        windows = link.waveform.windows(bank.timing[:: self.framing.streams])
        chips = stream_chips(symbols.shape[-1], link.length, link.period) + int(later[-1])
        outputs = np.empty_like(symbols)
        received = self.receive(symbols, 0, self.frames.offsets, windows, chips, rng)
        for user, each in enumerate(received):
            fingers = self._fingers(user, each, later)
            outputs[:, user] = np.einsum("rapmn,rapmn->rn", weights[:, user].conj(), fingers)
        return outputs

    def distortion(self, bank: FilterBank, symbols: Complex) -> Complex:
        """See ``NonlinearPropagator``."""
        return self.despread(bank, symbols, None) - self.linear.despread(bank, symbols, None)

    def coupling(self, bank: FilterBank) -> Complex:
        """The true coupling within each group."""
        return self.true_taps.coupling(bank)

    def leakage(self, bank: FilterBank, weights: Complex | None) -> Real:
        """See ``LeakingPropagator``."""
        return self.true_taps.leakage(bank, weights)

    @property
    def linear(self) -> "GridSignal":
        """The same signal without any distortion."""
        return GridSignal(self.link, self.draw, self.frames, self.impairments, "linear", True)

    def receive(
        self,
        symbols: Complex,
        first: int,
        delays: Real,
        windows: Integers,
        chips: int,
        rng: np.random.Generator | None,
    ) -> Iterator[Complex]:
        """Send ``[row, user, symbol]``, and take the DFTs for each of some users in turn.

        Args:
            first: The place of the first symbol in the window, which fixes a time-varying gain.
            delays: ``[frame, user]``, when the first symbol begins on the first path, in chips.
            windows: ``[frame, user]``, the sample at which each user's first chip is expected.
            chips: How many DFTs each gets.

        Yields:
            ``[row, antenna, subcarrier, chip]``.
        """
        size = self.framing.chip
        lead = -(min(int(windows.min()), 0) // size)  # An early window needs room.
        windows = windows + lead * size
        samples = self.listen(symbols, first, delays, lead, int(windows.max()) + chips * size, rng)
        for _, clock, late in self.framing.clocks(windows):
            earliest = late.min(axis=1)
            late = late - earliest[:, None]
            shared = self.demodulate(samples, clock + earliest * size, chips + int(late.max()))
            for each in late.T:
                yield _excerpts(shared, np.repeat(each, self.framing.streams), chips)

    def listen(
        self,
        symbols: Complex,
        first: int,
        delays: Real,
        lead: int,
        least: int,
        rng: np.random.Generator | None,
    ) -> Complex:
        """``[frame, antenna, sample]``: the sum of all users' paths, with the noise.

        Args:
            symbols, first, delays: As for ``receive``.
            lead: The whole chips by which the samples begin before an undelayed symbol would.
            least: The fewest samples that are needed.
        """
        link = self.link
        size = self.framing.chip
        frames = len(self.frames)
        sent = stream_chips(symbols.shape[-1], link.length, link.period)
        chips = max(lead + math.ceil(delays.max() + link.paths[-1]) + sent, -(-least // size))
        samples = np.zeros((frames, link.receiver.antennas, chips * size), np.complex128)
        by_stream = symbols.reshape(frames, -1, *symbols.shape[1:])
        for user, values in link.transmitter.on_grid(self.frames.codes, by_stream, self.part):
            if self._sums_paths:
                starts, echo = self._sum_of_echoes(values, user, delays[:, user])
                _add_at(samples, starts + lead * size, echo)
                continue
            for path, starts, echo in self._echoes(values, user, first, delays[:, user]):
                # A pilot is placed at its full delay, and meets the gains of its offset.
                skipped = np.rint(self.frames.offsets - delays)[:, user].astype(np.int64)
                times = starts + (first * link.period + skipped) * size
                gains = self.true_taps.path_gains(user, path, times, echo.shape[-1])
                _add_at(samples, starts + lead * size, echo[:, None] * gains)
        for antenna in range(link.receiver.antennas if self.impairments else 0):
            origin = first * link.period - lead
            self._impair(samples[:, antenna], "antenna", antenna, origin, np.zeros(frames))
        if rng is not None:
            samples += white_noise(rng, samples.shape, link.noise_density)
        return samples

    def demodulate(self, samples: Complex, starts: Integers, chips: int) -> Complex:
        """``[row, antenna, subcarrier, chip]``: the DFTs of chips from ``starts[frame]`` on."""
        framing = self.framing
        ofdm = OFDM(framing.size, framing.prefix, framing.bins.ravel())
        values = ofdm.demodulate(_excerpts(samples, starts, chips * framing.chip))
        by_stream = values.reshape(*values.shape[:2], *framing.bins.shape, chips).swapaxes(1, 2)
        return np.ascontiguousarray(by_stream).reshape(-1, *by_stream.shape[2:])

    def _echoes(
        self, values: Complex, user: int, first: int, delays: Real
    ) -> Iterator[tuple[int, Integers, Complex]]:
        """A transmitter's ``[frame, subcarrier, chip]`` at the instants that each path gives.

        Yields:
            The path, its first sample, ``[frame]``, and its signal, ``[frame, sample]``.
        """
        framing = self.framing
        values, frequencies = self._on_all_bins(values)
        ofdm = OFDM(framing.size, framing.prefix)
        made = np.full(len(delays), np.nan)
        for path, delay in enumerate(self.link.paths.tolist()):
            arrivals = (delays + delay) * framing.chip
            starts = next_sample(arrivals)
            advances = starts - arrivals
            if not (np.abs(advances - made) < 1e-11).all():  # Else they lie whole samples apart.
                made = advances
                rotations = framing.captured * delay_response(frequencies, -advances[:, None])
                echo = ofdm.modulate((values * rotations[:, None]).swapaxes(1, 2))
                origin = first * self.link.period
                self._impair(echo, "transmitter", user, origin, advances / framing.chip)
            yield path, starts, echo

    @cached_property
    def _sums_paths(self) -> bool:
        """Whether ``_sum_of_echoes`` serves this link, and is quicker than each path by itself."""
        link = self.link
        if link.channel.varying or any(each.stage == "transmitter" for each in link.impairments):
            return False
        spread = math.ceil(link.paths[-1] * self.framing.chip) + 1
        spared = len(link.paths) / link.receiver.antennas - 1
        return bool(spread <= min(self.framing.chip, SAMPLES_A_PATH * spared))

    def _sum_of_echoes(self, values: Complex, user: int, delays: Real) -> tuple[Integers, Complex]:
        """The sum of the ``_echoes`` with their static gains, for paths less than a chip apart.

        Once a chip has arrived on all paths, their sum is one OFDM symbol with a gain on each bin.
        In the few samples before that, the late paths still carry the chip before. The difference
        that this makes is summed over the bins directly.

        Returns:
            The first sample, ``[frame]``, and the signal, ``[frame, antenna, sample]``.
        """
        framing = self.framing
        values, frequencies = self._on_all_bins(values, spare=1)
        arrivals = (delays[:, None] + self.link.paths) * framing.chip
        starts = next_sample(arrivals)
        first = starts.min(axis=1)
        rotations = delay_response(frequencies, (arrivals - first[:, None])[..., None])
        gains = framing.captured * self.frames.gains[:, user, :, :, 0]  # [frame, antenna, path]
        on_bins = values[:, None] * (gains @ rotations)[:, :, None]
        echo = OFDM(framing.size, framing.prefix).modulate(on_bins.swapaxes(2, 3))
        by_chip = echo.reshape(*on_bins.shape[:3], framing.chip)

        early = np.arange((starts - first[:, None]).max())
        awaited = early[:, None] < (starts - first[:, None])[:, None]  # [frame, sample, path]
        tones = (awaited[:, None] * gains[:, :, None]) @ rotations[:, None]
        tones *= framing.roots[
            np.outer(framing.prefix - early, np.arange(framing.size)) % framing.size
        ]
        difference = np.roll(values, 1, axis=1) * delay_response(frequencies, -framing.chip)
        difference -= values
        by_chip[..., : len(early)] += difference[:, None] @ tones.swapaxes(2, 3) / framing.size**0.5
        count = (values.shape[1] - 1) * framing.chip + len(early)
        return first, by_chip.reshape(*echo.shape)[..., :count]

    def _on_all_bins(self, values: Complex, spare: int = 0) -> tuple[Complex, Real]:
        """Lay out what ``on_grid`` yields as ``[frame, chip, bin]``, with silent chips behind it.

        Returns:
            That, and the frequency of each bin that is used, in cycles per sample.
        """
        size = self.framing.size
        bins = self.link.transmitter.grid_bins(self.part)
        frequencies = np.zeros(size)
        frequencies[bins] = bins / size
        by_bin = np.zeros((len(values), size, values.shape[2] + spare), np.complex128)
        by_bin[:, bins, : values.shape[2]] = values
        return np.ascontiguousarray(by_bin.swapaxes(1, 2)), frequencies

    def _impair(self, samples: Complex, stage: str, place: int, origin: int, phases: Real) -> None:
        """Change ``[frame, sample]`` in place. See ``Impairments.change`` and ``Change``."""
        # The blocks expect the values in time of a signal with one symbol in each period.
        scale = math.sqrt(self.framing.chip / self.framing.streams)
        for frame, phase in enumerate(phases.tolist() if self.impairments else []):
            assert self.impairments is not None
            if change := self.impairments.change(stage, frame, place, origin, self.linearised):
                samples[frame] = change(samples[frame, None] * scale, 0, phase)[0] / scale

    def _fingers(self, user: int, chips: Complex, later: Real) -> Complex:
        """``[row, antenna, finger, subcarrier, symbol]``, from DFTs as ``receive`` yields them."""
        link = self.link
        codes = link.signatures.despreading.take(self.draw.codes[:, user])[:, None]
        count = chips.shape[-1] - int(later[-1])
        fingers = [
            despread_stream(chips[..., start : start + count], codes, link.period)
            for start in later.astype(int).tolist()
        ]
        return np.stack(fingers, axis=2) if len(fingers) > 1 else fingers[0][:, :, None]


def grid_bytes(link: Link) -> int:
    """About the most memory that one draw of a link on a grid takes, with all its streams."""
    groups = sampled_groups(link)
    framing = groups.waveform.framing
    receiver = link.receiver
    spread = math.ceil(min(link.channel.delays.extent, link.period) + float(link.paths[-1])) + 1
    chips = (groups.window + receiver.training) * link.period + link.length + spread
    values = chips * framing.chip * (6 + 5 * receiver.antennas)
    if link.impairments:
        values += len(frame_span(groups)) * framing.chip * (link.users + receiver.antennas + 4)
    lone = link.users * receiver.antennas * (link.length + spread)
    values += 6 * lone * framing.bins.size
    sources = 1 if link.channel.downlink else link.users
    if link.gains_vary:  # The gain of every path on a lone symbol's samples, and its spectra.
        moving = lone // link.users * sources
        values += moving * (4 * len(link.paths) * framing.chip + framing.rows**2)
    elif any(misalignments(link)):
        values += sources * framing.rows**2
    if receiver.adapts:
        values += link.measured * receiver.antennas * chips * framing.bins.size
        return 16 * values + link.streams * adaptive.shared_bytes(groups)
    gains = (
        link.users * receiver.antennas * framing.rows * (groups.window if link.gains_vary else 1)
    )
    values += 6 * link.streams * gains * link.length
    return 16 * values + link.streams * memory.chain_bytes(groups, factored=False)


def _excerpts(values: Complex, starts: Integers, count: int) -> Complex:
    """So many along the last axis, from a start for each along the first. Past the end are 0s."""
    if not np.ptp(starts) and starts[0] + count <= values.shape[-1]:
        return values[..., starts[0] : starts[0] + count]
    excerpts = np.zeros((*values.shape[:-1], count), np.complex128)
    for start in np.unique(starts).tolist():
        part = values[starts == start, ..., start : start + count]
        excerpts[starts == start, ..., : part.shape[-1]] = part
    return excerpts


def _add_at(samples: Complex, starts: Integers, echo: Complex) -> None:
    """Add ``[frame, antenna, sample]`` to the samples, from ``starts[frame]`` on."""
    for frame, start in enumerate(starts.tolist()):
        room = samples[frame, :, start : start + echo.shape[-1]]
        room += echo[frame, :, : room.shape[-1]]
