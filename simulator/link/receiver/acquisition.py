"""Find each user's delay from its training symbol, by a search over all that it may be.

Each user is searched for alone, as a receiver does before it knows anything else. A candidate's
score is the log-likelihood of the fingers' outputs for Rayleigh gains with the channel's mean
powers. On one path that is the power of the correlation.
"""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.jit import njit
from simulator.kernels.packs import PACK, broadcast, load, store, times_j
from simulator.link.channel.parameters import Delays
from simulator.link.waveforms.base import Waveform
from simulator.phy.fading import Fading
from simulator.phy.medium import Medium

STEPS = 32  # Fractional delays are tried so many times in a chip.
STEPS_PER_SUBCARRIER = 16  # In one signal the correlation's peak is M times narrower.


@dataclass(frozen=True, eq=False)
class DelaySearch:
    """The search for the users' delays on one link.

    Attributes:
        waveform: The shape of the chips.
        subcarriers: Those of a code.
        length: The chips of a code.
        delays: The model of the users' delays, which bounds the search.
        fading: The paths' delays and mean powers, which the receiver knows.
        snrs: ``[user]``, the mean energy of each one's training symbol over N0.
        bands: How many gains a path has across the subcarriers. Their powers are added.
    """

    waveform: Waveform
    subcarriers: int
    length: int
    delays: Delays
    fading: Fading
    snrs: Real
    bands: int = 1

    @cached_property
    def candidates(self) -> Real:
        """``[fraction, whole chips]``: the delays that are tried, counted as in a draw."""
        steps = max(STEPS, STEPS_PER_SUBCARRIER * self._joint_subcarriers)
        steps = 1 if self.delays.whole else steps
        earliest = self.delays.origin(False) - self.delays.origin(self.waveform.clocked)
        chips = np.arange(math.floor(self.delays.extent) + 1)
        return np.asarray(earliest + np.arange(steps)[:, None] / steps + chips)

    @property
    def fingers(self) -> Real:
        """``[fraction, path]``: the delays from which the search despreads."""
        return self.candidates[:, :1] + self.fading.delays

    @property
    def chips(self) -> int:
        """The chips that it despreads from each of those, and a pack's worth to spare."""
        return int(self.length + self.candidates.shape[1] + PACK - 2)

    def run(self, media: list[Medium], codes: Complex, start: float) -> Real:
        """``[user]``: the likeliest delays.

        Args:
            media: The training as each antenna received it.
            codes: ``[user, subcarrier, chip]``, to despread with.
            start: The whole chips at which the media hold a delay of 0.
        """
        fingers = (self.fingers + start).ravel().tolist()
        count = self.chips - PACK + 1
        chips = np.zeros((1, len(media), len(fingers), self.subcarriers, self.chips), np.complex128)
        chips[..., :count] = [[medium.receive(x, count) for x in fingers] for medium in media]
        origins = np.zeros((*self.fingers.shape, 2), np.int64)
        origins[..., 0] = np.arange(len(fingers)).reshape(self.fingers.shape)
        return np.asarray(self.likeliest(chips, origins, codes, np.arange(len(codes))[None])[1][0])

    def likeliest(
        self, chips: Complex, origins: Integers, pool: Complex, codes: Integers
    ) -> tuple[Complex, Real]:
        """Search in many frames.

        Args:
            chips: ``[frame, antenna, stream, subcarrier, chip]``, from the chips' filters.
            origins: ``[fraction, path, 2]``: the stream of each of ``fingers``, and its first chip.
            pool: ``[code, subcarrier, chip]``, to despread with.
            codes: ``[frame, user]``, indices into that pool.

        Returns:
            The fingers' outputs at the likeliest delays, ``[frame, user, antenna, path, band]``,
            and those delays.
        """
        bands = self.bands
        axes, weights = self._modes
        shape = *codes.shape, *self.candidates.shape, chips.shape[1], bands, len(axes)
        outputs = np.empty(shape, np.complex128)
        _despread(chips, origins, np.ascontiguousarray(pool, np.complex128), codes, outputs)
        modes = outputs.reshape(-1, len(axes)) @ axes if len(axes) > 1 else outputs
        parts = modes.view(np.float64).reshape(*codes.shape, self.candidates.size, -1)
        by_part = np.tile(np.repeat(weights, 2, axis=1), chips.shape[1] * bands)
        scores = (parts**2 @ by_part[:, :, None])[..., 0]
        allowed = self.candidates - self.candidates[0, 0] <= self.delays.extent + 1e-9
        best = np.where(allowed.ravel(), scores, -1).argmax(axis=2)
        frames, users = np.indices(codes.shape)
        found = outputs[frames, users, *np.divmod(best, self.candidates.shape[1])]
        return found.swapaxes(3, 4), self.candidates.ravel()[best]

    @property
    def _joint_subcarriers(self) -> int:
        """How many subcarriers share one signal, in which a delay gives each its own phase."""
        return self.subcarriers if self.waveform.one_signal else 1

    @cached_property
    def _modes(self) -> tuple[Complex, Real]:
        """The combinations of fingers that fade independently, and ``[user, mode]`` weights."""
        paths = np.array(self.fading.delays)
        roots = np.sqrt(self.fading.powers)
        rows = np.arange(self._joint_subcarriers)[:, None, None]
        differences = (paths - paths[:, None])[None]
        overlaps = self.waveform.chip_coupling(differences, rows, rows).mean(axis=0)
        energies, axes = np.linalg.eigh((overlaps + overlaps.conj().T) / 2 * np.outer(roots, roots))
        snrs = self.snrs[:, None] / self.bands
        return roots[:, None] * axes.conj(), 1 / (1 + snrs * energies.clip(0))


@njit
def _despread(
    chips: Complex, origins: Integers, pool: Complex, codes: Integers, outputs: Complex
) -> None:
    """Correlate ``chips`` with each user's code at every candidate delay, a pack of shifts at once.

    Args:
        chips: ``[frame, antenna, stream, subcarrier, chip]``. It is C-contiguous, as packs are
            loaded by flat index, and each row has ``PACK - 1`` chips to spare at its end.
        origins: ``[fraction, path, 2]``, the stream that each finger reads, and its first chip.
        pool: ``[code, subcarrier, chip]``.
        codes: ``[frame, user]``, indices into that pool.
        outputs: ``[frame, user, fraction, shift, antenna, band, path]``, to be filled. A candidate
            delay is a fraction of a chip and a shift by whole chips.
    """
    frames, users, fractions, shifts, antennas, bands, paths = outputs.shape
    streams, rows, count = chips.shape[2:]
    sums = np.zeros(PACK, np.complex128)
    for frame in range(frames):
        for finger in range(antennas * fractions * paths):
            antenna, fraction = divmod(finger // paths, fractions)
            stream = origins[fraction, finger % paths, 0]
            first = origins[fraction, finger % paths, 1]
            first += ((frame * antennas + antenna) * streams + stream) * rows * count
            for user in range(users):
                code = codes[frame, user]
                for band in range(bands):
                    for shift in range(0, shifts, PACK):
                        real = broadcast(0.0)
                        imag = broadcast(0.0)
                        for row in range(band, rows, bands):
                            for chip in range(pool.shape[2]):
                                received = load(chips, first + row * count + shift + chip)
                                real = real + broadcast(pool[code, row, chip].real) * received
                                imag = imag - broadcast(pool[code, row, chip].imag) * received
                        store(sums, 0, real + times_j(imag))
                        for n in range(min(PACK, shifts - shift)):
                            index = frame, user, fraction, shift + n, antenna, band, finger % paths
                            outputs[index] = sums[n]
