"""One operating point of the link: its blocks, and the frame and noise that follow from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Integers, Real
from simulator.caching import cached_property
from simulator.link import blocks as stages
from simulator.link.channel.parameters import Channel
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.table import TablePlan
from simulator.link.correlation.tails import Negligible, least_reach
from simulator.link.grid import Grid
from simulator.link.receiver.estimation import Pilots
from simulator.link.receiver.parameters import Receiver
from simulator.link.transmitter.output import Transmitter
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.rectangular import Ideal
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.amplifier import Rapp
from simulator.phy.block import Block, Impairment
from simulator.phy.fec.codec import Codec
from simulator.phy.modem import BITS_PER_SYMBOL


@dataclass(frozen=True)
class Link:
    """Everything that an engine needs to know. ``blocks`` lists its stages in order.

    Attributes:
        measured: So many users are measured, from the front of ``order``.
        period: The chips from one symbol to the next.
        oversampling: The samples for each chip and subcarrier in an amplifier or a recording.
        symbols_per_frame: As asked for; ``symbols`` is what a frame counts.
        wanted: The user that stands first in every array.
        amplifier: That of each transmitter, for a waveform that is one signal.
        impairments: Further blocks that change the sampled signal, in the order in which they
            act: those of the transmitters before those of the antennas.
        draws_per_frame: So many consecutive rows of a ``Draw`` make one frame, which is the sample
            behind the intervals. A user's codewords are dealt evenly over them.
        fades: How many runs of those rows fade independently. It divides ``draws_per_frame``, and
            is less only where the rows of a run are the streams of one draw of a grid.
        grid: The FFT on whose subcarriers ``ofdm`` is sent, if it has a size of its own.
    """

    signatures: Signatures
    users: int
    measured: int
    period: int
    modulation: str = "bpsk"
    ebn0_db: float = 8.0
    waveform: Waveform = Ideal()  # noqa: RUF009 - it is frozen.
    oversampling: int = 8
    symbols_per_frame: int = 64
    channel: Channel = Channel()  # noqa: RUF009
    receiver: Receiver = Receiver()  # noqa: RUF009
    fec: Codec | None = None
    wanted: int = 0
    amplifier: Rapp | None = None
    impairments: tuple[Impairment, ...] = ()
    draws_per_frame: int = 1
    fades: int = 1
    grid: Grid | None = None

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The stages that are present, in the order in which the signal meets them."""
        return (*self._transmitter_blocks(), *self._channel_blocks(), *self._receiver_blocks())

    def _transmitter_blocks(self) -> Iterator[Block]:
        if self.fec:
            yield stages.Coding(self.fec)
        yield stages.Modulation(self.modulation)
        yield stages.Spreading(self.signatures)
        if self.grid:
            yield stages.GridMapping(self.grid)
        yield stages.waveform_block(self.waveform)
        if self.amplifier:
            yield stages.Amplification(self.amplifier)
        yield from (each for each in self.impairments if each.stage == "transmitter")

    def _channel_blocks(self) -> Iterator[Block]:
        channel = self.channel
        fading = channel.fading
        if channel.delays.random or channel.delays.fixed:
            yield stages.UserDelays(channel.delays)
        if channel.random_phase:
            yield stages.CarrierPhases(common=channel.downlink or self.users == 1)
        if channel.largest_offset:
            yield stages.FrequencyOffset(channel.frequency_offset)
        if fading.model:
            yield stages.FadingPaths(fading)
        elif len(fading.delays) > 1:
            yield stages.FixedPaths(fading)
        if fading.doppler:
            yield stages.Doppler(fading.doppler)
        yield from (each for each in self.impairments if each.stage != "transmitter")

    def _receiver_blocks(self) -> Iterator[Block]:
        receiver = self.receiver
        if receiver.pilot_energy:
            yield stages.PilotTraining(receiver.pilot_energy)
            if receiver.estimates_delays:
                yield stages.DelayEstimation()
        if receiver.largest_timing_error:
            yield stages.TimingError(receiver.timing_error, self.waveform.equalises_subcarriers)
        if receiver.adapts or receiver.training:
            yield stages.AdaptiveReceiver(receiver.detector)
        elif not receiver.multiuser:
            yield stages.MatchedFilter(receiver.detector)
        elif receiver.traits.linear:
            yield stages.LinearDetector(receiver.detector)
        else:
            yield stages.NonlinearDetector(receiver.detector)

    def has(self, *types: type[Block]) -> bool:
        """Whether some block is of one of these types."""
        return any(isinstance(block, types) for block in self.blocks)

    @cached_property
    def time_invariant(self) -> bool:
        """Whether every block acts alike on all the symbols of a frame."""
        return all(block.traits.time_invariant for block in self.blocks)

    @cached_property
    def knows_channel(self) -> bool:
        """Whether the receiver's model of every block is exact."""
        return all(block.traits.known for block in self.blocks)

    @cached_property
    def distortions(self) -> tuple[Block, ...]:
        """The blocks whose effect the codes' correlations and the paths' gains do not tell."""
        return tuple(filter(stages.distorts, self.blocks))

    @property
    def subcarriers(self) -> int:
        """M, as the codes are sent."""
        return self.signatures.shape[0]

    @property
    def length(self) -> int:
        """L, as the codes are sent."""
        return self.signatures.shape[1]

    @property
    def streams(self) -> int:
        """Q: the symbols that each user sends side by side. Without a grid, 1."""
        return self.grid.streams(self.subcarriers) if self.grid else 1

    @property
    def bandwidth(self) -> float:
        """The band that the link takes, in cycles per chip. On a grid it is U spacings."""
        used = self.grid.used_subcarriers if self.grid else self.subcarriers
        return self.waveform.bandwidth(used)

    @property
    def chip_samples(self) -> float:
        """The samples of an OFDM chip with its prefix, for an FFT of N points, or else of M."""
        size = self.grid.fft_size if self.grid else self.subcarriers
        return round(self.waveform.bandwidth(size), 9)

    @property
    def bits_per_symbol(self) -> int:
        """The coded bits that one symbol carries."""
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def block_symbols(self) -> int:
        """The symbols that one codeword fills, padding included; uncoded, a whole row."""
        if self.fec is None:
            return self.symbols_per_frame
        return -(-self.fec.length // self.bits_per_symbol)

    @cached_property
    def frame_rows(self) -> int:
        """The rows of ``symbols`` that each user sends in a frame: one a draw and stream."""
        return self.draws_per_frame * self.streams

    @property
    def rows_together(self) -> int:
        """How many consecutive rows of a draw are one signal, and so cannot be sent apart."""
        return 1

    @cached_property
    def codewords(self) -> int:
        """Each user's codewords in a frame: enough to give every row ``symbols_per_frame``."""
        return -(-self.frame_rows * self.symbols_per_frame // self.block_symbols)

    @cached_property
    def frame_symbols(self) -> int:
        """Each user's symbols that carry the data of a frame, over all its rows."""
        return self.codewords * self.block_symbols

    @cached_property
    def symbols(self) -> int:
        """Each user's counted symbols in a row.

        Codewords may leave the last place in some rows free. It stands for the start of the next
        codeword: like a guard it interferes, and is neither counted nor charged.
        """
        return -(-self.frame_symbols // self.frame_rows)

    @property
    def user_bits(self) -> int:
        """Each user's information bits in a frame."""
        if self.fec:
            return self.codewords * self.fec.block
        return self.frame_symbols * self.bits_per_symbol

    @property
    def row_bits(self) -> float:
        """Each user's information bits in a full row."""
        return self.user_bits * self.symbols / self.frame_symbols

    @cached_property
    def frame_bits(self) -> int:
        """The information bits that a frame counts."""
        return self.measured * self.user_bits

    @property
    def training_energy(self) -> float:
        """The energy of a row's pilots and known symbols, in symbols."""
        return self.receiver.pilot_energy + self.receiver.training

    @property
    def bit_energy(self) -> float:
        """Eb in symbols: all that a user at the stated level spends on an information bit."""
        return (self.symbols + self.training_energy) / self.row_bits

    @cached_property
    def noise_density(self) -> float:
        """N0, from that nominal energy."""
        return float(self.bit_energy / 10 ** (self.ebn0_db / 10))

    @property
    def spectral_efficiency(self) -> float:
        """All users' information bits in a chip, over the bandwidth in cycles per chip."""
        sent = self.symbols + self.receiver.training + (self.receiver.pilot_energy > 0)
        return self.users * self.streams * self.row_bits / (sent * self.period * self.bandwidth)

    @cached_property
    def gains_vary(self) -> bool:
        """Whether the gain of a path varies within a frame, by motion or by an impairment."""
        return self.channel.varying or any(each.multiplies for each in self.impairments)

    @cached_property
    def distorts(self) -> bool:
        """Whether the received signal has a part that is not linear in the symbols."""
        return self.transmitter.distorts or not all(each.multiplies for each in self.impairments)

    @cached_property
    def transmitter(self) -> Transmitter:
        """What turns the users' symbols into the chips that are sent."""
        return Transmitter(
            self.signatures,
            self.signatures.digest,
            self.period,
            self.modulation,
            self.amplifier,
            self.oversampling,
            tuple(self.amplitudes.tolist()),
            tuple(self.order.tolist()),
            self.channel.downlink,
            self.grid,
        )

    @property
    def output_backoff_db(self) -> float | None:
        """The amplifier's saturation over its mean output power, or ``None`` if there is none.

        In the uplink the power is the mean over the codes that the measured users can have.
        """
        indices = None if self.signatures.random else self.order[: self.measured]
        return self.transmitter.output_backoff_db(indices)

    @property
    def order(self) -> Integers:
        """``[user]``: the users' own numbers, in the order in which the arrays hold them."""
        return np.argsort(np.arange(self.users) != self.wanted, kind="stable")

    @property
    def amplitudes(self) -> Real:
        """``[user]``: the users' rms amplitudes."""
        return self.channel.amplitudes(self.users)[self.order]

    @property
    def paths(self) -> Real:
        """``[path]``: the delay of each after the user's own."""
        return np.array(self.channel.fading.delays)

    @property
    def band_spacing(self) -> float:
        """The cycles per chip from one separate band to the next, or 0 if there are no such two."""
        if self.waveform.one_signal or self.subcarriers == 1:
            return 0.0
        return self.waveform.bandwidth(1)

    @cached_property
    def rotates_bands(self) -> bool:
        """Whether ``channel.band_phase`` gives the bands of some path different phases."""
        spacing = self.band_spacing
        return self.channel.band_phase and spacing > 0 and self.channel.rotates_bands(spacing)

    @property
    def fading_bands(self) -> int:
        """The gains that are drawn for each path: M where subcarriers fade apart, or else 1."""
        return self.subcarriers if self.channel.fading.independent else 1

    @property
    def bands(self) -> int:
        """The gains on each path: M where subcarriers fade or are rotated apart, or else 1."""
        return self.subcarriers if self.rotates_bands else self.fading_bands

    @property
    def path_gains(self) -> int:
        """The gains on each path over all antennas and ``bands``."""
        return self.receiver.antennas * self.bands

    @property
    def branches(self) -> int:
        """The gains on each path over all antennas, each of which fades by itself."""
        return self.receiver.antennas * self.fading_bands

    @property
    def finger_bands(self) -> int:
        """The gains that the receiver has on each finger: M after an FFT, or ``bands``."""
        return self.subcarriers if self.waveform.equalises_subcarriers or self.grid else self.bands

    @property
    def infers_rotations(self) -> bool:
        """Whether training estimates one gain for a path, and rotates it by the known delay.

        A receiver that is unsure of the delays estimates the gain of each band instead.
        """
        unsure = self.receiver.estimates_delays or self.receiver.largest_timing_error
        return self.bands > self.fading_bands and not unsure

    @property
    def drops_prefix(self) -> bool:
        """Whether the filters skip a cyclic prefix or extension, and so are not matched."""
        return self.waveform.equalises_subcarriers or self.signatures.layout.extension > 0

    @property
    def tracks_gains(self) -> bool:
        """Whether the gains vary and the receiver knows them, so that its filters vary too."""
        return self.channel.varying and not self.receiver.pilot_energy

    @property
    def pilots(self) -> Pilots:
        """The training."""
        return Pilots(self.receiver.pilot_energy, self.amplitudes, self.channel.downlink)

    @property
    def pilot_bound(self) -> float:
        """The least mean square error that least squares can leave in a measured user's gain."""
        unknowns = 1 if self.infers_rotations else self.finger_bands
        noise = self.noise_density * unknowns / self.signatures.captured_energy
        return self.pilots.error_bound(noise, self.measured)

    @cached_property
    def geometry(self) -> Geometry:
        """Where the users' symbols can lie against each other."""
        delays = self.channel.delays
        receiver = self.receiver
        errors = np.atleast_1d(receiver.timing_error)
        whole_timing = not (receiver.random_timing or (errors % 1).any())
        sizes = self.subcarriers, self.length, self.period
        bare = Geometry(*sizes, delays, self.channel.fading.delays, self.bands, 0, whole_timing)
        # Two filters can be mistimed in opposite directions.
        mistimed = 2 * (receiver.largest_timing_error + delays.extent * receiver.estimates_delays)
        aligned = bare.whole and self.time_invariant
        geometry = replace(bare, margin=self.waveform.margin(aligned) + mistimed)
        if aligned or type(self.waveform) is not RootRaisedCosine:
            return geometry
        sent = self.signatures, self.users, mistimed, self.channel.fastest
        reach = least_reach(self.waveform.pulse, geometry, *sent, self._negligible)
        return replace(geometry, farthest_lag=reach)

    @property
    def _negligible(self) -> Negligible:
        """The power in a pulse's far tails that may be left out of an output.

        Its amplitude is under a hundredth of N0, so that a detector which solves with the taps
        hardly notices. ``mai`` and ``isi`` are held closer where lags cost little.
        """
        powers = self.amplitudes**2
        most = (0.01 * min(self.noise_density, 0.1) / max(powers.max(), 1)) ** 2
        costly = self.receiver.multiuser or self.channel.varying
        share, floor = (1e-2, 2e-10) if costly else (1e-4, 2e-12)
        return Negligible(most / self.receiver.antennas, share, floor * powers.min() / powers.max())

    @property
    def table(self) -> TablePlan | None:
        """The table of correlations that the link uses, if its waveform has one."""
        return self.waveform.table(self.geometry, self.signatures)

    @property
    def can_interfere(self) -> bool:
        """Whether some draw may bring about a correlation other than a code's own peak."""
        return bool(self.distortions) or self.table is None or self.table.can_interfere

    @cached_property
    def reach(self) -> int:
        """How many symbols to either side can touch a symbol."""
        return self.geometry.reach

    @cached_property
    def guard(self) -> int:
        """The live but uncounted symbols at each end of a frame.

        A multiuser detector gets more, since its answer depends on its neighbours' answers. No
        noise damps the decorrelator's weights, so its guard follows a pulse's whole tail.
        """
        if not self.receiver.multiuser or self.reach == 0:
            return self.reach
        reach = self.geometry.whole_reach if self.receiver.traits.zero_forcing else self.reach
        return self.reach + max(16, 4 * reach)

    @cached_property
    def window(self) -> int:
        """All the symbols that a user sends in a row."""
        return self.symbols + 2 * self.guard

    @cached_property
    def counted(self) -> "slice[int, int]":
        """The counted symbols' place in the window."""
        return slice(self.guard, self.guard + self.symbols)
