"""The subcarriers of an OFDM modem, and where each user's symbols lie on them."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simulator.arrays import Integers


@dataclass(frozen=True)
class Grid:
    """A chip is N samples and a prefix, and the receiver takes the DFT of the N samples.

    Each user sends Q = floor(U / M) symbols side by side. Each of those *streams* has a *group* of
    M subcarriers, which it shares with the same stream of every other user.

    Attributes:
        fft_size: N.
        used_subcarriers: U. They lie in the middle of the band.
        mapping: Whether a group's subcarriers are Q apart, or next to one another.
    """

    fft_size: int
    used_subcarriers: int
    mapping: Literal["interleaved", "adjacent"] = "interleaved"

    def streams(self, rows: int) -> int:
        """Q, for codes of so many rows."""
        return self.used_subcarriers // rows

    @property
    def all_bins(self) -> Integers:
        """``[bin]``: the frequencies of all N subcarriers, in spacings and rising."""
        return np.arange(self.fft_size) - self.fft_size // 2

    def bins(self, rows: int) -> Integers:
        """``[stream, row]``: each subcarrier's frequency in spacings, with the carrier at 0.

        >>> Grid(8, 4).bins(2).tolist(), Grid(8, 4, "adjacent").bins(2).tolist()
        ([[-2, 0], [-1, 1]], [[-2, -1], [0, 1]])
        """
        streams = self.streams(rows)
        used = np.arange(streams * rows) - self.used_subcarriers // 2
        if self.mapping == "adjacent":
            return used.reshape(streams, rows)
        return np.ascontiguousarray(used.reshape(rows, streams).T)
