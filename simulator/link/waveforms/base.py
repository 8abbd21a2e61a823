"""What a waveform is. A subclass gives the abstract methods, and overrides others for speed."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import TablePlan
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.amplifier import tone_numbers
from simulator.phy.medium import Medium
from simulator.phy.ofdm import OFDM


@dataclass(frozen=True)
class Waveform(ABC):
    """How a column of M chips becomes a signal, and how a receiver gets the chips back.

    A subclass's fields get the keys of those names under ``link``, which config/keys/settings.py
    declares.

    Attributes:
        name: Its name in a configuration.
        one_signal: Whether the subcarriers add up to one signal, and are not on separate bands.
        equalises_subcarriers: Whether the receiver knows or estimates a gain for each subcarrier
            in its window, and not one for each path at a believed delay.
    """

    name: ClassVar[str]
    one_signal: ClassVar[bool] = False
    equalises_subcarriers: ClassVar[bool] = False

    @abstractmethod
    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """What the filter for one chip puts out for another chip of unit energy.

        Args:
            lag: How much later that chip arrives than the filter expects its own, in chips.
            received, sent: The subcarriers of the filter and of the chip. All three broadcast.
        """

    @abstractmethod
    def medium(
        self,
        geometry: Geometry,
        arrivals: Real,
        fingers: Real,
        shape: tuple[int, ...],
        fastest: float,
    ) -> Medium:
        """An empty signal at one antenna, for the ``waveform`` engine.

        Args:
            arrivals, fingers: Every delay, 0 or more, at which chips will be sent, and received.
            shape: ``[..., subcarrier, chip]``, the room that the signal needs. One signal may have
                more rows than M, for an amplifier's tones; only the subcarriers are received.
            fastest: The highest frequency in any path's gain, in cycles per chip.
        """

    def hears_other_tones(self, arrivals: Real, fingers: Real, fastest: float) -> bool:
        """Whether tones beside the band reach a finger: a gain moves, or a chip ends in a window.

        The arguments are those of ``medium``.
        """
        if fastest:
            return True
        prefix = 1 - self.captured_energy + 1e-12
        opens = set((fingers % 1).ravel().tolist())
        begins = set((arrivals % 1).ravel().tolist())
        return any(round(begin - window, 12) % 1 > prefix for begin in begins for window in opens)

    def samples(self, chips: Complex, subcarriers: int, oversampling: int) -> Complex:
        """The transmitted signal for a recording, as ``[chip, sample]``, at any level.

        Subcarrier m lies at m / M of the ``bandwidth``. Unless overridden, chips are rectangular.

        Args:
            chips: ``[tone, chip]``: the M subcarriers, or an amplifier's tones around them.
        """
        return tone_samples(chips, subcarriers, self.samples_per_chip(subcarriers, oversampling))

    def samples_per_chip(self, subcarriers: int, oversampling: int) -> int:
        """A recording's sample rate over the chip rate: ``oversampling`` bandwidths or more."""
        return math.ceil(round(oversampling * self.bandwidth(subcarriers), 9))

    def bandwidth(self, subcarriers: int) -> float:
        """The band that the signal occupies, in cycles per chip."""
        return float(subcarriers)

    @property
    def captured_energy(self) -> float:
        """The share of a chip's energy that the receiver's filter can collect."""
        return 1.0

    @property
    def clocked(self) -> bool:
        """Whether the receiver's windows lie on a chip clock of its own."""
        return False

    @property
    def tones(self) -> tuple[float, float] | None:
        """For chips cut from tones: their spacing, or 0 on separate bands, and the prefix."""
        return None

    def margin(self, aligned: bool) -> float:
        """The chips by which a filter hears farther than one for a rectangular chip would.

        Args:
            aligned: Whether gains hold still, and all fingers and arrivals lie whole chips apart.
        """
        return 0.0

    def finger_offsets(self, timing: Real, paths: Real) -> tuple[Real, Real]:
        """Where a receiver that takes the users' delays to be ``timing`` puts its fingers.

        Returns:
            The delay of each user's first finger, and those of all its fingers after that.
        """
        return timing, paths

    def fingers(self, geometry: Geometry, channel: Response, timing: Real) -> Response:
        """The fingers that are combined, with the gain that the wanted chip has on each."""
        return channel

    def couple(
        self, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
    ) -> Taps:
        """The taps from every user's symbols to the filters of the first ``outputs`` users."""
        frames = len(arrivals.codes)
        taps = [
            [self._taps_by_chips(geometry, filters, arrivals, frame, j) for j in range(outputs)]
            for frame in range(frames)
        ]
        return Taps.from_dense(np.array(taps), geometry.reach)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """``[frame, user]``: each filter's output for its own symbol."""
        alone = filters.alone()
        taps = self.couple(geometry, alone, alone if arrivals is filters else arrivals.alone(), 1)
        return taps.own.reshape(filters.codes.shape)

    def noise_covariance(self, geometry: Geometry, filters: Response, others: Response) -> Taps:
        """The covariance over N0 between the noise at the outputs of two banks of filters."""
        return self.couple(geometry, filters, others, filters.codes.shape[1])

    def noise_gains(self, geometry: Geometry, filters: Response) -> Real:
        """``[frame, user]``: the variance of the noise at each filter's output, over N0."""
        return self.own_gains(geometry, filters, filters).real

    def chip_energies(self, geometry: Geometry, channel: Response) -> Real:
        """``[frame, user, subcarrier or 1]``: a chip's energy over all paths and antennas."""
        rows = geometry.subcarriers if self.one_signal and not geometry.whole else 1
        overlaps = _path_overlaps(self, tuple(channel.paths.tolist()), rows)
        gains = np.moveaxis(channel.gains, -1, 0).reshape(
            channel.gains.shape[-1], -1, len(channel.paths)
        )
        energies = (gains.conj() * (gains @ overlaps.swapaxes(1, 2))).real.sum(axis=-1)
        return np.moveaxis(energies.reshape(-1, *channel.gains.shape[:3]).sum(axis=-1), 0, -1)

    def table(self, geometry: Geometry, signatures: Signatures) -> TablePlan | None:
        """The table of correlations that ``couple`` uses, if it uses one."""
        return None

    def pair_effort(self, geometry: Geometry, signatures: Signatures, outputs: int) -> int | None:
        """About the multiplications of ``couple`` for one pair of users at one antenna.

        Args:
            outputs: The filters, which share the work on each user's channel.

        Returns:
            ``None`` if it takes every pair of a finger and a path, or all the chips for each path.
        """
        return None

    def _taps_by_chips(
        self, geometry: Geometry, filters: Response, arrivals: Response, frame: int, output: int
    ) -> Complex:
        """``[user, lag]``: one filter's taps, summed straight from ``chip_coupling``."""
        rows = np.arange(geometry.subcarriers)
        length = geometry.length
        reach = geometry.reach
        wanted = filters.signatures.take(filters.codes[frame, [output]])[0]
        sent = arrivals.signatures.take(arrivals.codes[frame])
        spectra = (
            np.fft.fft(wanted, 2 * length)[:, None] * np.fft.fft(sent, 2 * length)[:, None].conj()
        )
        sums = np.fft.ifft(spectra).conj()  # [user, received, sent, shift modulo 2 L]

        # The axes are [user, lag, finger, path, step], and then the two subcarriers.
        late = arrivals.offsets[frame] - filters.offsets[frame, output]
        late = late[:, None] + geometry.period * np.arange(-reach, reach + 1)
        late = (late[..., None, None] + arrivals.paths - filters.paths[:, None])[..., None]
        width = math.ceil(self.margin(geometry.whole)) + 1
        shifts = np.floor(late).astype(np.int64) + np.arange(-width, width + 1)
        users = np.arange(len(sent))[:, None, None, None, None]
        entries = sums[users, :, :, shifts.clip(-length, length) % (2 * length)]
        entries *= self.chip_coupling((late - shifts)[..., None, None], rows[:, None], rows)
        weights = filters.weights[frame, output].conj()
        return np.asarray(
            np.einsum("apm,kaqr,klpqmr->kl", weights, arrivals.weights[frame], entries.sum(axis=4))
        )


def tone_samples(chips: Complex, subcarriers: int, count: int) -> Complex:
    """``[chip, sample]``: one period of the sum of ``[tone, chip]``, in ``count`` samples."""
    ofdm = OFDM(count, bins=tone_numbers(len(chips), subcarriers))
    return ofdm.to_samples(chips) * math.sqrt(count)


@lru_cache(maxsize=8)
def _path_overlaps(waveform: Waveform, paths: tuple[float, ...], rows: int) -> Complex:
    """``[subcarrier, path, path]``: how each echo of a chip couples to each other one."""
    each = np.arange(rows)[:, None, None]
    return waveform.chip_coupling(np.subtract(paths, np.array(paths)[:, None])[None], each, each)
