"""The fast Hadamard transform, which correlates with every Walsh sequence at once."""

from numpy.typing import ArrayLike

from simulator.arrays import Complex
from simulator.errors import InputError
from simulator.phy.arguments import complex_array


def hadamard_transform(values: ArrayLike) -> Complex:
    """The fast Walsh-Hadamard transform, in natural (Sylvester) order and without scaling:

        Y[k] = sum over n of (-1)^popcount(k & n) y[n].

    For N values it takes N log2(N) additions, and applying it twice multiplies by N. It decodes
    the first-order Reed-Muller code by maximum likelihood: for BPSK in white noise, bit j of the
    k with the largest |Re Y[k]| is the coefficient of x_j, and a negative Re Y[k] means a
    constant term of 1.

    Args:
        values: y, as ``[..., value]``, where the number of values is a power of two.

    Returns:
        Y, in the same shape.

    The word 1 + x0 is sent as -1, 1, -1, 1:

    >>> hadamard_transform([-1, 1, -1, 1]).real.tolist()
    [0.0, -4.0, 0.0, 0.0]
    """
    given = complex_array(values, "values", ["value"])
    length = given.shape[-1]
    if length & (length - 1):
        raise InputError(
            f"values has {length} on its last axis, which is not a power of two", "values"
        )
    # With the batch last, every addition runs over contiguous memory.
    result = given.reshape(-1, length).T.copy()
    for stage in range(length.bit_length() - 1):
        pairs = result.reshape(1 << stage, 2, -1)
        differences = pairs[:, 0] - pairs[:, 1]
        pairs[:, 0] += pairs[:, 1]
        pairs[:, 1] = differences
    return result.T.reshape(given.shape)
