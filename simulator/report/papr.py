"""The figure of measured PAPR distributions."""

from pathlib import Path

import numpy as np

from simulator.report.saving import save_all
from simulator.report.style.labels import power_of_ten
from simulator.report.style.layout import LegendEntry, lay_out, new_panel_grid
from simulator.report.style.theme import SIZES, curve_style, settings
from simulator.results.sigmf import Recording


def save_papr(recordings: list[Recording], folder: Path) -> None:
    """Write papr.png and papr.pdf: the share of chips whose PAPR exceeds each level."""
    decades = int(np.ceil(np.log10(max(len(each.papr_db) for each in recordings) + 1)))
    with settings():
        grid = new_panel_grid(SIZES["page"], 1, colour_bar=False)
        [axes] = grid.axes
        entries = []
        for index, each in enumerate(recordings):
            levels, shares = each.distribution()
            style = curve_style(index, grid.marker_scale)
            if not shares[0]:  # A constant envelope falls straight down at 0 dB.
                levels = np.zeros(2)
                shares = np.array([1.0, 0.0])
            # The last share is 0, so the line leaves through the bottom of the axes.
            axes.plot(levels, np.maximum(shares, 0.1 ** (decades + 1)), markevery=10, **style)
            entries.append(LegendEntry(each.label, style))
        axes.set_yscale("log")
        axes.set_yticks(
            0.1 ** np.arange(decades + 1), [power_of_ten(-n) for n in range(decades + 1)]
        )
        axes.set_ylim(0.1**decades, 1.5)
        highest = int(max(each.papr_db.max() for each in recordings)) + 1
        axes.set_xticks(range(0, highest + 1, 1 + highest // 12))
        constant = any(not each.distribution()[1][0] for each in recordings)
        axes.set_xlim(-0.02 * highest if constant else 0, highest)
        axes.grid()
        lay_out(grid, [""], "PAPR of a chip (dB)", "Share of chips above", entries)
    save_all({"papr": grid.figure}, folder)
