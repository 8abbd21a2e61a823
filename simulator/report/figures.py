"""Figures of a measure against the swept keys, fit for a paper."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from simulator.errors import InputError
from simulator.report.curves.drawing import label_chart
from simulator.report.curves.heatmap import draw_heat_maps
from simulator.report.curves.lines import draw_lines
from simulator.report.curves.series import arrange
from simulator.report.saving import check_choice, check_formats, save_all
from simulator.report.style.labels import MEASURES
from simulator.report.style.layout import new_panel_grid
from simulator.report.style.theme import SIZES, settings
from simulator.results.model import Results


def draw(
    runs: Sequence[Results], measure: str = "ber", *, x: str | None = None, size: str = "page"
) -> Figure:
    """Draw one measure of one run, or of several overlaid.

    Args:
        runs: The results to draw. All must sweep the x axis's key, in one unit. A key of
            `simulate`, such as ``ebn0_db``, matches a configuration's that ends in it.
        measure: ``ber``, ``mai``, ``isi``, ``sinr_db``, or ``fer`` for a coded run.
        x: The swept key on the x axis; by default the first. Any others make curves, panels
            or heat maps.
        size: ``page`` (6.5 inches wide) or ``column`` (3.5 inches).

    Returns:
        A Matplotlib figure, which pyplot does not know of. Save it with its ``savefig``.

    Raises:
        InputError: An argument is not one of these, or the runs cannot share an axis.

    >>> import simulator
    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> results = simulator.run(config, {"sweep.link.ebn0_db": [0, 4, 8]}, workers=1)
    >>> figure = simulator.draw([results], "ber", size="column")
    >>> figure.axes[0].get_ylabel(), float(figure.get_figwidth())
    ('Bit error rate', 3.5)
    """
    runs = _checked(runs)
    _check_measure(measure, runs)
    check_choice("size", size, SIZES)
    chart = arrange(runs, x)
    with settings(SIZES[size].font):
        grid = new_panel_grid(SIZES[size], len(chart.panels), colour_bar=chart.y is not None)
        if chart.y is None:
            entries = draw_lines(grid, chart, measure)
        else:
            entries = draw_heat_maps(grid, chart, chart.y, measure)
        label_chart(grid, chart, MEASURES[measure] if chart.y is None else chart.y.title, entries)
    return grid.figure


def save_figures(
    runs: Sequence[Results],
    folder: Path,
    *,
    formats: Sequence[str] = ("png", "pdf"),
    x: str | None = None,
    size: str = "page",
    measures: Sequence[str] | None = None,
) -> list[Path]:
    """Write ``<measure>.<format>`` into a folder. The same results give the same bytes.

    Args:
        runs, x, size: As for `draw`.
        folder: Made if it is missing.
        formats: Any of ``png``, ``pdf`` and ``svg``.
        measures: By default ``ber``, and ``mai`` and ``fer`` if a run has them.

    Returns:
        The files written.

    Raises:
        InputError: An argument is bad, in which case nothing is written.
    """
    runs = _checked(runs)
    if measures is None:
        measures = ["ber", "mai"] if _any_configured(runs) else ["ber"]
        measures += ["fer"] if _has(runs, "fer") else []
    check_formats(_listed(formats))
    figures = {measure: draw(runs, measure, x=x, size=size) for measure in _listed(measures)}
    return save_all(figures, Path(folder), _listed(formats))


def _checked(runs: Sequence[Results]) -> list[Results]:
    if isinstance(runs, Results) or not runs or not all(isinstance(x, Results) for x in runs):
        raise InputError("give a list of one or more runs to draw, such as [results]")
    for run in runs:
        if not run.rows:
            raise InputError(f"run {run.name!r} has no finished points to draw; run it first")
    return list(runs)


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names))


def _has(runs: list[Results], measure: str) -> bool:
    return any(row.get(measure) is not None for run in runs for row in run.rows)


def _any_configured(runs: list[Results]) -> bool:
    """Whether any is not from ``simulate``, which sees only bits."""
    return any(run.codes for run in runs)


def _check_measure(measure: str, runs: list[Results]) -> None:
    check_choice("measure", measure, MEASURES)
    if measure != "ber" and not _any_configured(runs):
        raise InputError(f"simulate counts only bits, so it has no {measure}; draw ber", "measure")
    if measure == "fer" and not _has(runs, "fer"):
        raise InputError("only coded runs have fer; set link.fec, or draw ber", key="measure")
