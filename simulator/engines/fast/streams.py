"""Whole streams of a filter's outputs: the symbols through its taps, and its coloured noise."""

import math

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.kernels.jit import njit
from simulator.kernels.taps import Taps

_RIDGE = 1e-11  # The share of a variance that keeps a singular covariance factorable.


def through_taps(
    taps: Taps, gains: Complex, labels: Bytes, points: Complex, reach: int, *, real: bool
) -> Complex:
    """``[frame, output, symbol]``: the outputs over their gains, with silence around the symbols.

    Args:
        gains: ``[frame, output]``, none of them 0.
        labels: ``[frame, user, symbol]``, of the constellation ``points``.
        real: Whether only the real parts are wanted.
    """
    parts = np.empty((*taps.own.shape, labels.shape[2], 1 if real else 2))
    _through_taps(taps, 1 / gains, labels, points, reach, parts)
    return (parts if real else parts.view(np.complex128))[..., 0]


def own_lags(taps: Taps, reach: int) -> Complex:
    """``[frame, output, d]``: each output's tap on its own user's symbol d places earlier."""
    outputs = taps.own.shape[1]
    rows = taps.owners
    mine = (taps.users == rows % outputs) & (taps.lags < 0)
    lagged = np.zeros((taps.own.size, reach + 1), np.complex128)
    lagged[:, 0] = taps.own.ravel()
    lagged[rows[mine], -taps.lags[mine]] = taps.values[mine]
    return lagged.reshape(-1, outputs, reach + 1)


def add_noise(estimates: Complex, covariance: Complex, rng: np.random.Generator) -> None:
    """Add circular Gaussian noise to each stream; to a real array, only its real part.

    Args:
        estimates: ``[frame, output, symbol]``, contiguous.
        covariance: ``[frame, output, symbol or 1, d]``, the mean of the noise on a symbol times
            the conjugate of that d symbols earlier.
    """
    parts = estimates.view(np.float64).reshape(
        math.prod(estimates.shape[:2]), estimates.shape[2], -1
    )
    halves = (covariance.real if parts.shape[2] == 1 else covariance) / 2
    halves = np.ascontiguousarray(halves, np.complex128).reshape(-1, *covariance.shape[2:])
    _add_noise(parts, halves, rng)


@njit
def _through_taps(
    taps: Taps, inverses: Complex, labels: Bytes, points: Complex, reach: int, parts: Real
) -> None:
    """Fill ``parts[frame, output, symbol, real or imaginary]``: the loop of ``through_taps``."""
    own, starts, users, lags, values = taps
    frames, outputs, symbols, width = parts.shape
    binary = len(points) == 2
    sent = np.zeros((2, labels.shape[1], symbols + 2 * reach))
    sums = np.zeros((2, symbols))
    for frame in range(frames):
        for k in range(labels.shape[1]):
            for n in range(symbols if binary else 0):
                sent[0, k, np.uint64(reach + n)] = 1.0 - 2.0 * labels[frame, k, n]
            for n in range(0 if binary else symbols):
                point = points[labels[frame, k, n]]
                place = np.uint64(reach + n)
                sent[0, k, place] = point.real
                sent[1, k, place] = point.imag
        for j in range(outputs):
            first = starts[frame * outputs + j]
            last = starts[frame * outputs + j + 1]
            for tap in range(first - 1, last):  # The wanted symbol, and then the taps.
                value = own[frame, j]
                k = j
                start = np.uint64(reach)
                if tap >= first:
                    value = values[tap]
                    k = users[tap]
                    start = np.uint64(reach + lags[tap])
                value *= inverses[frame, j]
                for n in range(symbols if width == 1 else 0):
                    sums[0, n] += value.real * sent[0, k, start + np.uint64(n)]
                for n in range(symbols if width == 2 else 0):
                    x = sent[0, k, start + np.uint64(n)]
                    y = sent[1, k, start + np.uint64(n)]
                    sums[0, n] += value.real * x - value.imag * y
                    sums[1, n] += value.real * y + value.imag * x
            for part in range(width):
                for n in range(symbols):
                    parts[frame, j, n, part] = sums[part, n]
                    sums[part, n] = 0.0


@njit
def _add_noise(parts: Real, covariance: Complex, rng: np.random.Generator) -> None:
    """Add coloured noise to ``parts[stream, symbol, real or imaginary]``.

    It is white noise times the banded Cholesky factor of ``covariance[stream, symbol or 1, d]``, of
    which only the last rows are kept.
    """
    streams, symbols, width = parts.shape
    rows = covariance.shape[1]
    ring = 1
    while ring < covariance.shape[2]:
        ring *= 2
    factor = np.zeros((ring, ring), np.complex128)
    white = np.zeros(ring, np.complex128)
    last = ring - 1
    for stream in range(streams):
        band = 1
        for row in range(rows):
            for d in range(band, covariance.shape[2]):
                band = d + 1 if covariance[stream, row, d] else band
        if band == rows == 1:
            root = math.sqrt(max(covariance[stream, 0, 0].real, 0.0))
            for n in range(symbols):
                for part in range(width):
                    parts[stream, n, part] += root * rng.standard_normal()
            continue
        now = settled = 0
        for n in range(symbols):
            if settled < band:  # The rows of a still channel's factor soon repeat.
                now = n & last
                row = min(n, rows - 1)
                variance = max(covariance[stream, row, 0].real, 1e-300)
                rest = variance * (1 + _RIDGE)
                change = 0.0
                for d in range(min(band - 1, n), 0, -1):
                    value = covariance[stream, row, d]
                    then = (n - d) & last
                    for e in range(d + 1, min(band, n + 1)):
                        value -= factor[now, e] * factor[then, e - d].conjugate()
                    value *= 1 / factor[then, 0].real
                    step = value - factor[(n - 1) & last, d]
                    change += step.real**2 + step.imag**2
                    factor[now, d] = value
                    rest = rest - value.real**2 - value.imag**2
                factor[now, 0] = math.sqrt(max(rest, _RIDGE * variance))
                repeats = rows == 1 and n >= band and change < 1e-18 * variance
                settled = settled + 1 if repeats else 0
            real = rng.standard_normal()
            white[n & last] = complex(real, rng.standard_normal() if width == 2 else 0)
            noise = 0j
            for d in range(min(band, n + 1)):
                noise += factor[now, d] * white[(n - d) & last]
            parts[stream, n, 0] += noise.real
            if width == 2:
                parts[stream, n, 1] += noise.imag
