"""Figures of one code set: its correlation sums, a map of its pairs, and its PMEPR."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simulator.arrays import Complex, Integers, Real
from simulator.codes.analysis.aperiodic_zone import first_sidelobe
from simulator.codes.analysis.correlation import correlation_sum, sidelobe_profile
from simulator.codes.analysis.pairs import pair_map
from simulator.codes.analysis.pmepr import column_pmepr, envelope, peak_sequence, row_pmepr
from simulator.codes.analysis.verify import measured_chips
from simulator.codes.codeset import CodeSet
from simulator.report.codes.layout import set_title, titled_figure, two_panels
from simulator.report.limits import MOST_MAP_CELLS
from simulator.report.saving import check_choice
from simulator.report.style.text_size import wrap
from simulator.report.style.theme import SIZES, curve_style, settings


def draw_codes(
    codes: CodeSet, size: str = "page", pair: tuple[int, int] | None = None
) -> dict[str, Figure]:
    """Draw the correlation sums, the map of pairs and the PMEPR of a code set.

    Args:
        codes: The set.
        size: ``page`` or ``column``.
        pair: Two codes whose own correlation sum gets a panel.

    Returns:
        The figures, under the names ``correlation``, ``pairs`` and ``pmepr``.
    """
    check_choice("size", size, SIZES)
    chips, tolerance = measured_chips(codes)
    count, _, length = codes.shape
    chosen = {}
    if pair is not None:
        chosen[f"Code {pair[0]} with code {pair[1]}"] = np.abs(correlation_sum(*codes.take(pair)))
    first = first_sidelobe(chips, tolerance)
    zone = length if first is None else first.shift
    auto, cross = sidelobe_profile(chips)
    panels = {"Autocorrelation, largest over the codes": auto}
    if count > 1:
        panels["Cross-correlation, largest over the pairs"] = cross
    title = f"{set_title(codes)}, Z = {zone}"
    return {
        "correlation": draw_sums(panels | chosen, zone, title, size),
        "pairs": _draw_pairs(chips, tolerance, title, size),
        "pmepr": _draw_pmepr(chips, title, size),
    }


def draw_sums(panels: Mapping[str, Real], zone: int, title: str, size: str = "page") -> Figure:
    """Draw correlation sums as stem plots, in a column of panels on one scale.

    Args:
        panels: For each panel's title, magnitudes ``[shift]`` at shifts -(L-1) to L-1 chips.
        zone: The zone width Z in chips. Shifts of magnitude below Z are shaded.
        title: The figure's title, which may be empty.
        size: ``page`` or ``column``.
    """
    highest = max(float(values.max()) for values in panels.values())
    with settings(SIZES[size].font):
        figure = titled_figure(size, 0.65 + 1.35 * len(panels), title)
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (name, values) in zip(column, panels.items(), strict=True):
            length = (len(values) + 1) // 2
            _stems(axes, np.arange(1 - length, length), values, SIZES[size].width)
            if zone:
                axes.axvspan(0.5 - zone, zone - 0.5, color="0.92", zorder=0, label="Zone")
            axes.set_title(wrap(name, SIZES[size].font, SIZES[size].width - 0.8), loc="left")
            axes.set(xlim=(-1.02 * length, 1.02 * length), ylim=(-0.06 * highest, 1.08 * highest))
            if length % 4 == 0:
                axes.set_xticks(np.arange(-2, 3) * length // 2)
            else:
                axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, symmetric=True))
            axes.set_yticks(highest * np.array([0, 0.5, 1]))
            axes.yaxis.set_major_formatter("{x:.6g}")
            axes.grid(axis="y", color="0.85")
        if zone:
            column[0].legend(loc="upper right", handlelength=1.2, framealpha=1, edgecolor="0.85")
        column[-1].set_xlabel("Shift (chips)")
        figure.supylabel("Magnitude of the correlation sum", size="medium")
    return figure


def _stems(axes: Axes, shifts: Integers, values: Real, width: float) -> None:
    """One line that rises to each value in turn, which stays small however many there are."""
    colour = curve_style(0, 1)["color"]
    room = 72 * width / len(shifts)
    heights = np.stack([0 * values, values, 0 * values], axis=1).ravel()
    if room > 1.5:
        axes.vlines(shifts, 0, values, color=colour, linewidth=0.9)
        axes.plot(shifts, values, "o", color=colour, markersize=min(3, 0.55 * room))
    else:
        axes.plot(np.repeat(shifts, 3), heights, color=colour, linewidth=0.7)


def _draw_pairs(chips: Complex, tolerance: float | None, title: str, size: str) -> Figure:
    count, _, length = chips.shape
    group = -(-count // MOST_MAP_CELLS)
    peaks, zones = pair_map(chips, tolerance, group)
    if group > 1:
        title += f". A cell shows the worst of {group} x {group} pairs"
    edge = len(peaks) * group - 0.5
    maps = (
        (peaks, "Peak sidelobe of the pair", "Blues", float(peaks.max()) or 1),
        (zones, "Zone of the pair (chips)", "Oranges_r", length),
    )
    with settings(SIZES[size].font):
        figure, panels = two_panels(size, 2.6, title)
        for axes, (values, name, colours, top) in zip(panels, maps, strict=True):
            image = axes.imshow(
                values,
                colours,
                vmin=0,
                vmax=top,
                interpolation="none",
                extent=(-0.5, edge, edge, -0.5),
            )
            figure.colorbar(image, ticks=np.linspace(0, top, 5), format="{x:.5g}", shrink=0.9)
            axes.set(title=name, xlabel="Code", ylabel="Code")
            axes.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5))
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(_whole_ticks(count))
                if count <= 32:
                    axis.set_ticks(np.arange(count - 1) + 0.5, minor=True)
            axes.tick_params(which="minor", length=0)
            axes.grid(which="minor", color="0.8", linewidth=0.4)
            axes.set_axisbelow(False)
    return figure


def _draw_pmepr(chips: Complex, title: str, size: str) -> Figure:
    count, subcarriers, _ = chips.shape
    peak, column = peak_sequence(chips.swapaxes(1, 2))
    power = envelope(column, max(512, 32 * subcarriers))
    with settings(SIZES[size].font):
        figure, (by_code, in_time) = two_panels(size, 2.3, title)
        highest = 0.0
        for index, (name, measure) in enumerate((("Columns", column_pmepr), ("Rows", row_pmepr))):
            values = [measure(code) for code in chips]
            style = curve_style(index, 0.8 if count <= 32 else 0.35) | {"linestyle": "none"}
            by_code.plot(values, label=name, **style)
            highest = max(highest, *values)
        by_code.set(title="Largest PMEPR in each code", xlabel="Code", ylabel="PMEPR (ratio)")
        margin = max(0.5, 0.02 * count)
        by_code.set(xlim=(-margin, count - 1 + margin), ylim=(0, 1.35 * highest))
        by_code.xaxis.set_major_locator(_whole_ticks(count))
        by_code.legend(loc="upper center", ncols=2, edgecolor="0.6", framealpha=1)
        times = np.linspace(0, 1, len(power) + 1)
        in_time.plot(times, np.append(power, power[0]), color=curve_style(0, 1)["color"], lw=1.1)
        in_time.set(title=f"The worst column: PMEPR {peak:.4g}", xlabel="Time (chips)")
        in_time.set(ylabel="Power over its mean", xlim=(0, 1), ylim=(0, 1.1 * peak))
        for axes in (by_code, in_time):
            axes.grid()
    return figure


def _whole_ticks(count: int) -> MaxNLocator:
    return MaxNLocator(8 if count <= 100 else 5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
