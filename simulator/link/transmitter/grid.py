"""Spreading and amplifying on a grid, where one amplifier sees all of a transmitter's streams."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.grid import Grid
from simulator.link.transmitter.calibration import SAMPLES, SUBSETS, OperatingPoint
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.amplifier import Rapp
from simulator.phy.ofdm import OFDM
from simulator.phy.spreading import spread_stream

PIECE_SAMPLES = 2**16  # So many are amplified at a time.


def spread_streams(
    signatures: Signatures, places: Integers, symbols: Complex, period: int
) -> Complex:
    """``[frame, subcarrier, chip]``: the sum of some users, by stream and then by row.

    Args:
        places: ``[frame, user]``, their codes in the pool.
        symbols: ``[frame, stream, user, symbol]``.
    """
    each = (
        spread_stream(symbols[:, :, user], signatures.take(places[:, user])[:, None], period)
        for user in range(places.shape[1])
    )
    chips = sum(each, next(each))
    return chips.reshape(len(chips), -1, chips.shape[-1])


def mean_input_power(signatures: Signatures, period: int, streams: int, amplitudes: Real) -> float:
    """That of an active chip over all its subcarriers, for the sum of users of these amplitudes."""
    return float(streams * (amplitudes @ amplitudes) / signatures.active_chips(period).sum())


@dataclass(frozen=True, eq=False)
class GridAmplifier:
    """An amplifier on a grid, and its operating points, which it measures on random data.

    It works at ``oversampling`` times the sample rate. The receiver's filter passes the N bins of
    the FFT, so what grows outside them takes its energy but is not folded back.

    Attributes:
        points: Those of the constellation.
    """

    amplifier: Rapp
    signatures: Signatures
    period: int
    points: Complex
    grid: Grid
    oversampling: int

    def amplify(self, chips: Complex, mean_power: float) -> tuple[Complex, float]:
        """The output on ``Grid.all_bins``, and its energy at all frequencies.

        Args:
            chips: As ``spread_streams`` gives them.
            mean_power: That of a chip, summed over its subcarriers.
        """
        size = self.grid.fft_size * self.oversampling
        before = OFDM(size, bins=self._bins)
        after = OFDM(size, bins=self.grid.all_bins)
        output = np.empty((len(chips), self.grid.fft_size, chips.shape[-1]), np.complex128)
        energy = 0.0
        step = max(PIECE_SAMPLES // (size * len(chips)), 1)
        for start in range(0, chips.shape[-1], step):
            samples = before.to_samples(chips[..., start : start + step])
            samples = self.amplifier.amplify(samples, mean_power / size)
            output[..., start : start + step] = after.to_subcarriers(samples)
            energy += float(np.vdot(samples, samples).real)
        return output, energy

    def one_user(self, place: int) -> OperatingPoint:
        """The amplifier of a user with the code at this place in the pool."""
        samples = SAMPLES // min(4 * self.signatures.size, 16)
        return self._measure(np.array([[place]]), np.ones(1), samples)

    def all_users(self, amplitudes: Real, order: Integers) -> OperatingPoint:
        """The one amplifier for the sum of users with these amplitudes and own numbers."""
        pool = self.signatures
        subsets = min(SUBSETS, max(SAMPLES // self._symbol_samples, 1)) if pool.random else 1
        places = pool.assign(np.random.default_rng(0), subsets, len(order))[:, order]
        return self._measure(places, amplitudes, SAMPLES // 2)

    def _measure(self, places: Integers, amplitudes: Real, samples: int) -> OperatingPoint:
        """The operating point from about so many samples. All users get its one mean gain."""
        subcarriers, length = self.signatures.shape
        streams = self.grid.streams(subcarriers)
        power = mean_input_power(self.signatures, self.period, streams, amplitudes)
        earlier = (length - 1) // self.period  # The symbols that reach into the first period.
        count = max(samples // (self._symbol_samples * len(places)), 1)
        shape = (len(places), streams, len(amplitudes), earlier + count)
        symbols = np.random.default_rng(0).choice(self.points, shape)
        symbols *= amplitudes[:, None]
        chips = spread_streams(self.signatures, places, symbols, self.period)
        chips = chips[..., earlier * self.period : (earlier + count) * self.period]
        output, left = self.amplify(chips, power)
        entered = np.vdot(chips, chips).real
        gain = np.vdot(chips, output[:, self._bins - self.grid.all_bins[0]]).real / entered
        kept = float(left / entered)
        return OperatingPoint(power, kept, np.full(len(amplitudes), gain / np.sqrt(kept)))

    @property
    def _bins(self) -> Integers:
        return self.grid.bins(self.signatures.shape[0]).ravel()

    @property
    def _symbol_samples(self) -> int:
        return self.grid.fft_size * self.oversampling * self.period
