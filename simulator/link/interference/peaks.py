"""By how much the codes' signals pass a cap on their PAPR, and its gradient by the chips."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from simulator.arrays import Complex, Integers, Real
from simulator.errors import InputError
from simulator.link.code_papr import signal_papr_db, stream_symbols
from simulator.link.interference.correlations import chip_numbers
from simulator.link.model import Link
from simulator.link.samples import side_by_side, signal_samples

_PULSE_REACH = 8  # The chips to either side over which the excess follows a shaped pulse.


class SignalPeaks:
    """The peaks of any set's signals on some links, as ``link.code_papr`` defines them."""

    def __init__(self, links: Sequence[Link]) -> None:
        distinct = {
            (x.waveform, x.grid, x.period, x.oversampling, stream_symbols(x).tobytes()): x
            for x in links
        }
        self.links = list(distinct.values())
        self._signals: list[_Signal] = []

    def check_cap(self) -> None:
        """Refuse a cap on peaks that the data set, and not the codes."""
        if (streams := max(link.streams for link in self.links)) > 1:
            raise InputError(
                f"on this grid a user sends {streams} streams side by side, so their data set the "
                "peaks more than a code does; cap pmepr instead, or leave papr out",
                "papr",
            )

    def papr_db(self, chips: Complex) -> Real:
        """``[code]``: the largest PAPR on any link of each of ``[code, subcarrier, chip]``."""
        laid = self.links[0].signatures.layout.arrange(chips)
        return np.array([max(signal_papr_db(link, code) for link in self.links) for code in laid])

    def excess(self, chips: Complex, cap_db: float) -> tuple[float, Complex]:
        """The mean square of the power's relative excess over a cap, and its conjugate gradient."""
        self._signals = self._signals or [_Signal(link) for link in self.links]
        total = 0.0
        gradient = np.zeros_like(chips)
        for signal in self._signals:
            samples = signal.of(chips)
            power = samples.real**2 + samples.imag**2
            mean = power.mean(axis=(1, 2), keepdims=True)
            allowed = mean * 10 ** (cap_db / 10)
            over = np.maximum(power / allowed - 1, 0)
            total += float(np.vdot(over, over)) / over.size
            by_power = over - (over * power).mean(axis=(1, 2), keepdims=True) / mean
            by_power *= 2 / (allowed * over.size)
            gradient += signal.adjoint(by_power * samples).reshape(chips.shape)
        return total, gradient


class _Signal:
    """`code_signal` as a linear map with an adjoint, read off the waveform's response to a chip.

    Attributes:
        gather: From a code's chips to ``[active chip, subcarrier and neighbour]``: the chips of the
            stream whose pulses reach each active chip, turned by their carriers.
        pulses: ``[subcarrier and neighbour, sample]``, what each of those adds to the samples.
    """

    def __init__(self, link: Link) -> None:
        rows = link.subcarriers
        reach = _PULSE_REACH if link.waveform.tones is None else 0
        neighbours = np.arange(-reach, reach + 1)
        centre = 4 * reach
        pulses = []
        turns = np.zeros(rows)  # The angle by which each carrier advances in a chip.
        for row in range(rows):
            impulse = np.zeros((rows, 2 * centre + 2), np.complex128)
            impulse[row, centre] = 1
            impulse = side_by_side(link, impulse[None])
            first = signal_samples(link, impulse)
            second = signal_samples(link, np.roll(impulse, 1, axis=1))
            turns[row] = np.angle(np.vdot(first[centre], second[centre + 1]))
            reached = centre + neighbours
            pulses.append(first[reached] * np.exp(-1j * turns[row] * reached)[:, None])
        self.pulses = np.concatenate(pulses)

        stream = _stream(link)
        count = stream.shape[0] // rows
        active = np.flatnonzero(np.resize(link.signatures.active_chips(link.period), count))
        sources = np.arange(rows)[:, None] * count + (active[:, None, None] - neighbours) % count
        carriers = np.repeat(np.exp(1j * active[:, None] * turns), len(neighbours))
        self.gather = sparse.diags_array(carriers) @ stream[sources.ravel()]
        self.scatter = self.gather.conj().T.tocsr()

    def of(self, chips: Complex) -> Complex:
        """From ``[code, subcarrier, chip]`` to ``[code, active chip, sample]``."""
        near = (self.gather @ chips.reshape(len(chips), -1).T).T.reshape(-1, len(self.pulses))
        return np.asarray(near @ self.pulses).reshape(len(chips), -1, self.pulses.shape[1])

    def adjoint(self, samples: Complex) -> Complex:
        """From ``[code, active chip, sample]`` to ``[code, subcarrier and chip]``."""
        near = samples.reshape(-1, self.pulses.shape[1]) @ self.pulses.conj().T
        return np.asarray((self.scatter @ near.reshape(len(samples), -1).T).T)


def _stream(link: Link) -> sparse.csr_array:
    """From a code's chips to ``[subcarrier and chip]`` of the stream that `code_signal` sends."""
    shape = link.signatures.codes.shape[1:]
    [numbers] = chip_numbers(link.signatures.layout, (1, *shape))
    [symbols] = stream_symbols(link)
    earlier = (link.length - 1) // link.period
    count = (len(symbols) - earlier) * link.period
    rows, chips = np.nonzero(numbers)
    times: Integers = (np.arange(len(symbols))[:, None] - earlier) * link.period + chips
    symbol, entry = np.nonzero((times >= 0) & (times < count))
    places = rows[entry] * count + times[symbol, entry], numbers[rows, chips][entry] - 1
    return sparse.csr_array(
        (symbols[symbol], places), (link.subcarriers * count, shape[0] * shape[1])
    )
