"""The density from which importance sampling draws the frames in which a user errs.

Three things make a deep error rate, and each has a ladder of densities: a fade of the wanted
user, a peak of one other user, and a wide offset between those two. The wanted user comes first
in every draw here.

The fades run from none to past the one at which noise makes most errors, so they also cover a floor
of interference. ``zf``, ``mmse`` and the linear detectors also get fades on a few subcarriers alone
and, where symbols do not overlap, fades of the energy that the other users cannot mimic. Trial
frames, which are the same for every seed, set how often each rung is used.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.engines.analytic.scattering import others_are_gaussian
from simulator.engines.analytic.tilting import Tilting, by_branch, ladder, tiltings, unshared
from simulator.link.band_phase import with_rotations, without_rotations
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.phy.modem import constellation

MOST_GAINS = 32  # Of one user, for the ladder of ``hidden``, which costs their cube.
DEFENSIVE = 0.25  # The share of draws that climb all ladders evenly, whatever was learnt.

# The chance of each rung of the fades, the peaks and the offsets.
Chances = tuple[Real, Real, Real]


@dataclass(frozen=True, eq=False)
class Fades:
    """A ladder of tilts, each of which acts on a band with the chance ``share``."""

    family: Tilting
    tilts: Real
    share: float = 1.0

    def sample(self, rng: np.random.Generator, rungs: Integers, bands: int) -> Complex:
        """``[draw, band, path]``."""
        tilted = rng.random((len(rungs), bands)) < self.share
        return self.family.sample(rng, self.tilts[rungs, None] * tilted)

    def log_ratio(self, gains: Complex) -> Real:
        """``[..., rung]``: the log of its density over the link's own."""
        logs = self.family.log_ratio(gains, self.tilts)
        if self.share < 1:
            logs = np.logaddexp(math.log1p(-self.share), math.log(self.share) + logs)
        return np.asarray(logs.sum(axis=-1))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture over the ladders' rungs.

    Attributes:
        fades: The wanted user's ladders, whose rungs are numbered through.
        hidden: ``[rung]``, further tilts for the wanted user, on its ``unshared`` energy.
        peaks: The other user's ladder, or ``None`` where no other user can matter.
        edges: ``[rung]``. The two users' delays lie within so much of the two ends of their range.
    """

    link: Link
    fades: list[Fades]
    hidden: Real
    peaks: Fades | None
    edges: Real
    learnt: Chances

    @classmethod
    def of(cls, link: Link) -> "Proposal":
        """The even mixture, whose deepest fade lies past that at which noise makes most errors."""
        families = tiltings(link)
        bands = link.branches
        strongest = link.amplitudes[: link.measured].max()
        end = 8 * (constellation(link.modulation).radius * strongest) ** 2 / link.noise_density
        fades = [Fades(family, ladder(family, end)) for family in families]
        if bands > 1 and (link.receiver.multiuser or link.receiver.combining in ("zf", "mmse")):
            # These receivers can be brought down by a fade on a few bands alone.
            for few in 4 ** np.arange(math.ceil(math.log(bands, 4))):
                tilts = ladder(families[0], end * (bands / few) ** 2, slice(few))
                fades.append(Fades(families[0], tilts[1:], few / bands))

        peaks = None
        hidden = np.zeros(0)
        delays = link.channel.delays
        edges: Real = np.ones(1)
        if link.users > 1 and not link.channel.downlink and link.can_interfere:
            tilts = ladder(families[0], -1 / families[0].steepest)
            peaks = Fades(families[0], tilts[:1] if others_are_gaussian(link) else tilts)
            if (
                link.receiver.multiuser
                and not link.reach
                and 1 < bands * len(link.paths) <= MOST_GAINS
            ):
                hidden = ladder(families[0], end * bands**2, slice(2))[1:]
            if delays.random and delays.spread < link.period and not delays.step:
                span = _span(link)
                edges = np.asarray(
                    span / 4.0 ** np.arange(math.ceil(math.log(max(span, 1), 4)) + 1)
                )
                edges = edges if delays.fractional else np.ceil(edges)
        rungs = sum(len(x.tilts) for x in fades) + len(hidden)
        sizes = rungs, len(peaks.tilts) if peaks else 1, len(edges)
        first, second, third = (np.full(size, 1 / size) for size in sizes)
        return cls(link, fades, hidden, peaks, edges, (first, second, third))

    def sample(self, draw: Draw, amplitudes: Real, rng: np.random.Generator) -> Draw:
        """The draw with the wanted user and one other drawn anew.

        Args:
            amplitudes: ``[frame, user]``, the users' mean amplitudes in the draw's order.
        """
        link = self.link
        bands = self.link.branches
        defensive = rng.random(len(draw)) < DEFENSIVE
        fade, peak, edge = (
            np.where(defensive, rng.choice(len(x), len(draw)), rng.choice(len(x), len(draw), p=x))
            for x in self.learnt
        )
        draw = self._with_other(without_rotations(link, draw), amplitudes, peak, edge, rng)
        gains = np.empty((len(draw), bands, len(link.paths)), np.complex128)
        for each in self.fades:
            here = (fade >= 0) & (fade < len(each.tilts))
            gains[here] = each.sample(rng, fade[here], bands)
            fade -= len(each.tilts)
        if (here := fade >= 0).any():
            tilts = self.hidden[None, fade.clip(0)]
            gains[here] = unshared(link, draw).sample(rng, tilts).reshape(gains.shape)[here]

        tones = draw.tones.copy()
        sharing = slice(None if link.channel.downlink else 1)
        scale = amplitudes[:, sharing, None, None, None, None]
        tones[:, sharing] = self._tones(gains, rng)[:, None] * scale
        return with_rotations(link, replace(draw, tones=tones))

    def ratios(self, draw: Draw, amplitudes: Real) -> Chances:
        """Each rung's density over the link's own.

        Returns:
            ``[frame, rung]`` for the fades; ``[frame, other user, rung]`` for the other two.
        """
        draw = without_rotations(self.link, draw)
        roots = np.sqrt(self.link.channel.fading.powers)
        users = slice(None if self.peaks else 1)
        gains = by_branch(draw.gains[:, users]) / np.maximum(roots, 1e-300)
        gains /= amplitudes[:, users, None, None]
        ladders = [each.log_ratio(gains[:, 0]) for each in self.fades]
        if self.hidden.size:
            vectors = gains[:, 0].reshape(len(draw), -1)
            ladders.append(unshared(self.link, draw).log_ratio(vectors, self.hidden).T)
        fades = np.concatenate(ladders, axis=1)
        peaks = self.peaks.log_ratio(gains[:, 1:]) if self.peaks else np.zeros((len(draw), 1, 1))
        edges = np.ones((*peaks.shape[:2], 1))
        if len(self.edges) > 1:
            early = draw.delays[..., None] < self.edges
            late = self.link.channel.delays.spread - draw.delays[..., None] < self.edges
            ways = 1.0 * (early[:, :1] & late[:, 1:]) + (late[:, :1] & early[:, 1:])
            edges = ways / 2 * (_span(self.link) / self.edges) ** 2
        return np.exp(np.minimum(fades, 600)), np.exp(np.minimum(peaks, 60)), edges

    def density(self, ratios: Chances) -> Real:
        """``[frame]``: the mixture's density over the link's own."""
        fades, peaks, edges = (x @ chances for x, chances in zip(ratios, self.learnt, strict=True))
        learnt = fades * (peaks * edges).mean(axis=1)
        fades, peaks, edges = (x.mean(axis=-1) for x in ratios)
        return np.asarray(
            (1 - DEFENSIVE) * learnt + DEFENSIVE * fades * (peaks * edges).mean(axis=1)
        )

    def refitted(self, ratios: Chances, errors: Real) -> "Proposal":
        """The mixture that best fits frames with these weighted errors (cross-entropy method)."""
        if not errors.sum() > 0:
            return self
        chances = [np.full(len(x), 1 / len(x)) for x in self.learnt]
        for _ in range(8):
            fades, peaks, edges = (x * each for x, each in zip(ratios, chances, strict=True))
            shares = (
                fades,
                (peaks * edges.sum(axis=2, keepdims=True)).sum(axis=1),
                (edges * peaks.sum(axis=2, keepdims=True)).sum(axis=1),
            )
            chances = [
                errors / errors.sum() @ (x / np.maximum(x.sum(axis=1, keepdims=True), 1e-300))
                for x in shares
            ]
        first, second, third = ((x + 0.1 / len(x)) / (x.sum() + 0.1) for x in chances)
        return replace(self, learnt=(first, second, third))

    def _with_other(
        self, draw: Draw, amplitudes: Real, peak: Integers, edge: Integers, rng: np.random.Generator
    ) -> Draw:
        """The draw with one other user's gains, and its offset, from these rungs."""
        if self.peaks is None:
            return draw
        link = self.link
        tones = draw.tones.copy()
        delays = draw.delays.copy()
        other = np.arange(len(draw)), rng.integers(1, link.users, len(draw))
        gains = self.peaks.sample(rng, peak, link.branches)
        tones[other] = self._tones(gains, rng) * amplitudes[other][:, None, None, None, None]
        if len(self.edges) == 1:
            return replace(draw, tones=tones)
        inward = rng.random((2, len(draw))) * self.edges[edge]
        inward = inward if link.channel.delays.fractional else np.floor(inward)
        ends = np.stack([inward[0], link.channel.delays.spread - inward[1]])
        delays[:, 0], delays[other] = np.where(rng.random(len(draw)) < 0.5, ends, ends[::-1])
        return replace(draw, tones=tones, delays=delays, offsets=delays)

    def _tones(self, gains: Complex, rng: np.random.Generator) -> Complex:
        """``[frame, antenna, path, band, 1]``, with the paths' powers and the carrier's phase."""
        channel = self.link.channel
        shape = (len(gains), self.link.receiver.antennas)
        phases = np.exp(2j * np.pi * rng.random((*shape, 1, 1)) * channel.random_phase)
        gains = (
            gains.reshape(*shape, self.link.fading_bands, -1)
            * phases
            * np.sqrt(channel.fading.powers)
        )
        return np.asarray(gains).swapaxes(2, 3)[..., None]


def _span(link: Link) -> float:
    """The length of the delays' range, or their number where they are whole chips."""
    delays = link.channel.delays
    return delays.spread if delays.fractional else int(delays.spread) + 1
