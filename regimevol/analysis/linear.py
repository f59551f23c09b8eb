"""Least squares by orthogonal factors."""

from typing import cast

import numpy as np

from regimevol.arrays import Floats


def triangle_of(columns: Floats) -> Floats:
    """R of the QR decomposition. It holds every regression of one column on those before it."""
    return cast(Floats, np.linalg.qr(columns, mode="r"))
