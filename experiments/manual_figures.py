"""Draw the figures of docs/introduction.md from real codes.

python experiments/manual_figures.py [FOLDER]

The folder is docs/figures unless another is given. The type is large enough for a phone, and the
background is opaque, so that the figures can be read on a dark page. The fourth figure there,
graph.svg, is drawn by ``mccdma code plot`` from the paper's example set.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Rectangle

import simulator
from simulator.arrays import Complex, Real
from simulator.report.saving import save_all
from simulator.report.style.theme import PaperFigure, curve_style, settings

FOLDER = Path(__file__).parents[1] / "docs" / "figures"
WIDTH = 5.0  # In inches.
FONT = 12  # In points.
BLUE = curve_style(0, 1)["color"]
ORANGE = curve_style(1, 1)["color"]
GREEN = curve_style(3, 1)["color"]
DOT: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 6}
MINUS = "\N{MINUS SIGN}"


def sign(chip: float) -> str:
    """A binary chip as a plus or a minus."""
    return "+" if chip > 0 else MINUS


def blank_figure(height: float) -> Figure:
    """A figure so many inches high, with a white margin to set it off from a dark page."""
    return PaperFigure(
        figsize=(WIDTH, height), layout=ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.1)
    )


def stems(axes: Axes, values: Real, colour: str, **marker: Any) -> None:
    """Draw ``values[shift]``, whose middle is shift 0, with a marker on those that are not 0."""
    shifts = np.arange(len(values)) - len(values) // 2
    shown = np.abs(values) > 1e-9
    axes.axhline(0, color="0.3", linewidth=0.7)
    axes.vlines(shifts[shown], 0, values[shown], color=colour, linewidth=1.8)
    axes.plot(shifts[shown], values[shown], color=colour, **(DOT | marker))
    axes.spines[["top", "right"]].set_visible(False)


def golay_pair() -> Figure:
    """The autocorrelations of the two rows of a Golay pair, and their sum."""
    pair = simulator.build_family("ccc", subcarriers=2, length=8).chips[0]
    figure = blank_figure(4.8)
    panels = figure.subplots(3, sharex=True, height_ratios=[14, 14, 22])
    for index, colour in enumerate([BLUE, ORANGE]):
        row = pair[index : index + 1]
        stems(panels[index], simulator.correlation_sum(row, row).real, colour)
        panels[index].set_title(f"Row {index}:  {' '.join(map(sign, row[0].real))}", loc="left")
        panels[index].set(ylim=(-4.5, 9.5), yticks=[0, 8])
    stems(panels[2], simulator.correlation_sum(pair, pair).real, "black")
    panels[2].set_title("Their sum: the sidelobes cancel", loc="left")
    panels[2].set(ylim=(-4.5, 17.5), yticks=[0, 8, 16], xlabel="shift (chips)")
    figure.supylabel("autocorrelation", fontsize=FONT)
    return figure


def largest_sums(chips: Complex) -> tuple[Real, Real]:
    """``[shift]``: the largest sum of a code with itself and with another, over the peak."""
    sums = np.abs([[simulator.correlation_sum(a, b) for a in chips] for b in chips])
    same = np.eye(len(chips), dtype=bool)
    return sums[same].max(axis=0) / sums.max(), sums[~same].max(axis=0) / sums.max()


def zones() -> Figure:
    """Three sets of codes of one size, whose zone halves as their number doubles."""
    sets = [
        ("CCC", simulator.build_family("ccc", subcarriers=4, length=32)),
        ("ZCCS", simulator.build_family("paper")),
        ("ZCCS", simulator.build_family("zccs", subcarriers=4, length=32, zone=8)),
    ]
    figure = blank_figure(5.2)
    panels = figure.subplots(len(sets), sharex=True)
    for axes, (name, codes) in zip(panels, sets, strict=True):
        zone = simulator.zone_width(codes.chips)
        auto, cross = largest_sums(codes.chips)
        axes.axvspan(0.5 - zone, zone - 0.5, color=GREEN, alpha=0.16, linewidth=0, label="zone")
        stems(axes, cross, ORANGE, marker="s", markersize=10, fillstyle="none", label="two codes")
        stems(axes, auto, BLUE, label="same code")
        axes.set_title(f"{name}: K = {codes.shape[0]} codes, zone Z = {zone}", loc="left")
        axes.set(xlim=(-33, 33), xticks=range(-32, 33, 8), ylim=(0, 1.12), yticks=[0, 1])
    panels[-1].set_xlabel("shift (chips)")
    figure.supylabel("largest correlation sum", fontsize=FONT)
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        frameon=False,
        handlelength=1.2,
        handletextpad=0.4,
        columnspacing=1.4,
    )
    return figure


def draw_symbols(axes: Axes, code: Real, symbols: list[int], delay: int, colour: str) -> None:
    """Draw one user's BPSK symbols, each times its binary ``code[subcarrier, chip]``."""
    subcarriers, length = code.shape
    for index, symbol in enumerate(symbols):
        start = delay + index * length
        for (row, chip), value in np.ndenumerate(symbol * code):
            corner = (start + chip, row - 0.5)
            alpha = 0.4 if value > 0 else 0.08
            axes.add_patch(Rectangle(corner, 1, 1, facecolor=(colour, alpha), edgecolor="white"))
            axes.text(start + chip + 0.5, row, sign(value), ha="center", va="center_baseline")
        axes.add_patch(Rectangle((start, -0.5), length, subcarriers, fill=False, linewidth=1))
        title = f"sends {sign(symbol)}1"
        axes.text(start + length / 2, subcarriers - 0.3, title, ha="center", va="bottom")
    axes.set(ylim=(-0.6, subcarriers + 0.6), yticks=range(subcarriers), ylabel="subcarrier")
    axes.spines[["top", "right", "left", "bottom"]].set_visible(False)
    axes.tick_params(axis="y", length=0)


def symbols_on_subcarriers() -> Figure:
    """Two symbols of each of two users, on subcarriers and chips."""
    chips = simulator.build_family("zccs", subcarriers=4, length=8, zone=4, q=2).chips.real
    delay = 2
    figure = blank_figure(4.5)
    first, second = figure.subplots(2, sharex=True, height_ratios=[6.7, 5.2])
    draw_symbols(first, chips[0], [1, -1], 0, BLUE)
    draw_symbols(second, chips[1], [1, 1], delay, ORANGE)
    first.set_title("User 0", loc="left", color=BLUE, weight="bold")
    second.set_title(f"User 1, delayed by {delay} chips", loc="left", color=ORANGE, weight="bold")

    first.add_patch(Rectangle((3, -0.5), 1, 4, fill=False, linewidth=2.6))
    arrow = {"arrowstyle": "->", "connectionstyle": "angle,angleA=180,angleB=90"}
    note = "one chip = one OFDM symbol"
    first.annotate(note, (3.5, -0.55), (4.6, -1.5), va="center", arrowprops=arrow)
    first.set_ylim(bottom=-2.1)
    first.tick_params(axis="x", length=0)
    second.set(xlim=(-0.1, 18.1), xticks=range(0, 19, 2), xlabel="time (chips)")
    return figure


def main(folder: Path) -> None:
    """Write every figure into the folder."""
    with settings(FONT):
        figures = {"golay": golay_pair(), "zones": zones(), "symbols": symbols_on_subcarriers()}
        save_all(figures, folder, ["svg"])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
