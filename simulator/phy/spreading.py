"""Spreading, and its adjoint, despreading."""

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex
from simulator.codes.arguments import whole_number
from simulator.codes.codeset import CodeSet
from simulator.errors import InputError
from simulator.phy.arguments import complex_array


def spread(codes: CodeSet | ArrayLike, symbols: ArrayLike, period: int | None = None) -> Complex:
    """Spread each user's symbols over the subcarriers and chips of its code:

        x[k, m, c] = sum over n of s[k, n] C[k, m, c - n period].

    Args:
        codes: A set, or ``[code, subcarrier, chip]``. User k gets code k, scaled to unit energy.
        symbols: ``[..., user, symbol]``.
        period: The chips from one symbol to the next; by default the codes' length.

    Returns:
        ``[..., user, subcarrier, chip]``, in whole periods.

    >>> spread([[[1, 1, 1, -1]]], [[2, -2]]).real.tolist()
    [[[1.0, 1.0, 1.0, -1.0, -1.0, -1.0, -1.0, 1.0]]]
    """
    sent = complex_array(symbols, "symbols", ["user", "symbol"])
    chips = _users_codes(codes, sent.shape[-2])
    return spread_stream(sent, chips, _period(period, chips))


def despread(
    codes: CodeSet | ArrayLike,
    chips: ArrayLike,
    period: int | None = None,
    *,
    users: int | None = None,
    by_subcarrier: bool = False,
) -> Complex:
    """Correlate the received chips with each user's code, which is the matched filter:

        y[k, n] = sum over m and c of conj(C[k, m, c]) r[m, c + n period].

    A lone symbol comes out as it went into `spread`, and white noise keeps its variance.

    Args:
        codes, period: As for `spread`.
        chips: ``[..., subcarrier, chip]``, the sum of all users, in whole periods.
        users: How many of the codes to use, from the first; by default all.
        by_subcarrier: Leave out the sum over m, so that a combiner can weigh the subcarriers.

    Returns:
        ``[..., user, symbol]``, or ``[..., user, subcarrier, symbol]``.

    >>> codes = [[[1, 1]], [[1, -1]]]
    >>> despread(codes, spread(codes, [[1], [-3]]).sum(axis=0)).real.round(9).tolist()
    [[1.0], [-3.0]]
    """
    received = complex_array(chips, "chips", ["subcarrier", "chip"])
    filters = _users_codes(codes, None if users is None else whole_number(users, "users"))
    _, subcarriers, length = filters.shape
    step = _period(period, filters)
    found_subcarriers, found_chips = received.shape[-2:]
    if found_subcarriers != subcarriers or found_chips % step or found_chips < length:
        raise InputError(
            f"chips has shape {received.shape}, but its last axes must be the codes' {subcarriers} "
            f"subcarriers, and whole periods of {step} chips that hold a code of {length}",
            "chips",
        )
    outputs = despread_stream(received[..., None, :, :], filters, step)
    return outputs if by_subcarrier else np.asarray(outputs.sum(axis=-2))


def spread_stream(symbols: Complex, code: Complex, period: int) -> Complex:
    """`spread` for codes as they are, unchecked. The leading axes of the two arrays broadcast.

    Args:
        symbols: ``[..., symbol]``.
        code: ``[..., subcarrier, chip]``.

    Returns:
        ``[..., subcarrier, chip]``, in whole periods.

    >>> (spread_stream(np.array([1, -1]), np.array([[1, 2, 3]]), period=2).real + 0.0).tolist()
    [[1.0, 2.0, 2.0, -2.0, -3.0, 0.0]]
    """
    pieces = _cut_into_periods(code, period)
    span = pieces.shape[-2]
    count = symbols.shape[-1]
    if span == 1:
        chips: Complex = np.multiply(symbols[..., None, :, None], pieces, dtype=complex, order="C")
    else:
        # In each period, the symbol that each piece of the code belongs to.
        owners = np.zeros((*symbols.shape[:-1], 1, count + span - 1, span), complex)
        for start in range(span):
            owners[..., 0, start : start + count, start] = symbols
        chips = owners @ pieces
    return chips.reshape(*chips.shape[:-2], -1)


def despread_stream(chips: Complex, code: Complex, period: int) -> Complex:
    """Correlate each subcarrier with its row of the code, once every ``period`` chips.

    Args:
        chips: ``[..., subcarrier, chip]``, laid out as `spread_stream` returns them.
        code: ``[..., subcarrier, chip]``.

    Returns:
        ``[..., subcarrier, symbol]``.
    """
    pieces = _cut_into_periods(code.conj(), period)
    span = pieces.shape[-2]
    parts: Complex = chips.reshape(*chips.shape[:-1], -1, period) @ pieces.swapaxes(-1, -2)
    count = parts.shape[-2] - span + 1
    outputs = parts[..., :count, 0]
    for start in range(1, span):
        outputs += parts[..., start : start + count, start]
    return outputs


def stream_chips(symbols: int, length: int, period: int) -> int:
    """How many chips `spread` returns for so many symbols of a code of this length."""
    return (symbols - 1 + -(-length // period)) * period


def unit_energy(chips: Complex) -> Complex:
    """Each code of ``[code, subcarrier, chip]``, scaled to an energy of 1."""
    chips = chips / np.abs(chips).max(axis=(1, 2), keepdims=True)  # Squares must not overflow.
    return np.ascontiguousarray(chips / np.linalg.norm(chips, axis=(1, 2), keepdims=True))


def _cut_into_periods(code: Complex, period: int) -> Complex:
    """``[..., subcarrier, piece, chip]``: the code in pieces of one period, the last one padded."""
    padding = -code.shape[-1] % period
    if padding:
        code = np.concatenate([code, np.zeros((*code.shape[:-1], padding))], axis=-1)
    return code.reshape(*code.shape[:-1], -1, period)


def _users_codes(codes: CodeSet | ArrayLike, users: int | None) -> Complex:
    """``[user, subcarrier, chip]``: the first codes of a set, or all, with unit energy."""
    code_set = codes if isinstance(codes, CodeSet) else CodeSet.from_chips(codes)
    count = code_set.shape[0]
    if users is not None and users > count:
        raise InputError(
            f"found {users} users, but the set has {count} codes; symbols have the axes "
            "[..., user, symbol]",
            "codes",
        )
    return unit_energy(code_set.take(np.arange(users or count)))


def _period(period: int | None, codes: Complex) -> int:
    return codes.shape[-1] if period is None else whole_number(period, "period")
