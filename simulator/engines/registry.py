"""The engines that a configuration can name."""

from simulator.engines.analytic.engine import AnalyticEngine
from simulator.engines.base import Engine
from simulator.engines.fast.engine import FastEngine
from simulator.engines.waveform.engine import WaveformEngine
from simulator.link.model import Link

ENGINES: dict[str, Engine] = {
    each.name: each for each in (WaveformEngine(), FastEngine(), AnalyticEngine())
}


def automatic_engine(link: Link) -> str:
    """The name of the quickest counting engine that can run a link."""
    return "fast" if ENGINES["fast"].supports(link) else "waveform"
