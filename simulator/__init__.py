"""Link-level simulation of multicarrier CDMA with complementary codes.

The names in ``__all__`` and the blocks in ``phy`` are the public API. They load on first use, so
that the command line starts quickly.

Start reading at api.py. A run goes from ``config`` through ``experiment`` and ``engines`` to a
``link``, whose blocks are in ``phy`` and spread with ``codes``. What it finds is held in
``results`` and drawn by ``report``. ``cli`` is the command line, and registration.py names a user's
own blocks. The other modules here serve every layer.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator import phy as phy
    from simulator.api import compare, run, simulate, solve, trace
    from simulator.codes.analysis.ambiguity import ambiguity
    from simulator.codes.analysis.aperiodic_zone import zone_width
    from simulator.codes.analysis.correlation import correlation_sum
    from simulator.codes.analysis.verify import verify
    from simulator.codes.codeset import CodeSet
    from simulator.codes.families import build_family
    from simulator.codes.formats.files import load_codes, save_codes
    from simulator.errors import InputError, RunError
    from simulator.experiment.design import design_codes
    from simulator.link.waveforms.base import Waveform
    from simulator.phy.block import Impairment
    from simulator.phy.detection import Detection
    from simulator.phy.fec.codec import Codec
    from simulator.registration import (
        register_codec,
        register_detector,
        register_fading,
        register_family,
        register_impairment,
        register_waveform,
    )
    from simulator.report.figures import draw
    from simulator.report.solved import draw_solution
    from simulator.results.files import load_results
    from simulator.results.model import Results
    from simulator.results.solution import Solution
    from simulator.results.trace import Trace, TracedLink

__all__ = [
    "CodeSet",
    "Codec",
    "Detection",
    "Impairment",
    "InputError",
    "Results",
    "RunError",
    "Solution",
    "Trace",
    "TracedLink",
    "Waveform",
    "ambiguity",
    "build_family",
    "compare",
    "correlation_sum",
    "design_codes",
    "draw",
    "draw_solution",
    "load_codes",
    "load_results",
    "register_codec",
    "register_detector",
    "register_fading",
    "register_family",
    "register_impairment",
    "register_waveform",
    "run",
    "save_codes",
    "simulate",
    "solve",
    "trace",
    "verify",
    "zone_width",
]

_MODULE_OF = {
    "CodeSet": "codes.codeset",
    "Codec": "phy.fec.codec",
    "Detection": "phy.detection",
    "Impairment": "phy.block",
    "InputError": "errors",
    "Results": "results.model",
    "RunError": "errors",
    "Solution": "results.solution",
    "Trace": "results.trace",
    "TracedLink": "results.trace",
    "Waveform": "link.waveforms.base",
    "ambiguity": "codes.analysis.ambiguity",
    "build_family": "codes.families",
    "compare": "api",
    "correlation_sum": "codes.analysis.correlation",
    "design_codes": "experiment.design",
    "draw": "report.figures",
    "draw_solution": "report.solved",
    "load_codes": "codes.formats.files",
    "load_results": "results.files",
    "register_codec": "registration",
    "register_detector": "registration",
    "register_fading": "registration",
    "register_family": "registration",
    "register_impairment": "registration",
    "register_waveform": "registration",
    "run": "api",
    "save_codes": "codes.formats.files",
    "simulate": "api",
    "solve": "api",
    "trace": "api",
    "verify": "codes.analysis.verify",
    "zone_width": "codes.analysis.aperiodic_zone",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from simulator.versions import version_of

        return version_of("mccdma")
    if name == "phy":
        return import_module(f"{__name__}.phy")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "phy"]
