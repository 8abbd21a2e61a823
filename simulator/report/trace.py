"""One page of a trace: the signal, each user's channel, the interference and the constellation."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from simulator.arrays import ROUNDING_FLOOR, Real
from simulator.report.style.theme import PaperFigure, settings
from simulator.results.trace import Trace
from simulator.tables import counted
from simulator.text import printable

BLUE = "#0072b2"
RED = "#d55e00"
SHOWN_CHIPS = 40, 160  # The signal shows two symbols, within these bounds.
MOST_POINTS = 20_000  # In the constellation.
CHANNEL_RANGE_DB = 30
INTERFERENCE_RANGE_DB = 60


def draw_trace(trace: Trace) -> Figure:
    """The page. All but the constellation is of the first frame."""
    link = trace.link
    with settings(8):
        figure = PaperFigure(figsize=(7.5, 9.5), dpi=150)
        figure.set_layout_engine("constrained", w_pad=0.07, h_pad=0.05, rect=(0.01, 0, 0.98, 1))
        lines = [
            line
            for text in (link.title, link.description)
            for line in textwrap.wrap(printable(text), 115, max_lines=2, placeholder=" ...")
        ]
        figure.suptitle("\n".join(lines), fontsize=8, linespacing=1.4)
        grid = figure.add_gridspec(3, 2, height_ratios=(2.6, 2.6, 3.6), width_ratios=(1.13, 1))
        _signal(figure.add_subfigure(grid[0, :]), trace)
        _channels(figure.add_subfigure(grid[1, :]), trace)
        _interference(figure.add_subfigure(grid[2, 0]), trace)
        _constellation(figure.add_subfigure(grid[2, 1]), trace)
    return figure


def _heading(part: SubFigure, text: str) -> None:
    part.suptitle(text, fontweight="bold", fontsize=9)


def _note(axes: Axes, text: str) -> None:
    box = {"facecolor": "white", "edgecolor": "none"}
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, bbox=box)


def _signal(part: SubFigure, trace: Trace) -> None:
    """One user's chips on one subcarrier, and all that the first antenna has there."""
    link = trace.link
    user = int(trace.link.measured[0])
    who = f"user {user}"
    if trace.sent.shape[1] > 1 and not trace.sent[0, 1:].any():
        user = 0
        who = "the base station"
    first = link.first_counted * link.period
    span = slice(first, first + int(np.clip(2 * link.period, *SHOWN_CHIPS)))
    rows = trace.sent[0, user, link.first_subcarrier :, span][: trace.received.shape[2]]
    row = int(np.abs(rows).any(axis=1).argmax())
    _heading(part, f"The signal on subcarrier {row} in frame 0, one value for each chip")
    upper, lower = part.subplots(2, 1, sharex=True)
    for axes, chips, start, title in (
        (upper, rows[row], first, f"Sent by {who}; dashes separate its symbols"),
        (
            lower,
            trace.received[0, 0, row, span],
            first + trace.received_start[0],
            "Received at antenna 0, from all users and with noise",
        ),
    ):
        edges = start + np.arange(len(chips) + 1)
        axes.stairs(chips.real, edges, fill=True, color=BLUE, alpha=0.55, label="in-phase")
        axes.stairs(chips.imag, edges, baseline=None, color=RED, label="quadrature", linewidth=1.1)
        top = 1.3 * max(np.abs(chips.real).max(), np.abs(chips.imag).max()) or 1
        axes.set(ylim=(-top, top), xlim=(first, first + len(chips)), ylabel="Amplitude")
        axes.set_title(title, loc="left")
    for time in range(first + link.period, first + rows.shape[1], link.period):
        upper.axvline(time, color="k", linestyle="--", linewidth=0.8 if link.period > 3 else 0.2)
    upper.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    lower.set_xlabel("Time (chips)")


def _channels(part: SubFigure, trace: Trace) -> None:
    """The paths and the frequency response as the first counted symbol arrives, and any motion."""
    link = trace.link
    gains = trace.gains[0, :, 0]
    users = len(gains)
    subcarriers = trace.received.shape[2]
    moving = gains.shape[-1] > 1
    now = gains[..., link.first_counted if moving else 0]
    paths = _decibels((np.abs(now) ** 2).mean(axis=-1))
    response = _response(trace)
    over_time = _decibels((np.abs(gains) ** 2).mean(axis=2).sum(axis=1))
    top = 5 * np.ceil(max(paths.max(), response.max(), over_time.max()).round(6) / 5 + 1e-9)
    # Deep fades may leave the scale, but a weak user may not.
    norm = Normalize(
        max(min(top - CHANNEL_RANGE_DB, over_time.max(axis=1).min() - 5), top - 200), top
    )
    _heading(part, "Each user's channel at antenna 0 in frame 0")
    panels = part.subplots(1, 2 + moving, sharey=True)

    delays = trace.delays[0, :, None] + link.paths
    order = np.argsort(paths, axis=None)  # The strongest paths are drawn on top.
    rows = np.repeat(np.arange(users), len(link.paths))
    dots = panels[0].scatter(
        delays.ravel()[order],
        rows[order],
        c=paths.ravel()[order],
        s=np.clip(400 / users, 5, 36),
        norm=norm,
        edgecolors="0.2",
        linewidths=0.3,
    )
    latest = delays.max() or 1
    panels[0].set(title="Paths", xlabel="Delay (chips)", xlim=(-0.05 * latest, 1.05 * latest))
    panels[0].set_ylabel("User")
    panels[0].grid()
    images = [(response, -0.5, subcarriers, "Frequency response", "Subcarrier")]
    if moving:
        start = -link.first_counted - 0.5
        images.append((over_time, start, over_time.shape[1], "Power of all paths", "Symbol"))
    for axes, (levels, start, width, title, name) in zip(panels[1:], images, strict=True):
        extent = (start, start + width, users - 0.5, -0.5)
        axes.imshow(levels, norm=norm, extent=extent, aspect="auto", interpolation="nearest")
        axes.set(title=title, xlabel=name)
        axes.xaxis.set_major_locator(_whole_ticks())
        for border in range(1, users if users <= 32 else 0):
            axes.axhline(border - 0.5, color="white", linewidth=0.6)
    if np.ptp(response) < 1e-6:
        _note(panels[1], f"Flat at {response.mean():z.1f} dB")
    panels[0].yaxis.set_major_locator(_whole_ticks())
    below = min(paths.min(), response.min(), over_time.min()) < norm.vmin
    part.colorbar(
        dots, ax=panels, label="Gain (dB)", pad=0.02, extend="min" if below else "neither"
    )


def _response(trace: Trace) -> Real:
    """``[user, frequency]``: the power gain in dB across each subcarrier's share of the band."""
    link = trace.link
    subcarriers = trace.received.shape[2]
    gains = trace.gains[0, :, 0, :, :, min(link.first_counted, trace.gains.shape[-1] - 1)]
    centres = link.frequencies[link.first_subcarrier :][:subcarriers]
    spacing = np.diff(centres).max(initial=0) or 1.0
    steps = max(512 // subcarriers, 1)
    frequencies = centres[:, None] + spacing * ((np.arange(steps) + 0.5) / steps - 0.5)
    rotations = np.exp(-2j * np.pi * link.paths[:, None, None] * frequencies)
    gains = np.broadcast_to(gains, (*gains.shape[:2], subcarriers))
    response = np.einsum("kpm,pmf->kmf", gains, rotations)
    return _decibels(np.abs(response.reshape(len(gains), -1)) ** 2)


def interference_map(trace: Trace) -> Real:
    """``[user, sender]``: the first frame's interference over the user's own signal power.

    The diagonal has that of the user's other symbols. A user with no signal has a row of NaN.
    """
    powers = np.abs(trace.coupling[0]) ** 2
    own = np.arange(len(powers)), np.arange(len(powers)), powers.shape[-1] // 2
    signal = np.where(powers[own] > 0, powers[own], np.nan)
    powers[own] = 0
    ratios = powers.sum(axis=-1) / signal[:, None]
    return np.where(ratios < ROUNDING_FLOOR, 0.0, ratios)


def _interference(part: SubFigure, trace: Trace) -> None:
    ratios = interference_map(trace)
    _heading(part, "Who interferes with whom in frame 0")
    axes = part.subplots()
    users = len(ratios)
    levels = np.ma.masked_array(_decibels(ratios), ~(ratios > 0))
    top = 10 * np.ceil(levels.max() / 10) if levels.count() else 0.0
    lowest = 10 * np.floor(levels.min() / 10) if levels.count() else -30.0
    bottom = float(np.clip(lowest, top - INTERFERENCE_RANGE_DB, top - 20))
    shades = ListedColormap(colormaps["magma_r"](np.linspace(0.06, 1, 128))).with_extremes(
        bad="white"
    )
    image = axes.imshow(levels, shades, Normalize(bottom, top), interpolation="nearest")
    if levels.count():
        extend = "min" if lowest < bottom else "neither"
        bar = axes.inset_axes((1.03, 0, 0.045, 1))
        part.colorbar(image, bar, label="Interference / signal power (dB)", extend=extend)
    else:
        _note(axes, "No interference in this frame")
    for border in np.arange(users - 1 if users <= 32 else 0) + 0.5:
        axes.axhline(border, color="0.85", linewidth=0.5)
        axes.axvline(border, color="0.85", linewidth=0.5)
    axes.set(xlabel="From user", ylabel="To user")
    lines = ["At the filters' outputs, before any detector.", "The diagonal is ISI; white is none."]
    if len(trace.link.groups) > 1:
        lines.append("Within the first group of subcarriers alone.")
    if trace.link.distorted:
        lines.append("The distortion comes on top.")
    axes.set_title("\n".join(lines))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(_whole_ticks())


def _constellation(part: SubFigure, trace: Trace) -> None:
    """The measured users' estimates in all frames, or an even sample of them."""
    link = trace.link
    frames, users, _ = trace.estimates.shape
    mine = slice(None), link.measured
    bits = len(link.points).bit_length() - 1
    misread = ((trace.llrs[mine] < 0) != trace.coded_bits[mine]).reshape(-1, bits)
    step = -(-len(misread) // MOST_POINTS)
    estimates = trace.estimates[mine].ravel()[::step]
    wrong = misread.any(axis=1)[::step]
    who = "all users" if len(link.measured) == users > 1 else f"user {link.measured[0]}"
    _heading(part, "The constellation")
    axes = part.subplots()
    size = float(np.clip(3000 / len(estimates), 1.5, 12))
    right = estimates[~wrong]
    mistaken = estimates[wrong]
    axes.scatter(right.real, right.imag, size, BLUE, linewidths=0, label="right", rasterized=True)
    size = float(np.clip(1500 / max(len(mistaken), 1), 3, 20))
    axes.scatter(mistaken.real, mistaken.imag, size, RED, marker="x", linewidths=0.8, label="wrong")
    mark = 50 if len(link.points) <= 16 else 10
    axes.scatter(
        link.points.real, link.points.imag, mark, "k", marker="+", linewidths=0.8, label="sent"
    )
    # A deep fade throws a few estimates far out, and they must not shrink all the rest.
    sizes = np.maximum(np.abs(estimates.real), np.abs(estimates.imag))
    edge = max(1.5, min(1.05 * sizes.max(), 1.5 * np.quantile(sizes, 0.95)))
    axes.set(xlim=(-edge, edge), ylim=(-edge, edge), aspect="equal", ylabel="Quadrature")
    notes = [f"1 in {step} drawn"] if step > 1 else []
    if outside := int((sizes > edge).sum()):
        notes.append(f"{outside:,} out of view")
    axes.set_xlabel("In-phase" + (f" ({'; '.join(notes)})" if notes else ""))
    axes.grid()
    errors = trace.bits[mine] != trace.decisions[mine]
    coded = trace.bits.shape != trace.coded_bits.shape
    lines = [
        f"Estimates of {who} in {counted(frames, 'frame')}.",
        f"{errors.sum():,} of {errors.size:,} {'decoded ' if coded else ''}bits wrong.",
    ]
    if coded:
        lines.append(f"{misread.sum():,} of {misread.size:,} before the decoder.")
    axes.set_title("\n".join(lines))
    legend = part.legend(loc="outside lower center", ncols=3, frameon=False, handletextpad=0.1)
    for handle in legend.legend_handles:
        handle.set(sizes=[24])  # type: ignore[union-attr]


def _decibels(powers: Real) -> Real:
    return np.asarray(10 * np.log10(np.maximum(powers, 1e-300)))


def _whole_ticks() -> MaxNLocator:
    return MaxNLocator(8, integer=True, min_n_ticks=1, steps=(1, 2, 4, 5, 10))
