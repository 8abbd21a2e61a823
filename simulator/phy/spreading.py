"""Spreading, and its adjoint, despreading."""

import numpy as np

from simulator.arrays import Complex


def spread(symbols: Complex, code: Complex, period: int) -> Complex:
    """Send a copy of the code for each symbol, one every ``period`` chips.

    Args:
        symbols: ``[..., symbol]``.
        code: ``[subcarrier, chip]``.

    Returns:
        ``[..., subcarrier, chip]``, in whole periods.

    >>> spread(np.array([1, -1]), np.array([[1, 2, 3]]), period=2).real.round(9) + 0.0
    array([[ 1.,  2.,  2., -2., -3.,  0.]])
    """
    pieces = _pieces(code, period)
    count = symbols.shape[-1]
    # In each period, the symbol that each piece of the code belongs to.
    owners = np.zeros((*symbols.shape[:-1], 1, count + len(pieces) - 1, len(pieces)), complex)
    for start in range(len(pieces)):
        owners[..., 0, start : start + count, start] = symbols
    chips: Complex = owners @ pieces.swapaxes(0, 1)
    return chips.reshape(*chips.shape[:-2], -1)


def despread(chips: Complex, code: Complex, period: int) -> Complex:
    """Correlate each subcarrier with its row of the code, once every ``period`` chips.

    Args:
        chips: ``[..., subcarrier, chip]``, laid out as ``spread`` returns them.

    Returns:
        ``[..., subcarrier, symbol]``.
    """
    pieces = _pieces(code.conj(), period)
    parts: Complex = chips.reshape(*chips.shape[:-1], -1, period) @ pieces.transpose(1, 2, 0)
    count = parts.shape[-2] - len(pieces) + 1
    outputs = parts[..., :count, 0]
    for start in range(1, len(pieces)):
        outputs += parts[..., start : start + count, start]
    return outputs


def stream_chips(symbols: int, length: int, period: int) -> int:
    """How many chips ``spread`` returns for so many symbols of a code of this length."""
    return (symbols - 1 + -(-length // period)) * period


def _pieces(code: Complex, period: int) -> Complex:
    """The code cut into periods, ``[piece, subcarrier, chip]``."""
    rows, length = code.shape
    if length % period:
        code = np.hstack([code, np.zeros((rows, -length % period))])
    return code.reshape(rows, -1, period).transpose(1, 0, 2)
