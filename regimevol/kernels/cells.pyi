from typing import Any

import numpy as np
from numpy.typing import NDArray

_Bytes = NDArray[np.uint8]
_Positions = NDArray[np.int32]

BLANK: int
OPEN_QUOTE: int
MULTILINE: int

def split(
    content: bytes, separator: int, gap: int, quote: int, most_rows: int, most_cells: int
) -> tuple[_Bytes, _Positions, _Positions, _Positions, _Bytes]: ...
def group(text: _Bytes, starts: _Positions, ends: _Positions, by_shape: bool) -> tuple[_Positions, _Positions]: ...
def integers(text: _Bytes, starts: _Positions, shapes: _Positions, places: _Positions) -> NDArray[Any]: ...
def magnitudes(text: _Bytes, starts: _Positions, ends: _Positions, decimal: int) -> NDArray[np.float64]: ...
