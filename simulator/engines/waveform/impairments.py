"""A link's impairments as they turn out in the frames of a draw.

A frame is sent several times: as training, as data, and without noise for the measures. Every pass
must meet the same phase noise and the same jammer. So a block's generator is seeded by the frame,
and in each pass it is given the same instants. Time 0 is the start of the window's first symbol.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines.adaptive import array_reach
from simulator.link.channel.realization import Draw
from simulator.link.frames import symbol_middles
from simulator.link.model import Link
from simulator.link.training import training_span, training_symbol
from simulator.link.waveforms.sampled import SampledOfdm
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.pulses import RRCPulse
from simulator.phy.sampling import (
    BandSampler,
    Change,
    PulseSampler,
    Sampler,
    ToneSampler,
    fitted_gain,
)

# A frame, a block's index in ``link.impairments``, and the transmitter or antenna at which it acts.
Site = tuple[int, int, int]


@dataclass(eq=False)
class Impairments:
    """Applies a link's impairments, or only their linear part.

    The linear part of a block that ``multiplies`` is all of it. That of any other block is the one
    gain that fitted its output best when it last acted in that frame. The rest is its distortion.

    Attributes:
        drawn_gains: For the former, ``[sample]`` over the ``span``.
        mean_gains: For the latter.
    """

    link: Link
    draw: Draw
    drawn_gains: dict[Site, Complex] = field(default_factory=dict)
    mean_gains: dict[Site, complex] = field(default_factory=dict)

    @cached_property
    def sampler(self) -> Sampler:
        """What makes the samples that the blocks are given."""
        return sampler_for(self.link)

    @cached_property
    def span(self) -> range:
        """The whole chips that hold every pass of a frame."""
        return frame_span(self.link)

    def change(
        self, stage: str, frame: int, place: int, origin: int, linear: bool
    ) -> Change | None:
        """What the blocks of a stage do to a signal, or ``None`` if it has none.

        Args:
            place: The number of the transmitter or of the antenna.
            origin: The time in the frame of the signal's own time 0.
            linear: Whether to apply only their linear part.
        """
        blocks = enumerate(self.link.impairments)
        sites = [(frame, index, place) for index, block in blocks if block.stage == stage]
        return partial(self._apply, sites, origin, linear) if sites else None

    def with_symbol_gains(self) -> Draw:
        """The draw, with the ``symbol_gains`` of its window if some block multiplies."""
        if not any(block.multiplies for block in self.link.impairments):
            return self.draw
        symbols = np.arange(self.link.window)
        gains = [self.symbol_gains(frame, symbols) for frame in range(len(self.draw))]
        return replace(self.draw, symbol_gains=np.stack(gains))

    def symbol_gains(self, frame: int, symbols: Integers, with_means: bool = False) -> Complex:
        """``[user, antenna, path, 1, symbol]``: the drawn gains in the middle of some symbols.

        Args:
            symbols: Their places in the window.
            with_means: Whether to include the other blocks' mean gains, which no receiver is told.
        """
        link = self.link
        shape = (link.users, link.receiver.antennas, len(link.paths), 1, len(symbols))
        gains = np.ones(shape, np.complex128)
        sent = np.asarray(symbols * link.period + link.length / 2, float)
        arrivals = symbol_middles(link, self.draw)[frame, :, :, None, None] + symbols * link.period
        for index, block in enumerate(link.impairments):
            for user, antenna in np.ndindex(shape[:2]):
                if block.stage == "antenna":
                    site = (frame, index, antenna)
                    times = arrivals[user]
                else:
                    site = (frame, index, 0 if link.channel.downlink else user)
                    times = sent
                if block.multiplies:
                    samples = ((times - self.span.start) * self.sampler.rate).astype(np.int64)
                    gains[user, antenna] *= self._drawn_gain(site)[samples]
                elif with_means:
                    gains[user, antenna] *= self.mean_gains.get(site, 1)
        return gains

    def mean_gain(self, frame: int, transmitter: int, antenna: int) -> complex:
        """The linear part of all blocks between those two, where none ``multiplies``."""
        sites = (
            (frame, index, antenna if block.stage == "antenna" else transmitter)
            for index, block in enumerate(self.link.impairments)
        )
        return complex(math.prod(self.mean_gains.get(site, 1) for site in sites))

    def linear_gain(self, stage: str, frame: int, place: int, samples: Integers) -> Complex:
        """The linear part of a stage's blocks at some samples, which count from time 0."""
        gains = np.ones(samples.shape, np.complex128)
        in_span = samples - self.span.start * self.sampler.rate
        for index, block in enumerate(self.link.impairments):
            site = (frame, index, place)
            if block.stage == stage and block.multiplies:
                gains *= self._drawn_gain(site).take(in_span, mode="clip")
            elif block.stage == stage:
                gains *= self.mean_gains.get(site, 1)
        return gains

    def _apply(
        self, sites: list[Site], origin: int, linear: bool, signal: Complex, chip: int, phase: float
    ) -> Complex:
        """Pass ``[..., band, sample]`` through some blocks in turn. See ``Change``.

        Only their linear part takes more than one signal.
        """
        first = (origin + chip - self.span.start) * self.sampler.rate
        for site in sites:
            if self.link.impairments[site[1]].multiplies:
                signal = signal * _excerpt(self._drawn_gain(site), first, signal.shape[-1])
            elif linear:
                signal = signal * self.mean_gains.get(site, 1)
            else:
                changed = self._call(site, signal.reshape(signal.shape[-2:]), first, phase)
                self.mean_gains[site] = fitted_gain(signal, changed)
                signal = changed.reshape(signal.shape)
        return signal

    def _call(self, site: Site, signal: Complex, first: int, phase: float) -> Complex:
        """Call a block on ``[band, sample]``, which begins at sample ``first`` of the span.

        The block sees a transmitter at the stated Eb/N0 with a mean power of 1 on a sample.
        """
        link = self.link
        scale = math.sqrt(link.period * len(signal))
        count = signal.shape[-1]
        before = after = 0
        if link.receiver.pilot_energy or link.receiver.training:
            # Training and data are sent apart. Each is repeated to fill the frame, so that the
            # block draws the same numbers for an instant, and finds the signal's usual power.
            before = max(first, 0)
            after = max(len(self.span) * self.sampler.rate - first - count, 0)
        given = signal * scale
        if before or after:
            given = np.pad(given, ((0, 0), (before, after)), "wrap")
        time = self._time(first - before, given.shape[-1], phase)
        block = link.impairments[site[1]]
        changed = block(
            self._generator(site), given[0] if link.waveform.one_signal else given, time
        )
        kept = changed.reshape(given.shape)[:, before : before + count]
        return np.asarray(np.multiply(kept, 1 / scale, dtype=np.complex128))

    def _drawn_gain(self, site: Site) -> Complex:
        if site not in self.drawn_gains:
            rate = self.sampler.rate
            time = self._time(0, len(self.span) * rate, 0.5 / rate)
            block = self.link.impairments[site[1]]
            self.drawn_gains[site] = block(self._generator(site), np.ones(len(time), complex), time)
        return self.drawn_gains[site]

    def _time(self, first: int, count: int, phase: float) -> Real:
        """``[sample]``: the instants of so many samples of the span, from sample ``first``."""
        return self.span.start + phase + np.arange(first, first + count) / self.sampler.rate

    def _generator(self, site: Site) -> np.random.Generator:
        frame, index, place = site
        assert self.draw.seeds is not None
        return np.random.default_rng([int(self.draw.seeds[frame]), index, place])


def _excerpt(values: Complex, first: int, count: int) -> Complex:
    """So many values from the first on. Those beyond either end are the end's."""
    if 0 <= first <= len(values) - count:
        return values[first : first + count]
    return values.take(first + np.arange(count), mode="clip")


def sampler_for(link: Link) -> Sampler:
    """The sampler of a link's waveform, at ``link.oversampling`` times the width of a band."""
    waveform = link.waveform
    if isinstance(waveform, SampledOfdm):  # A grid has samples of its own, and needs only a rate.
        return BandSampler(waveform.framing.chip)
    subcarriers = link.subcarriers if waveform.one_signal else 1
    rate = waveform.samples_per_chip(subcarriers, link.oversampling)
    if isinstance(waveform, RootRaisedCosine):
        return PulseSampler(RRCPulse(waveform.rolloff, max(rate, 2)), link.period)
    if waveform.tones is None:
        raise NotImplementedError(f"the waveform {waveform.name} has no sampler for impairments")
    return (
        ToneSampler(rate, subcarriers, *waveform.tones)
        if waveform.one_signal
        else BandSampler(rate)
    )


def frame_span(link: Link) -> range:
    """The whole chips that hold a frame's training and data, with their delays and tails."""
    reach = array_reach(link)
    first = min(0, training_symbol(link), link.guard - link.receiver.training - reach)
    last = link.window + reach
    extent = link.channel.delays.extent
    if not link.receiver.pilot_energy:
        extent = min(extent, link.period)
    elif not link.receiver.estimates_delays:  # The silences between the pilots are cut short.
        extent = min(extent, link.users * (training_span(link) + 1))
    slack = math.ceil(extent + link.geometry.margin) + training_span(link) + sampler_for(link).tail
    return range(first * link.period - slack, (last + 1) * link.period + slack)


def impairments_bytes(link: Link) -> int:
    """About the most memory that the samples and the drawn gains of one frame take."""
    if not link.impairments:
        return 0
    rate = sampler_for(link).rate
    bands = 1 if link.waveform.one_signal else link.subcarriers
    tones = 3 * link.transmitter.tones() * link.waveform.one_signal
    chips = link.users * len(link.paths) * link.transmitter.tones()
    values = len(frame_span(link)) * (10 * rate * bands + chips) + rate * tones
    return 16 * values + drawn_gains_bytes(link)


def drawn_gains_bytes(link: Link) -> int:
    """The memory that one frame's drawn gains take. They are kept until its batch is done."""
    drawn = sum(block.multiplies for block in link.impairments)
    if not drawn:
        return 0
    sites = drawn * max(link.users, link.receiver.antennas)
    return 16 * sites * len(frame_span(link)) * sampler_for(link).rate
