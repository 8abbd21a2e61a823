"""White Gaussian noise, and its density for a given Eb/N0."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.kernels.gaussian import complex_normal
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
    return add_noise(generator(rng), samples, power_array(n0, "n0", samples.shape))


def add_noise(rng: np.random.Generator, signal: Complex, variance: Real | float) -> Complex:
    """`awgn` for arguments that are known to be good."""
    noisy = complex_normal(rng, signal.shape)
    noisy *= np.sqrt(variance)
    noisy += signal
    return noisy
