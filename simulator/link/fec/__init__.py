"""Import paths that users' programs rely on. The codes are in ``simulator.phy.fec``."""
