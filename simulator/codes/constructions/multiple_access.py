"""Frequency and time division, written as code sets: the plain alternatives to spreading codes.

Each set has one code for each of its K users, and spaces them evenly: user k gets the frequency
or the slot f = floor(k L / K).
"""

from typing import Literal

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.limits import check_held_size
from simulator.errors import InputError, TooManyUsers
from simulator.text import shown

Taper = Literal["none", "sine"]


def ifdma(*, subcarriers: int, length: int, users: int, taper: Taper = "none") -> CodeSet:
    """Interleaved FDMA: each user has the same tone on every subcarrier, so all of the diversity.

    Chip c of every row of user k is exp(j 2 pi f c / L), with f = floor(k L / K).

    Source: none is needed, as the definition above is the whole method.

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        users: K, up to L.
        taper: ``sine`` multiplies chip c by sin(pi (c + 1/2) / L). That narrows each tone's
            spectrum and raises the peak power by 3 dB. It needs the tones to be two or more apart.

    Returns:
        The set, of shape (K, M, L).

    >>> ifdma(subcarriers=2, length=2, users=2).take([1]).real.tolist()
    [[[1.0, -1.0], [1.0, -1.0]]]
    """
    rows, columns = grid(subcarriers, length)
    frequencies = _even_shares("ifdma", users, rows, columns, capacity=columns)
    tones = _tones(frequencies, columns, taper)
    return CodeSet.from_chips(np.repeat(tones[:, None], rows, axis=1), _name("IFDMA", taper))


def ofdma(*, subcarriers: int, length: int, users: int, taper: Taper = "none") -> CodeSet:
    """OFDMA: each user has one tone, on one subcarrier.

    Chip c of row k mod M of user k is exp(j 2 pi f c / L), with f = floor(k L / K). Its other rows
    are silent.

    Source: none is needed, as the definition above is the whole method.

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        users: K, up to M L.
        taper: As for `ifdma`.

    Returns:
        The set, of shape (K, M, L).

    >>> ofdma(subcarriers=2, length=2, users=2).take([1]).real.tolist()
    [[[0.0, 0.0], [1.0, -1.0]]]
    """
    rows, columns = grid(subcarriers, length)
    frequencies = _even_shares("ofdma", users, rows, columns, capacity=rows * columns)
    each = np.arange(users)
    chips = np.zeros((users, rows, columns), np.complex128)
    chips[each, each % rows] = _tones(frequencies, columns, taper)
    return CodeSet.from_chips(chips, _name("OFDMA", taper))


def tdma(*, subcarriers: int, length: int, users: int) -> CodeSet:
    """TDMA: each user has one chip of every symbol period, and the silence after it as a guard.

    Chip f = floor(k L / K) of every row of user k is 1, and the other chips are 0.

    Source: none is needed, as the definition above is the whole method.

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        users: K, up to L.

    Returns:
        The set, of shape (K, M, L).

    >>> tdma(subcarriers=1, length=4, users=2).chips.real.tolist()
    [[[1.0, 0.0, 0.0, 0.0]], [[0.0, 0.0, 1.0, 0.0]]]
    """
    rows, columns = grid(subcarriers, length)
    slots = _even_shares("tdma", users, rows, columns, capacity=columns)
    chips = np.zeros((users, rows, columns))
    chips[np.arange(users), :, slots] = 1
    return CodeSet.from_chips(chips, "TDMA")


def _even_shares(family: str, users: int, rows: int, columns: int, capacity: int) -> Integers:
    """``[user]``: each one's frequency or slot f, once it is known that the users fit."""
    count = whole_number(users, "users")
    if count > capacity:
        raise TooManyUsers(
            capacity,
            f"found {count} users, but {family} on {rows} x {columns} chips holds only "
            f"{capacity}; use at most {capacity} users, or a greater length",
        )
    check_held_size(count, rows, columns)
    return np.arange(count) * columns // count


def _tones(frequencies: Integers, length: int, taper: Taper) -> Complex:
    """``[user, chip]``: so many cycles in a symbol, under the taper."""
    chip = np.arange(length)
    tones = np.exp(2j * np.pi * (frequencies[:, None] * chip % length) / length)
    if taper == "none":
        return np.asarray(tones)
    if taper != "sine":
        raise InputError(f"taper is none or sine, not {shown(taper)}", "taper")
    return np.asarray(tones * np.sin(np.pi * (chip + 0.5) / length))


def _name(scheme: str, taper: Taper) -> str:
    return scheme if taper == "none" else f"{scheme}, tapered"
