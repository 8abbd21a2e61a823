"""The table of fading models, at the path that users' programs import it from."""

from simulator.link.channel.fading import FADING_MODELS

__all__ = ["FADING_MODELS"]
