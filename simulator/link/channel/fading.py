"""Fading models. Each draws gains of unit mean power, ``[frame, user, path, subcarrier]``."""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.gaussian import complex_normal
from simulator.link.channel.parameters import Fading, FadingModel
from simulator.phy.options import REQUIRED, takes

TONES = 32
# The keys under channel.fading that a model is given if it declares none.
FADING_OPTIONS = {"k_db": None, "m": None, "subcarriers": "common"}


@takes(subcarriers="common", doppler=0.0)
def rayleigh(rng: np.random.Generator, shape: tuple[int, ...], fading: Fading) -> Complex:
    """Scattering alone."""
    return complex_normal(rng, shape)


@takes(k_db=REQUIRED, subcarriers="common", doppler=0.0)
def rician(rng: np.random.Generator, shape: tuple[int, ...], fading: Fading) -> Complex:
    """A steady part on the first path, ``k_factor`` times its scattered power; Rayleigh after."""
    steady = _steady_share(fading)[:, None]
    return np.asarray(np.sqrt(steady) + np.sqrt(1 - steady) * complex_normal(rng, shape))


@takes(m=REQUIRED, subcarriers="common")
def nakagami(rng: np.random.Generator, shape: tuple[int, ...], fading: Fading) -> Complex:
    """Power with a gamma distribution of shape ``m``, and a uniform phase."""
    power = rng.gamma(fading.m, 1 / fading.m, shape)
    return np.asarray(np.sqrt(power) * np.exp(2j * np.pi * rng.random(shape)))


FADING_MODELS: dict[str, FadingModel | None] = {
    "none": None,
    "rayleigh": rayleigh,
    "rician": rician,
    "nakagami": nakagami,
}


def jakes_tones(
    rng: np.random.Generator, shape: tuple[int, ...], fading: Fading
) -> tuple[Complex, Real]:
    """Rayleigh or Rician gains that move with the Jakes spectrum, as sums of tones.

    Each tone has a Gaussian amplitude and arrives from a random angle within its own sector.
    The gain at any instant is therefore exactly Gaussian, and its autocorrelation over frames
    is exactly J0(2 pi doppler t). Tone 0 is the steady part, which has no Doppler shift.

    Returns:
        Amplitudes and frequencies, each ``[frame, user, path, subcarrier, tone]``.
    """
    steady = _steady_share(fading)[:, None]
    tones = (*shape, TONES + 1)
    amplitudes = complex_normal(rng, tones) * np.sqrt((1 - steady[..., None]) / TONES)
    angles = np.pi * (np.arange(TONES + 1) - rng.random(tones)) / TONES
    frequencies = fading.doppler * np.cos(angles)
    amplitudes[..., 0] = np.sqrt(steady)
    frequencies[..., 0] = 0.0
    return amplitudes, frequencies


def _steady_share(fading: Fading) -> Real:
    share = np.zeros(len(fading.delays))
    share[0] = fading.k_factor / (1 + fading.k_factor)
    return share
