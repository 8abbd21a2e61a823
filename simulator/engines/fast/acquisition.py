"""The search for the users' delays in a batch of frames, without samples.

Each chip is cut into cells at the fractions from which the search despreads, and each cell has
noise of its own. A chip's filter then puts out the sum of the cells that it covers.
"""

import math
from functools import lru_cache

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.gaussian import white_noise
from simulator.kernels.jit import njit
from simulator.link.correlation.response import Response
from simulator.link.model import Link
from simulator.link.receiver.acquisition import DelaySearch
from simulator.link.waveforms.rectangular import Rectangular

SEARCH_VALUES = 2**18  # The frames whose delays are searched for together hold about so many.
MOST_OVERLAPS = 2**20  # Of the subcarriers with one another, in all the cells of a chip.


def can_search(link: Link, search: DelaySearch) -> bool:
    """Whether ``search_delays`` serves a static link: it needs rectangular chips and no prefix."""
    waveform = link.waveform
    if not isinstance(waveform, Rectangular):
        return False
    if waveform.leaks(link.geometry):
        return search.fingers.size * link.subcarriers**2 <= MOST_OVERLAPS
    return waveform.tones is not None or link.geometry.whole  # Pulses show between chips.


def search_delays(
    link: Link, search: DelaySearch, sent: Response, rng: np.random.Generator | None
) -> tuple[Complex, Real]:
    """The outputs at the delays that the search finds, and those delays."""
    frames, users, antennas, _, bands = sent.gains.shape
    fingers = search.fingers
    wholes, parts = np.divmod(fingers.round(12), 1)
    edges, cells = np.unique(parts, return_inverse=True)
    count = int(wholes.max()) + search.chips
    positions = np.stack([cells.reshape(fingers.shape), wholes.astype(np.int64)], axis=-1)
    deviations = np.sqrt(np.diff(edges, append=edges[0] + 1))
    values = (
        len(edges) * link.subcarriers * count
        + search.candidates.size * users * len(link.paths) * bands
    )
    leaks = isinstance(link.waveform, Rectangular) and link.waveform.leaks(link.geometry)
    step = max(1, SEARCH_VALUES // (antennas * values))
    found = []
    for part in (slice(start, start + step) for start in range(0, frames, step)):
        used, codes = np.unique(sent.codes[part], return_inverse=True)
        codes = codes.reshape(-1, users)
        shape = len(codes), antennas, link.subcarriers, count + 1, len(edges)
        noise = (
            np.zeros(shape, np.complex128)
            if rng is None
            else white_noise(rng, shape, link.noise_density)
        )
        pool, despreading = (
            np.ascontiguousarray(x.take(used), np.complex128)
            for x in (link.signatures, link.signatures.despreading)
        )
        arrivals = np.ascontiguousarray(sent.offsets[part, :, None] + link.paths)
        gains = np.ascontiguousarray(sent.gains[part])
        if leaks:
            by_cell = noise.reshape(*shape[:2], len(edges), *shape[2:4])
            chips = _received_in_one_signal(pool[codes], arrivals, gains, edges, by_cell)
        else:
            chips = _received(pool, codes, arrivals, gains, edges, deviations, noise)
        found.append(search.likeliest(chips, positions, despreading, codes))
    outputs, delays = zip(*found, strict=True)
    return np.concatenate(outputs), np.concatenate(delays)


@njit
def _received(
    pool: Complex,
    codes: Integers,
    arrivals: Real,
    gains: Complex,
    edges: Real,
    deviations: Real,
    noise: Complex,
) -> Complex:
    """``[frame, antenna, cell, subcarrier, chip]``: the integral over a chip from each edge on.

    Args:
        pool, codes: ``[code, subcarrier, chip]``, and ``[frame, user]`` indices into it.
        arrivals, gains: ``[frame, user, path]`` and ``[frame, user, antenna, path, band]``.
        edges, deviations: ``[cell]``, where each begins in a chip, and the root of its width.
        noise: White, ``[frame, antenna, subcarrier, chip, cell]``, with one more chip.
    """
    frames, antennas, rows, count, cells = noise.shape
    length = pool.shape[2]
    chips = np.empty((frames, antennas, cells, rows, count - 1), np.complex128)
    for frame in range(frames):
        for antenna in range(antennas):
            for row in range(rows):
                white = noise[frame, antenna, row]
                received = chips[frame, antenna, :, row]
                total = 0j
                for cell in range(cells):
                    total += deviations[cell] * white[0, cell]
                for chip in range(count - 1):
                    for cell in range(cells):
                        received[cell, chip] = total
                        total += deviations[cell] * (white[chip + 1, cell] - white[chip, cell])
                for user in range(codes.shape[1]):
                    code = pool[codes[frame, user], row]
                    for path in range(arrivals.shape[2]):
                        gain = gains[frame, user, antenna, path, min(row, gains.shape[4] - 1)]
                        for cell in range(cells):
                            delay = arrivals[frame, user, path] - edges[cell]
                            whole = math.floor(delay)
                            for shift in range(whole, whole + 1 + (delay > whole)):
                                share = gain * (1 - abs(delay - shift))
                                sink = chips[frame, antenna, cell, row]
                                for chip in range(max(0, -shift), min(length, count - 1 - shift)):
                                    sink[np.uint64(chip + shift)] += share * code[np.uint64(chip)]
    return chips


def _received_in_one_signal(
    sent: Complex, arrivals: Real, gains: Complex, edges: Real, noise: Complex
) -> Complex:
    """As ``_received``, where subcarriers leak. The first edge is 0.

    Args:
        sent: ``[frame, user, subcarrier, chip]``.
        noise: White, laid out as the result with one more chip.
    """
    frames, users, rows, length = sent.shape
    paths = arrivals.shape[2]
    wholes, parts = np.divmod(arrivals, 1)
    cells = edges.searchsorted(parts, "right") - 1
    tones = 2j * np.pi * np.arange(rows)

    # The subcarriers' amplitudes jump at the ends of each arriving chip. A jump is first taken to
    # come at the start of its cell, and what that adds too early is taken off again.
    jumps = np.zeros(noise.shape, np.complex128)
    early = np.zeros(noise.shape, np.complex128)
    steps = np.diff(sent, prepend=0, append=0)
    before = _overlaps(edges[cells], parts, rows)
    rotated = gains * np.exp(-tones * parts[:, :, None, :, None])
    for user, path in np.ndindex(users, paths):
        jump = rotated[:, user, None, :, path] * steps[:, user].swapaxes(1, 2)[:, :, None]
        chips = wholes[:, user, path, None].astype(np.int64) + np.arange(length + 1)
        at = np.arange(frames)[:, None], slice(None), cells[:, user, path, None], slice(None), chips
        jumps[at] += jump
        early[at] += jump @ before[:, user, path, None].swapaxes(2, 3)
    amplitudes = jumps.cumsum(axis=2)
    amplitudes[..., 1:] += amplitudes[:, :, -1:, :, :-1].cumsum(axis=-1)

    overlaps, roots = _cell_overlaps(tuple(edges.tolist()), rows)
    sums = (overlaps @ amplitudes - early + roots @ noise).cumsum(axis=2)
    received = np.repeat(sums[:, :, -1:, :, :-1], len(edges), axis=2)
    received[:, :, 1:] += np.diff(sums[:, :, :-1])
    return np.asarray(received * np.exp(tones * edges[:, None])[..., None])


def _overlaps(starts: Real, ends: Real, rows: int) -> Complex:
    """``[..., received, sent]``: the integral of two subcarriers between two instants of a chip."""
    apart = np.arange(rows) - np.arange(rows)[:, None]
    widths = (ends - starts)[..., None, None]
    middles = (ends + starts)[..., None, None] / 2
    return np.asarray(widths * np.sinc(apart * widths) * np.exp(2j * np.pi * apart * middles))


@lru_cache(maxsize=2)
def _cell_overlaps(edges: tuple[float, ...], rows: int) -> tuple[Complex, Complex]:
    """Those of each cell, which are also the covariance of its noise; and their square roots."""
    overlaps = _overlaps(np.array(edges), np.array([*edges[1:], 1.0]), rows)
    powers, axes = np.linalg.eigh(overlaps)
    return overlaps, axes * np.sqrt(powers.clip(0))[:, None]
