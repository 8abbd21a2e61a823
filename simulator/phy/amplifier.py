"""Power amplifiers, and what one does to the subcarriers of an OFDM chip."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Integers
from simulator.phy.arguments import complex_array, real_number
from simulator.phy.ofdm import OFDM


@dataclass(frozen=True)
class Rapp:
    """A solid-state amplifier: y = x / (1 + (|x| / A)^(2 s))^(1 / (2 s)). It keeps the phase.

    Attributes:
        backoff_db: The input back-off: A^2 over the mean input power.
        smoothness: s. The larger it is, the more nearly the amplifier clips at A.

    >>> abs(Rapp(backoff_db=0, smoothness=1)([0.1, 1, 100], mean_power=1)).round(3).tolist()
    [0.1, 0.707, 1.0]
    """

    name: ClassVar[str] = "rapp"
    backoff_db: float
    smoothness: float = 2.0

    def __post_init__(self) -> None:
        real_number(self.backoff_db, "backoff_db", -100, 100)
        real_number(self.smoothness, "smoothness", 0.1, 1000)

    def __call__(self, signal: ArrayLike, mean_power: float | None = None) -> Complex:
        """Amplify a signal. Small signals have a gain of 1, so the output has less power.

        Args:
            signal: ``[..., sample]``. Oversample it, or the distortion folds back into the band.
            mean_power: That from which the back-off counts; by default the whole array's.

        Returns:
            ``[..., sample]``.
        """
        samples = complex_array(signal, "signal", ["sample"])
        if mean_power is None:
            mean_power = float(np.mean(np.abs(samples) ** 2)) or 1.0
        return self.amplify(samples, real_number(mean_power, "mean_power", 1e-300))

    def saturation(self, mean_power: float) -> float:
        """A^2, the output power that no input exceeds, for an input of this mean power."""
        return float(mean_power * 10 ** (self.backoff_db / 10))

    def amplify(self, samples: Complex, mean_power: float) -> Complex:
        """The output for samples, of any shape, of an input with this mean power.

        >>> (Rapp(0.0, 1.0).amplify(np.array([0, 1, 1e9j]), 1.0).round(4) + 0j).tolist()
        [0j, (0.7071+0j), 1j]
        """
        drive = (samples.real**2 + samples.imag**2) / self.saturation(mean_power)
        over = np.maximum(drive, 1)  # Dividing by it first keeps any smoothness from overflowing.
        knee = (1 + (np.minimum(drive, 1) / over) ** self.smoothness) ** (1 / self.smoothness)
        return np.asarray(samples / np.sqrt(knee * over))


AMPLIFIERS: dict[str, type[Rapp]] = {Rapp.name: Rapp}


def tone_numbers(tones: int, subcarriers: int) -> Integers:
    """A grid of tones centred on subcarriers 0 to M - 1, in subcarrier spacings.

    >>> tone_numbers(6, 2).tolist()
    [-2, -1, 0, 1, 2, 3]
    """
    return np.arange(tones) - (tones - subcarriers) // 2


def in_band(chips: Complex, subcarriers: int) -> Complex:
    """The subcarriers among ``[..., tone, chip]`` on such a grid."""
    first = (chips.shape[-2] - subcarriers) // 2
    return chips[..., first : first + subcarriers, :]


def amplify_chips(amplifier: Rapp, chips: Complex, mean_power: float, tones: int) -> Complex:
    """Amplify OFDM chips.

    The amplifier has no memory, so a chip stays periodic in its body: it is an OFDM chip on more
    tones, and its prefix stays a copy of its end.

    Args:
        chips: ``[..., subcarrier, chip]``. A chip's power is the sum over its subcarriers.
        tones: The samples at which each body is amplified.

    Returns:
        ``[..., tone, chip]``, on the grid of ``tone_numbers``.

    >>> chips = amplify_chips(Rapp(0.0, 1.0), np.array([[1.0], [0.0]]), 1.0, 4)
    >>> chips.real.round(4).ravel() + 0.0
    array([0.    , 0.7071, 0.    , 0.    ])
    """
    subcarriers = chips.shape[-2]
    samples = OFDM(tones, bins=np.arange(subcarriers)).to_samples(chips)
    output = amplifier.amplify(samples, mean_power / tones)  # A chip's power is spread over them.
    return OFDM(tones, bins=tone_numbers(tones, subcarriers)).to_subcarriers(output)
