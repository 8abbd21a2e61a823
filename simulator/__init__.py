"""Link-level simulation of multicarrier CDMA with complementary codes.

The names in ``__all__`` are the public API. They load on first use, so that the command line
starts quickly.

Start reading at api.py. A run goes from ``config`` through ``experiment`` and ``engines`` to the
blocks in ``link``, which spread with ``codes``. What it finds is held in ``results`` and drawn by
``report``. ``cli`` is the command line. The other modules here serve every layer.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator.api import compare, run, solve, trace
    from simulator.codes.analysis.ambiguity import ambiguity
    from simulator.codes.analysis.aperiodic_zone import zone_width
    from simulator.codes.analysis.correlation import correlation_sum
    from simulator.codes.analysis.verify import verify
    from simulator.codes.codeset import CodeSet
    from simulator.codes.families import build_family
    from simulator.codes.formats.files import load_codes, save_codes
    from simulator.errors import InputError, RunError
    from simulator.experiment.design import design_codes
    from simulator.phy.detection import Detection
    from simulator.report.figures import draw
    from simulator.report.solved import draw_solution
    from simulator.results.files import load_results
    from simulator.results.model import Results
    from simulator.results.solution import Solution
    from simulator.results.trace import Trace, TracedLink

__all__ = [
    "CodeSet",
    "Detection",
    "InputError",
    "Results",
    "RunError",
    "Solution",
    "Trace",
    "TracedLink",
    "ambiguity",
    "build_family",
    "compare",
    "correlation_sum",
    "design_codes",
    "draw",
    "draw_solution",
    "load_codes",
    "load_results",
    "run",
    "save_codes",
    "solve",
    "trace",
    "verify",
    "zone_width",
]

_MODULE_OF = {
    "CodeSet": "codes.codeset",
    "Detection": "phy.detection",
    "InputError": "errors",
    "Results": "results.model",
    "RunError": "errors",
    "Solution": "results.solution",
    "Trace": "results.trace",
    "TracedLink": "results.trace",
    "ambiguity": "codes.analysis.ambiguity",
    "build_family": "codes.families",
    "compare": "api",
    "correlation_sum": "codes.analysis.correlation",
    "design_codes": "experiment.design",
    "draw": "report.figures",
    "draw_solution": "report.solved",
    "load_codes": "codes.formats.files",
    "load_results": "results.files",
    "run": "api",
    "save_codes": "codes.formats.files",
    "solve": "api",
    "trace": "api",
    "verify": "codes.analysis.verify",
    "zone_width": "codes.analysis.aperiodic_zone",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from simulator.versions import version_of

        return version_of("mccdma")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
