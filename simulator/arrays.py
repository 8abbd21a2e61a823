"""Names for the array types that the package passes around, and the limit of their precision."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Complex: TypeAlias = NDArray[np.complex128]
Real: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]

# Interference over signal power below which there is only the rounding of a sum that cancels.
ROUNDING_FLOOR = 1e-22
ROUNDING = 1e-14  # A correlation of unit codes that is smaller than this is a sum that cancels.
