"""Links on which the users' symbols are aligned, each subcarrier has one gain, and nothing leaks.

Whatever its paths and its prefix, such a link is the same after the FFT as one on separate bands
with a single path and no delay. ``on_subcarriers`` restates a batch in that form. No symbol then
touches its neighbours, the filters for ``mrc`` are matched, and the taps follow from the gains.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from simulator.arrays import ROUNDING, Complex, Integers, Real
from simulator.engines.chain import Batch
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.variances import power
from simulator.kernels.gaussian import add_normal
from simulator.kernels.prefixed import SLIVER
from simulator.kernels.taps import Taps
from simulator.link.channel.parameters import Delays
from simulator.link.channel.realization import Draw
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.frames import filters_for, timing_errors, true_channel
from simulator.link.groups import once_for_each_link
from simulator.link.model import Link
from simulator.link.receiver import estimation
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import Training
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.phy.detection import Detection, Detector, Observation, traits_of

LONGEST_PRODUCT = 4  # For codes with longer rows, a table of the rows' correlations is quicker.


def has_subcarrier_gains(link: Link) -> bool:
    """Whether each subcarrier has one gain of its own in every draw, and all symbols are aligned.

    Separate bands that share one gain are left out, since a table gives their taps at once.
    """
    apart = link.waveform.equalises_subcarriers or link.bands > 1
    return apart and not link.channel.varying and is_aligned(link)


def is_aligned(link: Link) -> bool:
    """Whether every chip that arrives fills one window of the receiver, and touches no other."""
    channel = link.channel
    receiver = link.receiver
    waveform = link.waveform
    mistimed = receiver.largest_timing_error or receiver.estimates_delays
    overlapping = link.signatures.layout.extension or link.period < link.length
    if link.grid or mistimed or overlapping:
        return False
    together = channel.downlink or channel.delays.extent == 0
    if type(waveform) in (Ideal, Ofdm):
        return together and len(link.paths) == 1
    if type(waveform) is not PrefixedOfdm:
        return False
    if not waveform.clocked:
        return together and bool(link.paths[-1] <= waveform.prefix + SLIVER)
    return bool(_latest(channel.delays) + link.paths[-1] <= waveform.prefix + SLIVER)


def _latest(delays: Delays) -> float:
    """The most by which a user's first path can follow the chip of a common FFT window."""
    if delays.fixed is not None:
        return max(delays.fixed) - delays.origin(clocked=True)
    return delays.spread


def detects_alike(link: Link) -> bool:
    """Whether the link's detector gives the same answer after ``on_subcarriers``.

    A user's own detector is always shown the link as it is. Of the many solutions for dependent
    codes, the decorrelator picks another behind a prefix than behind matched filters.
    """
    traits = link.receiver.traits
    if traits.zero_forcing and link.drops_prefix and not has_independent_codes(link.signatures):
        return False
    return traits.trusted and not traits.trains


@lru_cache(maxsize=16)
def has_independent_codes(pool: Signatures) -> bool:
    """Whether no code of the pool is a combination of the others."""
    if pool.sylvester:
        return len(np.unique(pool.indices)) == pool.size
    rows, length = pool.shape
    if pool.size > rows * length:
        return False
    return bool(np.linalg.matrix_rank(pool.chips.reshape(pool.size, -1), rtol=1e-3) == pool.size)


@dataclass(frozen=True)
class AlignedBands(Ideal):
    """Separate bands with one path and no delays, whose taps are products of gains and chips."""

    def couple(
        self, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
    ) -> Taps:
        """See ``Waveform``."""
        if geometry.length > LONGEST_PRODUCT:
            return super().couple(geometry, filters, arrivals, outputs)
        received = _weighted_chips(arrivals)
        wanted = (received if filters is arrivals else _weighted_chips(filters))[:, :outputs]
        taps = wanted.conj() @ received.swapaxes(1, 2)
        floor = ROUNDING**2 * _energies(wanted)[:, :, None] * _energies(received)[:, None]
        taps *= power(taps) > floor
        return Taps.from_dense(taps[..., None], 0)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """See ``Waveform``."""
        if geometry.length > LONGEST_PRODUCT:
            return super().own_gains(geometry, filters, arrivals)
        return np.asarray(np.vecdot(_weighted_chips(filters), _weighted_chips(arrivals)))

    def chip_energies(self, geometry: Geometry, channel: Response) -> Real:
        """See ``Waveform``."""
        return np.asarray(power(channel.gains).sum(axis=(2, 3)))


def _weighted_chips(response: Response) -> Complex:
    """``[frame, user, value]``: each user's chips on all antennas and bands, times their gains."""
    chips = code_chips(response.signatures, response.codes)
    weighted = response.weights[:, :, :, 0, :, None] * chips[:, :, None]
    return weighted.reshape(*response.codes.shape, -1)


def code_chips(pool: Signatures, codes: Integers) -> Complex:
    """``[frame, user, subcarrier, chip]``: the chips of the users' ``codes[frame, user]``."""
    if pool.size <= codes.size:
        return pool.take(np.arange(pool.size))[codes]
    return pool.take(codes.ravel()).reshape(*codes.shape, *pool.shape)


def _energies(values: Complex) -> Real:
    return np.asarray(np.vecdot(values, values).real)


class SubcarrierTraining(ExactTaps):
    """The ``Propagator`` for the link as it is, which finds the training from the gains."""

    def train(self, rng: np.random.Generator | None) -> Training:
        """See ``Propagator``. No subcarrier leaks, so each is a block of the Gram matrix."""
        link = self.link
        senders = link.pilots.senders
        sent = first_users(true_channel(link, self.draw), senders)
        chips = code_chips(sent.signatures, sent.codes).swapaxes(1, 2)
        overlaps = chips.conj() @ chips.swapaxes(2, 3)  # [frame, subcarrier, sender, sender]
        outputs = self.pilot_outputs(sent, overlaps)
        if rng is not None:
            antennas = link.receiver.antennas
            outputs += estimation.finger_noise(overlaps, antennas, link.noise_density, rng)
        gram = overlaps
        if link.waveform.equalises_subcarriers:  # A gain is estimated as it is before the window.
            ones = np.ones((*sent.codes.shape, 1, 1, 1), np.complex128)
            factors = subcarrier_gains(link, replace(sent, paths=np.zeros(1), gains=ones))
            gram = overlaps * estimation.to_columns(factors, link.subcarriers).swapaxes(2, 3)
        shape = (*sent.gains.shape[:3], 1, link.subcarriers)
        outputs = estimation.from_columns(outputs, shape)
        return Training(outputs, timing_errors(self.draw), gram, overlaps)

    def pilot_outputs(self, sent: Response, overlaps: Complex) -> Complex:
        """``[frame, subcarrier, sender, antenna]``: the despread pilots, without noise.

        Args:
            sent: The senders' true channel.
            overlaps: ``[frame, subcarrier, sender, sender]``, the products of their codes' rows.
        """
        link = self.link
        pilots = link.pilots.symbols[: link.pilots.senders, None, None, None]
        gains = subcarrier_gains(link, sent) * pilots
        return overlaps @ estimation.to_columns(gains, link.subcarriers)


class SubcarrierTaps(ExactTaps):
    """The ``Propagator`` for the ``subcarrier_link``."""

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """The coupling times the symbols, plus noise that is drawn on the chips if they are few."""
        link = self.link
        if rng is not None and not _has_few_chips(link):
            return super().despread(bank, symbols, rng)
        outputs: Complex = self.coupling(bank)[:, 0, :, :, 0] @ symbols
        if rng is not None:
            filters = _weighted_chips(bank.filters[0])
            noise = np.zeros((len(filters), filters.shape[2], link.window), np.complex128)
            deviations = np.full(len(noise), math.sqrt(link.noise_density / 2))
            add_normal(noise.reshape(len(noise), -1).view(np.float64), deviations, rng)
            outputs += filters.conj() @ noise
        return outputs


def _has_few_chips(link: Link) -> bool:
    """Whether noise on every chip costs less than noise on the outputs with its covariance."""
    return link.receiver.antennas * link.subcarriers * link.length <= 3 * link.users


def gains_bytes(link: Link) -> int:
    """About the memory that ``on_subcarriers`` takes for one frame."""
    gains = link.users * link.receiver.antennas * link.subcarriers
    total = 32 * gains + 2 * link.users * link.window
    if link.receiver.pilot_energy:
        total += 96 * gains + 48 * link.pilots.senders * link.subcarriers * link.length
    return total


def products_bytes(link: Link) -> int:
    """About the memory that one frame takes for the chips, their products and their noise."""
    chips = link.receiver.antennas * link.subcarriers * link.length
    products = 64 * link.users * (chips + link.users) * (link.length <= LONGEST_PRODUCT)
    noise = 32 * chips * (link.window + link.users) * _has_few_chips(link)
    return products + noise * link.receiver.multiuser


@once_for_each_link
def subcarrier_link(link: Link) -> Link:
    """The link as it is after the FFT: separate bands with their own gains, and no delays."""
    fading = replace(link.channel.fading, delays=(0.0,), powers=(1.0,), independent=True)
    channel = replace(link.channel, delays=Delays(), fading=fading, band_phase=False)
    receiver = link.receiver
    if receiver.multiuser and receiver.traits.linear:
        receiver = replace(receiver, detector=_solving_once(receiver.detector))
    return replace(link, waveform=AlignedBands(), channel=channel, receiver=receiver)


def on_subcarriers(batch: Batch) -> Batch:
    """The same data, channel and training on the ``subcarrier_link``."""
    link = subcarrier_link(batch.link)
    codes = batch.draw.codes
    no_delays = np.zeros(codes.shape)
    gains = subcarrier_gains(batch.link, true_channel(batch.link, batch.draw))
    # All symbols of a frame have the same taps, so the first serves as the probe.
    probed = np.zeros(len(codes), np.int64)
    draw = Draw(codes, no_delays, no_delays, gains[..., None], None, batch.draw.first, probed)
    labels = np.ascontiguousarray(batch.data.labels[..., batch.link.counted])
    trained = None
    if batch.trained:
        believed = subcarrier_gains(batch.link, batch.trained.believed[0])
        trained = filters_for(link, replace(true_channel(link, draw), gains=believed), no_delays)
    data = replace(batch.data, link=link, labels=labels)
    return Batch(SubcarrierTaps(link, draw), data, trained, batch.training_measures)


def subcarrier_gains(link: Link, channel: Response) -> Complex:
    """``[frame, user, antenna, 1, subcarrier]``: the gains after the FFT, true or believed."""
    shared = link.channel.downlink and link.waveform.equalises_subcarriers
    sources = first_users(channel, 1) if shared else channel
    fingers = link.waveform.fingers(link.geometry, sources, sources.offsets)
    gains = np.ascontiguousarray(fingers.gains)
    if not shared:
        return gains
    levels = link.amplitudes[: channel.codes.shape[1]] / link.amplitudes[0]
    scaled: Real = gains.view(np.float64) * levels[:, None, None, None]
    return scaled.view(np.complex128)


def first_users(channel: Response, count: int) -> Response:
    """The responses of so many users, from the first."""
    codes = channel.codes[:, :count]
    offsets = channel.offsets[:, :count]
    return replace(channel, codes=codes, offsets=offsets, gains=channel.gains[:, :count])


def _solving_once(detector: Detector) -> Detector:
    """A linear detector that finds its weights for one symbol, and applies them to all.

    The ``weights`` that it returns have that one symbol, so the probe must be the first.
    """

    def detect(observation: Observation) -> Detection:
        detection = detector(replace(observation, outputs=observation.outputs[..., :1]))
        assert detection.weights is not None
        weights = detection.weights[..., 0]
        gains = np.einsum("fjk,fkj->fj", weights, observation.coupling[:, 0, :, :, 0])
        unbiased = weights * (1 / np.where(gains == 0, 1, gains))[..., None]
        return replace(detection, estimates=unbiased @ observation.outputs)

    return traits_of(detector)(detect)
