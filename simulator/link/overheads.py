"""The energy that is charged to Eb but does not reach a decision as data."""

import math

from simulator.link.model import Link


def overheads_db(link: Link) -> dict[str, float]:
    """What each of a link's overheads costs in Eb/N0, by its name. The costs add.

    An error-correcting code's parity is no overhead, since the decoder uses it. Silent chips cost
    rate, but no energy.

    >>> from simulator.experiment.plan import load
    >>> config = {"codes": [{"family": "paper"}], "receiver": {"type": "adaptive"}}
    >>> round(overheads_db(load(config).points[0].job.link)["training"], 1)
    12.3
    """
    ratios = {
        "training": 1 + link.training_energy / link.symbols,
        "cyclic prefix": 1 / link.waveform.captured_energy,
        "cyclic extension": 1 / link.signatures.captured_energy,
    }
    if link.fec:
        ratios["padding"] = link.block_symbols * link.bits_per_symbol / link.fec.length
    return {name: 10 * math.log10(ratio) for name, ratio in ratios.items() if ratio > 1}
