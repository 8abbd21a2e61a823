"""What the curves are compared with: single-user theory, and the edge of the zone."""

import math
from dataclasses import dataclass

from simulator.report.series import Chart, Curve
from simulator.report.wording import SPREAD, counted


@dataclass(frozen=True)
class Theory:
    """A single-user BER curve, keyed by panel and x value, and the curves that share it."""

    values: dict[tuple[int, object], float]
    curves: list[Curve]


@dataclass(frozen=True)
class Edge:
    """The largest offset that is free of interference, and the panels in which it holds."""

    chips: int
    label: str
    panels: set[int]


def theories(chart: Chart) -> list[Theory]:
    """One theory for each group of curves that agree wherever they overlap."""
    own: dict[int, Theory] = {}
    for place, panel in enumerate(chart.panels):
        for curve in panel.curves:
            for point in curve.points:
                if point.theory is not None:
                    theory = own.setdefault(curve.index, Theory({}, [curve]))
                    theory.values[place, chart.x.of(point)] = point.theory
    merged: list[Theory] = []
    for theory in own.values():
        if twin := next((other for other in merged if _agree(other, theory, chart)), None):
            twin.values.update(theory.values)
            twin.curves.extend(theory.curves)
        else:
            merged.append(theory)
    return merged


def _agree(a: Theory, b: Theory, chart: Chart) -> bool:
    shared = a.values.keys() & b.values.keys()
    if not shared:
        return not chart.x.numeric  # categories are never joined by a line
    return all(math.isclose(a.values[key], b.values[key], rel_tol=1e-6) for key in shared)


def zone_edges(chart: Chart) -> list[Edge]:
    """The edges that lie on an axis of delays in chips, for sets whose zone is a proper one."""
    x = chart.x
    if x.key != SPREAD or x.unit != "chips" or not x.numeric:
        return []
    found: dict[int, list[tuple[int, str]]] = {}
    for place, panel in enumerate(chart.panels):
        for point in (point for curve in panel.curves for point in curve.points):
            zone = point.codes.zone
            if 1 < zone < point.codes.length and x.values[0] <= zone - 1 <= x.values[-1]:
                found.setdefault(zone - 1, []).append((place, str(point.row["label"])))
    edges = []
    everyone = {point.row["label"] for curve in chart.curves for point in curve.points}
    for chips, uses in sorted(found.items()):
        owners = dict.fromkeys(label for _, label in uses)
        whose = "" if 1 < len(owners) == len(everyone) else f" of {', '.join(owners)}"
        label = f"Zone edge{whose} ({counted(chips, chips, 'chip')})"
        edges.append(Edge(chips, label, {place for place, _ in uses}))
    return edges
