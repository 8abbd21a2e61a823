"""Find each user's delay from its training symbol, by a search over all that it may be.

Each user is searched for alone, as a receiver does before it knows anything else. A candidate's
score is the log-likelihood of the fingers' outputs for Rayleigh gains with the channel's mean
powers. On one path that is the power of the correlation.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.channel.parameters import Delays, Fading
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.medium import Medium

STEPS = 32  # Fractional delays are tried so many times in a chip.
STEPS_PER_SUBCARRIER = 16  # In one signal the correlation's peak is M times narrower.


@dataclass(frozen=True, eq=False)
class DelaySearch:
    """The search of one link.

    Attributes:
        snrs: ``[user]``, the mean energy of each one's training symbol over N0.
    """

    waveform: Waveform
    subcarriers: int
    delays: Delays
    fading: Fading
    snrs: Real

    @cached_property
    def candidates(self) -> Real:
        """``[fraction, whole chips]``: the delays that are tried, counted as in a draw."""
        steps = max(STEPS, STEPS_PER_SUBCARRIER * self.subcarriers * self.waveform.one_signal)
        steps = 1 if self.delays.whole else steps
        earliest = self.delays.origin(False) - self.delays.origin(self.waveform.clocked)
        chips = np.arange(math.floor(self.delays.extent) + 1)
        return np.asarray(earliest + np.arange(steps)[:, None] / steps + chips)

    @property
    def fingers(self) -> Real:
        """``[fraction, path]``: the delays from which the search despreads."""
        return self.candidates[:, :1] + self.fading.delays

    def run(self, media: list[Medium], codes: Complex, start: float) -> Real:
        """``[user]``: the likeliest delays.

        Args:
            media: The training as each antenna received it.
            codes: ``[user, subcarrier, chip]``, to despread with.
            start: The whole chips at which the media hold a delay of 0.
        """
        (_, rows, length), shifts = codes.shape, self.candidates.shape[1]
        bands = rows if self.fading.independent else 1
        scores = np.zeros((len(codes), *self.candidates.shape))
        for medium in media:
            for fraction, fingers in enumerate(self.fingers + start):
                chips = np.array([medium.receive(x, length + shifts - 1) for x in fingers.tolist()])
                windows = np.lib.stride_tricks.sliding_window_view(chips, length, axis=-1)
                by_row = np.einsum("umc,pmsc->umsp", codes.conj(), windows)
                outputs = by_row.reshape(len(codes), bands, -1, shifts, len(fingers)).sum(axis=2)
                axes, weights = self._modes
                powers = np.abs(outputs @ axes) ** 2 * weights[:, None, None]
                scores[:, fraction] += powers.sum(axis=(1, 3))
        allowed = self.candidates - self.candidates[0, 0] <= self.delays.extent + 1e-9
        best = np.where(allowed, scores, -1).reshape(len(codes), -1).argmax(axis=1)
        return np.asarray(self.candidates.ravel()[best])

    @cached_property
    def _modes(self) -> tuple[Complex, Real]:
        """The combinations of fingers that fade independently, and ``[user, mode]`` weights."""
        paths, roots = np.array(self.fading.delays), np.sqrt(self.fading.powers)
        rows = np.arange(self.subcarriers if self.waveform.one_signal else 1)[:, None, None]
        overlaps = self.waveform.chip_coupling((paths - paths[:, None])[None], rows, rows).mean(
            axis=0
        )
        energies, axes = np.linalg.eigh((overlaps + overlaps.conj().T) / 2 * np.outer(roots, roots))
        snrs = self.snrs[:, None] / (self.subcarriers if self.fading.independent else 1)
        return roots[:, None] * axes.conj(), 1 / (1 + snrs * energies.clip(0))
