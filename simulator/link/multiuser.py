"""The table of detectors, at the path that users' programs import it from."""

from simulator.link.receiver.multiuser import DETECTORS

__all__ = ["DETECTORS"]
