"""The tuples that the compiled loops of this package take."""

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real

# The filters' and the arrivals' offsets [frame, user], the period, the code length and the reach.
Timing = tuple[Real, Real, int, int, int]

# The arrays of a ``Taps``, to be filled: own, starts, users, lags and values.
Found = tuple[Complex, Integers, NDArray[np.int32], NDArray[np.int32], Complex]
