"""The classic shift-register sequences, folded onto the M x L grid: Gold, Kasami and Family A.

One rule fits every periodic family. It takes the family's shortest period P that is at least
M L - 1. Chip n, counted row by row, is element n mod P of the sequence: a period of M L - 1
repeats its first chip, and a longer one is cut. The bounds quoted are on the periodic correlation
of whole periods. They do not carry over to the aperiodic sums of the folded codes.
"""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Bytes, Complex, Integers
from simulator.codes.arguments import grid
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.lfsr import (
    polynomial_text,
    primitive_polynomial,
    register_sequence,
)
from simulator.codes.constructions.polynomials import parse_polynomial
from simulator.codes.limits import MAX_DEGREE
from simulator.codes.phases import chips_of
from simulator.errors import InputError


def gold(
    *,
    subcarriers: int,
    length: int,
    polynomial: object = None,
    second_polynomial: object = None,
) -> CodeSet:
    """Gold codes, from a preferred pair of m-sequences u and v of period P = 2^n - 1.

    Element i of code k, for k below P, is

        (-1)^(u[i] + v[(i + k) mod P]),

    and the last two codes are u and v. The degree n is not a multiple of 4. Off the peak, periodic
    correlations are -1, -t or t - 2, with t = 1 + 2^floor((n + 2) / 2).

    The sequences start 1, 0, 0, and so on. The feedback polynomials of GPS become [10 7 0] and
    [10 8 7 4 2 1 0], and its registers start from all ones, which ours reach at chips 77 and 259.
    So the C/A code whose G2 delay is d is code 182 - d, modulo 1023, read from chip 77. The second
    example is PRN 1, which has d = 5 and starts with octal 1440.

    Source: https://mhostetter.github.io/sdr/latest/api/sdr.gold_code

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        polynomial: The characteristic polynomial of u, whose degree is n, as text, a list or octal.
            By default it is the least primitive polynomial whose period fits M L.
        second_polynomial: That of v. By default v is u decimated by 3, or by 5 for an even n.

    Returns:
        The set, of shape (P + 2, M, L).

    >>> a, b = gold(subcarriers=1, length=31).take([0, 1]).real[:, 0]
    >>> sorted({int(a @ np.roll(b, shift)) for shift in range(31)})
    [-9, -1, 7]
    >>> registers = {"polynomial": "[10 7 0]", "second_polynomial": "[10 8 7 4 2 1 0]"}
    >>> gps = gold(subcarriers=1, length=1023, **registers).take([182 - 5])
    >>> (gps[0, 0, 77:87].real < 0).astype(int).tolist()
    [1, 1, 0, 0, 1, 0, 0, 0, 0, 0]
    """
    size = grid(subcarriers, length)
    if polynomial is None and second_polynomial is not None:
        raise InputError("polynomial is missing; second_polynomial needs it", "polynomial")
    first = _polynomial("Gold", size, polynomial, [n for n in range(3, MAX_DEGREE + 1) if n % 4])
    degree = first.bit_length() - 1
    u = register_sequence(first)
    if second_polynomial is None:
        v = u[np.arange(len(u)) * (3 if degree % 2 else 5) % len(u)]
    else:
        second = parse_polynomial(second_polynomial, "second_polynomial", degree)
        v = register_sequence(second)
        if len(u) != len(v) or not _preferred(u, v):
            t = 1 + (2 << degree // 2)
            raise InputError(
                f"{polynomial_text(first)} and {polynomial_text(second)} are not a preferred "
                f"pair, whose cross-correlations are {-t}, -1 and {t - 2}; "
                f"leave second_polynomial out to get one",
                "second_polynomial",
            )
    return _Sums(size, 2, u, v, (u, v)).code_set("Gold")


def kasami(*, subcarriers: int, length: int, polynomial: object = None) -> CodeSet:
    """The small Kasami set, from an m-sequence u of period P = 2^n - 1, where n is even.

    With w the decimation of u by 2^(n/2) + 1, element i of code k is

        (-1)^(u[i] + w[(i + k) mod (2^(n/2) - 1)]),

    and the last code is u. Off the peak, periodic correlations are at most 1 + 2^(n/2) in
    magnitude.

    Source: https://mhostetter.github.io/sdr/latest/api/sdr.kasami_code

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        polynomial: The characteristic polynomial of u, whose degree is n, as text, a list or octal.
            By default it is the least primitive polynomial whose period fits M L.

    Returns:
        The set, of shape (2^(n/2), M, L).

    >>> a, b = kasami(subcarriers=1, length=63).take([0, 1]).real[:, 0]
    >>> max(abs(int(a @ np.roll(b, shift))) for shift in range(63))
    9
    """
    size = grid(subcarriers, length)
    chosen = _polynomial("Kasami", size, polynomial, list(range(4, MAX_DEGREE + 1, 2)))
    u = register_sequence(chosen)
    step = (1 << (chosen.bit_length() - 1) // 2) + 1
    return _Sums(size, 2, u, u[::step], (u,)).code_set("Kasami")


def z4(*, subcarriers: int, length: int, polynomial: object = None) -> CodeSet:
    """Family A over Z_4, from an m-sequence of period P = 2^n - 1 lifted to a sequence s over Z_4.

    Element i of code k, for k below P, is

        j^(s[i] + 2 s[(i + k) mod P]),

    and the last two codes are s and 2 s. Off the peak, periodic correlations are at most 1 +
    2^(n/2) in magnitude.

    Source: Boztas, Hammons and Kumar, "4-Phase Sequences with Near-Optimum Correlation
    Properties", IEEE Transactions on Information Theory 38(3), 1992.

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        polynomial: The characteristic polynomial of the binary m-sequence, whose degree is n, as
            text, a list or octal. By default it is the least primitive polynomial whose period fits
            M L.

    Returns:
        The set, of shape (P + 2, M, L).

    >>> a, b = z4(subcarriers=1, length=15).take([0, 1])[:, 0]
    >>> all(abs(np.vdot(a, np.roll(b, shift))) <= 5 for shift in range(15))
    True
    """
    size = grid(subcarriers, length)
    s = register_sequence(_polynomial("Z4", size, polynomial, list(range(2, MAX_DEGREE + 1))), q=4)
    doubled = (2 * s % 4).astype(np.uint8)
    return _Sums(size, 4, s, doubled, (s, doubled)).code_set("Z4 family A")


@dataclass(frozen=True, eq=False)
class _Sums:
    """``fixed`` plus each cyclic shift of ``shifted``, modulo q, and then the ``extras``."""

    size: tuple[int, int]
    q: int
    fixed: Bytes
    shifted: Bytes
    extras: tuple[Bytes, ...]

    def __call__(self, indices: Integers) -> Complex:
        places = np.arange(self.size[0] * self.size[1]) % len(self.fixed)
        shifts = len(self.shifted)
        phases = self.fixed[places] + self.shifted[(places + indices[:, None]) % shifts]
        for index, extra in enumerate(self.extras, shifts):
            phases[indices == index] = extra[places]
        return chips_of(phases.reshape(len(indices), *self.size) % self.q, self.q)

    def code_set(self, name: str) -> CodeSet:
        count = len(self.shifted) + len(self.extras)
        return CodeSet(f"{name} {len(self.fixed)}", (count, *self.size), self, self.q)


def _polynomial(name: str, size: tuple[int, int], text: object, degrees: list[int]) -> int:
    chips = size[0] * size[1]
    fitting = next(n for n in degrees if 1 << n >= chips)
    if text is None:
        polynomial = primitive_polynomial(fitting)
    else:
        polynomial = parse_polynomial(text, "polynomial", fitting)
    degree = polynomial.bit_length() - 1
    if degree not in degrees:
        raise InputError(
            f"there are no {name} sequences of degree {degree}; "
            f"use one of {', '.join(map(str, degrees))}",
            "polynomial",
        )
    if chips < min(2 * degree, (1 << degree) - 1):
        raise InputError(
            f"{name} sequences of degree {degree} cut to {chips} chips may not all differ; "
            f"use at least {2 * degree} chips",
            "length",
        )
    return polynomial


def _preferred(u: Bytes, v: Bytes) -> bool:
    """Whether the periodic cross-correlation takes only Gold's three values."""
    size = 2 * len(u) + 2
    first = np.fft.rfft(np.tile(1.0 - 2 * u, 2), size)
    second = np.fft.rfft(1.0 - 2 * v, size)
    sums = np.rint(np.fft.irfft(first * second.conj(), size)[: len(u)])
    return bool(np.isin(np.abs(sums + 1), [0, 2 << len(u).bit_length() // 2]).all())
