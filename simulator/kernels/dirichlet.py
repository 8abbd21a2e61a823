"""What DFTs receive of a grid's chips over static paths, each of which may cover part of a window.

A constant gain on samples ``opens`` to ``closes - 1`` has the DFT W[k] = (w^(k opens) -
w^(k closes)) / (1 - w^k), with w = exp(-j 2 pi / N). That is the Dirichlet kernel, and it is needed
only at the 2 M - 1 differences between the bins of two groups. The paths are summed into one M x M
matrix before the codes are applied.
"""

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit_fastmath


@njit_fastmath
def add_static_chips(
    received: Complex,
    codes: Complex,
    gains: Complex,
    by_user: Complex,
    by_path: Complex,
    opens: Integers,
    closes: Integers,
    starts: Integers,
    roots: Complex,
    lowest: int,
    row_step: int,
    apart: int,
) -> None:
    """Add what each group receives of one symbol of each user, in the windows of one delay.

    Args:
        received: ``[frame, stream, user, chip, antenna, row]``, which is added to.
        codes: ``[frame, user, chip, row]``.
        gains: ``[frame, stream, user, antenna, path, row or 1]``.
        by_user: ``[frame, user or 1, stream, row]``, how its own delay rotates what each sends.
        by_path: ``[stream, path, row]``, the same for the rest of the delay, times any scale.
        opens, closes: ``[frame, user or 1, path]``, the first of a window's samples that a chip
            covers, and the one after the last.
        starts: ``[frame, user or 1]``, the chip of ``received`` to which a code's first one goes.
        roots: ``[N]``, the powers of w.
        lowest: The bins from the sender's last row up to the receiver's first, modulo N.
        row_step: The bins from one row to the next.
        apart: How many streams above each group's own the senders are.
    """
    frames, streams, users, _, antennas, rows = received.shape
    paths = gains.shape[4]
    size = len(roots)
    differences = (lowest + row_step * np.arange(2 * rows - 1)) % size
    ratios = np.zeros(len(differences), np.complex128)
    for place, difference in enumerate(differences):
        if difference:
            ratios[place] = 1 / (1 - roots[difference])
    spectra = np.empty((paths, len(differences)), np.complex128)
    mixing = np.empty((rows, rows), np.complex128)  # From a sent row to a received one.
    flat = gains.shape[5] == 1

    for frame in range(frames):
        for user in range(users):
            timed = min(user, opens.shape[1] - 1)
            leaks = False
            fills = False
            for path in range(paths):
                first = opens[frame, timed, path]
                last = closes[frame, timed, path]
                fills |= last - first == size and apart == 0
                if not 0 < last - first < size:
                    continue
                leaks = True
                rising = lowest * first % size
                falling = lowest * last % size
                rising_step = row_step * first % size
                falling_step = row_step * last % size
                for place in range(len(differences)):
                    edges = (roots[rising] - roots[falling]) * ratios[place]
                    spectra[path, place] = edges if differences[place] else last - first
                    rising += rising_step - size * (rising + rising_step >= size)
                    falling += falling_step - size * (falling + falling_step >= size)
            if not (leaks or fills):
                continue

            start = starts[frame, timed]
            for stream in range(max(0, -apart), min(streams, streams - apart)):
                for antenna in range(antennas):
                    mixing.fill(0j)
                    for path in range(paths):
                        covered = closes[frame, timed, path] - opens[frame, timed, path]
                        if covered <= 0 or (covered == size and apart != 0):
                            continue
                        for sent in range(rows):
                            gain = gains[frame, stream, user, antenna, path, 0 if flat else sent]
                            gain *= by_path[stream, path, sent]
                            if covered == size:
                                mixing[sent, sent] += gain * size
                                continue
                            shift = np.uint64(rows - 1 - sent)
                            for row in range(rows):
                                mixing[sent, row] += gain * spectra[path, shift + np.uint64(row)]
                    for chip in range(codes.shape[2]):
                        at = np.uint64(start + chip)  # An unsigned index needs no check of sign.
                        for sent in range(rows):
                            value = codes[frame, user, chip, sent]
                            value *= by_user[frame, timed, stream, sent]
                            for row in range(0 if leaks else sent, rows if leaks else sent + 1):
                                added = value * mixing[sent, np.uint64(row)]
                                received[frame, stream, user, at, antenna, np.uint64(row)] += added
