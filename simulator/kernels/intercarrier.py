"""Spread, fade and despread aligned symbols on subcarriers whose gains vary from chip to chip.

engines/fast/intercarrier.py gives the method. The loops take ``WIDTH`` symbols side by side. Such a
*block* of every chip stays in the processor's cache from the spreading to the leakage. Working
arrays are rows of one block each, and are indexed by flat place.
"""

from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.hadamard import WIDTH, transform
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
    broadcast,
    conjugates,
    load,
    product,
    store,
    times_j,
)


class Codes(NamedTuple):
    """The users' codes in some frames. The users belong in equal numbers to the gains' sources.

    Attributes:
        parts: ``[frame, user, part, chip * subcarriers + subcarrier]``, the real parts, and the
            imaginary ones if there are any.
        walsh_rows: ``[frame, user]``, if the codes are multiples of these rows of the Sylvester
            matrix, and the Hadamard transform is to be used. Otherwise there are no frames.
            With them, the parts need only hold each code's first chip.
    """

    parts: Real
    walsh_rows: Integers


class Polynomials(NamedTuple):
    """Gains that are weighted sums of real functions of time, over each stretch of symbols.

    Attributes:
        series: ``[row, source, antenna, subcarrier, stretch, term]``, the weights.
        basis: ``[row or 1, stretch or 1, block or 1, order, chip, term, WIDTH]``, each function's
            value as both the real and the imaginary part. The gain of an odd order is j times the
            weighted sum.
        symbols: The number in each stretch.
    """

    series: Complex
    basis: Complex
    symbols: int


def send(codes: Codes, symbols: Complex, gains: Polynomials, leakage: Real | None) -> Complex:
    """What the subcarriers receive of ``symbols[row or 1, user, symbol]``.

    Args:
        leakage: ``[subcarrier, (order - 1) * subcarriers + subcarrier]``, by which the higher
            orders are added to order 0. Without it, the orders are returned apart.

    Returns:
        ``[order or 1, row, chip, antenna, subcarrier, symbol]``, in whole blocks. The values after
        the last symbol mean nothing.
    """
    _, users, count = symbols.shape
    rows, _, antennas, subcarriers, stretches, _ = gains.series.shape
    orders, length = gains.basis.shape[3:5]
    last = (stretches - 1) * gains.symbols + WIDTH * -(-gains.symbols // WIDTH)
    shape = (rows, length, antennas, subcarriers, WIDTH * -(-last // WIDTH))
    received = aligned_empty(orders if leakage is None else 1, *shape)
    received[..., last:] = 0
    scratch = (
        aligned_empty(2 * users, WIDTH),
        aligned_empty(length * subcarriers, WIDTH),
        aligned_empty(length * antennas * orders * subcarriers, WIDTH),
        aligned_empty(1, WIDTH),
    )
    _send(
        *codes,
        codes.parts.ravel(),
        np.ascontiguousarray(symbols),
        gains.series,
        gains.series.ravel(),
        _aligned(gains.basis),
        min(gains.symbols, count),
        np.empty(0) if leakage is None else leakage.ravel(),
        scratch,
        received,
    )
    return received


def despread(
    codes: Codes, weights: Complex, basis: Real | None, received: Complex, symbols: int
) -> Complex:
    """``[row, user, symbol]``: the filters' outputs for one order of what ``send`` returns.

    Args:
        weights: ``[row, source, antenna, subcarrier, column]``, which are conjugated.
        basis: ``[column, symbol]``, by which the columns are summed for each symbol. Without it
            there is a column for each symbol, or one for all.
        symbols: How many there are.
    """
    rows, length, _, subcarriers, _ = received.shape
    outputs = aligned_empty(rows, codes.parts.shape[1], symbols)
    flat = weights.ravel()
    if weights.shape[-1] == 1:
        basis = np.ones((1, symbols))
    functions = np.zeros((0 if basis is None else len(basis), max(symbols, WIDTH)), np.complex128)
    if basis is not None:
        functions[:, :symbols] = basis * (1 + 1j)
    elif symbols < WIDTH:  # The one block overhangs the weights.
        flat = np.append(flat, np.zeros(WIDTH))
    scratch = aligned_empty(codes.parts.shape[2] * length * subcarriers, WIDTH)
    sizes = weights.shape[1], weights.shape[-1]
    block = aligned_empty(1, WIDTH)
    parts = codes.parts.ravel()
    _despread(*codes, parts, flat, *sizes, _aligned(functions), received, scratch, block, outputs)
    return outputs


def interpolated_products(matrices: Any, basis: Real, vectors: Complex) -> Complex:
    """``[row, output, symbol]``: each symbol's vector times a weighted sum of matrices.

    Args:
        matrices: ``[row, matrix, output, input]``, real or complex.
        basis: ``[matrix, symbol]``, the weights.
        vectors: ``[row, input, symbol]``. Further inputs than the matrices have are ignored.

    >>> matrices = np.array([1.0, 3.0]).reshape(1, 2, 1, 1)
    >>> basis = np.array([[1, 0.5], [0, 0.5]])
    >>> interpolated_products(matrices, basis, np.full((1, 1, 2), 1j)).imag.tolist()
    [[[1.0, 2.0]]]
    """
    symbols = basis.shape[1]
    if symbols < WIDTH:
        basis = np.pad(basis, [(0, 0), (0, WIDTH - symbols)])
        vectors = np.pad(vectors, [(0, 0), (0, 0), (0, WIDTH - symbols)])
    parts = np.ascontiguousarray(matrices)[..., None].view(np.float64)
    products = aligned_empty(len(matrices), matrices.shape[2], basis.shape[1])
    functions = _aligned(np.asarray(basis * (1 + 1j), np.complex128))
    block = aligned_empty(WIDTH)
    inputs, halves = parts.shape[3:]
    vectors = np.ascontiguousarray(vectors)
    _multiply(parts.ravel(), inputs, halves, functions, vectors, block, products)
    return products[..., :symbols]


def _aligned(values: Complex) -> Complex:
    """A copy that begins on a cache line."""
    copy = aligned_empty(*values.shape)
    copy[:] = values
    return copy


@njit_inline
def _mix(
    out: Complex,
    at: int,
    factors: Any,
    first: int,
    step: int,
    count: int,
    rows: Any,
    start: int,
    apart: int,
) -> None:
    """Fill a block with a weighted sum of blocks. The products are lane by lane.

    Args:
        out: The array that takes the sum.
        at: Its flat place there.
        factors: A flat array with a real or complex factor for each block.
        first, step, count: The place of the first factor, the step to the next, and their number.
        rows: The array that holds the blocks.
        start, apart: The flat place of the first, and the step to the next.
    """
    a = b = c = d = broadcast(0.0)
    for i in range(count):
        factor = broadcast(factors[np.uint64(first + i * step)])
        place = start + i * apart
        a = a + factor * load(rows, place)
        b = b + factor * load(rows, place + PACK)
        c = c + factor * load(rows, place + 2 * PACK)
        d = d + factor * load(rows, place + 3 * PACK)
    store(out, at, a)
    store(out, at + PACK, b)
    store(out, at + 2 * PACK, c)
    store(out, at + 3 * PACK, d)


@njit_no_alloc
def _send(
    parts: Real,
    walsh_rows: Integers,
    flat_parts: Real,
    symbols: Complex,
    series: Complex,
    flat_series: Complex,
    basis: Complex,
    stretch_symbols: int,
    leakage: Real,
    scratch: tuple[Complex, Complex, Complex, Complex],
    received: Complex,
) -> None:
    """The loop of ``send``.

    Args:
        parts, walsh_rows: As in ``Codes``.
        flat_parts: The parts as one axis.
        symbols: ``[row or 1, user, symbol]``.
        series, basis, stretch_symbols: As in ``Polynomials``.
        flat_series: The series as one axis.
        leakage: As for ``send``, as one axis, or else empty.
        scratch: Blocks for the users' symbols and j times those, for a source's chips, for the
            faded chips as ``[chip, antenna, order, subcarrier]``, and for one sum.
        received: As ``send`` returns it, which is filled.
    """
    sent, chips, faded, total = scratch
    frames, users, halves, size = parts.shape
    rows, sources, antennas, subcarriers, stretches, terms = series.shape
    by_row, by_stretch, by_block, orders, length = basis.shape[:5]
    each = users // sources * halves
    blocks = (stretch_symbols + WIDTH - 1) // WIDTH
    for turn in range(rows * stretches * blocks):
        row = turn // (stretches * blocks)
        stretch = turn // blocks % stretches
        block = turn % blocks
        frame = row // (rows // frames)
        first = stretch * stretch_symbols + block * WIDTH
        count = min(WIDTH, symbols.shape[2] - first)
        functions = (row % by_row * by_stretch + stretch % by_stretch) * by_block + block % by_block
        data = row % len(symbols)
        for k in range(users):
            for n in range(WIDTH):
                sent[k * halves, n] = symbols[data, k, np.uint64(first + n)] if n < count else 0
            for at in range(2 * k * WIDTH, (2 * k + halves - 1) * WIDTH, PACK):
                store(sent, at + WIDTH, times_j(load(sent, at)))
        for source in range(sources):
            if len(walsh_rows):
                for at in range(0, chips.size, PACK):
                    store(chips, at, broadcast(0.0))
                for k in range(users):
                    level = broadcast(parts[frame, k, 0, 0])
                    for n in range(0, WIDTH, PACK):
                        at = walsh_rows[frame, k] * WIDTH + n
                        store(chips, at, load(chips, at) + level * load(sent, k * WIDTH + n))
                transform(chips)
            else:
                code = (frame * sources + source) * each * size
                start = source * each * WIDTH
                for i in range(size):
                    _mix(chips, i * WIDTH, flat_parts, code + i, size, each, sent, start, WIDTH)
            at = 0
            for chip in range(length):
                for antenna in range(antennas):
                    gain = ((row * sources + source) * antennas + antenna) * subcarriers
                    for order in range(orders):
                        start = ((functions * orders + order) * length + chip) * terms * WIDTH
                        for m in range(subcarriers):
                            term = ((gain + m) * stretches + stretch) * terms
                            _mix(total, 0, flat_series, term, 1, terms, basis, start, WIDTH)
                            place = (chip * subcarriers + m) * WIDTH
                            for n in range(0, WIDTH, PACK):
                                value = product(load(total, n), load(chips, place + n))
                                if order & 1:
                                    value = times_j(value)
                                if source:
                                    value = value + load(faded, at + n)
                                store(faded, at + n, value)
                            at += WIDTH
        higher = len(leakage) // subcarriers
        for branch in range(length * antennas):
            start = branch * orders * subcarriers * WIDTH
            leaking = start + subcarriers * WIDTH
            for order in range(len(received)):
                out = ((order * rows + row) * length * antennas + branch) * subcarriers
                for m in range(subcarriers):
                    _mix(total, 0, leakage, m * higher, 1, higher, faded, leaking, WIDTH)
                    place = start + (order * subcarriers + m) * WIDTH
                    at = (out + m) * received.shape[5] + first
                    for n in range(0, WIDTH, PACK):
                        store(received, at + n, load(faded, place + n) + load(total, n))


@njit_no_alloc
def _despread(
    parts: Real,
    walsh_rows: Integers,
    flat_parts: Real,
    weights: Complex,
    sources: int,
    columns: int,
    basis: Complex,
    received: Complex,
    chips: Complex,
    total: Complex,
    outputs: Complex,
) -> None:
    """The loop of ``despread``. The last block may overlap the one before it.

    Args:
        parts, walsh_rows: As in ``Codes``.
        flat_parts: The parts as one axis.
        weights: ``[row, source, antenna, subcarrier, column]`` as one axis, with room after it.
        sources: The number of those.
        columns: The number of those.
        basis: As for ``despread``, with each value as both the real and the imaginary part, and
            of at least one block. It has no rows if there is a column for each symbol.
        received: ``[row, chip, antenna, subcarrier, symbol]``, in whole blocks.
        chips: Blocks for the weighted chips, and for complex codes also for -j times those.
        total: A block for one sum.
        outputs: ``[row, user, symbol]``, which is filled.
    """
    frames, users, halves, size = parts.shape
    rows, length, antennas, subcarriers, width = received.shape
    blocks = (outputs.shape[2] + WIDTH - 1) // WIDTH
    for turn in range(rows * blocks * sources):
        row = turn // (blocks * sources)
        first = max(min(turn // sources % blocks * WIDTH, outputs.shape[2] - WIDTH), 0)
        source = turn % sources
        frame = row // (rows // frames)
        for chip in range(length):
            for antenna in range(antennas):
                for m in range(subcarriers):
                    weight = ((row * sources + source) * antennas + antenna) * subcarriers + m
                    place = (((row * length + chip) * antennas + antenna) * subcarriers + m) * width
                    at = (chip * subcarriers + m) * WIDTH
                    column = weight * columns
                    _mix(total, 0, weights, column, 1, len(basis), basis, first, basis.shape[1])
                    for n in range(0, WIDTH, PACK):
                        factor = load(total, n) if len(basis) else load(weights, column + first + n)
                        value = product(conjugates(factor), load(received, place + first + n))
                        if antenna:
                            value = value + load(chips, at + n)
                        store(chips, at + n, value)
        for at in range(0, (halves - 1) * size * WIDTH, PACK):
            store(chips, size * WIDTH + at, broadcast(0.0) - times_j(load(chips, at)))
        if len(walsh_rows):
            transform(chips)
        for j in range(source * users // sources, (source + 1) * users // sources):
            code = (frame * users + j) * halves * size
            count = halves * size
            start = 0
            if len(walsh_rows):  # Only the code's level is left, which is its first chip.
                count = 1
                start = walsh_rows[frame, j] * WIDTH
            _mix(total, 0, flat_parts, code, 1, count, chips, start, WIDTH)
            for n in range(min(WIDTH, outputs.shape[2] - first)):
                outputs[row, j, np.uint64(first + n)] = total[0, n]


@njit_no_alloc
def _multiply(
    parts: Real,
    inputs: int,
    halves: int,
    basis: Complex,
    vectors: Complex,
    total: Complex,
    products: Complex,
) -> None:
    """The loop of ``interpolated_products``. The last block may overlap the one before it.

    Args:
        parts: ``[row, matrix, output, input, real or imaginary]``, as one axis.
        inputs, halves: The lengths of the last two of those axes. Real matrices have one half.
        basis: ``[matrix, symbol]``, with each value as both the real and the imaginary part.
        vectors: ``[row, input or more, symbol]``, of at least one block.
        total: A block for one sum.
        products: ``[row, output, symbol]``, which is filled.
    """
    rows, outputs, symbols = products.shape
    for row in range(rows):
        for block in range(0, symbols, WIDTH):
            first = min(block, symbols - WIDTH)
            start = row * vectors.shape[1] * symbols + first
            for j in range(outputs):
                at = (row * outputs + j) * symbols + first
                for matrix in range(len(basis)):
                    entry = ((row * len(basis) + matrix) * outputs + j) * inputs * halves
                    for half in range(halves):
                        _mix(total, 0, parts, entry + half, halves, inputs, vectors, start, symbols)
                        for n in range(0, WIDTH, PACK):
                            value = load(total, n) * load(basis, matrix * symbols + first + n)
                            if half:
                                value = times_j(value)
                            if matrix or half:
                                value = value + load(products, at + n)
                            store(products, at + n, value)
