"""Draws of the channel from one user to another user's filter, whatever their codes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.frames import draw_frames, perfect_knowledge
from simulator.link.model import Link
from simulator.link.one_stream import OneStream
from simulator.link.waveforms.base import Waveform

_DRAWS = 2**15  # Of a user's delay and gains.
_DRAWN_GAINS = 2**22  # Fewer frames are drawn where they would hold more gains than this.
_SAMPLES = 2**13  # The draws of the gains that are kept, over all classes.
_FEWEST_SAMPLES = 2**10  # For any one class.


@dataclass(frozen=True, eq=False)
class DelayBin:
    """The draws in which a user arrives about the same fraction of a chip after a filter.

    Attributes:
        fraction: That fraction, as the mean over these draws.
        probabilities: ``[whole delay]``, that of this bin with each of the class's whole delays.
        filters: ``[draw, antenna, finger, band]``, weights of unit noise gain.
        gains: ``[draw, antenna, path, band]``, of a user at the stated level.
    """

    fraction: float
    probabilities: Real
    filters: Complex
    gains: Complex


@dataclass(frozen=True, eq=False)
class PairClass:
    """The ordered pairs of users whose channels have one distribution but for their levels.

    Attributes:
        own: Whether each pair is a user and itself.
        filter_codes, sent_codes: ``[pair]``, the codes of the filter and of the arrival.
        weights: ``[pair]``, the arrival's power over that of the filter's own user.
        whole_delays: ``[whole delay]``, the whole chips by which an arrival can follow the filter.
        path_lags: ``[finger, path]``, how much later than the finger each path is, beyond that.
        bins: The draws, sorted by the fraction of a chip in their delay.
        margin: The chips by which the waveform's pulse reaches beyond its own chip.
        band_cycles: Those by which each whole chip of delay turns a band against the one below it.
            The bins' gains are without that turn.
    """

    own: bool
    filter_codes: Integers
    sent_codes: Integers
    weights: Real
    whole_delays: Integers
    path_lags: Real
    bins: list[DelayBin]
    waveform: Waveform
    margin: int
    band_cycles: float = 0.0

    @property
    def steps(self) -> Integers:
        """``[step]``: the shifts, less the whole chips, at which two chips can couple."""
        first = math.floor(self.path_lags.min())
        last = math.ceil(self.path_lags.max())
        return np.arange(first - self.margin, last + self.margin + 2)

    def couplings(self, delay_bin: DelayBin, rows: Integers) -> tuple[Integers, Complex]:
        """The coupling of two chips, for each pair of a finger and a path.

        Args:
            rows: ``[2, row pair]``, the subcarriers of the filter and of the arrival.

        Returns:
            The places in ``steps`` as ``[finger and path, step]``, and the couplings there as
            ``[finger and path, step, row pair]``.
        """
        late = delay_bin.fraction + self.path_lags.reshape(-1, 1)
        shifts = np.floor(late).astype(np.int64) + np.arange(-self.margin, self.margin + 2)
        places = shifts - self.steps[0]
        inside = places < len(self.steps)
        values = self.waveform.chip_coupling((late - shifts)[..., None], rows[0], rows[1])
        return np.where(inside, places, 0), values * inside[..., None]


def pair_classes(link: Link, rng: np.random.Generator) -> Iterator[PairClass]:
    """Draw a link's channel, which must be static, and sort its pairs of users into classes."""
    values = link.users * len(link.paths) * link.receiver.antennas * link.subcarriers
    draw = draw_frames(link, rng, max(1, min(_DRAWS // link.users, _DRAWN_GAINS // values)))
    [filters] = perfect_knowledge(link, draw).filters
    # The noise gain is taken to be that of a code whose rows do not correlate with their echoes.
    bare = replace(filters, gains=filters.weights, rows=None)
    noise = link.waveform.chip_energies(link.geometry, bare).mean(axis=-1)
    weights = bare.gains / np.sqrt(np.maximum(noise, 1e-300))[:, :, None, None, None]
    levels = link.amplitudes
    codes = draw.codes[0]
    gains = draw.gains / levels[:, None, None, None]
    groups = _users_by_class(link, (draw.delays if link.rotates_bands else draw.offsets)[0])
    samples = max(_SAMPLES // max(len(groups) - 1, 1), _FEWEST_SAMPLES)
    most_bins = max(32, 8 * link.subcarriers) if link.waveform.one_signal else 32
    for j, k in groups:
        late = (draw.offsets[:, k] - filters.offsets[:, j]).round(12).ravel()
        whole_delays, which = np.unique(np.floor(late).astype(np.int64), return_inverse=True)
        bins = []
        fractions = (late % 1).round(12)
        band_cycles = link.band_spacing % 1 if link.rotates_bands and j[0] != k[0] else 0.0
        parts = _by_fraction(fractions, most_bins)
        residues = []
        for part in parts:
            kept = rng.permutation(part)[: max(samples // len(parts), 64)]
            frames, pairs = np.divmod(kept, len(j))
            probabilities = np.bincount(which[part], minlength=len(whole_delays)) / len(late)
            fraction = float(fractions[part].mean())
            arrivals = gains[frames, k[pairs]]
            residues.append(fractions[kept] - fraction)
            if band_cycles:
                cycles = band_cycles * np.outer(np.floor(late[kept]), np.arange(link.bands))
                arrivals = arrivals * np.exp(2j * np.pi * cycles)[:, None, None]
            bins.append(DelayBin(fraction, probabilities, weights[frames, j[pairs]], arrivals))
        found = PairClass(
            bool(j[0] == k[0]),
            codes[j],
            codes[k],
            (levels[k] / levels[j]) ** 2,
            whole_delays,
            link.paths - filters.paths[:, None],
            bins,
            link.waveform,
            math.ceil(link.waveform.margin(link.geometry.whole)),
            band_cycles,
        )
        yield from _by_stream(found, residues)


def _by_stream(pairs: PairClass, residues: list[Real]) -> Iterator[PairClass]:
    """The class as it is; on a grid, one for its own stream and one for each that leaks into it.

    A grid's rows can lie so far apart that a delay rotates them by many cycles within one bin. Each
    draw's gains therefore take the rotation by the rest of its delay.

    Args:
        residues: For each bin, ``[draw]``: the delay less the bin's mean.
    """
    if not isinstance(pairs.waveform, OneStream):
        yield pairs
        return
    rows = np.arange(pairs.waveform.framing.rows)
    for apart in (0, *pairs.waveform.neighbours):
        waveform = replace(pairs.waveform, apart=apart)
        bins = [
            replace(each, gains=each.gains * waveform.rotations(rest[:, None, None, None], rows))
            for each, rest in zip(pairs.bins, residues, strict=True)
        ]
        yield replace(pairs, own=pairs.own and not apart, bins=bins, waveform=waveform)


def _users_by_class(link: Link, offsets: Real) -> list[Integers]:
    """The users ``[2, pair]`` of each class, given the offsets of one frame.

    Where a delay turns the bands, whole periods of it count too, and belong in the offsets.
    """
    fixed = not link.channel.delays.random
    receiver = link.receiver
    listed = isinstance(receiver.timing_error, tuple)
    errors = np.broadcast_to(receiver.timing_error, link.users)[link.order] * listed
    classes = defaultdict(list)
    for j in range(link.measured):
        place = offsets[j] % 1 if fixed and link.waveform.clocked else 0.0
        for k in range(link.users):
            apart = offsets[k] - offsets[j] if fixed else 0.0
            classes[j == k, errors[j], round(place, 9), round(apart, 9)].append((j, k))
    return [np.array(pairs).T for pairs in classes.values()]


def _by_fraction(fractions: Real, most: int) -> list[Integers]:
    """The draws at each fraction or, if there are many, in each of so many equal shares."""
    distinct = np.unique(fractions)
    if len(distinct) <= most:
        return [np.flatnonzero(fractions == each) for each in distinct]
    order = np.argsort(fractions)
    # A share must not bridge a gap, as between arrivals just before and just after the filter.
    gaps = np.flatnonzero(np.diff(fractions[order]) > 1 / most) + 1
    edges = np.union1d(np.linspace(0, len(order), most + 1).astype(int)[1:-1], gaps)
    return np.split(order, edges)
