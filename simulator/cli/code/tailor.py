"""``code design --for``: design a set for a link, and report what it gained and gave up."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simulator.arrays import Real
from simulator.cli import display
from simulator.cli.common import notice
from simulator.codes.analysis.aperiodic_zone import zone_width
from simulator.codes.analysis.correlation import sidelobe_profile
from simulator.codes.analysis.pmepr import column_pmepr
from simulator.codes.design.free_descent import unit_power
from simulator.codes.design.tailored import Specification
from simulator.codes.formats.files import check_target, save_codes
from simulator.errors import InputError
from simulator.experiment.design import design_for, measured_interference
from simulator.experiment.design_contest import measured_ber
from simulator.link.interference.peaks import SignalPeaks
from simulator.progress_bar import watch_stages
from simulator.text import printable


def tailor(
    config: str,
    overrides: Mapping[str, Any],
    specification: Specification,
    out: Path,
    overwrite: bool,
) -> None:
    """Design the set, save it, and print it beside the best constructed set of its size."""
    for key in overrides:
        if key.partition(".")[0] in ("users", "codes"):
            raise InputError(
                f"--set {key} has no effect on the design; leave it out, and describe the set "
                f"with --users, --subcarriers, --length and --q"
            )
    check_target(out, overwrite, like=specification.placeholder())
    with watch_stages("design") as watch:
        found = design_for(config, overrides, specification, watch)
        save_codes(found.codes, out, overwrite=overwrite)
        sets = found.baseline, found.codes
        measured = [measured_interference(each, found.links, watch) for each in sets]
        rates = []
        if specification.goal == "ber":
            watch(0.0, "measuring the BER")
            seed = specification.seed + 1  # These draws took no part in choosing the set.
            measured_rates = (measured_ber(each.chips, found.links, seed) for each in sets)
            rates = [["BER, each user in turn", *(f"{ber:.2e}" for ber in measured_rates)]]
    notice(*found.codes.notices)
    profiles = [sidelobe_profile(unit_power(each.chips)) for each in sets]
    peaks = SignalPeaks(found.links)
    count, subcarriers, length = specification.shape
    print(f"{specification.name}: K = {count}, M = {subcarriers}, L = {length}\n")
    display.print_table(
        [
            ["", f"before: {found.baseline.name}", "after"],
            ["MAI on the link", *(f"{mai:.3g}" for mai, _ in measured)],
            ["ISI on the link", *(f"{isi:.3g}" for _, isi in measured)],
            *rates,
            ["zone", *(str(zone_width(x.chips)) for x in sets)],
            ["peak autocorrelation sidelobe", *(_peak(x[: length - 1]) for x, _ in profiles)],
            ["peak cross-correlation", *(_peak(x) for _, x in profiles)],
            ["column PMEPR", *(f"{column_pmepr(x.chips):.2f}" for x in sets)],
            [
                "largest PAPR of a code (dB)",
                *(f"{peaks.papr_db(x.chips).max():z.2f}" for x in sets),
            ],
        ]
    )
    print(f"\nA code's own peak is {subcarriers * length}. The link was measured on fresh draws.")
    print(printable(f"Wrote {out}"), file=sys.stderr)


def _peak(sums: Real) -> str:
    return f"{round(float(sums.max(initial=0)), 1):g}"
