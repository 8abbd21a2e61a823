"""Bits in, errors out, for the adaptive receiver: the steps that the engines share.

It has no RAKE filters, so an engine supplies an ``ArrayInput`` in place of a ``Propagator``.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Complex, Real
from simulator.caching import cached_property
from simulator.engines.data import Data, Reception
from simulator.engines.limits import BATCH_EFFORT
from simulator.engines.measures import LinearOutputs, over_noise, with_leakage
from simulator.engines.tally import Tally
from simulator.engines.variances import linear_variances
from simulator.kernels.taps import Taps
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes, timing_errors
from simulator.link.model import Link
from simulator.phy.detectors.adaptive import learn
from simulator.phy.modem import constellation, random_labels


def array_shape(link: Link) -> tuple[int, int, int]:
    """One user's antennas, subcarriers and chips: those of a symbol, and the span of the paths."""
    return (
        link.receiver.antennas,
        link.subcarriers,
        link.length + math.ceil(link.geometry.paths[-1]),
    )


def weight_count(link: Link) -> int:
    """The weights that the adaptive receiver learns for each user: D, in its training loss."""
    return math.prod(array_shape(link))


def array_reach(link: Link) -> int:
    """How many symbols to either side can touch a symbol's array."""
    extent = min(link.channel.delays.extent, link.period)
    return math.ceil((array_shape(link)[2] + link.geometry.margin + extent) / link.period) - 1


def by_symbol(chips: Complex, length: int, period: int, count: int) -> Complex:
    """``[..., symbol, subcarrier, chip]``: a view of ``[..., subcarrier, chip]``."""
    windows = sliding_window_view(chips, length, axis=-1)
    return windows[..., : count * period : period, :].swapaxes(-3, -2)


@dataclass(eq=False)
class ArrayInput(ABC):
    """Maps the symbols of one frame to the measured users' arrays, over its true channel.

    An array has the shape of ``array_shape``, and its noise is white. A stream of ``symbols`` is
    ``[user, symbol]``, and has ``array_reach`` more at each end than it gives outputs for.
    ``first`` is the index in the link's window of the first symbol with an output, and may be
    negative. A method that is given no generator adds no noise.

    One that serves several ``rows`` at once has the users of each row in turn on those axes.
    """

    link: Link
    draw: Draw
    frame: int

    @property
    def rows(self) -> int:
        """How many rows of the draw it serves, from the row ``frame`` on."""
        return 1

    @cached_property
    def starts(self) -> Real:
        """``[measured user]``: when the array of symbol 0 begins, by the believed delay."""
        believed = (self.draw.offsets + timing_errors(self.draw))[self.frame, : self.link.measured]
        return self.link.waveform.finger_offsets(believed, self.link.paths)[0]

    @abstractmethod
    def arrays(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[Complex]:
        """For each measured user in turn, ``[symbol, weight]``."""

    @abstractmethod
    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """``[measured user, symbol]``: the arrays summed with ``weights[measured user]``."""

    @abstractmethod
    def taps(self, weights: Complex, symbol: int) -> Complex:
        """``[measured user, user, lag + reach]``: the true taps of a symbol's outputs."""

    def distortion(
        self, weights: Complex, symbol: int, rng: np.random.Generator
    ) -> tuple[Complex, Real]:
        """What amplifiers add to a symbol's outputs: more taps, and the power of the rest."""
        return np.zeros((len(weights), 1, 1), np.complex128), np.zeros(len(weights))

    def leakage(self, weights: Complex, symbol: int) -> Real:
        """``[2, measured user]``: the power from other rows, of other users and of its own."""
        return np.zeros((2, len(weights)))


Source = Callable[[Link, Draw, int], ArrayInput]


def simulate(
    source: Source, link: Link, draw: Draw, rng: np.random.Generator, piece: Data | None = None
) -> Tally:
    """As ``chain.simulate``, for the adaptive receiver."""
    tally = receive(source, link, draw, rng, link.fec is not None, piece).tally()
    return tally if piece else tally.in_frames_of(link.frame_rows)


def receive(
    source: Source,
    link: Link,
    draw: Draw,
    rng: np.random.Generator,
    needs_variances: bool = True,
    data: Data | None = None,
) -> Reception:
    """Train on the start of each frame, and hold the weights for the rest.

    Args:
        needs_variances: False saves the work of finding them, and leaves those of the noise alone.
        data: What is sent, if it has been drawn already.
    """
    reach = array_reach(link)
    training = link.receiver.training
    if training < 1:
        raise ValueError("the adaptive receiver needs 1 or more symbols of training")
    data = data or Data.random(link, len(draw), rng)
    points = constellation(link.modulation).points
    first = link.counted.start
    sizes = len(draw), link.measured
    estimates = np.zeros((*sizes, link.window), np.complex128)
    noiseless = np.zeros(estimates.shape, np.complex128)
    taps = np.empty((*sizes, link.users, 2 * reach + 1), np.complex128)
    gains, noise_gains, distortion = np.empty((3, *sizes))
    leakage = np.empty((2, *sizes))
    together = source(link, draw, 0).rows
    by_row = together, link.measured
    probed = probes(link, draw).tolist()
    for row in range(0, len(draw), together):
        rows = slice(row, row + together)
        probe = probed[row]
        shape = (together, link.users, training + 2 * reach)
        ends = random_labels(rng, shape, link.bits_per_symbol)
        before, after = np.split(ends, [reach + training], axis=2)
        sent = points[np.dstack([before, data.labels[rows, :, link.counted], after])]
        known = sent[:, : link.measured, reach : reach + training].reshape(-1, training)
        symbols = sent.reshape(together * link.users, -1)
        received = source(link, draw, row)
        arrays = received.arrays(symbols[:, : training + 2 * reach], first - training, rng)
        fits = list(map(learn, arrays, known))
        weights = np.array([fit.weights for fit in fits])
        gains[rows] = np.reshape([fit.gain for fit in fits], by_row)
        outputs = received.outputs(weights, symbols[:, training:], first, rng)
        estimates[rows, :, link.counted] = outputs.reshape(*by_row, -1) / gains[rows, :, None]
        if needs_variances:
            outputs = received.outputs(weights, symbols[:, training:], first, None)
            noiseless[rows, :, link.counted] = outputs.reshape(*by_row, -1) / gains[rows, :, None]
        more, rest = received.distortion(weights, probe, rng)
        distortion[rows] = rest.reshape(by_row)
        taps[rows] = (received.taps(weights, probe) + more).reshape(taps[rows].shape)
        leakage[:, rows] = received.leakage(weights, probe).reshape(2, *by_row)
        noise_gains[rows] = (np.abs(weights) ** 2).sum(axis=1).reshape(by_row)
    measures = LinearOutputs(Taps.from_dense(taps, reach), noise_gains, gains.astype(complex))
    tally = with_leakage(measures.tally(), over_noise(leakage, noise_gains).sum(axis=1))
    distortion = over_noise(distortion, noise_gains)
    tally = replace(tally, mismatch=tuple((distortion.sum(axis=0) + tally.mismatch).tolist()))
    variances = (link.noise_density * noise_gains / gains**2)[..., None]
    if needs_variances:  # It has no model of the interference, which is all measured.
        errors = noiseless - data.symbols[:, : link.measured]
        variances = linear_variances(link, variances, np.zeros_like(errors), errors, variances)
    return Reception(data, estimates, variances, taps[:, None], tally)


def most_frames(link: Link) -> int:
    """The frames whose fits take some tens of milliseconds."""
    size = weight_count(link)
    training = link.receiver.training
    return BATCH_EFFORT // (link.measured * (2**20 + 2 * training * size * min(training, size)))


def shared_bytes(link: Link) -> int:
    """About the most memory that ``simulate`` takes for one frame, apart from its source."""
    size = weight_count(link)
    training = link.receiver.training
    fit = 16 * (5 * training * size + 5 * min(training, size) ** 2)
    soft = (1 << link.bits_per_symbol) * bool(link.fec)
    streams = 24 * link.users * (training + link.window)
    streams += 16 * link.measured * link.window * (5 + soft + 4 * bool(link.fec))
    return fit + streams + 48 * link.measured * (size + link.users * (2 * array_reach(link) + 1))
