"""The covariance of outputs whose coupling A is not their noise's covariance C: A A^H + N0 C."""

import numpy as np

from simulator.arrays import Complex
from simulator.kernels.banded.tiles import adjoint_product, clear, store_tile
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK
from simulator.kernels.vectors import aligned


def output_covariance(coupling: Complex, noise: Complex, density: float, symbols: int) -> Complex:
    """A A^H + N0 C, over a frame outside of which nothing is sent.

    Args:
        coupling: A, as ``[frame, symbol or 1, output, user, lag]`` with lag 0 in the middle.
        noise: C, in the same layout.
        density: N0.
        symbols: The symbols in a frame.

    Returns:
        ``[frame, row, output, output, lag]`` for the lags from 0 on. On a static channel only the
        symbols near the ends have rows of their own; see ``stored_rows``.

    >>> coupling = np.array([1, 2, 3], complex).reshape(1, 1, 1, 1, 3)
    >>> output_covariance(coupling, coupling, 0.0, 9)[0, :, 0, 0, 0].real
    array([13., 14.,  5.])
    """
    frames, _, users, _, lags = coupling.shape
    static = coupling.shape[1] == noise.shape[1] == 1
    rows = min(lags, symbols) if static else symbols
    size = users + -users % PACK
    covariance = np.empty((frames, rows, users, users, lags), np.complex128)
    _fill_covariance(
        np.require(coupling, np.complex128, ["C", "W"]),
        np.require(noise, np.complex128, ["C", "W"]),
        float(density),
        aligned((lags, lags * users * size), np.complex128),
        aligned((PACK * PACK,), np.complex128),
        covariance,
    )
    return covariance


@njit_no_alloc
def _fill_covariance(
    coupling: Complex, noise: Complex, density: float, recent: Complex, tile: Complex, out: Complex
) -> None:
    """The loop of ``output_covariance``, for a frame with as many symbols as ``out`` has rows.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``.
        noise: The noise's covariance over its density, in the same layout.
        density: N0.
        recent: Work space for the latest symbols' conjugate couplings, each as flat ``[lag, user,
            output]`` with the outputs in whole packs.
        tile: Work space for one tile.
        out: ``[frame, row, output, output, lag]``, which is filled.
    """
    frames, rows, users, _, lags = out.shape
    reach = lags // 2
    size = recent.shape[1] // (lags * users)
    for slot in range(lags):
        clear(recent[slot], 0, recent.shape[1])
    slots = lags if coupling.shape[1] > 1 else 1
    for frame in range(frames):
        for n in range(rows - 1, -1, -1):
            early = recent[n % slots]
            if coupling.shape[1] > 1 or n == rows - 1:
                row = coupling[frame, min(n, coupling.shape[1] - 1)]
                for i in range(users):
                    for lag in range(lags):
                        for k in range(users):
                            at = np.uint64((lag * users + k) * size + i)
                            early[at] = row[i, k, lag].conjugate()
            own_noise = noise[frame, min(n, noise.shape[1] - 1)]
            sums = out[frame, n]
            for apart in range(lags):  # Outputs n and n + apart both hear the symbols n + lag.
                late = recent[(n + apart) % slots]
                first = max(apart, reach - n)
                count = (min(lags, rows - n + reach) - first) * users
                count = count if slots == 1 or n + apart < rows else 0
                one = first * users * size
                other = (first - apart) * users * size
                weight = density if apart <= reach else 0.0
                lag = min(reach + apart, lags - 1)
                for i in range(0, users, PACK):
                    for j in range(0, users, PACK):
                        product = adjoint_product(
                            early, one + i, size, late, other + j, size, count
                        )
                        store_tile(tile, 0, PACK, product)
                        for r in range(min(PACK, users - i)):
                            heard = own_noise[i + r, j:, lag]
                            line = sums[i + r, j:, apart]
                            for c in range(min(PACK, users - j)):
                                value = complex(heard[c].real * weight, heard[c].imag * weight)
                                line[c] = tile[np.uint64(r * PACK + c)] + value
