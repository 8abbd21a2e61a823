"""The family ``walsh``."""

from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.walsh import walsh_codes
from simulator.codes.design.low_pmepr import with_golay_offsets, with_low_pmepr


def walsh(*, subcarriers: int, length: int, low_pmepr: bool = False) -> CodeSet:
    """Walsh codes: the M L rows of a binary Hadamard matrix, each folded row by row into M x L.

    Where M L is a power of two the matrix is Sylvester's, and chip i on subcarrier m of code r is

        (-1)^popcount(r & (m L + i)).

    Orders such as 12 and 20 use Paley's matrices. The codes are orthogonal at zero shift, where
    they meet the bound K <= M L. Their correlation at any other shift has no useful bound.

    Source: https://mhostetter.github.io/sdr/latest/api/sequences (``hadamard_code``)

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less.

    Returns:
        The set, of shape (M L, M, L).

    >>> walsh(subcarriers=2, length=2).take([1]).real.tolist()
    [[[1.0, -1.0], [1.0, -1.0]]]
    """
    codes = walsh_codes(subcarriers, length)
    if not low_pmepr:
        return codes
    return with_golay_offsets(codes) if codes.sylvester else with_low_pmepr(codes)
