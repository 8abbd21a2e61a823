"""Deal a user's codewords over the rows of a frame, and gather them again: a block interleaver."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Integers
from simulator.link.frames import GOLDEN
from simulator.link.model import Link


def deal(link: Link, words: Bytes, labels: Bytes) -> None:
    """Write codewords into the rows. The few places that they leave keep their random labels.

    Args:
        words: ``[frame, user, codeword, symbol]``.
        labels: ``[row, user, counted symbol]``, which is written to.
    """
    frames, users = words.shape[:2]
    if link.frame_rows == 1:
        labels[:] = words.reshape(labels.shape)
        return
    by_user = labels.reshape(frames, link.frame_rows, users, -1).swapaxes(1, 2)
    flat = by_user.reshape(frames, users, -1)
    flat[..., places(link).ravel()] = words.reshape(frames, users, -1)
    labels[:] = flat.reshape(by_user.shape).swapaxes(1, 2).reshape(labels.shape)


def gather(link: Link, values: NDArray[Any]) -> NDArray[Any]:
    """Undo ``deal``: from ``[row, user, symbol or bit]`` to ``[frame, user, codeword, same]``."""
    _, users, size = values.shape
    if link.frame_rows > 1:
        by_user = values.reshape(-1, link.frame_rows, users, size).swapaxes(1, 2)
        flat = by_user.reshape(len(by_user), users, -1, size // link.symbols)
        values = flat.take(places(link).ravel(), axis=2)
    return values.reshape(len(values), users, link.codewords, -1)


def places(link: Link) -> Integers:
    """``[codeword, symbol]``: where each is sent, as its row times ``link.symbols`` plus its time.

    A codeword's symbols go to the fades in turn, so that its shares of them differ by one symbol
    at most, and likewise its shares of the rows.
    """
    return _places(link.codewords, link.block_symbols, link.fades, link.frame_rows, link.symbols)


@lru_cache(maxsize=4)
def _places(codewords: int, length: int, fades: int, rows: int, symbols: int) -> Integers:
    """``places`` for codewords of ``length`` symbols, and rows that hold ``symbols`` each."""
    word = np.arange(codewords)[:, None]
    # Each codeword starts one symbol further on, or all would meet the same fades at the same bits.
    turn = word * length + (np.arange(length) + word) % length
    # The rows of one fade are neighbours in frequency, so a short codeword takes them in strides.
    within = rows // fades
    stride = next(x for x in range(round(GOLDEN * within), within + 1) if math.gcd(x, within) == 1)
    row = turn % fades * within + turn // fades * stride % within
    return np.asarray(row * symbols + turn // rows)
