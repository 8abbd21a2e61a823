"""Delays, multipath with Doppler, and a frequency offset, on sampled signals.

Times are in chips and frequencies in cycles per chip. At the default of one sample a chip, they are
in samples and in cycles per sample.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from simulator.arrays import Complex, Real
from simulator.codes.arguments import whole_number
from simulator.errors import InputError, suggest
from simulator.limits import MOST_PATHS
from simulator.phy import profiles
from simulator.phy.arguments import complex_array, generator, real_array, real_number
from simulator.phy.fading import (
    FADING_MODELS,
    FADING_OPTIONS,
    Fading,
    FadingModel,
    draw_tones,
    sum_tones,
)
from simulator.phy.options import REQUIRED, options_of
from simulator.text import shown


def delay_response(frequencies: Real, delay: Real | float) -> Complex:
    """exp(-j 2 pi f delay): what a delay multiplies each frequency by."""
    return np.asarray(np.exp(-2j * np.pi * frequencies * delay))


def delay_signal(signal: ArrayLike, delay: ArrayLike, samples_per_chip: int = 1) -> Complex:
    """Delay a signal by any real time: y(t) = x(t - delay).

    The signal is taken to be band-limited around frequency 0, and silent outside its samples. What
    moves past the last sample is lost, so leave room there. After `OFDM`, the bins from N/2 up
    count as negative frequencies.

    Args:
        signal: ``[..., sample]``.
        delay: In chips, of either sign: a number, or ``[...]`` for each signal its own.

    Returns:
        ``[..., sample]``, as long as the signal.

    >>> (delay_signal([[1, 2, 0, 0], [1, 2, 0, 0]], [1, 3]).real.round(9) + 0.0).tolist()
    [[0.0, 1.0, 2.0, 0.0], [0.0, 0.0, 0.0, 1.0]]
    """
    samples = complex_array(signal, "signal", ["sample"])
    delays = real_array(delay, "delay", [])
    _check_batch(samples, delays.shape, "delay")
    rate = whole_number(samples_per_chip, "samples_per_chip")
    return _DelayLine(samples, np.abs(delays).max() * rate).delayed(delays[..., None] * rate)


def frequency_offset(signal: ArrayLike, offset: ArrayLike, samples_per_chip: int = 1) -> Complex:
    """Shift a signal in frequency: y(t) = x(t) exp(j 2 pi offset t), with t = 0 at sample 0.

    Args:
        signal: ``[..., sample]``.
        offset: In cycles per chip: a number, or ``[...]`` for each signal its own.

    Returns:
        ``[..., sample]``.

    >>> (frequency_offset(np.ones(4), 0.25).round(9) + 0j).tolist()
    [(1+0j), 1j, (-1+0j), -1j]
    """
    samples = complex_array(signal, "signal", ["sample"])
    offsets = real_array(offset, "offset", [])[..., None]
    _check_batch(samples, offsets.shape[:-1], "offset")
    rate = whole_number(samples_per_chip, "samples_per_chip")
    amplitudes = np.ones(offsets.shape, np.complex128)
    return samples * _sampled_tones(amplitudes, offsets, samples.shape[-1], rate)


class Multipath:
    """The statistics of a channel of several paths, from which `draw` makes channels.

        y(t) = sum over p of h_p(t) x(t - delays[p])

    The paths fade independently, and their mean powers sum to 1. With Doppler, the scattered part
    of a gain has the autocorrelation J0(2 pi doppler t).

    Args:
        delays: ``[path]``, in chips, 0 or more. They are sorted, and equal ones are merged.
        powers_db: ``[path]``, the relative mean powers. By default they are equal.
        model: A name as for ``channel.fading.model``, or a function of your own.
        k_db: For ``rician``, the first path's steady over scattered power.
        m: For ``nakagami``, the shape.
        doppler: The largest Doppler shift in cycles per chip, for ``rayleigh`` and ``rician``.

    >>> channel = Multipath(delays=[0, 1.5], powers_db=[0, -3], doppler=1e-3)
    >>> paths = channel.draw(np.random.default_rng(1), (2000, 4))  # [frame, user]
    >>> (np.abs(paths.gains()) ** 2).mean(axis=(0, 1)).round(1).tolist()
    [0.7, 0.3]
    >>> paths.apply(np.ones((2000, 4, 16))).shape
    (2000, 4, 16)
    """

    def __init__(
        self,
        delays: ArrayLike = (0.0,),
        powers_db: ArrayLike | None = None,
        model: str | FadingModel = "rayleigh",
        *,
        k_db: float | None = None,
        m: float | None = None,
        doppler: float = 0.0,
    ) -> None:
        times = real_array(delays, "delays", ["path"])
        if times.ndim > 1 or times.min() < 0:
            raise InputError("delays must be one list of times, each 0 or more", "delays")
        levels = np.zeros(len(times)) if powers_db is None else powers_db
        levels = real_array(levels, "powers_db", ["path"])
        if levels.shape != times.shape:
            raise InputError(
                f"powers_db has shape {levels.shape} for {len(times)} delays; give one for each",
                "powers_db",
            )
        doppler = real_number(doppler, "doppler", 0)
        self._first_delay = float(times.min())
        self._fading = Fading(
            _checked_model(model, k_db=k_db, m=m, doppler=doppler or None),
            *profiles.tidy_paths(times, 10 ** ((levels - levels.max()) / 10)),
            k_factor=0.0 if k_db is None else 10 ** (real_number(k_db, "k_db", -300, 300) / 10),
            m=1.0 if m is None else real_number(m, "m", 0.5),
            doppler=doppler,
        )

    @classmethod
    def from_profile(
        cls,
        name: str,
        *,
        rms_spread: float | None = None,
        chip_rate: float | None = None,
        **fading: Any,
    ) -> "Multipath":
        """The channel of a named power delay profile, as for ``channel.fading.profile``.

        Args:
            rms_spread: In chips, for ``exponential`` and ``tdl-a`` to ``tdl-e``.
            chip_rate: In Hz, for ``epa``, ``eva`` and ``etu``.
            fading: ``model``, ``k_db``, ``m`` and ``doppler``. By default ``tdl-d`` and ``tdl-e``
                are Rician, with the K of their tables.

        >>> Multipath.from_profile("epa", chip_rate=1e8).delays.tolist()
        [0.0, 3.0, 7.0, 9.0, 11.0, 19.0, 41.0]
        """
        if not isinstance(name, str) or name not in profiles.PROFILES:
            advice = suggest(str(name), profiles.PROFILES)
            raise InputError(f"there is no profile {shown(name)}; {advice}", "name")
        scales = {"rms_spread": rms_spread, "chip_rate": chip_rate}
        needed = "chip_rate" if name in profiles.ABSOLUTE else "rms_spread"
        if [key for key, scale in scales.items() if scale is not None] != [needed]:
            raise InputError(f"the profile {name} takes its scale from {needed} alone", needed)
        most = (MOST_PATHS - 1) // 7 if name == "exponential" else math.inf
        scale = real_number(scales[needed], needed, 0, most)
        delays, powers = profiles.tidy_paths(*profiles.profile_paths(name, scale))
        if name in profiles.LINE_OF_SIGHT and fading.setdefault("model", "rician") == "rician":
            k_db = profiles.LINE_OF_SIGHT[name] if fading.get("k_db") is None else fading["k_db"]
            k_factor = 10 ** (real_number(k_db, "k_db", -300, 300) / 10)
            fading["k_db"] = 10 * math.log10(profiles.sight_factor(name, k_factor, powers[0]))
        return cls(delays, 10 * np.log10(powers), **fading)

    @property
    def delays(self) -> Real:
        """``[path]``, in chips, rising."""
        return self._first_delay + np.array(self._fading.delays)

    @property
    def powers(self) -> Real:
        """``[path]``: the mean powers, which sum to 1."""
        return np.array(self._fading.powers)

    def draw(self, rng: np.random.Generator, batch: int | Sequence[int] = ()) -> "Paths":
        """Draw independent channels, in the shape ``batch``, such as ``(frames, users)``."""
        sizes = batch if isinstance(batch, Sequence) else [batch]
        shape = tuple(whole_number(size, "batch") for size in sizes)
        sources = (math.prod(shape[:1]), math.prod(shape[1:]))
        tones = draw_tones(self._fading, generator(rng), sources, 1)
        full = (*sources, len(self.delays), 1, tones[0].shape[-1])
        amplitudes, frequencies = (
            np.broadcast_to(each, full).reshape(*shape, len(self.delays), -1) for each in tones
        )
        return Paths(self.delays, np.array(amplitudes, complex), np.array(frequencies, float))


@dataclass(frozen=True, eq=False)
class Paths:
    """Channels that `Multipath.draw` has drawn. Each path's gain is a sum of tones:

        h_p(t) = sum over i of amplitudes[p, i] exp(j 2 pi frequencies[p, i] t).

    Attributes:
        delays: ``[path]``, in chips.
        amplitudes: ``[..., path, tone]``. There is one tone without Doppler.
        frequencies: ``[..., path, tone]``, in cycles per chip.

    >>> paths = Multipath([0, 2], model="none").draw(np.random.default_rng(1))
    >>> (paths.apply([1, 0, 0, 0]).real.round(3) + 0.0).tolist()
    [0.707, 0.0, 0.707, 0.0]
    >>> np.abs(paths.frequency_response([0, 0.25])).round(3).tolist()
    [1.414, 0.0]
    """

    delays: Real
    amplitudes: Complex
    frequencies: Real

    def gains(self, time: float = 0.0) -> Complex:
        """``[..., path]``: h at a time in chips."""
        tones = self.amplitudes.shape[-1]
        amplitudes = self.amplitudes.reshape(-1, tones)
        frequencies = self.frequencies.reshape(-1, tones)
        gains = sum_tones(amplitudes, frequencies, real_number(time, "time"), np.zeros(1), 1)
        return gains.reshape(self.amplitudes.shape[:-1])

    def frequency_response(self, frequencies: ArrayLike, time: float = 0.0) -> Complex:
        """``[..., frequency]``: H(f) = sum over p of h_p(time) exp(-j 2 pi f delays[p]).

        Args:
            frequencies: ``[frequency]``, in cycles per chip.
        """
        listed = real_array(frequencies, "frequencies", ["frequency"]).ravel()
        return self.gains(time) @ delay_response(listed, self.delays[:, None])

    def apply(self, signal: ArrayLike, samples_per_chip: int = 1) -> Complex:
        """Send ``[..., sample]`` over the channels, with t = 0 at sample 0.

        The signal's batch axes broadcast against those of the draw. The answer is as long as the
        signal, which is delayed as by `delay_signal`. For a signal ``[frame, user, band, sample]``,
        a draw of ``(frames, users, 1)`` makes the bands fade alike.
        """
        samples = complex_array(signal, "signal", ["sample"])
        _check_batch(samples, self.amplitudes.shape[:-2], "the draw")
        rate = whole_number(samples_per_chip, "samples_per_chip")
        line = _DelayLine(samples, self.delays.max() * rate)
        if not self.frequencies.any():
            return line.filtered(self.frequency_response(line.frequencies * rate))
        echoes = (
            line.delayed(delay * rate) * self._sampled_gain(path, samples.shape[-1], rate)
            for path, delay in enumerate(self.delays.tolist())
        )
        return sum(echoes, next(echoes))

    def _sampled_gain(self, path: int, samples: int, rate: int) -> Complex:
        amplitudes = self.amplitudes[..., path, :]
        return _sampled_tones(amplitudes, self.frequencies[..., path, :], samples, rate)


class _DelayLine:
    """The spectrum of ``[..., sample]``, with silence behind it so that no delay wraps around."""

    def __init__(self, signal: Complex, longest_delay: float) -> None:
        self.samples = signal.shape[-1]
        if longest_delay > 2**20 + self.samples:
            raise InputError(
                f"a delay of {longest_delay:g} samples lies far past the signal's {self.samples}; "
                "give delays in chips"
            )
        size = fft.next_fast_len(2 * self.samples + math.ceil(longest_delay))
        self.frequencies = fft.fftfreq(size)
        self.spectrum = fft.fft(signal, size)

    def delayed(self, samples: Real | float) -> Complex:
        return self.filtered(delay_response(self.frequencies, samples))

    def filtered(self, response: Complex) -> Complex:
        return np.asarray(fft.ifft(self.spectrum * response)[..., : self.samples])


def _sampled_tones(amplitudes: Complex, frequencies: Real, samples: int, rate: int) -> Complex:
    """``[..., sample]``: the sums of ``[..., tone]``, at ``rate`` samples a chip."""
    flat = (-1, amplitudes.shape[-1])
    per_sample = frequencies.reshape(flat) / rate
    gains = sum_tones(amplitudes.reshape(flat), per_sample, 0.0, np.zeros(1), samples)
    return gains.reshape(*amplitudes.shape[:-1], samples)


def _check_batch(signal: Complex, batch: tuple[int, ...], name: str) -> None:
    try:
        np.broadcast_shapes(signal.shape[:-1], batch)
    except ValueError:
        raise InputError(
            f"{name} has shape {batch}, which does not broadcast against the signal's axes before "
            f"its samples, {signal.shape[:-1]}",
            "signal",
        ) from None


def _checked_model(model: str | FadingModel, **given: float | None) -> FadingModel | None:
    """The model's function, if it takes the options that are given and needs no others."""
    function: FadingModel | None
    if callable(model):
        function = model
    elif isinstance(model, str) and model in FADING_MODELS:
        function = FADING_MODELS[model]
    else:
        advice = suggest(str(model), FADING_MODELS)
        raise InputError(f"there is no fading model {shown(model)}; {advice}", "model")
    options = options_of(function, FADING_OPTIONS)
    for name, value in given.items():
        if value is not None and name not in options:
            raise InputError(f"the fading model {shown(model)} takes no {name}", name)
        if value is None and options.get(name) is REQUIRED:
            raise InputError(f"the fading model {shown(model)} needs {name}", name)
    return function
