"""The combiners, which weigh one user's subcarriers and paths before they are added."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.codes.codeset import CodeSet
from simulator.errors import InputError, suggest
from simulator.phy import detection
from simulator.phy.arguments import check_batch, complex_array, real_number
from simulator.phy.estimation import Estimates
from simulator.phy.multiuser import run_on_batch
from simulator.phy.spreading import despread, spread

TINY = 1e-300  # It keeps the weight of a dead finger finite.


@dataclass(frozen=True)
class Combiner:
    """A rule for the weights: the conjugate of each finger's gain, times a real factor.

    Attributes:
        phase_only: Whether each finger's gain is first scaled to a magnitude of 1.
        equalizer: If there is one, it gives a further factor for each user and subcarrier. It is
            called with the energies of the channel, ``[..., user, subcarrier]``, the chips on all
            subcarriers in one symbol period, and N0.
    """

    phase_only: bool = False
    equalizer: Callable[[Real, int, float], Real] | None = None

    def finger_gains(self, gains: Complex) -> Complex:
        """The gains to which the fingers are matched."""
        return gains / np.maximum(np.abs(gains), TINY) if self.phase_only else gains


def _zero_forcing(energies: Real, chips: int, noise_density: float) -> Real:
    """Bring every subcarrier to the same gain."""
    return 1 / np.maximum(energies, TINY)


def _mmse(energies: Real, chips: int, noise_density: float) -> Real:
    """Divide each subcarrier by all the power that it receives in a chip."""
    power = energies.sum(axis=-2, keepdims=True) / chips + noise_density
    return np.repeat(1 / np.maximum(power, TINY), energies.shape[-2], axis=-2)


COMBINERS = {
    "mrc": Combiner(),
    "egc": Combiner(phase_only=True),
    "zf": Combiner(equalizer=_zero_forcing),
    "mmse": Combiner(equalizer=_mmse),
}


def combine(
    codes: CodeSet | ArrayLike,
    chips: ArrayLike,
    gains: ArrayLike,
    n0: float,
    combining: str = "mrc",
    *,
    users: int | None = None,
) -> Estimates:
    """Despread synchronous users, with one weight on each subcarrier.

    User k's chips on subcarrier m arrive with the gain g[k, m], and are weighed by

        mrc:   conj(g)
        egc:   conj(g) / |g|
        zf:    conj(g) / |g|^2
        mmse:  conj(g) / (P + N0), where P[m] = sum over k of |g[k, m]|^2 / (M L)

    for codes of M subcarriers and L chips. The sum is divided by the gain of the wanted symbol.
    Its variance counts the noise and the other users, whose symbols have unit energy.

    Args:
        codes: As for `spread`.
        chips: ``[..., subcarrier, chip]``, the sum of all users, in whole symbols.
        gains: ``[..., user, subcarrier]``, with as many axes as ``chips``; an axis of length 1 is
            shared, as the users' is in a downlink. ``[subcarrier]`` alone is shared by all.
        n0: The complex variance of the white noise on each chip.
        combining: ``mrc``, ``egc``, ``zf`` or ``mmse``.
        users: How many of the codes are in use, from the first. By default that is one for each
            user in ``gains``, or all if the gains are shared.

    Returns:
        ``[..., user, symbol]``.

    >>> codes = [[[1], [1]], [[1], [-1]]]
    >>> gains = np.random.default_rng(1).rayleigh(size=2)
    >>> chips = gains[:, None] * spread(codes, [[1], [-1]]).sum(axis=0)
    >>> combine(codes, chips, gains, n0=0.1, combining="zf").values.real.round(9).tolist()
    [[1.0], [-1.0]]
    """
    if not isinstance(combining, str) or combining not in COMBINERS:
        advice = suggest(str(combining), COMBINERS)
        raise InputError(f"unknown combining {combining!r}; {advice}", "combining")
    noise_density = real_number(n0, "n0", least=0)
    received = complex_array(chips, "chips", ["subcarrier", "chip"])
    channel = _checked_gains(gains, received.shape)
    if users is None and channel.shape[-2] > 1:
        users = channel.shape[-2]
    branches = despread(codes, received, users=users, by_subcarrier=True)
    users = branches.shape[-3]
    if channel.shape[-2] not in (1, users):
        raise InputError(f"gains has {channel.shape[-2]} users, but users is {users}", "gains")
    channel = np.broadcast_to(channel, (*channel.shape[:-2], users, channel.shape[-1]))
    unit_codes = spread(codes, np.ones((users, 1)))

    combiner = COMBINERS[combining]
    weights = combiner.finger_gains(channel).conj()
    if combiner.equalizer:
        energies = np.abs(channel) ** 2
        weights = weights * combiner.equalizer(energies, unit_codes[0].size, noise_density)
    outputs = np.einsum("...jm,...jmn->...jn", weights, branches)
    overlaps = np.einsum("jmc,kmc->jkm", unit_codes.conj(), unit_codes)
    coupling = np.einsum("...jm,jkm,...km->...jk", weights, overlaps, channel)
    noise_gain = np.einsum("...jm,jjm->...j", np.abs(weights) ** 2, overlaps.real)
    return run_on_batch(
        detection.matched,
        outputs,
        coupling[..., None, :, :, None],
        noise_gain[..., None],
        noise_density,
    )


def _checked_gains(gains: ArrayLike, chips_shape: tuple[int, ...]) -> Complex:
    """The argument ``gains`` as ``[..., user or 1, subcarrier]``."""
    channel = complex_array(gains, "gains", ["subcarrier"])
    subcarriers = chips_shape[-2]
    if channel.ndim not in (1, len(chips_shape)) or channel.shape[-1] != subcarriers:
        raise InputError(
            f"gains has shape {channel.shape}, but must have {len(chips_shape)} axes, [..., user, "
            f"subcarrier], with {subcarriers} subcarriers; if all users share the gains, pass "
            "gains[..., None, :]",
            "gains",
        )
    channel = np.atleast_2d(channel)
    check_batch(channel.shape[:-2], "gains", chips_shape[:-2], "chips")
    return channel
