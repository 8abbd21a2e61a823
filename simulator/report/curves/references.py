"""What the curves are compared with: single-user theory, and the edge of the zone."""

import math
from dataclasses import dataclass, field

import numpy as np

from simulator.report.curves.series import Chart, Curve
from simulator.report.style.labels import counted_range, number
from simulator.results.model import SPREAD, TheorySegment


@dataclass(frozen=True)
class TheoryCurve:
    """A single-user BER curve, keyed by panel and x value, and the curves that share it.

    Attributes:
        segments: What is known between the swept values, each with its panel and its first x.
    """

    values: dict[tuple[int, object], float]
    curves: list[Curve]
    segments: list[tuple[int, float, TheorySegment]] = field(default_factory=list)

    def pieces(self, place: int, xs: list[float]) -> list[list[tuple[float, float]]]:
        """Split the theory in one panel into pieces that may each be drawn as a line.

        Two points are joined only if the values between them are known, or if they are level.

        Args:
            place: The index of the panel.
            xs: The swept values along the numeric x axis.

        Returns:
            The pieces, each a list of ``(x, BER)`` in ascending x.
        """
        corners = {x: self.values[place, x] for x in xs if (place, x) in self.values}
        spans = {
            (start, segment["to"]): segment["ber"]
            for panel, start, segment in self.segments
            if panel == place and segment["to"] in corners
        }
        for (start, stop), rates in spans.items():
            between = np.linspace(start, stop, len(rates) + 2)[1:-1].tolist()
            for x, rate in zip(between, rates, strict=True):
                corners.setdefault(x, rate)
        reach = dict(sorted(spans.keys()))
        pieces: list[list[tuple[float, float]]] = []
        known_to = -math.inf
        for x, rate in sorted(corners.items()):
            level = pieces and math.isclose(pieces[-1][-1][1], rate, rel_tol=1e-6)
            if x > known_to and not level:
                pieces.append([])
            pieces[-1].append((x, rate))
            known_to = max(known_to, reach.get(x, x))
        return pieces


@dataclass(frozen=True)
class ZoneEdge:
    """The largest offset that is free of interference, in the axis's unit, and its panels."""

    offset: float
    label: str
    panels: set[int]


def theories(chart: Chart) -> list[TheoryCurve]:
    """One theory for each group of curves that agree wherever they overlap."""
    own: dict[int, TheoryCurve] = {}
    for place, panel in enumerate(chart.panels):
        for curve in panel.curves:
            for point in curve.points:
                if point.theory is not None:
                    theory = own.setdefault(curve.index, TheoryCurve({}, [curve]))
                    theory.values[place, chart.x.of(point)] = point.theory
                    if segment := point.theory_onward.get(chart.x.key):
                        theory.segments.append((place, chart.x.of(point), segment))
    merged: list[TheoryCurve] = []
    for theory in own.values():
        if twin := next((other for other in merged if _agree(other, theory, chart)), None):
            twin.values.update(theory.values)
            twin.curves.extend(theory.curves)
            twin.segments.extend(theory.segments)
        else:
            merged.append(theory)
    return merged


def _agree(a: TheoryCurve, b: TheoryCurve, chart: Chart) -> bool:
    shared = a.values.keys() & b.values.keys()
    if not shared:
        rates = [*a.values.values(), *b.values.values()]
        level = math.isclose(min(rates), max(rates), rel_tol=1e-6)
        return level or not chart.x.numeric  # categories are never joined by a line
    return all(math.isclose(a.values[key], b.values[key], rel_tol=1e-6) for key in shared)


def zone_edges(chart: Chart) -> list[ZoneEdge]:
    """The edges that lie on an axis of delays, and hold at every point of a panel's curve."""
    x = chart.x
    if x.key != SPREAD or not x.numeric:
        return []
    found: dict[float, list[tuple[int, str]]] = {}
    for place, panel in enumerate(chart.panels):
        for curve in panel.curves:
            known = [point.zone_edge for point in curve.points]
            offsets = {edge[x.unit] for edge in known if x.unit in edge}
            if all(known) and len(offsets) == 1 and x.values[0] <= min(offsets) <= x.values[-1]:
                found.setdefault(min(offsets), []).append((place, curve.name))
    edges = []
    everyone = {curve.name for curve in chart.curves}
    for offset, uses in sorted(found.items()):
        owners = dict.fromkeys(name for _, name in uses)
        whose = "" if 1 < len(owners) == len(everyone) else f" of {', '.join(owners)}"
        shown = float(f"{offset:.4g}" if offset % 1 else offset)
        size = (
            counted_range(shown, shown, "chip")
            if x.unit == "chips"
            else f"{number(shown)} {x.unit}"
        )
        edges.append(ZoneEdge(offset, f"Zone edge{whose} ({size})", {place for place, _ in uses}))
    return edges
