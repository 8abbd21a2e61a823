"""The timing that the compiled loops of this package take."""

from simulator.arrays import Real

# The filters' and the arrivals' offsets [frame, user], the period, the code length and the reach.
Timing = tuple[Real, Real, int, int, int]
