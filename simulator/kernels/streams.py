"""Each user's stream of estimates by itself: the symbols through the taps, and coloured noise."""

import math

import numpy as np

from simulator.arrays import Bytes, Complex, Integers, Real
from simulator.kernels.box_muller import Singles, standard_normal
from simulator.kernels.convolution import AHEAD, BLOCK, output_at, sum_taps
from simulator.kernels.jit import njit_fastmath, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, total
from simulator.kernels.sums import power_of
from simulator.kernels.taps import Taps

_RIDGE = 1e-11  # The share of a variance that keeps a singular covariance factorable.


def through_taps(
    taps: Taps, gains: Complex, labels: Bytes, points: Complex, reach: int, *, real: bool
) -> Complex:
    """``[frame, output, symbol]``: the outputs over their gains, with silence around the symbols.

    Args:
        gains: ``[frame, output]``, none of them 0.
        labels: ``[frame, user, symbol]``, of the constellation ``points``.
        reach: The largest lag of any tap.
        real: Whether only the real parts are wanted, which is for BPSK alone.
    """
    _, users, symbols = labels.shape
    inverses = 1 / gains
    if real:
        streams = np.empty((*gains.shape, symbols))
        _sum_signs(taps, inverses, labels, reach, np.zeros((users, symbols + 2 * reach)), streams)
        return streams
    sent = np.zeros((users, symbols + 2 * reach + BLOCK), np.complex128)
    most = int(np.diff(taps.starts).max()) + 1
    room = np.empty(most, np.complex128), np.empty(most, np.int64)
    sums = np.empty(gains.size * symbols + BLOCK, np.complex128)
    _sum_points(taps, inverses, labels, points, reach, sent, *room, sums)
    return sums[:-BLOCK].reshape(*gains.shape, symbols)


def own_lags_and_interference(taps: Taps, reach: int) -> tuple[Complex, Real]:
    """What each output's noise and the variance of its estimates are made from.

    Returns:
        ``[frame, output, d]``, its tap on its own user's symbol d symbols earlier, and
        ``[frame, output]``, the power of all its taps but the wanted one.
    """
    lagged = np.zeros((*taps.own.shape, reach + 1), np.complex128)
    lagged[..., 0] = taps.own
    interference = np.empty(taps.own.shape)
    _sort_taps(taps, lagged, interference)
    return lagged, interference


def tracked_estimates(
    received: Complex,
    gains: Complex,
    noise_gain: Real,
    believed: Complex,
    symbols: Complex,
    noise_density: float,
    noise_lags: int,
) -> tuple[Complex, Complex, Real]:
    """Divide the outputs by gains that change at every symbol, and find what disturbs them.

    Args:
        received: ``[frame, output, symbol]``, without noise.
        gains: Laid out likewise, and none of them 0.
        noise_gain: The variance of the outputs' noise over N0, laid out likewise.
        believed: ``[frame, symbol, output, user, lag + reach]``, the coupling that the receiver
            believes. Its wanted taps may be overwritten.
        symbols: ``[frame, user, symbol]``.
        noise_density: N0.
        noise_lags: Up to this lag, the covariance of an output's noise is N0 times its taps on its
            own earlier symbols. Beyond, it is 0.

    Returns:
        The estimates, the covariance of their noise as ``add_noise`` takes it, and
        ``[4, frame, output, symbol]``: the variance that the receiver states, each error's power
        if its belief held, the same as it truly is, and the noise's variance, which all include.
    """
    *_, users, lags = believed.shape
    estimates = np.array(received, np.complex128, order="C")
    covariance = np.zeros((*gains.shape, lags // 2 + 1), np.complex128)
    powers = np.empty((4, *gains.shape))
    _track(
        estimates,
        np.require(gains, np.complex128, ["C", "W"]),
        noise_density * np.maximum(noise_gain, 1e-150, order="C"),
        np.require(believed, np.complex128, ["C", "W"]).ravel(),
        np.pad(symbols, [(0, 0), (0, 0), (lags // 2, lags // 2)]),
        noise_density,
        noise_lags,
        np.empty((1, users * lags), np.complex128),
        covariance,
        powers,
    )
    return estimates, covariance, powers


def add_noise(estimates: Complex, covariance: Complex, rng: np.random.Generator) -> None:
    """Add circular Gaussian noise to each stream; to a real array, only its real part.

    Args:
        estimates: ``[frame, output, symbol]``, contiguous.
        covariance: ``[frame, output, symbol or 1, d]``, the mean of the noise on a symbol times
            the conjugate of that d symbols earlier.
    """
    frames, outputs, symbols = estimates.shape
    streams = estimates.view(np.float64).reshape(frames * outputs, -1)
    width = streams.shape[1] // symbols
    by_stream = np.require(covariance, np.complex128, ["C", "W"]).reshape(-1, *covariance.shape[2:])
    white = standard_normal(rng, (len(streams), width, symbols))
    ring = 1 << (covariance.shape[3] - 1).bit_length()
    _add_coloured(streams, by_stream, white, np.zeros((ring, ring), np.complex128), np.zeros(ring))


@njit_no_alloc
def _sort_taps(taps: Taps, lagged: Complex, interference: Real) -> None:
    """Fill ``lagged`` and ``interference`` from the ``taps``, for ``own_lags_and_interference``."""
    _, starts, users, lags, values = taps
    frames, outputs = interference.shape
    for frame in range(frames):
        for j in range(outputs):
            power = 0.0
            for index in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                tap = np.uint64(index)
                value = values[tap]
                power += value.real * value.real + value.imag * value.imag
                if users[tap] == j and lags[tap] < 0:
                    lagged[frame, j, -lags[tap]] = value
            interference[frame, j] = power


@njit_fastmath
def _sum_signs(
    taps: Taps, inverses: Complex, labels: Bytes, reach: int, sent: Real, streams: Real
) -> None:
    """The loop of ``through_taps`` for the real parts of BPSK.

    Args:
        taps, inverses, labels, reach: As for ``_sum_points``.
        sent: ``[user, reach + symbol]``, zeros that take a frame's symbols.
        streams: ``[frame, output, symbol]``, which is filled.
    """
    own, starts, users, lags, values = taps
    frames, outputs, symbols = streams.shape
    for frame in range(frames):
        for k in range(len(sent)):
            for n in range(symbols):
                sent[k, np.uint64(reach + n)] = 1.0 - 2.0 * labels[frame, k, n]
        for j in range(outputs):
            value = (own[frame, j] * inverses[frame, j]).real
            for n in range(symbols):
                streams[frame, j, n] = value * sent[j, np.uint64(reach + n)]
            for tap in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                value = (values[tap] * inverses[frame, j]).real
                k = users[tap]
                start = reach + lags[tap]
                for n in range(symbols):
                    streams[frame, j, n] += value * sent[k, np.uint64(start + n)]


@njit_no_alloc
def _sum_points(
    taps: Taps,
    inverses: Complex,
    labels: Bytes,
    points: Complex,
    reach: int,
    sent: Complex,
    scaled: Complex,
    offsets: Integers,
    sums: Complex,
) -> None:
    """The loop of ``through_taps`` for complex streams.

    Args:
        taps: From the users' symbols to the outputs.
        inverses: ``[frame, output]``, one over each output's gain.
        labels: ``[frame, user, symbol]``, the indices of the points that are sent.
        points: ``[label]``, the constellation.
        reach: The largest lag of any tap.
        sent: ``[user, reach + symbol]``, zeros that take a frame's symbols, with a block to spare.
        scaled: Room for one output's taps over its gain, the wanted one first.
        offsets: Room for the flat index in ``sent`` of what each multiplies at symbol 0.
        sums: ``[frame, output, symbol]`` as one axis, with a block to spare. It is filled.
    """
    own, starts, users, lags, values = taps
    frames, outputs = own.shape
    symbols = labels.shape[2]
    for frame in range(frames):
        for k in range(len(sent)):
            for n in range(symbols):
                sent[k, np.uint64(reach + n)] = points[labels[frame, k, n]]
        for j in range(outputs):
            stream = frame * outputs + j
            count = starts[stream + 1] - starts[stream] + 1
            scaled[0] = own[frame, j] * inverses[frame, j]
            offsets[0] = j * sent.shape[1] + reach
            for i in range(1, count):
                tap = np.uint64(starts[stream] + i - 1)
                scaled[i] = values[tap] * inverses[frame, j]
                offsets[i] = users[tap] * sent.shape[1] + reach + lags[tap]
            sum_taps(scaled, offsets, count, sent, sums[stream * symbols :], symbols)


@njit_no_alloc
def _track(
    estimates: Complex,
    gains: Complex,
    noise: Real,
    believed: Complex,
    padded: Complex,
    noise_density: float,
    noise_lags: int,
    neighbours: Complex,
    covariance: Complex,
    powers: Real,
) -> None:
    """The loop of ``tracked_estimates``, which reads the large coupling only once.

    Args:
        estimates: ``[frame, output, symbol]``, the outputs, which are divided in place.
        gains, noise_density, noise_lags: As there.
        noise: ``[frame, output, symbol]``, the variance of the outputs' noise.
        believed: The coupling as one axis. Its wanted taps are set to 0.
        padded: ``[frame, user, reach + symbol]``, the symbols with silence around them.
        neighbours: ``[1, user * lags + lag]``, room for the symbols that reach one time's outputs.
        covariance, powers: The results, which are filled.
    """
    frames, outputs, symbols = estimates.shape
    reach = covariance.shape[3] - 1
    lags = 2 * reach + 1
    width = neighbours.shape[1]
    whole = width - width % PACK
    at = np.uint64  # An index without a sign needs no test for counting from the end.
    for frame in range(frames):
        for n in range(symbols):
            for lag in range(lags):
                for k in range(padded.shape[1]):
                    neighbours[0, at(k * lags + lag)] = padded[frame, k, at(n + lag)]
            for j in range(outputs):
                start = ((frame * symbols + n) * outputs + j) * width
                wanted = start + j * lags + reach
                own = believed[at(wanted)]
                believed[at(wanted)] = 0
                gain = gains[frame, j, n]
                scale = 1 / (gain.real * gain.real + gain.imag * gain.imag)
                inverse = complex(gain.real * scale, -gain.imag * scale)
                variance = noise[frame, j, n] * scale
                covariance[frame, j, n, 0] = variance
                for d in range(1, min(noise_lags, n) + 1):
                    earlier = gains[frame, j, at(n - d)]
                    weight = noise_density / power_of(earlier)
                    earlier = complex(earlier.real * weight, earlier.imag * weight)
                    covariance[frame, j, n, at(d)] = believed[at(wanted - d)] * inverse * earlier
                sent = padded[frame, j, at(n + reach)]
                estimates[frame, j, n] *= inverse
                actual = estimates[frame, j, n] - sent
                others = output_at(believed, start, neighbours, 0, start + AHEAD * width)
                modelled = (own * sent + others) * inverse - sent
                squares = broadcast(0.0)
                for tap in range(start, start + whole, PACK):
                    squares = squares + load(believed, tap) * load(believed, tap)
                interference = total(squares).real + total(squares).imag
                for tap in range(start + whole, start + width):
                    interference += power_of(believed[at(tap)])
                powers[0, frame, j, n] = interference * scale + variance
                powers[1, frame, j, n] = power_of(modelled) + variance
                powers[2, frame, j, n] = power_of(actual) + variance
                powers[3, frame, j, n] = variance


@njit_fastmath
def _add_coloured(
    streams: Real, covariance: Complex, white: Singles, factor: Complex, inverses: Real
) -> None:
    """Add white noise times the banded Cholesky factor of the covariance.

    On a static channel the factor's rows soon repeat, and the rest is a fixed filter.

    Args:
        streams: ``[stream, width * symbol + part]``, which is added to. The width is 2, or 1 for
            real parts alone.
        covariance: ``[stream, symbol or 1, d]``, as in ``add_noise``. Each part has half of it.
        white: ``[stream, part, symbol]``, of unit variance.
        factor: ``[symbol % ring, d]``, room for the factor's last rows. The ring's size is a power
            of two, and at least the number of lags.
        inverses: ``[symbol % ring]``, room for one over the diagonal of those rows.
    """
    _, width, symbols = white.shape
    rows = covariance.shape[1]
    last = len(factor) - 1
    at = np.uint64  # An index without a sign needs no test for counting from the end.
    for stream in range(len(streams)):
        band = 1
        for each in range(rows):
            for d in range(band, covariance.shape[2]):
                band = d + 1 if covariance[stream, each, at(d)] else band
        now = at(0)
        settled = 0
        n = 0
        while n < symbols and settled < band:
            now = at(n & last)
            row = at(min(n, rows - 1))
            variance = max(covariance[stream, row, 0].real / 2, 1e-300)
            rest = variance * (1 + _RIDGE)
            change = 0.0
            noise = 0j
            for d in range(min(band - 1, n), 0, -1):
                value = covariance[stream, row, at(d)]
                value = complex(value.real / 2, value.imag / 2 if width == 2 else 0.0)
                then = at((n - d) & last)
                for e in range(d + 1, min(band, n + 1)):
                    value -= factor[now, at(e)] * factor[then, at(e - d)].conjugate()
                value = complex(value.real * inverses[then], value.imag * inverses[then])
                step = value - factor[at((n - 1) & last), at(d)]
                change += step.real * step.real + step.imag * step.imag
                factor[now, at(d)] = value
                rest -= value.real * value.real + value.imag * value.imag
                x = np.float64(white[stream, 0, at(n - d)])
                noise += value * complex(x, white[stream, 1, at(n - d)] if width == 2 else 0.0)
            root = math.sqrt(max(rest, _RIDGE * variance))
            factor[now, 0] = root
            inverses[now] = 1 / root
            streams[stream, at(width * n)] += noise.real + root * white[stream, 0, at(n)]
            if width == 2:
                streams[stream, at(2 * n + 1)] += noise.imag + root * white[stream, 1, at(n)]
            repeats = rows == 1 and (band == 1 or (n >= band and change < 1e-18 * variance))
            settled = settled + 1 if repeats else 0
            n += 1
        for d in range(band):
            value = factor[now, d]
            if width == 1:
                for i in range(symbols - n):
                    streams[stream, at(n + i)] += value.real * white[stream, 0, at(n + i - d)]
            else:
                for i in range(symbols - n):
                    x = white[stream, 0, at(n + i - d)]
                    y = white[stream, 1, at(n + i - d)]
                    streams[stream, at(2 * (n + i))] += value.real * x - value.imag * y
                    streams[stream, at(2 * (n + i) + 1)] += value.real * y + value.imag * x
