"""The inner loops of the sampled signal. Most of them add delayed, scaled copies of a stream.

``add_symbols`` spreads as it adds, and ``despread_excerpts`` despreads as it reads. So neither
stores a stream of chips for each user, which would take longer than the arithmetic.
"""

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit_fastmath, njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, imags, load, product, reals, store, times_j
from simulator.kernels.packs import total as pack_total
from simulator.kernels.sums import power_of


@njit_no_alloc
def add_paths(
    sums: Complex,
    streams: Complex,
    signals: Integers,
    starts: Integers,
    factors: Complex,
    gains: Complex,
    skip: int,
    chosen: Integers,
) -> None:
    """Add what arrives over some paths to the signals.

    Args:
        sums: ``[signal, knot, row, time]``, which is added to.
        streams: ``[source, trial, row, time]``, what is sent.
        signals: ``[source]``, the one that its first trial is added to. Further trials take the
            next.
        starts: ``[source, path]``, the time in ``sums`` at which the streams begin.
        factors: ``[source, path, row]``, the part of each gain that holds still.
        gains: ``[source and path or 1, knot, row or 1, time or 1]``, the rest of it.
        skip: The time in ``gains`` at which the streams begin. They also begin so much later.
        chosen: The paths to add, counted through all the sources.
    """
    for index in chosen:
        source = index // starts.shape[1]
        path = index % starts.shape[1]
        start = starts[source, path] + skip
        for trial in range(streams.shape[1]):
            for knot in range(sums.shape[1]):
                for row in range(streams.shape[2]):
                    stream = streams[source, trial, row]
                    total = sums[signals[source] + trial, knot, row, start : start + len(stream)]
                    gain = gains[index % len(gains), knot, row % gains.shape[2]]
                    factor = factors[source, path, row]
                    if len(gain) == 1:
                        _add_scaled(total, stream, factor * gain[0])
                    else:
                        _add_faded(total, stream, factor, gain[skip:])


@njit_no_alloc
def add_symbols(
    sums: Complex,
    codes: Complex,
    symbols: Complex,
    period: int,
    starts: Integers,
    factors: Complex,
    skip: int,
    chosen: Integers,
) -> None:
    """``add_paths`` for one signal with constant gains, whose streams are symbols times codes.

    Args:
        sums: ``[row, time]``, which is added to.
        codes: ``[source, row, chip]``.
        symbols: ``[source, symbol]``.
        period: The chips from one symbol to the next.
        starts, factors, skip, chosen: As for ``add_paths``.
    """
    _, rows, length = codes.shape
    room = sums.shape[1]
    for index in chosen:
        source = index // starts.shape[1]
        path = index % starts.shape[1]
        for row in range(rows):
            code = (source * rows + row) * length
            factor = factors[source, path, row]
            for symbol in range(symbols.shape[1]):
                start = starts[source, path] + skip + symbol * period
                count = min(length, room - start)
                value = factor * symbols[source, symbol]
                values = broadcast(value)
                at = row * room + start
                chip = 0
                while chip + PACK <= count:
                    sent = product(values, load(codes, code + chip))
                    store(sums, at + chip, load(sums, at + chip) + sent)
                    chip += PACK
                while chip < count:
                    sums[row, np.uint64(start + chip)] += value * codes[source, row, chip]
                    chip += 1


@njit_no_alloc
def despread_excerpts(
    outputs: Complex,
    streams: Complex,
    chosen: Integers,
    starts: Integers,
    factors: Complex,
    codes: Complex,
    period: int,
    weighted: Complex,
) -> None:
    """Despread the sums that ``add_excerpts`` would make, and add up their rows.

    Args:
        outputs: ``[signal, output, symbol]``, which is added to.
        streams, chosen, starts, factors: As for ``add_excerpts``.
        codes: ``[output, row, chip]``.
        period: The chips from one symbol to the next.
        weighted: ``[row, chip]``, room for one conjugated code times an excerpt's factors.
    """
    _, signals, rows, room = streams.shape
    length = codes.shape[2]
    for output in range(len(chosen)):
        for excerpt in range(chosen.shape[1]):
            stream = chosen[output, excerpt]
            if stream < 0:
                continue
            for row in range(rows):
                factor = factors[output, excerpt, min(row, factors.shape[2] - 1)]
                for chip in range(length):
                    weighted[row, chip] = factor * codes[output, row, chip].conjugate()
            for signal in range(signals):
                for symbol in range(outputs.shape[2]):
                    start = starts[output, excerpt] + symbol * period
                    count = min(length, room - start)
                    x = y = broadcast(0.0)
                    rest = 0j
                    for row in range(rows):
                        at = ((stream * signals + signal) * rows + row) * room + start
                        chip = 0
                        while chip + PACK <= count:
                            weights = load(weighted, row * length + chip)
                            received = load(streams, at + chip)
                            x = x + reals(weights) * received
                            y = y + imags(weights) * received
                            chip += PACK
                        while chip < count:
                            rest += weighted[row, chip] * streams[stream, signal, row, start + chip]
                            chip += 1
                    outputs[signal, output, symbol] += rest + pack_total(x + times_j(y))


@njit_no_alloc
def add_excerpts(
    sums: Complex, streams: Complex, chosen: Integers, starts: Integers, factors: Complex
) -> None:
    """Make each output a sum of weighted excerpts of streams.

    Args:
        sums: ``[signal, output, row, time]``, which is filled in.
        streams: ``[stream, signal, row, time]``.
        chosen: ``[output, excerpt]``, the stream that each is taken from, or -1 for none.
        starts: ``[output, excerpt]``, the time in it at which each begins.
        factors: ``[output, excerpt, row or 1]``, the weights.
    """
    for signal in range(len(sums)):
        for row in range(sums.shape[2]):
            for output in range(sums.shape[1]):
                total = sums[signal, output, row]
                for time in range(len(total)):
                    total[time] = 0
                for excerpt in range(chosen.shape[1]):
                    if chosen[output, excerpt] < 0:
                        continue
                    stream = streams[chosen[output, excerpt], signal, row]
                    factor = factors[output, excerpt, row % factors.shape[2]]
                    _add_scaled(total, stream[starts[output, excerpt] :], factor)


@njit_inline
def _add_scaled(total: Complex, stream: Complex, factor: complex) -> None:
    """Add ``factor`` times ``stream`` to ``total``, as far as both go."""
    count = min(len(total), len(stream))
    packed = count - count % PACK
    factors = broadcast(factor)
    for time in range(0, packed, PACK):
        store(total, time, load(total, time) + product(factors, load(stream, time)))
    for time in range(packed, count):
        total[time] += factor * stream[time]


@njit_inline
def _add_faded(total: Complex, stream: Complex, factor: complex, gain: Complex) -> None:
    """Add ``factor`` times ``gain`` times ``stream`` to ``total``, as far as all three go."""
    count = min(len(total), len(stream), len(gain))
    packed = count - count % PACK
    factors = broadcast(factor)
    for time in range(0, packed, PACK):
        faded = product(load(gain, time), load(stream, time))
        store(total, time, load(total, time) + product(factors, faded))
    for time in range(packed, count):
        total[time] += factor * gain[time] * stream[time]


@njit_fastmath
def fit_chip_gains(gains: Complex, signal: Complex, changed: Complex) -> None:
    """Find, for each chip, the gain g that makes the power of ``changed - g * signal`` least.

    Args:
        gains: ``[trial, chip]``, which is filled in. A silent chip gets 0.
        signal: ``[trial, band, chip, sample]``.
        changed: In the same shape.
    """
    for trial in range(len(signal)):
        for chip in range(signal.shape[2]):
            energy = 0.0
            product = 0j
            for band in range(signal.shape[1]):
                for sample in range(signal.shape[3]):
                    value = signal[trial, band, chip, sample]
                    energy += power_of(value)
                    product += value.conjugate() * changed[trial, band, chip, sample]
            gains[trial, chip] = product * (1 / energy if energy > 0 else 0.0)
