"""The table of error-correcting codes, at the path that users' programs import it from."""

from simulator.phy.fec.codec import Codec
from simulator.phy.fec.registry import CODECS

__all__ = ["CODECS", "Codec"]
