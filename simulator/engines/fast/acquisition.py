"""The search for the users' delays in a batch of frames, without samples.

Each chip is cut into cells at the fractions where the search's filters open and close, and each
cell has noise of its own. A chip's filter then puts out the sum of the cells that it covers.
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
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Rectangular

SEARCH_VALUES = 2**18  # The frames whose delays are searched for together hold about so many.
MOST_OVERLAPS = 2**20  # Of the subcarriers with one another, in all the cells of a chip.


def can_search(link: Link, search: DelaySearch) -> bool:
    """Whether ``search_delays`` serves a static link: it needs rectangular chips."""
    waveform = link.waveform
    if type(waveform) is PrefixedOfdm:  # Each window opens at one edge and closes at another.
        return 2 * search.fingers.size * link.subcarriers**2 <= MOST_OVERLAPS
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
    waveform = link.waveform
    prefix = waveform.prefix if isinstance(waveform, PrefixedOfdm) else 0.0
    leaks = bool(prefix) or (isinstance(waveform, Rectangular) and waveform.leaks(link.geometry))
    fingers = search.fingers
    # A stream is the outputs of the filters for all chips that begin at one fraction.
    streams = np.unique(np.append(_fractions(fingers), 0))
    positions = np.stack(_positions(fingers, streams), axis=-1)
    count = int(positions[..., 1].max()) + search.chips
    edges = np.unique(np.append(streams, _fractions(streams + prefix)))
    deviations = np.sqrt(np.diff(edges, append=1))
    values = (
        len(edges) * link.subcarriers * count
        + search.candidates.size * users * len(link.paths) * bands
    )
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
            integrals = _integrals_of_one_signal(
                pool[codes], arrivals, gains, edges, by_cell, prefix
            )
            chips = _in_windows(integrals, edges, streams, prefix)
        else:
            chips = _received(pool, codes, arrivals, gains, edges, deviations, noise)
        outputs, delays = search.likeliest(chips, positions, despreading, codes)
        if waveform.equalises_subcarriers:
            windows, _ = waveform.finger_offsets(delays, link.paths)
            outputs = _by_subcarrier(chips, *_positions(windows, streams), despreading[codes])
        found.append((outputs, delays))
    all_outputs, all_delays = zip(*found, strict=True)
    return np.concatenate(all_outputs), np.concatenate(all_delays)


def _fractions(delays: Real) -> Real:
    """What delays have past whole chips, rounded so that equal fractions compare equal."""
    return np.asarray((delays.round(12) % 1).round(12))


def _positions(delays: Real, fractions: Real) -> tuple[Integers, Integers]:
    """The index of the nearest of these sorted fractions to each delay's, and its whole chips."""
    nearest = ((fractions[1:] + fractions[:-1]) / 2).searchsorted(_fractions(delays))
    return nearest.astype(np.int64), np.floor(delays.round(12)).astype(np.int64)


def _by_subcarrier(chips: Complex, streams: Integers, starts: Integers, codes: Complex) -> Complex:
    """``[frame, user, antenna, 1, subcarrier]``: each subcarrier despread in the users' windows.

    Args:
        chips: ``[frame, antenna, stream, subcarrier, chip]``.
        streams, starts: ``[frame, user]``, the stream and the chip of each one's first window.
        codes: ``[frame, user, subcarrier, chip]``.
    """
    frames = np.arange(len(chips))[:, None, None]
    seen = chips[frames, :, streams[..., None], :, starts[..., None] + np.arange(codes.shape[-1])]
    return np.asarray(np.einsum("fkcam,fkmc->fkam", seen, codes.conj())[:, :, :, None])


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


def _integrals_of_one_signal(
    sent: Complex, arrivals: Real, gains: Complex, edges: Real, noise: Complex, prefix: float
) -> Complex:
    """The integral of the signal against each subcarrier's tone, from time 0 to each edge.

    Args:
        sent: ``[frame, user, subcarrier, chip]``.
        arrivals, gains, edges: As for ``_received``. The first edge is 0.
        noise: White, ``[frame, antenna, cell, subcarrier, chip]``, which the result's axes are too.
        prefix: In chips. The tones lie 1 / (1 - prefix) cycles per chip apart.
    """
    frames, users, rows, length = sent.shape
    paths = arrivals.shape[2]
    wholes, parts = np.divmod(arrivals, 1)
    cells = edges.searchsorted(parts, "right") - 1
    spacing = 1 / (1 - prefix)
    tones = 2j * np.pi * spacing * np.arange(rows)
    phases = np.exp(np.outer(tones, np.arange(noise.shape[-1])))  # At the start of each chip.

    # The subcarriers' amplitudes jump at the ends of each arriving chip. A jump is first taken to
    # come at the start of its cell, and what that adds too early is taken off again.
    jumps = np.zeros(noise.shape, np.complex128)
    early = np.zeros(noise.shape, np.complex128)
    steps = np.diff(sent * phases[:, :length].conj(), prepend=0, append=0)
    before = _overlaps(edges[cells], parts, rows, spacing)
    rotated = gains * np.exp(-tones * (arrivals + prefix)[:, :, None, :, None])
    for user, path in np.ndindex(users, paths):
        jump = rotated[:, user, None, :, path] * steps[:, user].swapaxes(1, 2)[:, :, None]
        chips = wholes[:, user, path, None].astype(np.int64) + np.arange(length + 1)
        at = np.arange(frames)[:, None], slice(None), cells[:, user, path, None], slice(None), chips
        jumps[at] += jump
        early[at] += (jump * phases.T[chips][:, :, None]) @ before[:, user, path, None].swapaxes(
            2, 3
        )
    amplitudes = jumps.cumsum(axis=2)
    amplitudes[..., 1:] += amplitudes[:, :, -1:, :, :-1].cumsum(axis=-1)

    overlaps, roots = _cell_overlaps(tuple(edges.tolist()), rows, spacing)
    amplitudes *= phases
    by_cell = overlaps @ amplitudes - early + roots @ noise
    by_cell *= phases.conj()
    integrals = by_cell.cumsum(axis=2)
    integrals[..., 1:] += integrals[:, :, -1:, :, :-1].cumsum(axis=-1)
    return np.asarray(integrals - by_cell)


def _in_windows(integrals: Complex, edges: Real, streams: Real, prefix: float) -> Complex:
    """As ``_received``, from those integrals, for chips that begin at the fractions ``streams``."""
    rows, count = integrals.shape[-2:]
    opening, later = _positions(streams + prefix, edges)
    received = integrals[:, :, _positions(streams, edges)[0], :, 1:]
    for chips in (0, 1):  # A window that opens in the next chip does so for the last streams.
        some = slice(*later.searchsorted([chips, chips + 1]))
        received[:, :, some] -= integrals[:, :, opening[some], :, chips : count - 1 + chips]
    tones = 2j * np.pi / (1 - prefix) * np.arange(rows)
    received *= np.exp(np.outer(streams + prefix, tones))[..., None] / math.sqrt(1 - prefix)
    return np.ascontiguousarray(received * np.exp(np.outer(tones, np.arange(count - 1))))


def _overlaps(starts: Real, ends: Real, rows: int, spacing: float) -> Complex:
    """``[..., received, sent]``: the integral of two subcarriers between two instants of a chip."""
    apart = spacing * (np.arange(rows) - np.arange(rows)[:, None])
    widths = (ends - starts)[..., None, None]
    middles = (ends + starts)[..., None, None] / 2
    return np.asarray(widths * np.sinc(apart * widths) * np.exp(2j * np.pi * apart * middles))


@lru_cache(maxsize=2)
def _cell_overlaps(edges: tuple[float, ...], rows: int, spacing: float) -> tuple[Complex, Complex]:
    """Those of each cell, which are also the covariance of its noise; and their square roots."""
    overlaps = _overlaps(np.array(edges), np.array([*edges[1:], 1.0]), rows, spacing)
    powers, axes = np.linalg.eigh(overlaps)
    return overlaps, axes * np.sqrt(powers.clip(0))[:, None]
