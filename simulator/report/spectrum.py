"""The figure of the transmitted signals' spectra."""

from pathlib import Path

import numpy as np

from simulator.report.saving import save_all
from simulator.report.style.layout import LegendEntry, lay_out, new_panel_grid
from simulator.report.style.theme import SIZES, curve_style, settings
from simulator.results.sigmf import Recording

LOWEST_DB = -80
UNITS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}


def save_spectrum(recordings: list[Recording], folder: Path) -> None:
    """Write spectrum.png and spectrum.pdf: each power density around its channel's centre."""
    widest = max(float(each.quality.offsets_hz[-1]) for each in recordings)
    unit, scale = next(((x, size) for x, size in UNITS.items() if widest >= size), ("Hz", 1.0))
    levels = np.concatenate([each.quality.density_db for each in recordings])
    with settings():
        grid = new_panel_grid(SIZES["page"], 1, colour_bar=False)
        [axes] = grid.axes
        entries = []
        for index, each in enumerate(recordings):
            quality, style = each.quality, curve_style(index, grid.marker_scale)
            step = max(len(quality.offsets_hz) // 12, 1)
            marks = (index * step // len(recordings), step)
            axes.plot(quality.offsets_hz / scale, quality.density_db, markevery=marks, **style)
            entries.append(LegendEntry(each.label, style))
        axes.set_xlim(-widest / scale, widest / scale)
        axes.set_ylim(max(10 * (levels.min() // 10), LOWEST_DB), 5 * (levels.max() // 5 + 1))
        axes.grid()
        x_name = f"Offset from the channel's centre ({unit})"
        lay_out(grid, [""], x_name, "Power density over the channel's mean (dB)", entries)
    save_all({"spectrum": grid.figure}, folder)
