"""The table of fading models, at the path that users' programs import it from."""

from simulator.phy.fading import FADING_MODELS

__all__ = ["FADING_MODELS"]
