"""The columns that the test bench checks, with their phases from the Python construction."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simulator.arrays import Integers
from simulator.codes.hardware.generator import Generator
from simulator.codes.limits import MAX_BENCH_BITS, MAX_BENCH_COLUMNS

_SAMPLED_COLUMNS = 1024
_RUN = 4  # Neighbouring chips, so that the stream has to count.
_SEED = 0


class Vector(NamedTuple):
    """One column. ``phases`` is the value of the port: row r is in its bits from r B upwards."""

    code: int
    chip: int
    phases: int


def is_exhaustive(generator: Generator) -> bool:
    """Whether the set is small enough for the test bench to hold every column."""
    count, _, length = generator.construction.shape
    return count * length <= min(MAX_BENCH_COLUMNS, _room(generator))


def bench_vectors(generator: Generator) -> list[Vector]:
    """Every column of a small set, or a seeded sample of a large one.

    They come in runs of neighbouring chips, some of which pass from a code's last chip to its
    first.

    >>> from simulator.codes import construct
    >>> bench_vectors(Generator(construct("x0x1", q=2)))[3]
    Vector(code=0, chip=3, phases=1)
    """
    bits = generator.phase_bits
    return [
        Vector(code, chip, sum(phase << row * bits for row, phase in enumerate(column)))
        for code, chips in _runs(generator)
        for chip, column in zip(
            chips.tolist(), generator.columns(code, chips).tolist(), strict=True
        )
    ]


def _room(generator: Generator) -> int:
    return MAX_BENCH_BITS // (generator.construction.shape[1] * generator.phase_bits)


def _runs(generator: Generator) -> Iterator[tuple[int, Integers]]:
    count, _, length = generator.construction.shape
    if is_exhaustive(generator):
        yield from ((code, np.arange(length + 1) % length) for code in range(count))
        return
    rng = np.random.default_rng(_SEED)
    drawn = min(_SAMPLED_COLUMNS, _room(generator)) // _RUN - 2
    codes = [0, count - 1, *rng.integers(count, size=drawn).tolist()]
    starts = [0, length - _RUN // 2, *rng.integers(length, size=drawn).tolist()]
    for code, start in zip(codes, starts, strict=True):
        yield code, (start + np.arange(_RUN)) % length
