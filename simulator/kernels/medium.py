"""The inner loops of the sampled signal. Two of them add delayed, scaled copies of a stream."""

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit_fastmath


@njit_fastmath
def add_path(
    sums: Complex,
    streams: Complex,
    signal: int,
    start: int,
    factors: Complex,
    gains: Complex,
    skip: int,
) -> None:
    """Add what arrives over one path to some signals.

    Args:
        sums: ``[signal, knot, row, time]``, which is added to.
        streams: ``[trial, row, time]``, what is sent.
        signal: That which the first trial is added to. Each further trial takes the next.
        start: The time in ``sums`` at which the streams begin.
        factors: ``[row]``, the part of the path's gain that holds still.
        gains: ``[knot, row or 1, time or 1]``, the rest of it.
        skip: The time in ``gains`` at which the streams begin.
    """
    for trial in range(len(streams)):
        for knot in range(sums.shape[1]):
            for row in range(streams.shape[1]):
                stream = streams[trial, row]
                total = sums[signal + trial, knot, row, start : start + len(stream)]
                gain = gains[knot, row % gains.shape[1]]
                factor = factors[row]
                if len(gain) == 1:
                    factor *= gain[0]
                    for time in range(len(total)):
                        total[time] += factor * stream[time]
                else:
                    gain = gain[skip:]
                    for time in range(len(total)):
                        total[time] += factor * gain[time] * stream[time]


@njit_fastmath
def add_excerpts(
    sums: Complex, streams: Complex, chosen: Integers, starts: Integers, factors: Complex
) -> None:
    """Add some weighted excerpts of streams to each output.

    Args:
        sums: ``[signal, output, row, time]``, which is added to.
        streams: ``[stream, signal, row, time]``.
        chosen: ``[output, excerpt]``, the stream that each is taken from, or -1 for none.
        starts: ``[output, excerpt]``, the time in it at which each begins.
        factors: ``[output, excerpt, row or 1]``, the weights.
    """
    for signal in range(len(sums)):
        for output in range(sums.shape[1]):
            for row in range(sums.shape[2]):
                total = sums[signal, output, row]
                for excerpt in range(chosen.shape[1]):
                    if chosen[output, excerpt] < 0:
                        continue
                    start = starts[output, excerpt]
                    part = streams[chosen[output, excerpt], signal, row, start : start + len(total)]
                    factor = factors[output, excerpt, row % factors.shape[2]]
                    for time in range(len(part)):
                        total[time] += factor * part[time]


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
                    energy += value.real**2 + value.imag**2
                    product += value.conjugate() * changed[trial, band, chip, sample]
            gains[trial, chip] = product * (1 / energy if energy > 0 else 0.0)
