"""The detectors that a configuration can name. All but the first work on whole frames.

To add one, write a function from an ``Observation`` to a ``Detection``; phy/detection.py gives
their axes. It is given the key ``stages``, unless it declares its own with ``takes`` from
phy/options.py.
"""

from simulator.phy.detection import Detector, matched
from simulator.phy.detectors.adaptive import adaptive
from simulator.phy.detectors.cancellation import parallel, successive
from simulator.phy.detectors.likelihood import maximum_likelihood
from simulator.phy.detectors.linear import decorrelator, lmmse

# The keys under receiver that a detector is given if it declares none.
DETECTOR_OPTIONS = {"stages": 1}

DETECTORS: dict[str, Detector] = {
    "matched": matched,
    "decorrelator": decorrelator,
    "lmmse": lmmse,
    "sic": successive,
    "pic": parallel,
    "ml": maximum_likelihood,
    "adaptive": adaptive,
}


def detector_name(detector: Detector) -> str:
    """A detector's name in the table, or else the function's own name.

    >>> detector_name(parallel)
    'pic'
    """
    own = getattr(detector, "__name__", type(detector).__name__)
    return next((name for name, each in DETECTORS.items() if each is detector), own)
