"""The figure of the transmitted signals' spectra."""

from pathlib import Path

import numpy as np

from simulator.arrays import Real
from simulator.report.saving import save_all
from simulator.report.style.layout import LegendEntry, lay_out, new_panel_grid
from simulator.report.style.theme import SIZES, curve_style, settings
from simulator.results.sigmf import Quality, Recording

LOWEST_DB = -60
CHANNELS = 2  # Shown to either side of the centre.
MERGED = 8  # The table's bins in each point of a line.
UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


def save_spectrum(recordings: list[Recording], folder: Path) -> None:
    """Write spectrum.png and spectrum.pdf: each power density around its channel's centre."""
    widest = max(float(each.quality.offsets_hz[-1]) for each in recordings)
    widest = min(widest, CHANNELS * max(each.quality.bandwidth_hz for each in recordings))
    unit, scale = next(((x, size) for x, size in UNITS.items() if widest >= size), ("Hz", 1.0))
    lines = [_line(each.quality, widest) for each in recordings]
    levels = np.concatenate([density for _, density in lines])
    with settings():
        grid = new_panel_grid(SIZES["page"], 1, colour_bar=False)
        [axes] = grid.axes
        entries = []
        for index, (each, (offsets, density)) in enumerate(zip(recordings, lines, strict=True)):
            style = curve_style(index, grid.marker_scale)
            step = max(len(offsets) // 6, 1)
            marks = ((2 * index + 1) * step // (2 * len(recordings)), step)
            axes.plot(offsets / scale, density, markevery=marks, **style)
            entries.append(LegendEntry(each.label, style))
        axes.set_xlim(-widest / scale, widest / scale)
        axes.set_ylim(max(10 * (levels.min() // 10), LOWEST_DB), 5 * (levels.max() // 5 + 1))
        axes.grid()
        x_name = f"Offset from the channel's centre ({unit})"
        lay_out(grid, [""], x_name, "Power density over the channel's mean (dB)", entries)
    save_all({"spectrum": grid.figure}, folder)


def _line(quality: Quality, widest: float) -> tuple[Real, Real]:
    """The offsets and densities that are in view, in wider bins."""
    middle = len(quality.offsets_hz) // 2
    half = int((quality.offsets_hz[middle:] <= widest).sum()) // MERGED * MERGED
    offsets, density = (
        each[middle - half : middle + half].reshape(-1, MERGED)
        for each in (quality.offsets_hz, quality.density_db)
    )
    return offsets.mean(axis=1), 10 * np.log10((10 ** (density / 10)).mean(axis=1))
