"""Redraw the paper's worked example: Table I, its graph (Fig. 2) and its correlations (Fig. 3).

    python experiments/paper.py [FOLDER]

The files go to results/paper/. The paper draws one curve for each class of pairs, so the script
prints the sums that are not zero in each class, and whether all of its pairs share them.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np

import simulator
from simulator.codes.constructions.recovery import graph_of
from simulator.report.codes.graph import draw_graph
from simulator.report.codes.plots import draw_sums
from simulator.report.saving import save_all

PANELS = (
    "(a) Autocorrelation",
    "(b) Pairs in one half, b₀ different",
    "(c) All other pairs",
)


def panel_of(x: int, y: int) -> str:
    """Codes 0 to 3 are one half of the set and 4 to 7 the other. The lowest bit is b_0."""
    if x == y:
        return PANELS[0]
    return PANELS[1] if x // 4 == y // 4 and x % 2 != y % 2 else PANELS[2]


def main(folder: Path) -> dict[str, np.ndarray]:
    """Write the files, and return each panel's magnitudes, ``[pair, shift]``."""
    codes = simulator.build_family("paper")
    for name in ("table1.tex", "table1.csv"):
        simulator.save_codes(codes, folder / name, overwrite=True)

    chips, length = codes.chips, codes.shape[2]
    found: dict[str, list[np.ndarray]] = {panel: [] for panel in PANELS}
    for x, y in product(range(len(chips)), repeat=2):
        found[panel_of(x, y)].append(np.abs(simulator.correlation_sum(chips[x], chips[y])))
    sums = {panel: np.round(pairs, 9) for panel, pairs in found.items()}
    largest = {panel: pairs.max(axis=0) for panel, pairs in sums.items()}
    figures = {
        "fig2_graph": draw_graph(*graph_of(codes), "column"),
        "fig3_correlation": draw_sums(largest, simulator.zone_width(chips), "", "column"),
    }
    save_all(figures, folder)

    for panel, curve in largest.items():
        lobes = ", ".join(f"{curve[i]:g} at {i - length + 1}" for i in np.flatnonzero(curve))
        shared = "every pair alike" if (sums[panel] == curve).all() else "the pairs differ"
        print(f"Fig. 3 {panel[:3]}: {lobes or 'zero at every shift'}; {shared}")
    return sums


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results/paper"))
