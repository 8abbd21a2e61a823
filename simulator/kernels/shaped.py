"""The compiled loops for the taps of shaped pulses. link/correlation/shaped.py has the method."""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.collecting import append_frame
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    broadcast,
    conjugates,
    load,
    product,
    store,
    total,
)
from simulator.kernels.sums import BLOCK, inner_product, sum_rows
from simulator.kernels.taps import Taps

# The spectra of the codes [code, row, bin] and each user's index into them; its offset and its
# gains [frame, user, antenna, band, path]; the spectra of the paths' delays [path, bin] and where
# each begins; and room for one frame's spectra [user, antenna, row, bin].
Side = tuple[Complex, Integers, Real, Complex, Complex, Integers, Complex]
# Each user's code [frame, user], its frequency response [frame, user, antenna, band, tone], and the
# norm of its gains [frame, user].
Responses = tuple[Integers, Complex, Real]


@njit_no_alloc
def sum_tones(
    found: Taps,
    first_frame: int,
    amplitudes: Complex,
    wanted: Responses,
    sent: Responses,
    hermitian: bool,
    residue: float,
    scratch: tuple[Complex, Complex],
) -> None:
    """Find each tap as the sum over the tones of its amplitudes times both users' responses.

    Args:
        found: The taps of the frames before these, to which theirs are appended.
        first_frame: The index there of the first of these frames.
        amplitudes: ``[filter's code, arriving code, lag + reach, band, tone]``, conjugated. The
            tones fill whole packs.
        wanted: The filters.
        sent: The arrivals.
        hermitian: Whether the sides are the same, so that half of the taps give the rest.
        residue: A tap below this share of its users' norms is taken as 0.
        scratch: Room for the product of two responses ``[band and tone]``, and for one frame's
            taps ``[output, user, lag + reach]``.
    """
    wanted_codes, weights, wanted_norms = wanted
    sent_codes, gains, sent_norms = sent
    both, taps = scratch
    outputs, users, lags = taps.shape
    antennas = gains.shape[2]
    each = len(both)
    for frame in range(len(gains)):
        for j in range(outputs):
            left = (frame * weights.shape[1] + j) * antennas * each
            for k in range(j if hermitian else 0, users):
                right = (frame * users + k) * antennas * each
                for at in range(0, each, PACK):
                    weight = conjugates(load(weights, left + at))
                    store(both, at, product(weight, load(gains, right + at)))
                for ray in range(each, antennas * each, each):
                    for at in range(0, each, PACK):
                        weight = conjugates(load(weights, left + ray + at))
                        term = product(weight, load(gains, right + ray + at))
                        store(both, at, load(both, at) + term)
                pair = wanted_codes[frame, j] * amplitudes.shape[1] + sent_codes[frame, k]
                floor = residue * wanted_norms[frame, j] * sent_norms[frame, k]
                for lag in range(lags):
                    entry = (pair * lags + lag) * each
                    tap = total(inner_product(amplitudes, entry, both, 0, each, PACK))
                    if abs(tap.real) + abs(tap.imag) <= floor:
                        tap = 0j
                    taps[j, k, lag] = tap
                    if hermitian and j < k < outputs:
                        taps[k, j, lags - 1 - lag] = tap.conjugate()
        append_frame(found, first_frame + frame, taps, False)


@njit_no_alloc
def fold_spectra(
    folded: Complex,
    wanted: Side,
    sent: Side,
    hermitian: bool,
    lowest: int,
    size: int,
    scratch: tuple[Complex, Complex],
) -> None:
    """Multiply the spectra of two sides, and sum the products by the bin's remainder.

    Args:
        folded: ``[frame, output, user, remainder]``, which is filled.
        wanted: The filters.
        sent: The arrivals.
        hermitian: Whether the sides are the same, so that half of the sums give the rest.
        lowest: The number of the first bin.
        size: The bins in one cycle per chip.
        scratch: Room for one channel's spectrum, and for a pack of sums for each remainder.
    """
    frames, outputs, users, lags = folded.shape
    channel, sums = scratch
    left = wanted[-1]
    right = sent[-1]
    each = right.size // users
    for frame in range(frames):
        for which in range(1 if hermitian else 2):
            side = wanted if which else sent
            for k in range(outputs if which else users):
                _spectrum(side, frame, k, lowest, size, channel)
        for j in range(outputs):
            for k in range(j if hermitian else 0, users):
                for first in range(0, len(sums), PACK):
                    a = j * each + first
                    b = k * each + first
                    store(sums, first, inner_product(left, a, right, b, each - first, len(sums)))
                for lag in range(lags):
                    value = 0j
                    for n in range(PACK):
                        value += sums[lag + n * lags]
                    folded[frame, j, k, lag] = value
                    if hermitian and j < k < outputs:
                        folded[frame, k, j, lag] = value.conjugate()


@njit_inline
def _spectrum(side: Side, frame: int, k: int, lowest: int, size: int, channel: Complex) -> None:
    """Work out the spectrum of one user's code after its channel.

    Args:
        side: The filters or the arrivals. The result goes into its last array.
        frame: The index of the frame.
        k: The index of the user.
        lowest: The number of the first bin.
        size: The bins in one cycle per chip.
        channel: ``[bin]``, room for the channel's spectrum, with a spare block.
    """
    codes, indices, offsets, gains, delays, starts, spectra = side
    _, antennas, rows, bins = spectra.shape
    bands = gains.shape[3]
    angle = -2 * math.pi * offsets[frame, k] / size
    for n in range(PACK + 1):  # The offset's phase in the first bins, and from pack to pack.
        phase = angle * (lowest + n if n < PACK else PACK)
        channel[n] = complex(math.cos(phase), math.sin(phase))
    first = load(channel, 0)
    step = broadcast(channel[PACK])
    for antenna, row in np.ndindex(antennas, rows):
        if row < bands:
            rotations = first
            for at in range(0, bins, BLOCK):
                sum_rows(channel, at, delays, at, gains[frame, k, antenna, row], starts)
            for at in range(0, bins, PACK):
                store(channel, at, product(rotations, load(channel, at)))
                rotations = product(step, rotations)
        code = (indices[frame, k] * rows + row) * bins
        out = ((k * antennas + antenna) * rows + row) * bins
        for at in range(0, bins, PACK):
            store(spectra, out + at, product(load(channel, at), load(codes, code + at)))
