"""One tap: an impulse response (impulse.py) times the correlations of codes ``a`` and ``b``.

The correlations are those that ../table.py defines. They come from a table, from the chips, or
from the recursion of Walsh codes.
"""

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit_inline
from simulator.kernels.packs import (
    PACK,
    broadcast,
    imags,
    load,
    product,
    reals,
    times_j,
    total,
)

# The first step at which the codes overlap, the step after the last, and the shift of step 0.
Steps = tuple[int, int, int]
# The bands, the width, and where the impulse response's leakage begins, or 0 if there is none.
Layout = tuple[int, int, int]


@njit_inline
def from_table(
    table: tuple[Integers, Complex], a: int, b: int, impulse: Complex, steps: Steps, layout: Layout
) -> complex:
    """One tap, from the slots and planes of a ``Table``."""
    slots, planes = table
    bands, width, leak = layout
    size, layers = planes.shape[2:]
    direct = broadcast(0.0)
    leaked = broadcast(0.0)
    rest = 0j
    first = steps[2] + len(slots) // 2
    plane = size * size * layers
    pair = (a * size + b) * layers
    for m in range(0, bands - PACK + 1, PACK):
        for step in range(steps[0], steps[1]):
            slot = slots[np.uint64(first + step)]
            if slot:
                at = step * width + m
                entry = slot * plane + pair + m
                direct = direct + product(load(impulse, at), load(planes, entry))
                if leak:
                    leaked = leaked + product(load(impulse, leak + at), load(planes, entry + bands))
    for m in range(bands - bands % PACK, bands):
        for step in range(steps[0], steps[1]):
            slot = slots[np.uint64(first + step)]
            if slot:
                at = step * width + m
                entry = slot * plane + pair + m
                rest += impulse[at] * planes.flat[entry]
                if leak:
                    rest += impulse[leak + at] * planes.flat[entry + bands]
    return complex(rest + total(direct + leaked))


@njit_inline
def from_chips(
    chips: tuple[Complex, Complex], a: int, b: int, impulse: Complex, steps: Steps, layout: Layout
) -> complex:
    """One tap, from the filters' and the arrivals' ``[code, row, chip]``.

    Rows from ``bands`` on hold any leakage, and each row ends in a pack of zeros.
    """
    seen, sent = chips
    bands, width, leak = layout
    _, rows, room = seen.shape
    value = broadcast(0.0)
    for step in range(steps[0], steps[1]):
        shift = steps[2] + step
        left = a * rows * room + max(shift, 0)
        right = b * rows * room + max(-shift, 0)
        for row in range(bands if leak else rows):
            at = step * width + min(row, bands - 1)
            direct = impulse[at]
            leaked = impulse[leak + at] if leak else 0j
            if direct == 0 and leaked == 0:
                continue
            x = y = leak_x = leak_y = broadcast(0.0)
            for chip in range(row * room, (row + 1) * room - PACK - abs(shift), PACK):
                one = load(seen, left + chip)
                other = load(sent, right + chip)
                x = x + reals(one) * other
                y = y + imags(one) * other
                if leak:
                    one_leak = load(seen, left + chip + bands * room)
                    other_leak = load(sent, right + chip + bands * room)
                    leak_x = leak_x + (reals(one) * other_leak - reals(one_leak) * other)
                    leak_y = leak_y + (imags(one) * other_leak - imags(one_leak) * other)
            value = value + product(broadcast(direct), x - times_j(y))
            value = value + product(broadcast(leaked), leak_x - times_j(leak_y))
    return complex(total(value))


@njit_inline
def from_walsh(length: int, a: int, b: int, impulse: Complex, steps: Steps) -> complex:
    """One tap, for rows ``a`` and ``b`` of Sylvester's matrix, folded to ``length`` chips."""
    value = 0j
    for step in range(steps[0], steps[1]):
        if impulse[step] != 0:
            value += impulse[step] * _walsh(a, b, steps[2] + step, length)
    return value


@njit_inline
def _walsh(a: int, b: int, shift: int, length: int) -> float:
    """The entry of two Sylvester rows, by adding the shift to the chip index bit by bit."""
    if (a ^ b) >= length:  # The rows' patterns across subcarriers are orthogonal.
        return 0.0
    if shift < 0:
        a, b, shift = b, a, -shift
    plain = 1
    carried = 0
    bit = 1
    while bit < length and (plain or carried):
        sign_a = -1 if a & bit else 1
        sign_b = -1 if b & bit else 1
        both = 1 + sign_a * sign_b
        if shift & bit:
            carried = plain * sign_b + carried * both
            plain = plain * sign_a
        else:
            plain = plain * both + carried * sign_a
            carried = carried * sign_b
        bit *= 2
    return plain / length
