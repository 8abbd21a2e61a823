"""Single-user theory between the swept values, so that a figure need not guess its curve."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from simulator.config.validation.axes import Axis
from simulator.experiment.plan import Point
from simulator.link.model import Link
from simulator.link.theory import closed_form_ber, single_user_ber
from simulator.results.model import TheorySegment

MOST_STEPS = 64


def _with_ebn0(link: Link, ebn0_db: float) -> Link:
    return replace(link, ebn0_db=ebn0_db)


def _with_esn0(link: Link, esn0_db: float) -> Link:
    return replace(link, ebn0_db=esn0_db - 10 * math.log10(link.bits_per_symbol))


def _with_k(link: Link, k_db: float) -> Link:
    return _faded(link, k_factor=10 ** (k_db / 10)) if link.channel.fading.k_factor else link


def _with_m(link: Link, m: float) -> Link:
    return _faded(link, m=m)


def _faded(link: Link, **changes: Any) -> Link:
    fading = replace(link.channel.fading, **changes)
    return replace(link, channel=replace(link.channel, fading=fading))


# The keys on which the theory depends smoothly: how to set each, and a step that looks smooth.
SMOOTH_KEYS: dict[str, tuple[Callable[[Link, float], Link], float]] = {
    "link.ebn0_db": (_with_ebn0, 0.25),
    "link.esn0_db": (_with_esn0, 0.25),
    "channel.fading.k_db": (_with_k, 0.25),
    "channel.fading.m": (_with_m, 0.05),
}


@dataclass
class SingleUserTheory:
    """Works out each segment of the theory once, however many points share it.

    Attributes:
        config: The experiment's resolved configuration.
    """

    axes: list[Axis]
    config: dict[str, Any]
    _known: dict[Any, TheorySegment | None] = field(default_factory=dict)
    _next: dict[str, dict[float, float]] = field(init=False)

    def __post_init__(self) -> None:
        smooth = (axis for axis in self.axes if axis.key in SMOOTH_KEYS)
        self._next = {
            axis.key: dict(pairwise(sorted(axis.cells)))
            for axis in smooth
            if not any(isinstance(cell, str) for cell in axis.cells)
        }

    def at(self, point: Point) -> float | None:
        """The single-user BER at a point, if it has one."""
        return single_user_ber(self._untrained(point))

    def onward(self, point: Point, theory: float | None) -> dict[str, TheorySegment]:
        """For each smooth swept key, the theory from this point to the key's next larger value.

        Args:
            theory: The single-user BER at the point itself, if it has one.
        """
        link = self._untrained(point)
        found = {}
        fading = link.channel.fading
        for key, following in self._next.items():
            start = point.cells[key]
            if theory is None or start not in following:
                continue
            signal = link.modulation, link.ebn0_db, link.waveform, link.receiver.antennas
            same = (key, start, theory, fading, link.grid, *signal)
            if same not in self._known:
                self._known[same] = _segment(link, key, start, following[start], theory)
            if segment := self._known[same]:
                found[key] = segment
        return found

    def _untrained(self, point: Point) -> Link:
        """The point's link. The theory has no training, so a stated Es/N0 is a lower Eb/N0."""
        link = point.job.link
        index = [entry["label"] for entry in self.config["codes"]].index(point.label)
        if "rival" in self.config["codes"][index]:
            index = 0  # Whose keys a rival has.
        own = self.config["codes"][index].get("link") or {}
        swept = any(f"{x}link.esn0_db" in point.cells for x in ("", "codes.", f"codes.{index}."))
        shared = None if "ebn0_db" in own else self.config["link"].get("esn0_db")
        if not swept and own.get("esn0_db", shared) is None:
            return link
        return _with_esn0(link, link.ebn0_db - 10 * math.log10(link.bit_energy))


def _segment(
    link: Link, key: str, start: float, stop: float, theory: float
) -> TheorySegment | None:
    moved, step = SMOOTH_KEYS[key]
    steps = min(math.ceil((stop - start) / step), MOST_STEPS)
    values = np.linspace(start, stop, steps, endpoint=False).tolist()
    first, *rates = (closed_form_ber(moved(link, value)) or 0.0 for value in values)
    if not math.isclose(first, theory):  # The key reaches this link in another way.
        return None
    return {"to": stop, "ber": [float(f"{rate:.6g}") for rate in rates]}
