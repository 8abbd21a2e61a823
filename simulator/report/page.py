"""report.html: one file that holds a whole run, to pass on."""

import base64
import re
import shlex
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from simulator.atomic import write_atomically
from simulator.report.figures import save_figures
from simulator.report.style.labels import MEASURES, number
from simulator.results.files import config_text
from simulator.results.links import link_rows
from simulator.results.model import CodeFacts, Results, summary_table
from simulator.results.ranking import is_comparison, ranking_tables

# The frame of a correlation plot, in the units of its SVG.
LEFT = 30
WIDTH = 300
BOTTOM = 130
HEIGHT = 120


def save_report(results: Results, folder: Path) -> list[Path]:
    """Write the default figures and the page that holds them. Returns the files."""
    written = save_figures([results], folder)
    figures = {
        MEASURES[path.stem]: base64.b64encode(path.read_bytes()).decode()
        for path in written
        if path.suffix == ".png"
    }
    # A sweep over users measures each set again at every point; show its fullest use.
    by_use = sorted(results.codes, key=lambda facts: facts.surveyed)
    fullest = {_identity(facts): facts for facts in by_use}
    sets = [fullest[key] for key in dict.fromkeys(map(_identity, results.codes))]
    config = config_text(results)
    file = f"{results.name}.yaml"
    efficiencies = {row.get("spectral_efficiency") for row in results.rows}
    environment = Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=StrictUndefined
    )
    page = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8")).render(
        results=results,
        rankings=ranking_tables(results) if is_comparison(results) else [],
        figures=figures,
        links=link_rows(results.links),
        table=summary_table(results),
        efficiency=efficiencies.pop() if len(efficiencies) == 1 else None,
        sets=[(facts, _plot(facts)) for facts in sets],
        config=config,
        file=file,
        command=shlex.join(["mccdma", "run", f"./{file}" if file[0] == "-" else file]),
        from_python=re.search("(family|model|type): '?<", config),
    )
    write_atomically(folder / "report.html", page, overwrite=True)
    return [*written, folder / "report.html"]


def _identity(facts: CodeFacts) -> tuple[Any, ...]:
    return facts.label, facts.name, facts.size, facts.subcarriers, facts.length


def _plot(facts: CodeFacts) -> dict[str, Any]:
    """The pieces of a stem plot. Writing its SVG directly is quicker than using Matplotlib."""

    def x(shift: float) -> float:
        return round(LEFT + WIDTH * (shift + facts.length) / (2 * facts.length), 2)

    def stems(values: list[float]) -> str:
        pairs = zip(facts.shifts, values, strict=True)
        return "".join(
            f"M{x(shift)} {BOTTOM}v-{HEIGHT * value:.1f}" for shift, value in pairs if value
        )

    edge = max(facts.zone - 0.5, 0)
    half = facts.length // 2
    return {
        "auto": stems(facts.auto),
        "cross": stems(facts.cross),
        "width": round(min(0.9 * WIDTH / len(facts.shifts), 8), 2),
        "zone": (x(-edge), round(x(edge) - x(-edge), 2)),
        "ticks": [(number(shift), x(shift)) for shift in sorted({-half, 0, half})],
    }
