"""The rows of one or more runs, sorted into panels and curves."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from simulator.errors import InputError, suggest
from simulator.report.curves.stored_edges import stored_edge
from simulator.report.limits import MOST_PANELS, MOST_SECOND_KEY_VALUES
from simulator.report.style.labels import UNITS, counted_range, general_key, key_name, value_text
from simulator.results.model import Results, Row, TheorySegment
from simulator.results.ranking import is_comparison

EFFICIENCY = "spectral_efficiency"


@dataclass(frozen=True)
class PlotPoint:
    """A row with its theory and zone's edge. ``run`` is empty unless several runs are drawn."""

    run: str
    row: Row
    theory: float | None
    theory_onward: dict[str, TheorySegment]
    zone_edge: dict[str, float]


@dataclass(frozen=True)
class SweptKey:
    """A swept key and its values: ascending if numeric, otherwise as text in the order met."""

    key: str
    name: str
    unit: str
    numeric: bool
    values: list[Any]

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def of(self, point: PlotPoint) -> Any:
        """The point's value, or ``None`` if its run does not sweep this key."""
        if self.key not in point.row:
            return None
        value = point.row[self.key]
        return value if self.numeric else value_text(self.key, value)

    def setting(self, value: Any) -> str:
        """One value in words, such as ``Eb/N0 = 8 dB``."""
        if not self.numeric:
            return f"{self.name}: {value}"
        if self.key == "users":
            return counted_range(value, value, "user")
        return f"{self.name} = {value_text(self.key, value)} {self.unit}".rstrip()


@dataclass(frozen=True)
class Curve:
    """Points that belong on one line. ``index`` is the same in every panel."""

    index: int
    name: str
    label: str
    points: list[PlotPoint]


@dataclass(frozen=True)
class Panel:
    """The curves that share one pair of axes."""

    title: str
    curves: list[Curve]


@dataclass(frozen=True)
class Chart:
    """What a figure shows. With ``y``, each panel is a heat map of its one curve."""

    x: SweptKey
    y: SweptKey | None
    panels: list[Panel]
    panels_left_out: int

    @property
    def curves(self) -> list[Curve]:
        return [curve for panel in self.panels for curve in panel.curves]


def arrange(
    runs: list[Results], x: str | None, *, lines_only: bool = False, count_users: bool = True
) -> Chart:
    """Decide which swept key goes along x, which makes curves, and which make panels.

    Args:
        runs: The results to draw.
        x: The swept key on the x axis, or ``None`` for the first.
        lines_only: Never make heat maps.
        count_users: Whether a label says how many users its curve has, unless they are swept.

    Raises:
        InputError: A run does not sweep that key, or the runs give a key in different units.
    """
    dotted = {key for run in runs if run.codes for key in run.swept}
    runs = [run if run.codes else _with_dotted_keys(run, dotted) for run in runs]
    points = [
        PlotPoint(name, row, facts.theory, facts.theory_onward, stored_edge(run, row, facts))
        for run, name in zip(runs, _run_names(runs), strict=True)
        for row, facts in zip(run.rows, run.points, strict=True)
    ]
    across = _swept_key(_x_key(runs, x), runs, points)
    keys = dict.fromkeys(key for run in runs for key in run.swept if key != across.key)
    others = [_swept_key(key, runs, points) for key in keys]
    second = next((other for other in others if len(other.values) > 1), None)
    rest = [other for other in others if other is not second]
    count_users &= not any("users" in run.swept for run in runs)

    heat = not lines_only and second is not None and _suits_heat_map(across, second, points)
    one_code = len({(point.run, point.row["label"]) for point in points}) == 1
    by_value = second if one_code and not heat else None
    curves = _curves(points, by_value, count_users)
    panels = _panels(curves, rest if heat or by_value else others)
    if heat:
        panels = [
            Panel(_join(curve.label, panel.title), [curve])
            for panel in panels
            for curve in panel.curves
        ]
    left_out = max(0, len(panels) - MOST_PANELS)
    return Chart(across, second if heat else None, panels[:MOST_PANELS], left_out)


def _with_dotted_keys(run: Results, dotted: set[str]) -> Results:
    """The results of ``simulate``, with ``ebn0_db`` as ``link.ebn0_db`` if another run has that."""
    renamed = {}
    for key in run.swept:
        matches = [other for other in dotted if other.rpartition(".")[2] == key]
        if len(matches) == 1:
            renamed[key] = matches[0]
    return replace(
        run,
        rows=[{renamed.get(key, key): cell for key, cell in row.items()} for row in run.rows],
        swept=[renamed.get(key, key) for key in run.swept],
        units={renamed.get(key, key): unit for key, unit in run.units.items()},
    )


def _run_names(runs: list[Results]) -> list[str]:
    if len(runs) == 1:
        return [""]
    uses = Counter(run.name for run in runs)
    folders = [run.folder.name if run.folder else "" for run in runs]
    by_folder = all(folders) and len(set(folders)) == len(runs)
    return [
        run.name if uses[run.name] == 1 else f"{run.name} ({folder if by_folder else place})"
        for place, (run, folder) in enumerate(zip(runs, folders, strict=True), start=1)
    ]


def _x_key(runs: list[Results], x: str | None) -> str:
    swept = list(dict.fromkeys(key for run in runs for key in run.swept))
    if x is None and not swept:
        return "label"
    if x is None and all(is_comparison(run) and _has_one_point(run) for run in runs):
        return "label"  # A dozen markers on one spot could not be told apart.
    if x is not None and x not in swept:
        advice = suggest(x, swept) if swept else "nothing was swept, so leave it out"
        raise InputError(f"{x!r} is not a swept key; {advice}", key="x")
    key = swept[0] if x is None else x
    shared = [other for other in swept if all(other in run.swept for run in runs)]
    for run in runs:
        if key not in run.swept:
            advice = f"set x to {' or '.join(shared)}" if shared else "plot the runs separately"
            raise InputError(f"run {run.name!r} does not sweep {key}; {advice}", key="x")
    return key


def _has_one_point(run: Results) -> bool:
    return len({row["label"] for row in run.rows}) == len(run.rows)


def _swept_key(key: str, runs: list[Results], points: list[PlotPoint]) -> SweptKey:
    units = sorted({run.units.get(key, "") for run in runs if key in run.swept})
    if len(units) > 1:
        found = " and ".join(unit or "no unit" for unit in units)
        raise InputError(f"the runs give {key} in {found}; plot them separately", key=key)
    values = [point.row[key] for point in points if key in point.row]
    numeric = all(
        isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        for value in values
    )
    texts = dict.fromkeys(value_text(key, value) for value in values)
    return SweptKey(
        key=key,
        name=key_name(key, runs),
        unit=(units[0] if units else "") or (UNITS.get(general_key(key), "") if numeric else ""),
        numeric=numeric,
        values=sorted(set(values)) if numeric else list(texts),
    )


def _suits_heat_map(x: SweptKey, y: SweptKey, points: list[PlotPoint]) -> bool:
    in_every_run = all(y.key in point.row for point in points)
    return (
        y.numeric and len(y.values) > MOST_SECOND_KEY_VALUES and len(x.values) > 1 and in_every_run
    )


def _curves(points: list[PlotPoint], by_value: SweptKey | None, count_users: bool) -> list[Curve]:
    groups: dict[tuple[str, str, int], list[PlotPoint]] = {}
    for point in points:
        level = by_value.values.index(by_value.of(point)) if by_value else 0
        groups.setdefault((point.run, str(point.row["label"]), level), []).append(point)
    curves = []
    efficiency = _shows_efficiency(list(groups.values()))
    for index, (run, code, level) in enumerate(sorted(groups) if by_value else groups):
        members = groups[run, code, level]
        users = [point.row["users"] for point in members if "users" in point.row]
        count = counted_range(min(users), max(users), "user") if count_users and users else ""
        source = f"{run}: {code}" if run not in ("", code) else code
        setting = by_value.setting(by_value.values[level]) if by_value else ""
        rate = f"{members[0].row[EFFICIENCY]:.3g} bit/s/Hz" if efficiency else ""
        curves.append(Curve(index, setting or source, _join(source, count, setting, rate), members))
    return curves


def _shows_efficiency(curves: list[list[PlotPoint]]) -> bool:
    """Whether each curve has one spectral efficiency, which its count of users does not tell."""
    for curve in curves:
        efficiencies = {point.row.get(EFFICIENCY) for point in curve}
        if len(efficiencies) > 1 or None in efficiencies:
            return False
    shares = [curve[0].row[EFFICIENCY] / curve[0].row["users"] for curve in curves]
    return bool(0 < 1.05 * min(shares) < max(shares))


def _panels(curves: list[Curve], by: list[SweptKey]) -> list[Panel]:
    """Split the curves by each key in turn. A run that lacks a key shows in all its panels."""
    panels = [Panel("", curves)]
    for swept in by:
        split = []
        for panel in panels:
            for value in swept.values:
                parts = [
                    replace(c, points=[p for p in c.points if swept.of(p) in (value, None)])
                    for c in panel.curves
                ]
                if kept := [part for part in parts if part.points]:
                    split.append(Panel(_join(panel.title, swept.setting(value)), kept))
        panels = split
    return panels


def _join(*parts: str) -> str:
    return ", ".join(part for part in parts if part)
