"""What each finger of a receiver puts out for a lone symbol on each path.

The tables are those of link/correlation/fingers.py. A Gram matrix is filled as
``[frame, band, group, finger, path]``, flat, where a complex value may be two real parts. Its
fingers and paths are numbered by user and then by path. The entries for two users are taken in the
order of their lags, so that each piece of the table is read once, and passed over if it is zero.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, conjugates, load, product, store, total

SMOOTH_TERMS = 12  # Of each polynomial for a band-limited pulse.

# For each finger and path of two users, in the order of their lags: the path's delay less the
# finger's; the entry's place after the first of those users' block; and that in the mirrored block.
Entries = tuple[Real, Integers, Integers]


@njit_no_alloc
def polynomial_gram(
    gram: Real,
    table: Real,
    codes: Integers,
    fingers: Real,
    arrivals: Real,
    paths: int,
    entries: Entries,
    hermitian: bool,
) -> None:
    """Fill Gram matrices from correlations that are a polynomial on each piece of the lags.

    Args:
        gram: Zeros at first.
        table: ``[filter's code, arriving code, band, part, piece, term]``. The polynomials are in
            the lag after the piece's start, highest power first. Lag 0 starts the middle piece,
            and the outermost pieces stand for all beyond them.
        codes: ``[frame, group, user]``.
        fingers, arrivals: ``[frame, group, user]``, the first delays of each, in pieces.
        paths: Those of each user.
        entries: Their lags, in pieces, and their places.
        hermitian: Whether the fingers are the arrivals, so that half of the matrix gives the rest.
    """
    frames, groups, users = codes.shape
    bands, parts, pieces, _ = table.shape[2:]
    lags, places, mirrored = entries
    size = users * paths
    for index in range(frames * bands * groups):
        frame = index // (bands * groups)
        band = index // groups % bands
        group = index % groups
        for output in range(users):
            for user in range(output if hermitian else 0, users):
                pair = table[codes[frame, group, output], codes[frame, group, user], band]
                late = arrivals[frame, group, user] - fingers[frame, group, output]
                block = (index * size + output * paths) * size + user * paths
                mirror = (index * size + user * paths) * size + output * paths
                stop = 0
                while stop < len(lags):
                    first = stop
                    piece, origin, stop = _next_piece(lags, first, late, pieces)
                    for part in range(parts):
                        terms = pair[part, piece]
                        if len(terms) == 2 and terms[0] == 0 and terms[1] == 0:
                            continue
                        for each in range(first, stop):
                            entry = np.uint64(each)
                            value = _polynomial(terms, lags[entry] - origin)
                            if hermitian:
                                place = (mirror + mirrored[entry]) * parts + part
                                gram[np.uint64(place)] = -value if part else value
                            gram[np.uint64((block + places[entry]) * parts + part)] = value


@njit_inline
def _next_piece(lags: Real, first: int, late: float, pieces: int) -> tuple[int, float, int]:
    """The piece of the table in which an entry lies, its start among the lags, and its last entry.

    Args:
        lags: Those of the entries, in order.
        first: The entry.
        late: What the two users' own delays add to all the lags.
        pieces: Those in the table.

    Returns:
        The last entry is given as the index after it.
    """
    whole = np.floor(late + lags[first])
    origin = whole - late
    end = origin + 1
    stop = first + 1
    while stop < len(lags) and lags[np.uint64(stop)] < end:
        stop += 1
    return min(max(int(whole) + pieces // 2, 0), pieces - 1), origin, stop


@njit_inline
def _polynomial(terms: Real, x: float) -> float:
    """The value at ``x`` for 2 or ``SMOOTH_TERMS`` ``terms``, the highest power's first."""
    odd = terms[0]
    even = terms[1]
    if len(terms) > 2:  # Two chains of a known length are quicker than one.
        square = x * x
        for term in range(2, SMOOTH_TERMS, 2):
            odd = odd * square + terms[term]
            even = even * square + terms[term + 1]
    return float(odd * x + even)


@njit_no_alloc
def leaking_gram(
    gram: Complex,
    table: Complex,
    codes: Integers,
    fingers: Real,
    arrivals: Real,
    paths: int,
    entries: Entries,
    hermitian: bool,
    rotations: tuple[Complex, Complex, Complex],
    line: Complex,
) -> None:
    """Fill Gram matrices for rectangular chips whose subcarriers leak into one another.

    At a lag of n + x chips, subcarrier m adds (a + b x) exp(-j 2 pi m x).

    Args:
        gram: Filled in. It has one band.
        table: ``[filter's code, arriving code, chip, 2, subcarrier]``, which holds a and b.
        codes, fingers, arrivals, paths, entries, hermitian: As for ``polynomial_gram``, whose
            pieces are chips here.
        rotations: exp(-j 2 pi m t) for the times t in ``fingers``, in ``arrivals`` and in the
            entries' lags, with a further axis of subcarriers. Here and in the table, that axis is
            padded to whole packs.
        line: Room for one a and b of the table.
    """
    frames, groups, users = codes.shape
    pool, _, chips, _, width = table.shape
    lags, places, mirrored = entries
    size = users * paths
    for index in range(frames * groups):
        frame = index // groups
        group = index % groups
        for output in range(users):
            for user in range(output if hermitian else 0, users):
                pair = (codes[frame, group, output] * pool + codes[frame, group, user]) * chips
                late = arrivals[frame, group, user] - fingers[frame, group, output]
                block = (index * size + output * paths) * size + user * paths
                mirror = (index * size + user * paths) * size + output * paths
                stop = 0
                while stop < len(lags):
                    first = stop
                    chip, origin, stop = _next_piece(lags, first, late, chips)
                    source = (pair + chip) * 2 * width
                    for tone in range(0, width, PACK):
                        undone = load(rotations[0], (index * users + output) * width + tone)
                        delayed = load(rotations[1], (index * users + user) * width + tone)
                        rotation = product(conjugates(undone), delayed)
                        for term in (tone, width + tone):
                            store(line, term, product(rotation, load(table, source + term)))
                    for each in range(first, stop):
                        entry = np.uint64(each)
                        rest = broadcast(lags[entry] - origin)
                        sums = broadcast(0.0)
                        for tone in range(0, width, PACK):
                            on_line = load(line, tone) + rest * load(line, width + tone)
                            sums = sums + product(on_line, load(rotations[2], each * width + tone))
                        value = total(sums)
                        if hermitian:
                            gram[np.uint64(mirror + mirrored[entry])] = value.conjugate()
                        gram[np.uint64(block + places[entry])] = value


@njit_no_alloc
def window_outputs(
    outputs: Complex,
    table: Complex,
    codes: Integers,
    windows: Real,
    arrivals: tuple[Real, Real, Complex],
    chip: tuple[float, float, Complex],
    scratch: tuple[Complex, Complex, Integers],
) -> None:
    """Add up what each subcarrier of each user gives each subcarrier of each user's FFT windows.

    A pair is the subcarriers m of a window and r of a chip, at m M + r, padded to whole packs.

    Args:
        outputs: ``[frame, output, user or 1, pair]``, zeros at first. With 1, users are summed.
        table: ``[filter's code, arriving code, shift, pair]``, the correlations of the codes' rows.
            Shift 0 is the middle one, and there is nothing beyond the outermost.
        codes: ``[frame, user]``.
        windows: ``[frame, user]``, when the chip of each user's first window begins.
        arrivals, chip, scratch: As for ``_chip_responses``.
    """
    frames, users, kept, pairs = outputs.shape
    pool, _, shifts, _ = table.shape
    responses, _, live = scratch
    for frame in range(frames):
        for user in range(users):
            fraction = -1.0
            earliest = 0
            for output in range(users):
                whole = np.floor(windows[frame, output])
                if windows[frame, output] - whole != fraction:
                    fraction = windows[frame, output] - whole
                    earliest = _chip_responses(frame, user, fraction, arrivals, chip, scratch)
                target = ((frame * users + output) * kept + user % kept) * pairs
                entries = (codes[frame, output] * pool + codes[frame, user]) * shifts
                for step in range(len(responses)):
                    shift = earliest + step - int(whole) + shifts // 2
                    if live[step] and 0 <= shift < shifts:
                        for pair in range(0, pairs, PACK):
                            entry = load(table, (entries + shift) * pairs + pair)
                            added = product(entry, load(responses, step * pairs + pair))
                            store(outputs, target + pair, load(outputs, target + pair) + added)


@njit_inline
def _chip_responses(
    frame: int,
    user: int,
    fraction: float,
    arrivals: tuple[Real, Real, Complex],
    chip: tuple[float, float, Complex],
    scratch: tuple[Complex, Complex, Integers],
) -> int:
    """Find what one chip of a user gives the windows that it reaches, and return the first of them.

    On a path that is x chips later than a window's chip, the chip's start lies in that window
    and its end in the next. With z = exp(-j 2 pi x / body), the start rotates subcarrier r by z^r.
    If it covers only a part of the window, it leaks (z^r - z^m u^(r - m)) / (j 2 pi (r - m)) into
    subcarrier m, for u = exp(-j 2 pi (prefix - silence) / body). The end does the same with the
    opposite sign, with 1 for u, and with z for a path one chip earlier. So only the powers of z
    need to be summed over the paths.

    Args:
        frame, user: Whose chip it is.
        fraction: The windows' chips begin so long after the whole chips.
        arrivals: The delays ``[frame, user]``, those of the paths after them, and the gains
            ``[frame, user, path]``.
        chip: The prefix in chips; how long the chip is silent at its start; and ``[2, m, r]``,
            1 / (j 2 pi (r - m)) and that times u^(r - m).
        scratch: The responses ``[window, pair]``, which are filled in; room for the sums
            ``[window, 3, subcarrier]``; and ``[window]``, set to whether the chip reaches it.
    """
    offsets, paths, gains = arrivals
    prefix, silence, leaks = chip
    responses, sums, live = scratch
    rows = sums.shape[2]
    body = 1 - prefix
    late = offsets[frame, user] - fraction
    earliest = np.floor(late)
    for step in range(len(live)):
        live[step] = 0
        for row in range(rows):
            for kind in range(3):  # The subcarrier's own gain, leaking starts, and leaking ends.
                sums[step, kind, row] = 0
    one_chip = complex(math.cos(2 * math.pi / body), math.sin(2 * math.pi / body))
    for path in range(len(paths)):
        lag = late - earliest + paths[path]
        first = int(lag)
        rest = lag - first
        angle = -2 * math.pi * rest / body
        rotation = complex(math.cos(angle), math.sin(angle))
        for end in range(2):
            share = (rest - prefix) / body if end else min((1 - rest - silence) / body, 1.0)
            if share > 0:
                live[first + end] = 1
                term = gains[frame, user, path]
                for row in range(rows):
                    sums[first + end, 0, row] += complex(share * term.real, share * term.imag)
                    if share < 1:
                        sums[first + end, 1 + end, row] += term
                    term *= rotation
            rotation *= one_chip
    for step in range(len(live)):
        for row in range(rows if live[step] else 0):
            start = sums[step, 1, row]
            finish = sums[step, 2, row]
            for sent in range(rows):
                plain = sums[step, 1, sent] - sums[step, 2, sent] + finish
                leaked = plain * leaks[0, row, sent] - start * leaks[1, row, sent]
                responses[step, row * rows + sent] = leaked
            responses[step, row * rows + row] = sums[step, 0, row]
    return int(earliest)
