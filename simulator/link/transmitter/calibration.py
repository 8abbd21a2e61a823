"""What an amplifier does on average: the energy that leaves it, its mean gain and its linear part.

These are exact where an amplifier sees one symbol at a time. Otherwise they are measured on random
data from a fixed seed, so that they depend on the link alone.

In the uplink the linear part is a changed code, and PSK symbols that do not overlap leave no
distortion, since every symbol is bent alike. In the downlink it is each code times its mean gain.
The measures then add the powers of interference and distortion as if the two were uncorrelated,
which is only nearly so where a few users interfere. Error counts do not rest on that.
"""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.amplifier import Rapp, amplify_chips, in_band
from simulator.phy.spreading import spread_stream

SAMPLES = 2**22  # For all the amplifiers of a link together.
MOST_SYMBOLS = 2**15
SUBSETS = 64  # The draws of the users' codes in a downlink that assigns them at random.
SIGNIFICANT = 4.0  # The standard errors by which a user's gain must differ from the common one.


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """One amplifier and its signal.

    Attributes:
        mean_power: That of its input, over the chips outside guards and gaps.
        kept: The mean energy that leaves it, over that which enters.
        gains: ``[user]``, the mean gain of each code through it, as that code's filter sees it.
        code: For one user's amplifier, ``[tone, chip]``: the part of its output that is linear in
            a symbol. This and the gains are scaled as if it kept all the energy.
    """

    mean_power: float
    kept: float
    gains: Real
    code: Complex | None = None


@dataclass(frozen=True, eq=False)
class Calibration:
    """Finds the operating points of a link's amplifiers.

    Attributes:
        points: Those of the constellation.
        tones: The samples at which each chip is amplified.
    """

    amplifier: Rapp
    signatures: Signatures
    period: int
    points: Complex
    tones: int

    def one_user(self, place: int) -> OperatingPoint:
        """The amplifier of a user with the code at this place in the pool."""
        [code] = self.signatures.take(np.array([place]))
        [wanted] = self.signatures.despreading.take(np.array([place]))
        power = 1 / self.signatures.active_chips(self.period).sum()
        if code.shape[1] <= self.period:
            levels, counts = np.unique(np.abs(self.points).round(14), return_counts=True)
            outputs = self._amplify(levels[:, None, None] * code, power)
            kept = float(counts @ (np.abs(outputs) ** 2).sum(axis=(1, 2)) / counts.sum())
            linear = np.tensordot(counts * levels / counts.sum(), outputs, 1)
        else:
            kept, linear = self._overlapping(code, power)
        linear = linear / np.sqrt(kept)
        gain = np.vdot(wanted, in_band(linear, len(code))) / np.vdot(wanted, code)
        return OperatingPoint(power, kept, np.array([gain.real]), linear)

    def all_users(self, amplitudes: Real, order: Integers) -> OperatingPoint:
        """The one amplifier for the sum of users with these amplitudes and own numbers."""
        rng = np.random.default_rng(0)
        pool = self.signatures
        subsets = pool.assign(rng, SUBSETS if pool.random else 1, len(order))[:, order]
        active = pool.active_chips(self.period)
        power = float(amplitudes @ amplitudes / active.sum())
        count = min(max(SAMPLES // (self.tones * self.period), SUBSETS), MOST_SYMBOLS) // len(
            subsets
        )
        entered = left = 0.0
        inputs: list[Real] = []  # Each filter's output times its own symbol, [user, symbol].
        outputs: list[Real] = []
        for places in subsets:
            symbols = rng.choice(self.points, (len(order), count)) * amplitudes[:, None]
            chips = np.zeros((pool.shape[0], count * self.period), np.complex128)
            for stream, code in zip(symbols, pool.take(places), strict=True):
                chips += self._loop(stream, code)
            amplified = self._amplify(chips, power)
            entered = entered + _energy(chips)
            left = left + _energy(amplified)
            filters = pool.despreading.take(places).conj().reshape(len(order), -1)
            for sums, signal in ((inputs, chips), (outputs, in_band(amplified, len(chips)))):
                heard = filters @ self._by_symbol(signal).reshape(count, -1).T
                sums.append((heard * symbols.conj()).real)
        gains = _mean_gains(np.hstack(inputs), np.hstack(outputs))
        return OperatingPoint(power, left / entered, gains / np.sqrt(left / entered))

    def _overlapping(self, code: Complex, power: float) -> tuple[float, Complex]:
        """The share of energy that is kept, and the linear part, where symbols overlap."""
        samples = SAMPLES // min(self.signatures.size, 16)
        count = max(samples // (self.tones * max(self.period, code.shape[1] // 8)), 256)
        symbols = np.random.default_rng(0).choice(self.points, min(count, MOST_SYMBOLS))
        chips = self._loop(symbols, code)
        amplified = self._amplify(chips, power)
        kept = _energy(amplified) / _energy(chips)
        rows = len(code)
        # Only what the common gain leaves over is averaged, which takes most of the scatter out.
        gain = np.vdot(chips, in_band(amplified, rows)).real / _energy(chips)
        in_band(amplified, rows)[:] -= gain * chips
        linear = np.einsum("s,stc->tc", symbols.conj(), self._by_symbol(amplified))
        linear /= _energy(symbols)
        in_band(linear, rows)[:] += gain * code
        return kept, linear

    def _amplify(self, chips: Complex, power: float) -> Complex:
        return amplify_chips(self.amplifier, chips, power, self.tones)

    def _loop(self, symbols: Complex, code: Complex) -> Complex:
        """``[subcarrier, chip]``: one round of the signal that repeats the symbols for ever."""
        earlier = (code.shape[1] - 1) // self.period
        chips = spread_stream(np.pad(symbols, (earlier, 0), "wrap"), code, self.period)
        return chips[:, earlier * self.period :][:, : len(symbols) * self.period]

    def _by_symbol(self, loop: Complex) -> Complex:
        """``[symbol, tone, chip]``: the chips of such a round that each symbol covers."""
        length = self.signatures.shape[1]
        longer = np.pad(loop, ((0, 0), (0, length - 1)), "wrap")
        windows = np.lib.stride_tricks.sliding_window_view(longer, length, axis=1)
        return windows[:, :: self.period].swapaxes(0, 1)


def _mean_gains(inputs: Real, outputs: Real) -> Real:
    """``[user]``: each row's ratio of sums, where it can be told from that of all rows."""
    common = outputs.sum() / inputs.sum()
    excess = outputs - common * inputs
    distinct = np.abs(excess.sum(axis=1)) > SIGNIFICANT * np.sqrt(excess.shape[1]) * excess.std(1)
    return np.asarray(np.where(distinct, outputs.sum(axis=1) / inputs.sum(axis=1), common))


def _energy(values: Complex) -> float:
    return float((values.real**2 + values.imag**2).sum())
