"""Fading: the models, a draw of the paths' gains, and those gains as time passes.

A model draws gains of unit mean power, ``[frame, user, path, subcarrier]``. A time-varying gain is
a sum of tones, h(t) = sum over i of a_i exp(j 2 pi f_i t), and a static one has a single tone.

To add a model, write a function from ``(rng, shape, fading)`` to complex gains of unit mean power
and of that shape, ``[frame, user, path, subcarrier]``, and enter it in ``FADING_MODELS``. It is
given ``k_db``, ``m`` and ``subcarriers``, unless it declares its own keys with ``takes``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.gaussian import add_normal, complex_normal
from simulator.kernels.tones import to_doppler_shifts
from simulator.phy.options import REQUIRED, takes
from simulator.phy.user_functions import checked_array, describe

FadingModel = Callable[[np.random.Generator, tuple[int, ...], "Fading"], Complex]

TONES = 32  # The scattered rays of a path with Doppler.
# The keys under channel.fading that a model is given if it declares none.
FADING_OPTIONS = {"k_db": None, "m": None, "subcarriers": "common"}


@dataclass(frozen=True)
class Fading:
    """The paths, and how their gains are drawn.

    Attributes:
        model: Draws gains of unit mean power; ``None`` for no fading.
        delays: ``[path]``, in chips, rising from 0.
        powers: ``[path]``, summing to 1.
        independent: Whether each subcarrier fades by itself.
        k_factor: The first path's ratio of steady to scattered power, linear.
        m: The Nakagami shape.
        doppler: The largest Doppler shift, in cycles per chip.
    """

    model: FadingModel | None = None
    delays: tuple[float, ...] = (0.0,)
    powers: tuple[float, ...] = (1.0,)
    independent: bool = False
    k_factor: float = 0.0
    m: float = 1.0
    doppler: float = 0.0

    @property
    def whole(self) -> bool:
        """Whether the paths lie whole chips apart."""
        return all(float(delay - self.delays[0]).is_integer() for delay in self.delays)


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


def draw_tones(
    fading: Fading, rng: np.random.Generator, sources: tuple[int, int], bands: int
) -> tuple[Complex, Real]:
    """Draw every path's gain at one antenna, with the path's mean power.

    Args:
        sources: The numbers of frames and of users, all of which fade independently.
        bands: The independent gains on each path.

    Returns:
        Amplitudes and frequencies, which broadcast to ``[frame, user, path, band, tone]``.
    """
    shape = (*sources, len(fading.delays), bands)
    if fading.doppler:
        return jakes_tones(rng, shape, fading)
    if fading.model is None:
        tones = np.ones((1, 1, *shape[2:], 1), np.complex128)
    else:
        who = describe("fading model", fading.model)
        what = "gains [frame, user, path, subcarrier]"
        gains = checked_array(fading.model(rng, shape, fading), shape, who, what, broadcast=True)
        tones = np.broadcast_to(gains, shape)[..., None]
    return tones * np.sqrt(fading.powers)[:, None, None], np.zeros((1, 1, 1, 1, 1))


def sum_tones(
    amplitudes: Complex, frequencies: Real, origin: float, instants: Real, count: int
) -> Complex:
    """Time-varying gains at the times ``origin + instant + chip``, for ``count`` chips.

    Args:
        amplitudes, frequencies: ``[gain, tone]``, the latter in cycles per chip.
        instants: ``[instant]``, in chips.

    Returns:
        ``[instant, gain, chip]``.
    """
    # Laid out as a square, the chips need the exponentials of the first row and column only.
    side = math.isqrt(count) + 1
    angles = 2j * np.pi * frequencies[:, None, :]
    chips = np.arange(side)[:, None]
    rows = amplitudes[:, None, :] * np.exp(angles * (origin + side * chips))
    rows = rows * np.exp(angles * instants[:, None, None, None])
    square: Complex = rows @ np.exp(angles * chips).swapaxes(1, 2)
    return square.reshape(len(instants), len(amplitudes), -1)[..., :count]


def jakes_tones(
    rng: np.random.Generator, shape: tuple[int, ...], fading: Fading
) -> tuple[Complex, Real]:
    """Rayleigh or Rician gains that move with the Jakes spectrum, as sums of tones.

    Each tone has a Gaussian amplitude and arrives from a random angle within its own sector.
    The gain at any instant is therefore exactly Gaussian, and its autocorrelation over frames
    is exactly J0(2 pi doppler t). Tone 0 is the steady part, which has no Doppler shift.

    Returns:
        Amplitudes, with the paths' mean powers, and frequencies. Both have the axes
        ``[frame, user, path, subcarrier, tone]``.
    """
    powers = np.array(fading.powers)[:, None]
    steady = _steady_share(fading)[:, None]
    deviations = np.broadcast_to(np.sqrt(powers * (1 - steady) / (2 * TONES)), shape).flatten()
    amplitudes = np.zeros((*shape, TONES + 1), np.complex128)
    add_normal(amplitudes.reshape(-1, TONES + 1).view(np.float64), deviations, rng)
    amplitudes[..., 0] = np.sqrt(powers * steady)
    frequencies = rng.random(amplitudes.shape)
    to_doppler_shifts(frequencies.reshape(-1, TONES + 1), float(fading.doppler))
    return amplitudes, frequencies


def _steady_share(fading: Fading) -> Real:
    """``[path]``: the share of each path's power that is not scattered."""
    share = np.zeros(len(fading.delays))
    share[0] = fading.k_factor / (1 + fading.k_factor)
    return share
