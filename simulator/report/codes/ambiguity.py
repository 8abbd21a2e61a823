"""The figure of the ambiguity function of a code with itself and with another."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simulator.arrays import Complex, Real
from simulator.codes.analysis.ambiguity import ambiguity, most_doppler_shifts
from simulator.codes.codeset import CodeSet
from simulator.errors import InputError
from simulator.report.codes.layout import set_title, titled_figure, two_panels
from simulator.report.limits import MOST_AMBIGUITY_CELLS
from simulator.report.saving import check_choice
from simulator.report.style.theme import SIZES, settings

_FLOOR_DB = -50
_USUAL_LOBES = 4  # A lobe is 1 / L cycles per chip wide.
_STEPS_PER_LOBE = 4  # A peak between two steps then shows at most 0.7 dB too low.
_USUAL_STEPS = 64  # On each side of zero.


def draw_ambiguity(
    codes: CodeSet,
    size: str = "page",
    pair: tuple[int, int] | None = None,
    doppler: float | None = None,
) -> Figure:
    """Draw the magnitude of the ambiguity function over shift and Doppler shift, in dB.

    0 dB is the product of the two codes' norms, which is the peak of a code with itself.

    Args:
        codes: The set.
        size: ``page`` or ``column``.
        pair: Codes A and B, by default the first two. One panel has A with itself, and another
            has A with B, unless they are the same.
        doppler: The largest Doppler shift, in cycles per chip: by default 4 / L, and at most 0.5.
    """
    check_choice("size", size, SIZES)
    count, subcarriers, length = codes.shape
    first, second = pair or (0, min(1, count - 1))
    a, b = codes.take([first, second])
    frequencies = _doppler_grid(subcarriers, length, doppler)
    panels = {f"Code {first} with itself": _levels(a, a, frequencies)}
    if second != first:
        panels[f"Code {first} with code {second}"] = _levels(a, b, frequencies)
    down = _group(len(frequencies))
    across = _group(2 * length - 1)
    title = f"{set_title(codes)}. Ambiguity function"
    if max(down, across) > 1:
        title += "; a cell shows the largest value in it"
    step = frequencies[1] - frequencies[0]
    with settings(SIZES[size].font):
        if len(panels) == 2:
            figure, both = two_panels(size, 2.4, title)
        else:
            figure = titled_figure(size, 2.7, title)
            both = [figure.subplots()]
        for axes, (name, levels) in zip(both, panels.items(), strict=True):
            top = levels.shape[0] * down * step / 2
            right = levels.shape[1] * across / 2
            image = axes.imshow(
                levels,
                "magma_r",
                vmin=_FLOOR_DB,
                vmax=0,
                origin="lower",
                aspect="auto",
                interpolation="none",
                extent=(-right, right, -top, top),
            )
            if np.allclose(levels, _FLOOR_DB):
                empty = f"Below \N{MINUS SIGN}{-_FLOOR_DB} dB everywhere"
                axes.text(0, 0, empty, ha="center", va="center")
            axes.set(title=name, xlabel="Shift (chips)", ylabel="Doppler shift (cycles per chip)")
            axes.set(xlim=(0.5 - length, length - 0.5), ylim=frequencies[[0, -1]])
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_formatter(lambda x, _: f"{x:.4g}".replace("-", "\N{MINUS SIGN}"))
        figure.colorbar(image, ax=both, label="Magnitude (dB)", extend="min", aspect=30)
    return figure


def _doppler_grid(subcarriers: int, length: int, largest: float | None) -> Real:
    """Evenly spaced Doppler shifts around zero, close enough that no lobe falls between two."""
    if largest is None:
        largest = min(0.5, _USUAL_LOBES / length)
    if not 1e-12 <= largest <= 0.5:
        raise InputError(
            f"--doppler must be from 1e-12 to 0.5 cycles per chip, not {largest:g}; "
            "divide a shift in Hz by the chip rate"
        )
    most = (most_doppler_shifts(subcarriers, length) - 1) // 2
    needed = math.ceil(largest * length * _STEPS_PER_LOBE)
    if needed > most:
        widest = 0.99 * most / (length * _STEPS_PER_LOBE)  # Still within the limit once rounded.
        raise InputError(
            f"Doppler shifts up to {largest:g} are past the limit for codes of {subcarriers} x "
            f"{length} chips; use " + (f"--doppler {widest:.3g} or less" if most else "fewer chips")
        )
    steps = min(most, max(needed, _USUAL_STEPS))
    return np.linspace(-largest, largest, 2 * steps + 1, dtype=np.float64)


def _group(count: int) -> int:
    """How many values share a cell. It is odd, so that one cell is centred on zero."""
    return -(-count // MOST_AMBIGUITY_CELLS) | 1


def _levels(a: Complex, b: Complex, frequencies: Real) -> Real:
    """The largest magnitude in each cell, ``[doppler, shift]``, in dB and not below the floor."""
    cells = np.abs(ambiguity(a / np.linalg.norm(a), b / np.linalg.norm(b), doppler=frequencies))
    for axis, count in enumerate(cells.shape):
        group = _group(count)
        starts = np.arange((count // 2 - group // 2) % group, count, group)
        cells = np.maximum.reduceat(cells, np.union1d(0, starts), axis=axis)
    levels: Real = 20 * np.log10(np.maximum(cells, 10 ** (_FLOOR_DB / 20)))
    return levels
