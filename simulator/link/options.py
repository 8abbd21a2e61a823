"""How a function declares its keys, at the path that users' programs import it from."""

from simulator.phy.options import REQUIRED, takes

__all__ = ["REQUIRED", "takes"]
