"""The encoder and the algebraic decoder of BCH and Reed-Solomon codes.

Symbol i of a word is the coefficient of x^i. The parity symbols come first, and the message last.
A codeword is a multiple of the generator, whose roots include a, a^2, ..., a^2t in GF(2^m). The
decoder finds the error locator by Berlekamp and Massey's algorithm, its roots by Chien's search,
and the errors' values by Forney's formula.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Integers
from simulator.kernels.jit import njit_helper, njit_inline, njit_no_alloc

Elements: TypeAlias = NDArray[np.uint16]  # Of the field, or their logarithms.


class CyclicCode(NamedTuple):
    """The tables of a code of n = 2^m - 1 symbols.

    Attributes:
        powers: ``[exponent]``, those of a for two periods, and then zeros.
        logs: ``[element]``, its exponent. That of 0 is 2n, so that its products look up a 0.
        multiples: ``[symbol, i]``, that symbol times coefficient i of the generator. The highest
            coefficient is 1, and is left out.
        t: The wrong symbols that it corrects.
    """

    powers: Elements
    logs: Elements
    multiples: Bytes
    t: int

    @classmethod
    def of(cls, powers: Integers, generator: Integers, symbol_bits: int, t: int) -> "CyclicCode":
        """From one period of the powers of a, and the generator's coefficients from the lowest."""
        n = len(powers)
        extended = np.concatenate([powers, powers, np.zeros(2 * n + 1)]).astype(np.uint16)
        logs = np.full(n + 1, 2 * n, np.uint16)
        logs[powers] = np.arange(n)
        multiples = extended[logs[: 2**symbol_bits, None] + logs[generator[:-1]]]
        return cls(extended, logs, multiples.astype(np.uint8), t)

    def encode(self, messages: Bytes) -> Bytes:
        """From ``[word, message symbol]`` to ``[word, symbol]``."""
        parity = self.multiples.shape[1]
        words = np.pad(messages, [(0, 0), (parity, 0)])
        _divide(words, self.multiples)
        words[:, parity:] = messages
        return words

    def decode(self, received: Bytes) -> Bytes:
        """From ``[word, symbol]`` to the messages. One that is beyond repair stays as received."""
        parity = self.multiples.shape[1]
        words = received.copy()
        remainders = received.copy()
        _divide(remainders, self.multiples)
        room = np.empty((5, 2 * self.t + 1), np.uint16)
        values = np.empty(words.shape[1], np.uint16)
        _correct(words, remainders, parity, self.powers, self.logs, room, values)
        return words[:, parity:]


@njit_no_alloc
def _divide(words: Bytes, multiples: Bytes) -> None:
    """Divide by the generator in place, which leaves the remainder in the parity symbols.

    Args:
        words: ``[word, symbol]``.
        multiples: As in ``CyclicCode``.
    """
    parity = multiples.shape[1]
    for word in range(len(words)):
        for shift in range(words.shape[1] - parity - 1, -1, -1):
            quotient = words[word, shift + parity]
            for i in range(parity):
                words[word, np.uint64(shift + i)] ^= multiples[quotient, i]


@njit_inline
def _times(a: np.int64, b: np.int64, powers: Elements, logs: Elements) -> np.int64:
    """The product of the elements ``a`` and ``b``, by the field's ``powers`` and ``logs``."""
    return np.int64(powers[logs[np.uint64(a)] + logs[np.uint64(b)]])


@njit_helper
def _find_locator(powers: Elements, logs: Elements, room: Elements) -> int:
    """Find the shortest shift register that gives the syndromes, and return its degree.

    Args:
        powers, logs: As in ``CyclicCode``.
        room: ``[item, 2t + 1]``. Row 0 holds the 2t syndromes, and row 1 takes the coefficients
            of the locator from the lowest. Rows 2 and 3 are for earlier locators.
    """
    n = len(logs) - 1
    size = room.shape[1]
    for i in range(size):
        room[1, i] = room[2, i] = i == 0
    length = 0
    shift = 1
    inverse = np.int64(1)  # One over the discrepancy at the last change of length.
    for step in range(size - 1):
        discrepancy = np.int64(0)
        for i in range(length + 1):
            discrepancy ^= _times(room[1, i], room[0, step - i], powers, logs)
        if discrepancy:
            scale = _times(discrepancy, inverse, powers, logs)
            for i in range(size):
                room[3, i] = room[1, i]
            for i in range(shift, step + 2):
                room[1, i] ^= _times(scale, room[2, i - shift], powers, logs)
            if 2 * length <= step:
                length = step + 1 - length
                inverse = np.int64(powers[n - logs[discrepancy]])
                shift = 0
                for i in range(size):
                    room[2, i] = room[3, i]
        shift += 1
    # Only a word beyond repair has a degree below the length. Like commpy, we still try its roots.
    while room[1, length] == 0:
        length -= 1
    return length


@njit_no_alloc
def _correct(
    words: Bytes,
    remainders: Bytes,
    parity: int,
    powers: Elements,
    logs: Elements,
    room: Elements,
    values: Elements,
) -> None:
    """Correct the message of each word whose locator has as many roots as its degree.

    Args:
        words: ``[word, symbol]``, as received.
        remainders: The same after ``_divide``.
        parity: The parity symbols in a word.
        powers, logs: As in ``CyclicCode``.
        room: As for ``_find_locator``, with one more row for the error evaluator.
        values: ``[symbol]``, room for the locator's value at a^-symbol.
    """
    n = len(values)
    syndromes = room.shape[1] - 1
    at = np.uint64
    for word in range(len(words)):
        for j in range(syndromes):
            room[0, j] = 0
        for i in range(parity):
            if remainders[word, i]:
                exponent = np.int64(logs[remainders[word, i]])
                for j in range(syndromes):
                    exponent += i - n if exponent + i >= n else i
                    room[0, j] ^= powers[at(exponent)]
        degree = _find_locator(powers, logs, room)
        if degree == 0:
            continue
        for i in range(n):
            values[i] = 1
        for j in range(1, degree + 1):
            if room[1, j]:
                exponent = np.int64(logs[room[1, j]])
                for i in range(n):
                    values[i] ^= powers[at(exponent)]
                    exponent += n - j if exponent < j else -j
        roots = 0
        for i in range(n):
            roots += values[i] == 0
        if roots != degree:
            continue
        for j in range(syndromes):
            room[4, j] = 0
            for i in range(j + 1):
                room[4, j] ^= _times(room[1, i], room[0, j - i], powers, logs)
        for i in range(parity, n):
            if values[i] == 0:
                root = np.int64(powers[n - i])
                evaluator = np.int64(0)
                derivative = np.int64(0)
                for j in range(syndromes - 1, -1, -1):
                    evaluator = _times(evaluator, root, powers, logs) ^ room[4, j]
                    derivative = _times(derivative, root, powers, logs)
                    derivative ^= 0 if j % 2 else room[1, j + 1]
                inverse = np.int64(powers[n - logs[derivative]])
                words[word, i] ^= _times(evaluator, inverse, powers, logs)
