"""Replace chips that a file has rounded by the roots of unity that they stand for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.codes.analysis.alphabet import SINGLE_ROUNDING, rounded_alphabet, stored_error
from simulator.codes.analysis.rounding import decimal_rounding
from simulator.codes.phases import chips_of, phases_of


def restore_roots(
    values: NDArray[Any], q: int | None
) -> tuple[NDArray[Any], int | None, list[str]]:
    """The chips, their alphabet and any notice. No chip moves by more than its digits allow.

    Chips as good as single precision stay as they are. Given q, a chip that is near no root stays
    too, so that it is the one to be refused.

    >>> chips, q, _ = restore_roots(np.array([1, -0.5 + 0.866j]), None)
    >>> q, round(float(chips[1].imag), 8)
    (3, 0.8660254)
    """
    if values.dtype.kind != "c" or np.abs(values).max() > 1e30:
        return values, q, []
    chips = values.astype(np.complex128, copy=False)
    error = stored_error(chips)
    rounding = decimal_rounding(chips)
    order = q or rounded_alphabet(chips, error)
    size = 1.0
    if order is None and rounding and rounding.widespread:
        # Sets are often scaled to unit energy, and may have null chips.
        size = float(np.abs(chips[chips != 0]).mean())
        error = 1.5 * rounding.error
        order = rounded_alphabet(chips[chips != 0] / size, error / size)
    if order is None or not 0 < error < size * np.pi / (2 * order):
        return values, q, []
    roots = size * chips_of(phases_of(chips, order), order)
    distance = np.abs(chips - roots)
    near = distance <= error
    if distance[near].max(initial=0) <= SINGLE_ROUNDING * size:
        return values, q, []
    kept = f"{rounding.digits} significant digits" if rounding else "single precision"
    scaled = "" if size == 1 else f", times {size:.4g}"
    notice = (
        f"To the {kept} of the file, the chips are the roots of unity for q = {order}{scaled}. "
        f"They were read as exactly those."
    )
    return np.where(near, roots, chips), order if size == 1 and near.all() else q, [notice]
