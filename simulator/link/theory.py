"""The bit error rate of one user alone, from theory."""

import math
from functools import cache

import numpy as np

from simulator.arrays import Integers, Real
from simulator.link import blocks
from simulator.link.channel.parameters import whole_cycles
from simulator.link.model import Link
from simulator.phy.fading import nakagami, rayleigh, rician
from simulator.phy.modem import constellation

NODES = 400  # Of the Gauss-Legendre rule over Craig's angle.

# The blocks that the formula includes, or that the baseline is defined to be without.
_ACCOUNTED_FOR = frozenset({
    blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.Amplification,
    blocks.UserDelays, blocks.CarrierPhases, blocks.FixedPaths, blocks.FadingPaths,
    blocks.TimingError, blocks.MatchedFilter, blocks.LinearDetector, blocks.NonlinearDetector,
    blocks.AdaptiveReceiver, blocks.GridMapping,
})  # fmt: skip


@cache
def boundary_weights(modulation: str) -> Real:
    """For BPSK and square QAM, ``[level, i]``: the share of bits lost past a level's boundaries.

    Levels on one axis count from the lowest, and boundary i is the (i + 1)-th above the level.
    Each weight counts twice, for the mirror image below.
    """
    points = constellation(modulation).points
    line = np.flatnonzero(np.isclose(points.imag, points.imag.max()))
    labels = line[np.argsort(points.real[line])]
    wrong = np.bitwise_count(labels[:, None] ^ labels).astype(float)
    weights = np.zeros((len(labels), len(labels) - 1))
    for sent in range(len(labels)):
        steps = np.diff(wrong[sent, sent:])
        weights[sent, : len(steps)] = 2 * steps
    return np.asarray(weights / (len(labels) * np.log2(len(labels))))


def tail_weights(modulation: str) -> Real:
    """For BPSK and square QAM, ``[i]``: the BER is the sum of these times P(X > (2 i + 1) d).

    X is the symmetric disturbance on one axis and d the constellation's radius.

    >>> tail_weights("16qam").tolist()
    [0.75, 0.5, -0.25]
    """
    return np.asarray(boundary_weights(modulation).sum(axis=0))


def single_user_ber(link: Link) -> float | None:
    """The uncoded BER of a measured user alone, with maximal-ratio combining over all antennas.

    It is the ideal baseline on the link's own signal. A prefix and an extension cost their energy,
    but gains and delays are known without training, and the amplifier is linear. Under multipath
    this is the matched-filter bound, with all of the paths' diversity. A linear block that the
    receiver does not know exactly, such as Doppler or phase noise, is a loss against the baseline.
    With any other block there is none. On a grid it is the mean over the streams.

    Returns:
        ``None`` where no formula is at hand or the measured users are not all alike.

    >>> from simulator.experiment.plan import load
    >>> prefixed = {"link.waveform": "ofdm", "link.cyclic_prefix": 0.25}
    >>> f"{single_user_ber(load('near_far', prefixed).points[0].job.link):.3e}"
    '7.432e-04'
    """
    others = [block.traits for block in blocks.other_than(link.blocks, _ACCOUNTED_FOR)]
    if any(traits.known or not traits.linear for traits in others):
        return None
    if np.ptp(link.amplitudes[: link.measured]) or not _rows_alike(link):
        return None
    fits = _fills_window(link) if link.waveform.equalises_subcarriers else _parts_paths(link)
    return closed_form_ber(link) if fits else None


def closed_form_ber(link: Link) -> float | None:
    """The formula behind ``single_user_ber``, without asking whether the link's codes meet it."""
    energies = _branch_energies(link)
    if energies is None:
        return None
    snr = link.bits_per_symbol * 10 ** (link.ebn0_db / 10) * link.amplitudes[0] ** 2
    if link.modulation == "8psk":
        # Craig's form. A phase error past each of these angles costs one more bit of three.
        angles = np.pi / 8 * np.array([1, 3])
        terms = zip([1 / 3, 1 / 3], np.sin(angles) ** 2, np.pi - angles, strict=True)
    else:
        weights = tail_weights(link.modulation)
        distances = (2 * np.arange(len(weights)) + 1) * constellation(link.modulation).radius
        terms = zip(weights, distances**2, np.full(len(weights), np.pi / 2), strict=True)
    total = 0.0
    nodes, shares = _rule()
    for weight, squared, limit in terms:
        angle = (nodes + 1) * limit / 2
        transform = _energy_transform(link, energies, snr * squared / np.sin(angle) ** 2)
        if transform is None:
            return None
        total += weight * limit / (2 * np.pi) * float(shares @ transform)
    return float(total)


@cache
def _rule() -> tuple[Real, Real]:
    """SciPy's banded method. NumPy's dense one takes seconds when its threads find no free core."""
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(NODES)
    return nodes, weights


def _measured_indices(link: Link) -> Integers:
    """The indices in the pool of the codes that a measured user can have."""
    pool = link.signatures
    if pool.whole_walsh:
        return np.zeros(1, np.int64)
    return np.arange(pool.size) if pool.random else link.order[: link.measured]


def _row_energies(link: Link, indices: Integers) -> Real:
    """``[code, subcarrier]``: the share of a symbol's energy in the chips that are despread."""
    return np.asarray(np.square(np.abs(link.signatures.despreading.take(indices))).sum(axis=2))


def _rows_alike(link: Link) -> bool:
    """Whether the measured codes share out their energy alike, as far as that matters."""
    echoes = link.waveform.equalises_subcarriers and len(link.paths) > 1
    if not (link.fading_bands > 1 or echoes or link.signatures.layout.extension):
        return True
    rows = _row_energies(link, _measured_indices(link))
    if link.fading_bands > 1:
        rows = np.sort(rows)
    elif not echoes:
        rows = rows.sum(axis=1)
    return bool(np.allclose(rows, rows[0]))


def _fills_window(link: Link) -> bool:
    """Whether all paths of a measured user arrive within the prefix of its FFT window."""
    delays = link.channel.delays
    lags = np.zeros(1)
    if link.waveform.clocked and delays.fixed is not None:
        lags = np.array(delays.fixed)[link.order[: link.measured]] % 1
    elif link.waveform.clocked and delays.fractional:
        lags = np.array([delays.spread])
    return bool(lags.max() + link.paths.max() <= 1 - link.waveform.captured_energy + 1e-9)


def _rotates_echoes(link: Link) -> bool:
    """Whether a user's paths meet in other phases on one band than on the next."""
    return link.rotates_bands and not whole_cycles(link.band_spacing, link.paths)


def _parts_paths(link: Link) -> bool:
    """Whether the measured codes do not correlate with their own echoes."""
    pool = link.signatures
    fading = link.channel.fading
    if len(link.paths) == 1:
        return True
    if pool.layout.extension:  # Fingers that share no signal then still share noise.
        return False
    gaps = np.abs(link.paths - link.paths[:, None])
    tail = math.ceil(link.waveform.margin(fading.whole))
    nearest = np.unique([np.floor(gaps), np.ceil(gaps)]).astype(np.int64)
    shifts = np.unique(nearest[:, None] + np.arange(-tail, tail + 1))
    shifts = shifts[(shifts > 0) & (shifts < link.length)]
    if pool.whole_walsh:
        return not shifts.size
    # Subcarriers that fade apart or are turned apart cannot cancel one another's sidelobes.
    apart = fading.independent or _rotates_echoes(link)
    if not apart and not pool.correlated[shifts].any():
        return True
    for index in _measured_indices(link):
        rows = np.fft.ifft(np.square(np.abs(np.fft.fft(pool.chips[index], 2 * link.length))))
        if not np.allclose(rows[:, shifts] if apart else rows[:, shifts].sum(0), 0):
            return False
    return True


def _branch_energies(link: Link) -> Real | None:
    """``[stream or 1, path, band]``: the mean energies of the parts that fade by themselves.

    They are those on one antenna. From one stream to the next each path is only rotated, which
    changes nothing unless the paths are static.
    """
    fading = link.channel.fading
    waveform = link.waveform
    powers = np.array(fading.powers)
    [rows] = _row_energies(link, _measured_indices(link)[:1])
    bands = (rows if fading.independent else rows.sum(keepdims=True)) * waveform.captured_energy
    if len(powers) == 1 or (fading.whole and not waveform.equalises_subcarriers):
        return np.outer(powers, bands)[None]
    if waveform.equalises_subcarriers:
        tones = (link.grid.bins(len(rows)) if link.grid else np.arange(len(rows))[None])[:, None]
        tones = tones if fading.model is None else tones[:1]
        echoes = waveform.chip_coupling(link.paths[:, None], tones, tones)  # [stream, path, row]
        echoes *= np.sqrt(np.outer(powers, rows))
        if fading.model is None:
            return np.asarray(np.abs(echoes.sum(axis=1, keepdims=True)) ** 2)
        if fading.model is not rayleigh:
            return None
        return np.asarray(np.linalg.svd(echoes, compute_uv=False)[..., None] ** 2)
    if fading.model is not rayleigh or (waveform.one_signal and link.subcarriers > 1) or link.grid:
        return None
    if _rotates_echoes(link) and not fading.independent:
        return None
    first = np.zeros((), np.int64)
    overlaps = waveform.chip_coupling(link.paths - link.paths[:, None], first, first)
    modes = np.linalg.eigvalsh(overlaps * np.sqrt(np.outer(powers, powers)))
    return np.outer(modes.clip(0), bands)[None]


def _energy_transform(link: Link, energies: Real, s: Real) -> Real | None:
    """The mean of exp(-s E) over the energy E of a symbol that all antennas collect."""
    fading = link.channel.fading
    load = s[:, None, None, None] * energies
    if fading.model is None:
        logs = -load
    elif fading.model is nakagami:
        logs = -fading.m * np.log1p(load / fading.m)
    elif fading.model in (rayleigh, rician):
        steady = np.where(np.arange(energies.shape[1]) == 0, fading.k_factor, 0)[:, None]
        logs = -np.log1p(load / (1 + steady)) - steady * load / (1 + steady + load)
    else:
        return None
    return np.asarray(np.exp(link.receiver.antennas * logs.sum(axis=(2, 3))).mean(axis=1))
