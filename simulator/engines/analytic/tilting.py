"""The built-in fading models, tilted towards deep fades for importance sampling.

A user's gains are one vector, ``[..., band, path]`` at unit mean power, where a band is whatever
fades by itself: an antenna, or a subcarrier at one antenna. Its energy E is a sum over the bands.
Tilting by s multiplies the density by
exp(-s E) over the mean of that, which is again a density of the model's own kind. A positive s
makes fades likely, and a negative one peaks.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import gammaln

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.gaussian import complex_normal
from simulator.link.band_phase import rotated_gram
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.link.training import finger_gram
from simulator.link.waveforms.rectangular import Ofdm
from simulator.phy.fading import Fading, nakagami, rayleigh, rician

RUNG = 1.5  # From one tilt of a ladder to the next, in standard deviations of the energy.
MOST_RUNGS = 40


class Tilting(Protocol):
    """A family of densities, one for each tilt."""

    @property
    def steepest(self) -> float:
        """Tilts must lie above minus one over this."""

    def log_mean(self, tilts: Real) -> Real:
        """``[tilt, band]``: the log of the mean of exp(-s E)."""

    def sample(self, rng: np.random.Generator, tilts: Real) -> Complex:
        """Gains for ``tilts[draw, band]``."""

    def log_ratio(self, gains: Complex, tilts: Real) -> Real:
        """``[..., tilt, band]``: the log of the tilted density over the link's own."""


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Rayleigh or Rician gains, whose energy is any quadratic form.

    Attributes:
        scatter: ``[path]``, the standard deviation of each gain.
        axes: ``[band, path, mode]``, along which the gains over ``scatter`` are independent.
        energies, centres: ``[band, mode]``, the energy of a unit of each mode, and its mean.
        m: The Nakagami shape of the link's own gains, where these only stand in for them.
    """

    scatter: Real
    axes: Complex
    energies: Real
    centres: Complex
    m: float = 1.0

    @classmethod
    def of(cls, form: Complex, fading: Fading) -> "Gaussian":
        """From the energy's form ``[band, path, path]``, whose axes may run through the paths
        several times.
        """
        first = np.arange(form.shape[1]) % len(fading.delays) == 0
        k_factors = first * (fading.k_factor if fading.model is rician else 0.0)
        scatter = (1 + k_factors) ** -0.5
        m = fading.m if fading.model is nakagami else 1.0
        energies, axes = np.linalg.eigh(form * np.outer(scatter, scatter))
        return cls(scatter, axes, energies.clip(0), np.sqrt(k_factors) @ axes.conj(), m)

    @property
    def steepest(self) -> float:
        """See ``Tilting``."""
        return float(self.energies.max())

    def log_mean(self, tilts: Real) -> Real:
        """See ``Tilting``."""
        load = tilts[:, None, None] * self.energies
        logs = np.log1p(load) + np.abs(self.centres) ** 2 * load / (1 + load)
        return np.asarray(-logs.sum(axis=-1))

    def sample(self, rng: np.random.Generator, tilts: Real) -> Complex:
        """See ``Tilting``."""
        shrink = 1 / (1 + tilts[..., None] * self.energies)
        modes = self.centres * shrink + np.sqrt(shrink) * complex_normal(rng, shrink.shape)
        return np.asarray(np.einsum("bpm,dbm->dbp", self.axes, modes) * self.scatter)

    def log_ratio(self, gains: Complex, tilts: Real) -> Real:
        """See ``Tilting``."""
        modes = np.einsum("bpm,...bp->...bm", self.axes.conj(), gains / self.scatter)
        energy = (np.abs(modes) ** 2 * self.energies).sum(axis=-1)
        logs = -tilts[:, None] * energy[..., None, :] - self.log_mean(tilts)
        if self.m != 1:
            m = self.m
            power = np.maximum(np.abs(gains) ** 2, 1e-300)
            rayleigh_over_own = gammaln(m) - m * np.log(m) + (m - 1) * (power - np.log(power))
            logs += rayleigh_over_own.sum(axis=-1)[..., None, :]
        return np.asarray(logs)


@dataclass(frozen=True, eq=False)
class Gamma:
    """Nakagami gains of shape ``m``, whose powers add with the weights ``energies[band, path]``."""

    energies: Real
    m: float

    @property
    def steepest(self) -> float:
        """See ``Tilting``."""
        return float(self.energies.max() / self.m)

    def log_mean(self, tilts: Real) -> Real:
        """See ``Tilting``."""
        load = tilts[:, None, None] * self.energies / self.m
        return np.asarray(-self.m * np.log1p(load).sum(axis=-1))

    def sample(self, rng: np.random.Generator, tilts: Real) -> Complex:
        """See ``Tilting``."""
        power = rng.gamma(self.m, 1 / (self.m + tilts[..., None] * self.energies))
        return np.asarray(np.sqrt(power) * np.exp(2j * np.pi * rng.random(power.shape)))

    def log_ratio(self, gains: Complex, tilts: Real) -> Real:
        """See ``Tilting``."""
        energy = (np.abs(gains) ** 2 * self.energies).sum(axis=-1)
        return np.asarray(-tilts[:, None] * energy[..., None, :] - self.log_mean(tilts))


def can_tilt(link: Link) -> bool:
    """Whether the link fades by a model whose density is known here. A grid is not tilted."""
    known = link.channel.fading.model in (rayleigh, rician, nakagami)
    return known and link.time_invariant and not link.grid


def tiltings(link: Link) -> list[Tilting]:
    """The families for a link. The first is the link's own model at a tilt of 0.

    Paths under a chip apart also fade by cancelling one another, which no tilt of Nakagami
    powers brings about. Gaussian gains then make a second family.
    """
    fading = link.channel.fading
    form = _energy_form(link)
    if fading.model is not nakagami or fading.m == 1:
        return [Gaussian.of(form, fading)]
    own = Gamma(np.einsum("bpp->bp", form).real, fading.m)
    return [own] if fading.whole else [own, Gaussian.of(form, fading)]


def unshared(link: Link, draw: Draw) -> Gaussian:
    """The family for the part of the first user's energy that the other users cannot mimic.

    That part is all that a linear detector can use. It depends on the others' gains, so each
    frame of the draw is a band here, with all of the user's gains as its paths. The draw is one
    ``without_rotations``.
    """
    gains = by_branch(draw.gains).swapaxes(2, 3)
    frames, users, paths, bands = gains.shape
    gram = _branch_gram(link, draw.codes, draw.delays).reshape(
        frames, bands, users, paths, users, paths
    )
    correlations = np.einsum("fbupvq,fvqb->fbupv", gram[:, :, :, :, 1:], gains[:, 1:])
    others = np.einsum("fupb,fbupv->fuv", gains[:, 1:].conj(), correlations[:, :, 1:])
    inverse = np.linalg.pinv(others + link.noise_density * np.eye(users - 1), hermitian=True)
    shared = correlations[:, :, 0].reshape(frames, bands * paths, users - 1)
    own = np.einsum("fbpq,bc->fbpcq", gram[:, :, 0, :, 0], np.eye(bands))
    form = own.reshape(frames, bands * paths, -1) - shared @ inverse @ shared.conj().swapaxes(1, 2)
    roots = np.tile(np.sqrt(link.channel.fading.powers), bands)
    return Gaussian.of(form * np.outer(roots, roots), link.channel.fading)


def ladder(family: Tilting, end: float, bands: slice = slice(None)) -> Real:
    """Tilts from 0 to ``end``, so close that each density of these bands overlaps the next."""
    if end < 0:  # The density changes fastest just before it ceases to exist.
        shares = [0], np.geomspace(1e-7, 0.5, 300), 1 - np.geomspace(0.49, 0.02, 100)
        grid = end * np.concatenate(shares)
    else:
        grid = np.append(0, np.geomspace(min(1e-2, end / 2), end, 600))
    logs = family.log_mean(grid)[:, bands].sum(axis=1)
    middles = (grid[1:] + grid[:-1]) / 2
    energies = -np.diff(logs) / np.diff(grid)
    way = np.append(0, np.cumsum(np.sqrt(np.abs(np.diff(middles) * np.diff(energies)))))
    farthest = min(way[-1], 4 * RUNG if end < 0 else 3 * RUNG * MOST_RUNGS)
    rungs = min(int(farthest / RUNG) + 1, MOST_RUNGS)
    return np.append(0, np.interp(np.arange(1, rungs + 1) * farthest / rungs, way, middles))


def by_branch(gains: Complex) -> Complex:
    """From ``[frame, user, antenna, path, band]`` to the layout here, with antennas as bands."""
    return gains.swapaxes(3, 4).reshape(*gains.shape[:2], -1, gains.shape[3])


def _branch_gram(link: Link, codes: Integers, delays: Real) -> Complex:
    """``[frame, band, finger, finger]``. It only guides the sampling, so it need not be exact."""
    if link.waveform.equalises_subcarriers:
        # Without a prefix, the subcarriers rotate alike if the delays grow with their spacing.
        spacing = link.waveform.bandwidth(1)
        fading = link.channel.fading
        fading = replace(fading, delays=tuple(spacing * each for each in fading.delays))
        link = replace(link, waveform=Ofdm(), channel=replace(link.channel, fading=fading))
    gram = rotated_gram(link, finger_gram(link, codes, delays), delays)
    return np.tile(gram + gram.conj().swapaxes(2, 3), (1, link.receiver.antennas, 1, 1)) / 2


def _energy_form(link: Link) -> Complex:
    """``[band, path, path]``: a symbol's energy as a form in the gains, averaged over codes."""
    codes = np.arange(min(link.measured, 8))[:, None]
    no_delays = np.zeros(codes.shape)
    gram = _branch_gram(link, codes, no_delays).mean(axis=0)
    roots = np.sqrt(link.channel.fading.powers)
    return np.asarray(gram * np.outer(roots, roots))
