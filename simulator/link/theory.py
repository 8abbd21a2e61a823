"""The bit error rate of one user alone, from theory."""

from functools import cache

import numpy as np

from simulator.arrays import Real
from simulator.link.channel.fading import nakagami, rayleigh, rician
from simulator.link.model import Link
from simulator.link.transmitter.modulation import constellation

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(400)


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
    """The uncoded BER of user 0 with no interference, known gains and maximal-ratio combining.

    Under multipath this is the matched-filter bound, with all of the paths' diversity. Returns
    ``None`` where no formula is at hand or the measured users are not all alike.
    """
    unequal = link.channel.near_far_db != 0 and link.measured > 1
    if link.fec or unequal or not _codes_fit(link):
        return None
    return closed_form_ber(link)


def closed_form_ber(link: Link) -> float | None:
    """The formula behind ``single_user_ber``, without asking whether the link's codes meet it."""
    snr = link.bits_per_symbol * 10 ** (link.ebn0_db / 10)
    if link.modulation == "8psk":
        # Craig's form. A phase error past each of these angles costs one more bit of three.
        angles = np.pi / 8 * np.array([1, 3])
        terms = zip([1 / 3, 1 / 3], np.sin(angles) ** 2, np.pi - angles, strict=True)
    else:
        weights = tail_weights(link.modulation)
        distances = (2 * np.arange(len(weights)) + 1) * constellation(link.modulation).radius
        terms = zip(weights, distances**2, np.full(len(weights), np.pi / 2), strict=True)
    total = 0.0
    for weight, squared, limit in terms:
        angle = (_NODES + 1) * limit / 2
        transform = _energy_transform(link, snr * squared / np.sin(angle) ** 2)
        if transform is None:
            return None
        total += weight * limit / (2 * np.pi) * float(_WEIGHTS @ transform)
    return float(total)


def _codes_fit(link: Link) -> bool:
    """Whether the measured codes part the paths and share their energy as the formulas assume."""
    pool, independent = link.signatures, link.channel.fading.independent
    gaps = np.abs(link.paths - link.paths[:, None])
    shifts = np.unique([np.floor(gaps), np.ceil(gaps)]).astype(np.int64)
    shifts = shifts[(shifts > 0) & (shifts < link.length)]
    if pool.whole_walsh:
        return not shifts.size
    if not independent and not pool.correlated[shifts].any():
        return True
    first = np.square(np.abs(pool.chips[0])).sum(axis=1)
    for code in pool.chips if pool.random else pool.chips[: link.measured]:
        rows = np.fft.ifft(np.square(np.abs(np.fft.fft(code, 2 * link.length))))
        # Subcarriers that fade apart cannot cancel one another's sidelobes.
        sidelobes = rows[:, shifts] if independent else rows[:, shifts].sum(axis=0)
        unlike = independent and not np.allclose(np.sort(rows[:, 0].real), np.sort(first))
        if unlike or not np.allclose(sidelobes, 0):
            return False
    return True


def _energy_transform(link: Link, s: Real) -> Real | None:
    """The mean of exp(-s E) over the received energy E of a symbol."""
    fading = link.channel.fading
    powers = np.array(fading.powers)
    resolved = fading.whole
    if fading.model is None:
        return np.exp(-s) if resolved else None
    if not resolved:
        if fading.model is not rayleigh or (link.waveform.one_signal and link.subcarriers > 1):
            return None
        first = np.zeros((), np.int64)
        overlaps = link.waveform.chip_coupling(link.paths - link.paths[:, None], first, first)
        powers = np.linalg.eigvalsh(overlaps * np.sqrt(np.outer(powers, powers))).clip(0)
    rows = np.ones(1)
    if fading.independent:
        rows = (np.abs(link.signatures.take(np.zeros(1, np.int64))[0]) ** 2).sum(axis=1)
    load = s[:, None, None] * powers[:, None] * rows
    if fading.model is nakagami:
        logs = -fading.m * np.log1p(load / fading.m)
    elif fading.model in (rayleigh, rician):
        steady = np.where(np.arange(len(powers)) == 0, fading.k_factor, 0)[:, None]
        logs = -np.log1p(load / (1 + steady)) - steady * load / (1 + steady + load)
    else:
        return None
    return np.asarray(np.exp(logs.sum(axis=(1, 2))))
