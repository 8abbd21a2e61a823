"""Links on which the users' symbols are aligned, each subcarrier has one gain, and nothing leaks.

Whatever its paths and its prefix, such a link is the same after the FFT as one on separate bands
with a single path and no delay. ``on_subcarriers`` restates a batch in that form. No symbol then
touches its neighbours, the filters for ``mrc`` are matched, and the taps follow from the gains.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from simulator.arrays import ROUNDING, Complex, Real
from simulator.engines.chain import Batch
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.variances import power
from simulator.kernels.prefixed import SLIVER
from simulator.kernels.taps import Taps
from simulator.link.channel.parameters import Delays
from simulator.link.channel.realization import Draw
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.frames import filters_for, true_channel
from simulator.link.model import Link
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.phy.detection import Detection, Detector, Observation, traits_of

LONGEST_PRODUCT = 4  # For codes with longer rows, a table of the rows' correlations is quicker.


def has_subcarrier_gains(link: Link) -> bool:
    """Whether each subcarrier has one gain of its own in every draw, and all symbols are aligned.

    Separate bands that share one gain are left out, since a table gives their taps at once.
    """
    channel = link.channel
    receiver = link.receiver
    waveform = link.waveform
    mistimed = receiver.largest_timing_error or receiver.estimates_delays
    overlapping = link.signatures.layout.extension or link.period < link.length
    if link.grid or channel.varying or mistimed or overlapping:
        return False
    together = channel.downlink or channel.delays.extent == 0
    if type(waveform) in (Ideal, Ofdm):
        return together and len(link.paths) == 1 and link.bands > 1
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
    if traits.zero_forcing and link.drops_prefix and not _independent(link.signatures):
        return False
    return traits.trusted and not traits.trains


@lru_cache(maxsize=16)
def _independent(pool: Signatures) -> bool:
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
    pool = response.signatures
    codes = response.codes
    if pool.size <= codes.size:
        chips = pool.take(np.arange(pool.size))[codes]
    else:
        chips = pool.take(codes.ravel()).reshape(*codes.shape, *pool.shape)
    weighted = response.weights[:, :, :, 0, :, None] * chips[:, :, None]
    return weighted.reshape(*codes.shape, -1)


def _energies(values: Complex) -> Real:
    return np.asarray(np.vecdot(values, values).real)


def gains_bytes(link: Link) -> int:
    """About the memory that ``on_subcarriers`` takes for one frame."""
    gains = link.users * link.receiver.antennas * link.subcarriers
    return 32 * gains * (1 + 3 * bool(link.receiver.pilot_energy)) + 2 * link.users * link.window


def products_bytes(link: Link) -> int:
    """About the memory that ``AlignedBands`` takes for the chips and the products of one frame."""
    chips = link.receiver.antennas * link.subcarriers * link.length
    return 64 * link.users * (chips + link.users) * (link.length <= LONGEST_PRODUCT)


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
    return Batch(ExactTaps(link, draw), data, trained, batch.training_measures)


def subcarrier_gains(link: Link, channel: Response) -> Complex:
    """``[frame, user, antenna, 1, subcarrier]``: the gains after the FFT, true or believed."""
    if not (link.channel.downlink and link.waveform.equalises_subcarriers):
        gains = link.waveform.fingers(link.geometry, channel, channel.offsets).gains
        return np.ascontiguousarray(gains)
    first = first_user(channel)
    gains = link.waveform.fingers(link.geometry, first, first.offsets).gains
    levels = link.amplitudes / link.amplitudes[0]
    return (gains.view(np.float64) * levels[:, None, None, None]).view(np.complex128)


def first_user(channel: Response) -> Response:
    """The response of the first user alone, which in a downlink is that of all but for a level."""
    codes = channel.codes[:, :1]
    offsets = channel.offsets[:, :1]
    return replace(channel, codes=codes, offsets=offsets, gains=channel.gains[:, :1])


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
