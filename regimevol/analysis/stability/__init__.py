"""Whether a model can blow up, and which of its moments exist.

Each engine has a module here with two functions: `assess(case)`, and `is_stable(case)`, which does only
the work that the answer needs.
"""

from importlib import import_module
from types import ModuleType

from regimevol.analysis.stability.case import Assessment, Case

__all__ = ["Assessment", "Case", "assess", "is_stable"]


def assess(case: Case) -> Assessment:
    return _module(case).assess(case)


def is_stable(case: Case) -> bool | None:
    """None where it is too close to call."""
    return _module(case).is_stable(case)


def _module(case: Case) -> ModuleType:
    return import_module(f"{__name__}.{case.model.engine}")
