"""One group of a grid's subcarriers, as the receiver of a modem knows it."""

from dataclasses import dataclass, field, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.sampled import Framing, LoneSymbols, Placed, next_sample
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.prefixed import PrefixedOfdm


@dataclass(frozen=True)
class SampledOfdm(PrefixedOfdm):
    """OFDM whose windows are N whole samples. Its prefix may be empty.

    Its responses have a row for each stream of each frame, and its taps are those within a group.
    The signal belongs to all the groups together, so the inherited ``medium`` and
    ``chip_coupling``, which are continuous in time, do not apply.
    """

    framing: Framing = field(kw_only=True)

    def margin(self, aligned: bool) -> float:
        """See ``Waveform``. Without a prefix, a finger lies up to half a chip behind its path."""
        return super().margin(aligned) + (0.0 if aligned or self.cyclic_prefix else 0.5)

    def windows(self, timing: Real) -> Integers:
        """The sample at which the chip of each user's first window begins."""
        return next_sample(super().finger_offsets(timing, np.zeros(1))[0] * self.framing.chip)

    def finger_offsets(self, timing: Real, paths: Real) -> tuple[Real, Real]:
        """See ``Waveform``. Without a prefix it also combines the DFTs of later chips.

        Each path is then heard in the chip that is nearest to it.
        """
        later = np.zeros(1) if self.cyclic_prefix else np.unique(np.ceil(paths - 0.5)) + 0.0
        return self.windows(timing) / self.framing.chip, later

    def fingers(self, geometry: Geometry, channel: Response, timing: Real) -> Response:
        """See ``Waveform``. Each subcarrier has the gain of the user's own chip over all paths."""
        framing = self.framing
        offsets, later = self.finger_offsets(timing, channel.paths)
        delays = (channel.offsets - offsets)[:: framing.streams] * framing.chip
        paths = channel.paths * framing.chip
        gains = framing.by_stream(channel.gains)
        by_finger = []
        for finger in later * framing.chip:
            opens, closes = framing.covered(delays[..., None] + paths - finger)
            shares = (closes - opens) / framing.size
            by_finger.append(framing.sum_paths(gains, shares, paths, delays - finger))
        gains = framing.by_row(np.stack(by_finger, axis=3))
        return replace(channel, offsets=offsets, paths=later, gains=gains)

    def couple(
        self, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
    ) -> Taps:
        """See ``Waveform``."""
        return self._taps(geometry, filters, arrivals, outputs, bodies_only=False)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """See ``Waveform``."""
        return self.couple(geometry, filters, arrivals, filters.codes.shape[1]).own

    def noise_covariance(self, geometry: Geometry, filters: Response, others: Response) -> Taps:
        """See ``Waveform``."""
        others = replace(others, gains=others.gains / self.framing.captured)
        return self._taps(geometry, filters, others, filters.codes.shape[1], bodies_only=True)

    def noise_gains(self, geometry: Geometry, filters: Response) -> Real:
        """See ``Waveform``. Fingers whole chips apart read some of the same DFTs."""
        if len(filters.paths) == 1:
            return super().noise_gains(geometry, filters)
        energies = (np.abs(self.framing.filter_chips(filters)) ** 2).sum(axis=(2, 3, 5))
        return np.asarray(energies.swapaxes(1, 2).reshape(filters.codes.shape))

    def pair_effort(self, geometry: Geometry, signatures: Signatures, outputs: int) -> int | None:
        """See ``Waveform``. Its taps do not come from the loops of its base class."""
        return None

    def pilot_gram(self, senders: Response, *, of_noise: bool = False) -> Complex:
        """``[row, subcarrier, finger, gain]``: the fingers' outputs for lone symbols of gain 1.

        Fingers and gains are numbered by sender, and then by the chip of the finger.

        Args:
            senders: Their codes, believed delays and paths. Their gains do not matter.
            of_noise: Whether to give the covariance of the fingers' noise over N0 instead.
        """
        framing = self.framing
        offsets, later = self.finger_offsets(senders.offsets, senders.paths)
        if of_noise:
            senders = replace(senders, signatures=senders.signatures.despreading, offsets=offsets)
        codes = np.repeat(senders.codes, len(later), axis=1)
        ones = np.ones((*codes.shape, 1, 1, 1), np.complex128)
        starts = (senders.offsets[:, :, None] + later).reshape(codes.shape)
        arrivals = Response(senders.signatures, codes, starts, np.zeros(1), ones)
        chips = framing.filter_chips(replace(arrivals, signatures=senders.signatures.despreading))
        windows = next_sample((offsets[:, :, None] + later).reshape(codes.shape) * framing.chip)
        if of_noise:
            arrivals = replace(arrivals, gains=np.full_like(ones, 1 / framing.captured))
        gram = [
            _by_subcarrier(Placed.of(chips[:, fingers], late)).taps(
                _by_subcarrier(
                    LoneSymbols(framing, arrivals, clock, bodies_only=of_noise).received()
                ),
                0,
            )
            for fingers, clock, late in framing.clocks(windows[:: framing.streams])
        ]
        size = codes.shape[1]
        return np.concatenate(gram, axis=1).reshape(len(codes), framing.rows, size, size)

    def _taps(
        self,
        geometry: Geometry,
        filters: Response,
        arrivals: Response,
        outputs: int,
        *,
        bodies_only: bool,
    ) -> Taps:
        framing = self.framing
        reach = geometry.reach
        chips = framing.filter_chips(filters)
        windows = next_sample(filters.offsets[:: framing.streams, :outputs] * framing.chip)
        rows, users = arrivals.codes.shape
        taps = np.empty((rows, outputs, users, 2 * reach + 1), np.complex128)
        for which, clock, late in framing.clocks(windows):
            placed = Placed.of(chips[:, which], late)
            received = LoneSymbols(framing, arrivals, clock, bodies_only=bodies_only).received()
            for lag in range(-reach, reach + 1):
                taps[:, which, :, lag + reach] = placed.taps(received, lag * geometry.period)
        return Taps.from_dense(taps, reach)


def _by_subcarrier(placed: Placed) -> Placed:
    """The chips of one antenna, with each subcarrier as a stream of its own."""
    frames, _, users, chips, _ = placed.chips.shape
    moved = np.moveaxis(placed.chips, -1, 2).reshape(frames, -1, users, chips, 1)
    return Placed(np.ascontiguousarray(moved), placed.first)
