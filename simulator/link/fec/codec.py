"""The base class of error-correcting codes, at the path that users' programs import it from."""

from simulator.phy.fec.codec import Codec

__all__ = ["Codec"]
