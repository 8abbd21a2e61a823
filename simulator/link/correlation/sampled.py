"""The exact coupling of a grid's chips to DFTs of N samples, group by group.

A chip on bin b that begins x samples after a window's own chip puts on bin r

    sqrt(N / S) exp(-j 2 pi b x / N) W[r - b],

where S is N and the prefix. W is the DFT over N of the path's gain on those of the window's samples
that the chip covers. A constant gain that covers them all only rotates each subcarrier. Since W is
read at differences of bins, one small matrix serves all the groups.

Times are in samples here, and a ``Response`` has a row for each stream of each frame.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.dirichlet import add_static_chips
from simulator.link.correlation.response import Response
from simulator.link.grid import Grid
from simulator.phy.multipath import delay_response

SLIVER = 1e-6  # Of a sample: what rounding can add to a delay.
MANY_ROWS = 16  # From here on, users with one delay are quicker through a product of matrices.

# Given the first sample, ``[frame, user or 1]``, and a count of samples: a further gain on each
# of them, ``[frame, user or 1, antenna, path, sample]``.
Motion = Callable[[Integers, int], Complex]


def next_sample(instants: Real) -> Integers:
    """The first sample at or after each instant, which is given in samples.

    >>> next_sample(np.array([0.1 * 3 * 10, 3.2, -0.5])).tolist()
    [3, 4, 0]
    """
    return np.ceil(instants - SLIVER).astype(np.int64)


@dataclass(frozen=True)
class Framing:
    """The sizes of a grid's signal.

    Attributes:
        rows: M, the subcarriers of a group.
        prefix: In samples.
    """

    grid: Grid
    rows: int
    prefix: int

    @property
    def size(self) -> int:
        """N."""
        return self.grid.fft_size

    @property
    def chip(self) -> int:
        """S, the samples of a chip with its prefix."""
        return self.size + self.prefix

    @property
    def streams(self) -> int:
        """Q."""
        return self.grid.streams(self.rows)

    @property
    def captured(self) -> float:
        """The gain of a chip through the DFT, which drops the energy of the prefix."""
        return math.sqrt(self.size / self.chip)

    @cached_property
    def bins(self) -> Integers:
        """``[stream, row]``, as in ``Grid``."""
        return self.grid.bins(self.rows)

    @property
    def stream_step(self) -> int:
        """The bins from one stream to the next."""
        return self.rows if self.grid.mapping == "adjacent" else 1

    @property
    def row_step(self) -> int:
        """The bins from one row of a stream to the next."""
        return int(self.bins[0, 1] - self.bins[0, 0]) if self.rows > 1 else 1

    @cached_property
    def roots(self) -> Complex:
        """``[bin]``: how a delay of one sample rotates each of the N bins."""
        return delay_response(np.arange(self.size) / self.size, 1.0)

    def rotations(self, delays: Real, apart: int = 0) -> Complex:
        """``[..., stream, row]``: how delays rotate the streams so many above each one."""
        bins = self.bins.astype(float)
        firsts = bins[:, :1] + apart * self.stream_step
        cycles = delays[..., None, None] / self.size
        return delay_response(cycles, firsts) * delay_response(cycles, bins[0] - bins[0, 0])

    def covered(self, lags: Real, silence: int = 0) -> tuple[Integers, Integers]:
        """The first of a window's samples that a chip covers, and the one after the last.

        Args:
            lags: How long after the window's own chip it begins.
            silence: For how long it is silent at its start.
        """
        starts = next_sample(lags) - self.prefix
        return (starts + silence).clip(0, self.size), (starts + self.chip).clip(0, self.size)

    def by_stream(self, gains: Complex) -> Complex:
        """From a ``Response``'s gains to ``[frame, user, antenna, path, stream, row or 1]``."""
        return np.moveaxis(gains.reshape(-1, self.streams, *gains.shape[1:]), 1, -2)

    def by_row(self, values: Complex) -> Complex:
        """Undo ``by_stream``."""
        moved = np.moveaxis(values, -2, 1)
        return np.ascontiguousarray(moved).reshape(-1, *moved.shape[2:])

    def sum_paths(self, gains: Complex, shares: Real, paths: Real, delays: Real) -> Complex:
        """``[frame, user, antenna, stream, row]``: each subcarrier's gain through a window.

        Args:
            gains: As ``by_stream`` gives them.
            shares: ``[frame, user or 1, path]``, how much of each path counts.
            paths: ``[path]``, their delays after the user's own.
            delays: ``[frame, user or 1]``, each user's delay after the window.
        """
        scaled = gains * shares[:, :, None, :, None, None]
        by_path = self.rotations(paths) * self.captured
        if gains.shape[-1] > 1:
            summed = (scaled * by_path).sum(axis=3)
        else:  # One product of matrices for each stream.
            flat = scaled[..., 0].reshape(-1, *scaled.shape[3:5])
            summed = np.ascontiguousarray(flat.transpose(2, 0, 1)) @ by_path.swapaxes(0, 1)
            summed = summed.swapaxes(0, 1).reshape(*scaled.shape[:3], *self.bins.shape)
        return np.asarray(summed * self.rotations(delays)[:, :, None])

    def codes(self, response: Response) -> Complex:
        """``[frame, user, 1, chip, 1, row]``: the codes, to be multiplied by gains."""
        places = response.codes[:: self.streams]
        chips = response.signatures.take(places.ravel()).swapaxes(1, 2)
        return np.ascontiguousarray(chips).reshape(*places.shape, 1, -1, 1, self.rows)

    def filter_chips(self, filters: Response) -> Complex:
        """``[frame, user, antenna, chip, stream, row]``: what the DFTs are multiplied by.

        The filters' fingers must lie whole chips apart.
        """
        weights = self.by_stream(filters.weights).conj()
        codes = self.codes(filters).conj()
        length = codes.shape[3]
        shape = (*weights.shape[:3], length + int(filters.paths[-1]), *self.bins.shape)
        chips = np.zeros(shape, np.complex128)
        for finger, start in enumerate(filters.paths.astype(int).tolist()):
            chips[:, :, :, start : start + length] += weights[:, :, :, finger, None] * codes
        return chips

    def clocks(self, windows: Integers) -> Iterator[tuple[slice, Integers, Integers]]:
        """Sort ``windows[frame, user]`` by the DFTs that they can share.

        Yields:
            Some users, when the first one's window begins, ``[frame]``, and how many chips
            after it all theirs do, ``[frame, user]``.
        """
        chips, rest = np.divmod(windows - windows[:, :1], self.chip)
        if not rest.any():
            yield slice(windows.shape[1]), windows[:, 0], chips
            return
        for user in range(windows.shape[1]):
            yield slice(user, user + 1), windows[:, user], chips[:, :1]


class Placed(NamedTuple):
    """Chips of several users on a common time, in whole chips.

    Attributes:
        chips: ``[frame, stream, user, chip, antenna and row]``.
        first: The time of chip 0.
    """

    chips: Complex
    first: int

    @classmethod
    def of(cls, chips: Complex, starts: Integers) -> "Placed":
        """From ``[frame, user, antenna, chip, stream, row]`` at ``starts[frame, user or 1]``."""
        frames, users, antennas, length, streams, rows = chips.shape
        first = int(starts.min())
        shape = (frames, streams, users, length + int(np.ptp(starts)), antennas, rows)
        placed = np.zeros(shape, np.complex128)
        view = placed.transpose(0, 2, 4, 3, 1, 5)
        for start in np.unique(starts - first).tolist():
            there = np.broadcast_to(starts - first == start, (frames, users))
            which = slice(None) if there.all() else there
            view[:, :, :, start : start + length][which] = chips[which]
        return cls(placed.reshape(*shape[:4], -1), first)

    def taps(self, received: "Placed", delay: int) -> Complex:
        """``[row, output, user]``: these filters' outputs for chips that are so many late."""
        shift = received.first + delay - self.first
        start = max(shift, 0)
        stop = max(min(self.chips.shape[3], shift + received.chips.shape[3]), start)
        rows = math.prod(self.chips.shape[:2])
        size = (stop - start) * self.chips.shape[4]
        filters = self.chips[:, :, :, start:stop].reshape(rows, self.chips.shape[2], size)
        chips = received.chips[:, :, :, start - shift : stop - shift]
        return filters @ chips.reshape(rows, chips.shape[2], size).swapaxes(1, 2)


class LoneSymbols:
    """One symbol of each user, as the DFTs on one clock receive it.

    Args:
        arrivals: The codes and channels. Time 0 is when the symbol would arrive undelayed.
        clock: ``[frame]``, when the chip of window 0 begins.
        motion: How the gains vary, if they do.
        bodies_only: Whether the arrivals are filters too, which are silent during the prefix.
    """

    def __init__(
        self,
        framing: Framing,
        arrivals: Response,
        clock: Integers,
        motion: Motion | None = None,
        *,
        bodies_only: bool = False,
    ) -> None:
        self.framing = framing
        self.codes = framing.codes(arrivals)
        self.gains = framing.by_stream(arrivals.weights)
        self.paths = arrivals.paths * framing.chip
        delays = arrivals.offsets[:: framing.streams] * framing.chip - clock[:, None]
        if (delays == delays[:, :1]).all():
            delays = delays[:, :1]
        self.starts: Integers = next_sample(delays) // framing.chip
        self.delays = delays - self.starts * framing.chip
        steps = math.ceil(arrivals.paths[-1]) + 2
        length = self.codes.shape[3]
        if motion:
            first = clock[:, None] + self.starts * framing.chip
            moving = motion(first, (length + steps - 1) * framing.chip)
            moving = moving.reshape(*moving.shape[:4], -1, framing.chip)[..., framing.prefix :]
        shared = delays.shape[1] == 1 < self.codes.shape[1] and framing.rows >= MANY_ROWS

        # For the closed form: by how many chips a window is late, and what the paths cover of it.
        self.static: list[tuple[int, Integers, Integers]] = []
        # For the other paths: those chips, the path, and W[frame, user, antenna, chip, bin].
        self.spectra: list[tuple[int, int, Complex]] = []
        samples = np.arange(framing.size)
        for step in range(steps):
            lags = self.delays[..., None] + (self.paths - step * framing.chip)
            opens, closes = framing.covered(lags, framing.prefix * bodies_only)
            heard = closes > opens
            by_fft = heard if motion else heard & shared & (closes - opens < framing.size)
            if (heard & ~by_fft).any():
                self.static.append((step, opens, np.where(by_fft, opens, closes)))
            closes = np.where(by_fft, closes, opens)
            for path in np.flatnonzero(by_fft.any(axis=(0, 1))).tolist():
                inside = (samples >= opens[..., path, None]) & (samples < closes[..., path, None])
                window = inside[:, :, None, None] * complex(framing.captured / framing.size)
                if motion:
                    window = window * moving[:, :, :, path, step : step + length]
                self.spectra.append((step, path, fft.fft(window)))
        heard_steps = [each[0] for each in (*self.static, *self.spectra)] or [0]
        self.first = min(heard_steps)
        self.chips = length + max(heard_steps) - self.first

    def received(self, apart: int = 0) -> Placed:
        """What each group receives of the symbol on the stream so many above its own."""
        frames, users, antennas = self.gains.shape[:3]
        if self.spectra:
            placed = self._through_spectra(apart)
        else:
            chips = self.chips + int(np.ptp(self.starts))
            shape = (frames, self.framing.streams, users, chips, antennas * self.framing.rows)
            placed = Placed(np.zeros(shape, np.complex128), int(self.starts.min()) + self.first)
        if self.static:
            self._add_static(placed, apart)
        return placed

    def _add_static(self, placed: Placed, apart: int) -> None:
        """Add the paths whose W has a closed form."""
        framing = self.framing
        codes = np.ascontiguousarray(self.codes[:, :, 0, :, 0], np.complex128)
        gains = np.ascontiguousarray(np.moveaxis(self.gains, -2, 1), np.complex128)
        by_user = np.ascontiguousarray(framing.rotations(self.delays, apart))
        lowest = (1 - framing.rows) * framing.row_step - apart * framing.stream_step
        for step, opens, closes in self.static:
            by_path = framing.rotations(self.paths - step * framing.chip, apart).swapaxes(0, 1)
            add_static_chips(
                placed.chips.reshape(*placed.chips.shape[:4], -1, framing.rows),
                codes,
                gains,
                by_user,
                np.ascontiguousarray(by_path * (framing.captured / framing.size)),
                np.ascontiguousarray(opens),
                np.ascontiguousarray(closes),
                np.ascontiguousarray(self.starts + (step - placed.first)),
                framing.roots,
                lowest % framing.size,
                framing.row_step,
                apart,
            )

    def _through_spectra(self, apart: int) -> Placed:
        """What is received over the other paths."""
        framing = self.framing
        length = self.codes.shape[3]
        shape = (*self.gains.shape[:3], self.chips, *framing.bins.shape)
        chips = np.zeros(shape, np.complex128)
        bins = framing.bins[0]
        differences = (bins - bins[:, None] - apart * framing.stream_step) % framing.size
        for step, path, spectrum in self.spectra:
            lags = self.delays + (self.paths[path] - step * framing.chip)
            gains = self.gains[:, :, :, path] * framing.rotations(lags, apart)[:, :, None]
            sent = gains[:, :, :, None] * self.codes
            if spectrum.shape[2:4] == (1, 1):  # One matrix serves all antennas and chips.
                sent = sent.reshape(*spectrum.shape[:4], -1, framing.rows)
            leaked = (sent @ spectrum.take(differences, axis=-1)).reshape(
                *shape[:3], -1, *shape[4:]
            )
            chips[:, :, :, step - self.first :][:, :, :, :length] += leaked
        senders = np.arange(framing.streams) + apart
        chips[..., (senders < 0) | (senders >= framing.streams), :] = 0
        return Placed.of(chips, self.starts + self.first)
