"""The table of fading models, at a path that users' programs import it from."""

from simulator.phy.fading import FADING_MODELS

__all__ = ["FADING_MODELS"]
