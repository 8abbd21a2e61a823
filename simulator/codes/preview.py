"""The first chips of a set, as the table that a notebook shows. Nothing is measured."""

from collections.abc import Callable, Sequence

import numpy as np

from simulator.arrays import Complex
from simulator.codes.limits import MAX_PREVIEW_CHIPS
from simulator.codes.phases import phases_of
from simulator.errors import InputError
from simulator.tables import counted, html_table

_LINES = 16
_SUBCARRIERS = 8
# In one line.
_PHASES = 32
_NUMBERS = 8


def preview(
    title: str,
    take: Callable[[range], Complex],
    shape: tuple[int, int, int],
    q: int | None,
    notes: Sequence[str],
) -> str:
    """An HTML table with a line for each subcarrier of the first codes.

    Args:
        title, notes: The lines above and below the table.
        take, shape, q: Those of the ``CodeSet``.
    """
    count, subcarriers, length = shape
    sizes = [["codes", "subcarriers", "chips"], [f"{size:,}" for size in shape]]
    if subcarriers * length > MAX_PREVIEW_CHIPS:
        return html_table(title, sizes, ["The codes are too long to show; use take().", *notes])
    rows = min(subcarriers, _SUBCARRIERS)
    try:
        chips = take(range(min(count, _LINES // rows)))
    except InputError as error:
        return html_table(title, sizes, [f"The first codes cannot be made: {error}.", *notes])
    chips = chips[:, :rows, : _PHASES if q else _NUMBERS]
    table = [["code", "subcarrier", "chips" if q is None else "phases"]]
    table += [
        [str(code), str(row), _line(chips[code, row], q)]
        for code, row in np.ndindex(chips.shape[:2])
    ]
    legend = [f"A phase p stands for the chip exp(j 2π p / {q})."] if q else []
    nouns = zip(chips.shape, shape, ("code", "subcarrier", "chip"), strict=True)
    if cut := [f"{part} of {counted(whole, noun)}" for part, whole, noun in nouns if part < whole]:
        legend.append(f"Shown are the first {' and '.join(cut)}.")
    footer = [" ".join(legend), *notes] if legend else list(notes)
    return html_table(title, table, footer, left=[2])


def _line(chips: Complex, q: int | None) -> str:
    if q:
        return " ".join(map(str, phases_of(chips, q)))
    return ", ".join(map(_number, chips))


def _number(chip: complex) -> str:
    """Three digits, without a part that is only rounding error."""
    real, imag = (x if abs(x) > 1e-12 * abs(chip) else 0.0 for x in (chip.real, chip.imag))
    return f"{real:.3g}{imag:+.3g}j" if imag else f"{real:.3g}"
