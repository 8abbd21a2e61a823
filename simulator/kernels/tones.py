"""The tones of time-varying gains: their Doppler shifts, and their sum as a power series."""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.jit import njit_fastmath
from simulator.kernels.sums import SINE, fill_phasors

TONES_AT_ONCE = 2**12  # Their phasors stay in the processor's cache.


@njit_fastmath
def to_doppler_shifts(values: Real, doppler: float) -> None:
    """Turn uniform numbers into the Doppler shifts of rays that arrive within equal sectors.

    Args:
        values: ``[gain, tone]``, from 0 to 1. Of n + 1 tones, value u of tone i is replaced by
            ``doppler`` times cos(pi (i - u) / n). Tone 0 is the steady part, and gets 0.
        doppler: The largest shift.

    >>> values = np.array([[0.3, 0.5, 0.0]])
    >>> to_doppler_shifts(values, 2.0)
    >>> np.allclose(values, [[0, 2**0.5, -2]], rtol=0, atol=1e-12)
    True
    """
    sector = math.pi / (values.shape[1] - 1)
    for gain in range(len(values)):
        values[gain, 0] = 0.0
        for before in range(values.shape[1] - 1):
            angle = math.pi / 2 - sector * (before + 1 - values[gain, before + 1])
            series = 0.0
            for n in range(len(SINE)):
                series = series * (angle * angle) + SINE[n]
            values[gain, before + 1] = doppler * angle * series


def power_series(
    amplitudes: Complex, frequencies: Real, times: Real, unit: float, terms: int
) -> Complex:
    """Taylor's series of sums of tones about some times t0, in powers of (t - t0) / unit.

    Args:
        amplitudes, frequencies: ``[..., tone]``, of one shape.
        times: ``[...]``, or what broadcasts to it.
        unit: A time.
        terms: How many are wanted. The first is the sum itself at t0.

    Returns:
        ``[..., term]``.

    >>> series = power_series(np.ones(1, complex), np.array([0.5]), np.array(1.0), 1 / np.pi, 3)
    >>> np.allclose(series, [-1, -1j, 0.5])
    True
    """
    shape = amplitudes.shape[:-1]
    tones = amplitudes.shape[-1]
    amplitudes = np.require(amplitudes, np.complex128, ["C", "W"]).reshape(-1, tones)
    frequencies = np.require(frequencies, np.float64, ["C", "W"]).reshape(-1, tones)
    starts = np.broadcast_to(times, shape).reshape(-1, 1)
    moments = np.empty((len(starts), terms), np.complex128)
    step = TONES_AT_ONCE // tones + 1
    phasors = np.empty((step, tones), np.complex128)
    parts = np.empty((2, tones))
    for first in range(0, len(starts), step):
        some = slice(first, first + step)
        fill_phasors(phasors.ravel(), (frequencies[some] * starts[some]).ravel())
        _fill_moments(moments[some], amplitudes[some], phasors, frequencies[some], unit, parts)
    moments *= [(2j * math.pi) ** term / math.factorial(term) for term in range(terms)]
    return moments.reshape(*shape, terms)


@njit_fastmath
def _fill_moments(
    moments: Complex,
    amplitudes: Complex,
    phasors: Complex,
    frequencies: Real,
    unit: float,
    parts: Real,
) -> None:
    """Sum the tones, each times the powers of its frequency.

    Args:
        moments: ``[gain, power]``, which is filled.
        amplitudes: ``[gain, tone]``, at time 0.
        phasors: ``[gain or more, tone]``, how far each tone has turned since.
        frequencies: ``[gain, tone]``.
        unit: The time by which the frequencies are multiplied.
        parts: ``[real or imaginary, tone]``, a working array.
    """
    for gain in range(len(moments)):
        for tone in range(amplitudes.shape[1]):
            value = amplitudes[gain, tone] * phasors[gain, tone]
            parts[0, tone] = value.real
            parts[1, tone] = value.imag
        for power in range(moments.shape[1]):
            real = 0.0
            imag = 0.0
            for tone in range(amplitudes.shape[1]):
                real += parts[0, tone]
                imag += parts[1, tone]
                cycles = frequencies[gain, tone] * unit
                parts[0, tone] *= cycles
                parts[1, tone] *= cycles
            moments[gain, power] = complex(real, imag)
