"""The zones that ``code verify --zone`` is asked to confirm."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from simulator.errors import InputError, suggest

if TYPE_CHECKING:
    from simulator.codes.analysis.aperiodic_zone import Sidelobe
    from simulator.codes.analysis.verify import Verdict

KINDS = {
    "aperiodic": "zone",
    "periodic": "periodic zone",
    "type2": "type-II zone",
    "symmetric": "symmetric zone",
    "cross": "cross zone",
}
"""Each kind of zone, and its name in a sentence."""

_OTHER_SPELLINGS = {"z": "aperiodic", "type1": "aperiodic", "typei": "aperiodic", "typeii": "type2"}
_OWN_SUM = "R(a, a) + R(b, b)"
_CROSS_SUM = "R(a, b) + R(b, a)"


@dataclass(frozen=True)
class Claim:
    """That a set's zone of this kind is at least ``width`` chips."""

    kind: str
    width: int

    def check_possible(self, shape: tuple[int, int, int], file: Path) -> None:
        """Refuse a claim that has no meaning for a set of this shape."""
        count, subcarriers, length = shape
        if self.kind == "cross" and (count, subcarriers) != (1, 2):
            raise InputError(
                f"{file}: a cross zone belongs to a pair, which is one code of two rows, but "
                f"K = {count} and M = {subcarriers}; give one pair, read with --subcarriers 2"
            )
        most, limit = {
            "symmetric": (length - 1, "the length less one"),
            "cross": (length // 2, "half the length"),
        }.get(self.kind, (length, "the length"))
        if self.width > most:
            raise InputError(
                f"{file}: a {KINDS[self.kind]} cannot exceed {limit}, {most}, "
                f"but --zone is {self.width}"
            )

    def holds(self, measured: "Verdict") -> bool:
        """Whether the measured zone is as wide as was claimed."""
        return self._fault(measured) is None

    def outcome(self, measured: "Verdict") -> str:
        """A sentence that confirms the claim, or names a pair and a shift at which it fails."""
        claimed = f"The claimed {KINDS[self.kind]} of {self.width}"
        if (fault := self._fault(measured)) is None:
            return f"{claimed} holds."
        other = "itself" if fault.first == fault.second else f"code {fault.second}"
        what = f"code {fault.first} correlates with {other}"
        if self.kind == "cross":
            own = fault.first == fault.second
            what = f"{_OWN_SUM if own else _CROSS_SUM} of the pair is not zero"
        shift = "cyclic shift" if self.kind == "periodic" else "shift"
        return (
            f"{claimed} fails: {what} at {shift} {fault.shift}, "
            f"with magnitude {fault.magnitude:.6g}."
        )

    def _fault(self, measured: "Verdict") -> "Sidelobe | None":
        ends = measured.zone_ends
        width, end = {
            "aperiodic": (measured.Z, measured.first_sidelobe),
            "periodic": (measured.Z_periodic, ends.periodic),
            "type2": (measured.Z_type2, ends.type2),
            "symmetric": (measured.Z_symmetric, ends.symmetric),
            "cross": (measured.Z_cross or 0, ends.cross),
        }[self.kind]
        return end if width < self.width else None


def parse_claim(text: str) -> Claim:
    """Read ``Z`` or ``KIND:Z``. The kind may also be spelt as its key in JSON, and ``=`` used.

    >>> parse_claim("16"), parse_claim("Type-II:7")
    (Claim(kind='aperiodic', width=16), Claim(kind='type2', width=7))
    """
    name, _, number = text.replace("=", ":").rpartition(":")
    kind = re.sub(r"^z_|[-_ ]", "", name.lower()) or "aperiodic"
    kind = _OTHER_SPELLINGS.get(kind, kind)
    if kind not in KINDS:
        raise typer.BadParameter(
            f"{name!r} is not a kind of zone; {suggest(kind, KINDS)}", param_hint="--zone"
        )
    try:
        if (width := int(number)) >= 0:
            return Claim(kind, width)
    except ValueError:
        pass
    raise typer.BadParameter(
        f"{text!r} gives no width; write a whole number, 0 or more, as in 16 or periodic:16",
        param_hint="--zone",
    )
