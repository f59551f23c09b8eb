"""Names for the array types that every layer passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# Regimes count from 0 inside the package, and from 1 wherever a user sees them.
Regimes = NDArray[np.int32]
# datetime64[D] for days, datetime64[s] for local clock times, int64 for rows counted from 1.
Index = NDArray[Any]
Json = dict[str, Any]
