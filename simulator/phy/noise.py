"""White Gaussian noise, and its density for a given Eb/N0."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.kernels.gaussian import add_normal, complex_normal
from simulator.phy.arguments import complex_array, generator, power_array, real_number


def noise_density(ebn0_db: float, bits_per_symbol: float = 1, rate: float = 1.0) -> float:
    """N0 for symbols of unit energy:

        N0 = 1 / (bits_per_symbol rate 10^(ebn0_db / 10)).

    Args:
        ebn0_db: The energy of an information bit over N0, in dB.
        bits_per_symbol: The coded bits that a symbol carries.
        rate: The share of the energy that carries information: the code's rate, times
            N / (N + prefix) if a cyclic prefix is to be charged.

    Returns:
        N0, which is the variance of each complex sample in `awgn`.

    >>> noise_density(10, bits_per_symbol=2, rate=0.5)
    0.1
    """
    ebn0 = 10 ** (real_number(ebn0_db, "ebn0_db", -300, 300) / 10)
    bits = real_number(bits_per_symbol, "bits_per_symbol", 1e-9, 1e9)
    return float(1 / (bits * real_number(rate, "rate", 1e-9, 1) * ebn0))


def awgn(rng: np.random.Generator, signal: ArrayLike, n0: ArrayLike) -> Complex:
    """Add circular white Gaussian noise: y = x + n, with E|n|^2 = N0 on every sample.

    Args:
        rng: The source of the noise.
        signal: ``[..., sample]``, or any other shape. A symbol's energy is the sum of its squared
            samples.
        n0: N0, as a number or an array that broadcasts to the signal.

    Returns:
        A new complex array in the signal's shape.

    >>> noise = awgn(np.random.default_rng(1), np.zeros(100_000), 0.5)
    >>> round(float(noise.var()), 2)
    0.5
    """
    samples = complex_array(signal, "signal", [])
    noisy = complex_normal(generator(rng), samples.shape)
    noisy *= np.sqrt(power_array(n0, "n0", samples.shape))
    noisy += samples
    return noisy


def add_noise_to_rows(
    rng: np.random.Generator | None, signal: Complex, variances: Real | float
) -> None:
    """Add the noise of `awgn` in place, from a quicker source. No generator means no noise.

    Args:
        signal: ``[..., row, sample]``, contiguous.
        variances: ``[row]``, or one for all.

    >>> signal = np.zeros((2, 100_000), complex)
    >>> add_noise_to_rows(np.random.default_rng(1), signal, np.array([0.5, 2]))
    >>> signal.var(axis=1).round(1).tolist()
    [0.5, 2.0]
    """
    if rng is None:
        return
    assert signal.flags.c_contiguous
    deviations = np.full(signal.shape[:-1], np.sqrt(variances / 2)).ravel()
    add_normal(signal.view(np.float64).reshape(len(deviations), -1), deviations, rng)
