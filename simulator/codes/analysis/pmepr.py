"""Peak-to-mean envelope power ratio, as a plain ratio (not dB).

A sequence c of N values, sent on N tones, has the envelope power |sum c[n] exp(j 2 pi n t)|^2,
whose mean over a period is sum |c[n]|^2. The peak is taken over all real t, to about 1e-7.
"""

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.errors import InputError

_OVERSAMPLING = 16
_BLOCK_VALUES = 2**17
_STENCIL = np.arange(-4, 5)
_FIT = np.linalg.inv(np.vander(_STENCIL.astype(np.float64), increasing=True))
# By Bernstein's inequality, the sample nearest a peak has at least this share of its height.
_NEAR_PEAK = np.cos(np.pi / _OVERSAMPLING)


def column_pmepr(chips: ArrayLike) -> float:
    """The largest PMEPR of any column: the M chips that a user sends at one time.

    Args:
        chips: ``[code, subcarrier, chip]``, or one code. Silent columns do not count.

    Returns:
        The peak envelope power over its mean, as a ratio and not in dB.

    >>> round(column_pmepr([[1, 1], [1, 1], [1, -1]]), 6)
    3.0
    """
    return peak_sequence(_checked(chips).swapaxes(-1, -2))[0]


def row_pmepr(chips: ArrayLike) -> float:
    """The largest PMEPR of any row, were its L chips sent on L tones.

    Args:
        chips: ``[code, subcarrier, chip]``, or one code. Silent rows do not count.

    Returns:
        The peak envelope power over its mean, as a ratio and not in dB.

    >>> round(row_pmepr([[1, 1, 1, -1]]), 2)
    1.77
    """
    return peak_sequence(_checked(chips))[0]


def peak_sequence(sequences: Complex) -> tuple[float, Complex]:
    """Find the sequence with the largest PMEPR.

    Args:
        sequences: ``[..., tone]``. Those that are all zero do not count.

    Returns:
        The PMEPR as a ratio, and a sequence ``[tone]`` that has it.

    >>> peak, worst = peak_sequence(np.array([[1, 1, -1], [1, 1, 1]], dtype=complex))
    >>> round(peak, 6), worst.real.tolist()
    (3.0, [1.0, 1.0, 1.0])
    """
    tones = sequences.shape[-1]
    flat = sequences.reshape(-1, tones)
    size = _OVERSAMPLING << (tones - 1).bit_length()
    step = max(1, _BLOCK_VALUES // size)
    best = 0.0
    worst = flat[0]
    for start in range(0, len(flat), step):
        block = flat[start : start + step]
        block = block[block.any(axis=1)]
        if tones == 1 and len(block):
            return 1.0, block[0]
        if len(block):
            peak, row = _peak(_unit_energy(block), size, best)
            if peak > best:
                best = peak
                worst = block[row]
    return best, worst


def envelope(sequences: Complex, size: int) -> Real:
    """Sample the envelope power of each sequence over one period.

    Args:
        sequences: ``[..., tone]``.
        size: The number of evenly spaced times, which is at least the number of tones.

    Returns:
        The power as a ratio to its mean, ``[..., time]``.

    >>> envelope(np.array([1, 1], dtype=complex), 4).round(6).tolist()
    [2.0, 1.0, 0.0, 1.0]
    """
    return _power(_unit_energy(sequences), size)


def _checked(chips: ArrayLike) -> Complex:
    array = np.asarray(chips, dtype=np.complex128)
    if array.ndim not in (2, 3) or not array.any() or not np.isfinite(array).all():
        raise InputError("chips must be [code, subcarrier, chip], finite, and not all zero")
    return array


def _unit_energy(sequences: Complex) -> Complex:
    largest = np.maximum(np.abs(sequences).max(axis=-1, keepdims=True), 1e-300)
    scaled: Complex = sequences / largest
    scaled /= np.linalg.norm(scaled, axis=-1, keepdims=True)
    return scaled


def _power(sequences: Complex, size: int) -> Real:
    signal = np.fft.ifft(sequences, size, norm="forward")
    power: Real = np.square(signal.real) + np.square(signal.imag)
    return power


def _peak(block: Complex, size: int, to_beat: float) -> tuple[float, int]:
    """The highest peak in ``[sequence, tone]`` and its row, or 0 if it cannot beat ``to_beat``.

    A polynomial through the samples around each contender locates its peak. The winner's height
    is then computed from the sequence itself, so the result never exceeds the truth.
    """
    power = _power(block, size)
    rows, times = np.nonzero(power >= _NEAR_PEAK * max(to_beat, power.max()))
    here = power[rows, times]
    crest = (here >= power[rows, times - 1]) & (here >= power[rows, (times + 1) % size])
    rows = rows[crest]
    times = times[crest]
    if not rows.size:
        return 0.0, 0
    polynomial = np.polynomial.polynomial
    curves = _FIT @ power[rows, (times + _STENCIL[:, None]) % size]
    slopes = polynomial.polyder(curves)
    bends = polynomial.polyder(curves, 2)
    offsets = np.zeros(len(rows))
    for _ in range(4):
        bend = np.minimum(polynomial.polyval(offsets, bends, tensor=False), -1e-12)
        offsets = np.clip(offsets - polynomial.polyval(offsets, slopes, tensor=False) / bend, -1, 1)
    top = polynomial.polyval(offsets, curves, tensor=False).argmax()
    cycles = np.arange(block.shape[1]) * ((times[top] + offsets[top]) / size)
    height = abs(block[rows[top]] @ np.exp(2j * np.pi * cycles)) ** 2
    return float(height), int(rows[top])
