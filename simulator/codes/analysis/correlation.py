"""Aperiodic correlation sums, of two codes or of every pair in a set."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.errors import InputError

_BLOCK_VALUES = 2**20  # 16 MiB of complex doubles.


def correlation_sum(a: ArrayLike, b: ArrayLike) -> Complex:
    """Aperiodic cross-correlation of two codes, summed over their rows.

    At each shift this is the sum over m and i of ``a[m, i + shift] * conj(b[m, i])``.

    Args:
        a, b: Chips, ``[subcarrier, chip]``.

    Returns:
        The complex sums, ``[shift]``, for shifts of -(L-1) to L-1 chips. They are not normalised.

    >>> golay = np.array([[1, 1, 1, -1], [1, 1, -1, 1]])
    >>> np.abs(correlation_sum(golay, golay)).round()
    array([0., 0., 0., 8., 0., 0., 0.])
    """
    first, second = matching_chips(a, b, axes=2)
    product = (_spectra(first) * _spectra(second).conj()).sum(axis=0)
    return _by_shift(product, first.shape[-1])


def correlation_blocks(a: ArrayLike, b: ArrayLike) -> Iterator[tuple[int, Complex]]:
    """The correlation sum of every code of ``a`` with every code of ``b``, some rows at a time.

    A block takes about 16 MiB, or one row if that is more. The spectra of ``b`` are held
    throughout, so pass the smaller set as ``b``.

    Args:
        a, b: Chips, ``[code, subcarrier, chip]``.

    Yields:
        The index in ``a`` of the block's first row, and the block,
        ``[code of a, code of b, shift]``, for shifts -(L-1) to L-1.

    >>> codes = [[[1, 1]], [[1, -1]]]
    >>> [(first, block.shape) for first, block in correlation_blocks(codes, codes)]
    [(0, (2, 2, 3))]
    """
    first, second = matching_chips(a, b, axes=3)
    count, subcarriers, length = second.shape
    size = _transform_size(length)
    right = np.empty((size, subcarriers, count), dtype=np.complex128)
    for chunk in chunks(count, subcarriers * size):
        right[:, :, chunk] = _spectra(second[chunk]).conj().T
    for chunk in chunks(len(first), max(count, subcarriers) * size):
        left = np.ascontiguousarray(_spectra(first[chunk]).transpose(2, 0, 1))
        yield (
            chunk.start,
            _by_shift(np.ascontiguousarray((left @ right).transpose(1, 2, 0)), length),
        )


def sidelobe_profile(chips: ArrayLike) -> tuple[Real, Real]:
    """The largest correlation magnitudes at each shift, not normalised.

    Args:
        chips: ``[code, subcarrier, chip]``.

    Returns:
        The largest over the codes' autocorrelations, whose middle entry is the in-phase peak, and
        the largest over pairs of distinct codes, all zero for a single code. Each is ``[shift]``,
        for shifts -(L-1) to L-1.

    >>> auto, cross = sidelobe_profile([[[1, 1]], [[1, -1]]])
    >>> auto.round().tolist(), cross.round().tolist()
    ([1.0, 2.0, 1.0], [1.0, 0.0, 1.0])
    """
    codes = checked_chips(chips, axes=3)
    auto, cross = np.zeros((2, 2 * codes.shape[-1] - 1))
    for first_row, block in correlation_blocks(codes, codes):
        magnitude = np.abs(block)
        rows = np.arange(len(block))
        auto = np.maximum(auto, magnitude[rows, first_row + rows].max(axis=0))
        magnitude[rows, first_row + rows] = 0
        cross = np.maximum(cross, magnitude.max(axis=(0, 1)))
    return auto, cross


def checked_chips(chips: ArrayLike, axes: int) -> Complex:
    """The chips as a complex array, checked to have this many axes and none empty."""
    try:
        array = np.asarray(chips, dtype=np.complex128)
    except (TypeError, ValueError):
        advice = "; pass the set's .chips" if hasattr(chips, "chips") else ""
        raise InputError(f"chips must be a regular array of numbers{advice}") from None
    if array.ndim != axes or not array.size:
        names = ", ".join(("code", "subcarrier", "chip")[-axes:])
        raise InputError(f"chips must have the axes [{names}], none empty, not shape {array.shape}")
    return array


def matching_chips(a: ArrayLike, b: ArrayLike, axes: int) -> tuple[Complex, Complex]:
    """Two arrays of chips with this many axes, checked to agree in subcarriers and length."""
    first = checked_chips(a, axes)
    second = checked_chips(b, axes)
    if first.shape[-2:] != second.shape[-2:]:
        raise InputError(
            f"codes must have the same subcarriers and length to be correlated, "
            f"not {first.shape[-2:]} and {second.shape[-2:]}"
        )
    return first, second


def chunks(count: int, values_each: int) -> Iterator[slice]:
    """Slices of ``count`` items that each hold about 16 MiB of complex values, or one item."""
    step = max(1, _BLOCK_VALUES // values_each)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def _transform_size(length: int) -> int:
    """The least power of two that keeps all 2 L - 1 shifts apart."""
    return 1 << (2 * length - 2).bit_length()


def _spectra(chips: Complex) -> Complex:
    return np.fft.fft(chips, _transform_size(chips.shape[-1]))


def _by_shift(product: Complex, length: int) -> Complex:
    """From cross-spectra ``[..., frequency]`` to correlations ``[..., shift]``."""
    circular = np.fft.ifft(product)
    negative = circular[..., circular.shape[-1] - (length - 1) :]
    return np.concatenate([negative, circular[..., :length]], axis=-1)
