"""The densities of the shocks, by the `kind` that a spec gives. Each has mean 0 and variance 1.

scipy is imported only by the methods that a plain fit does not call.
"""

from regimevol.models.densities.base import Density
from regimevol.models.registry import Registry

DENSITIES = Registry(__name__, Density)  # type: ignore[type-abstract]
