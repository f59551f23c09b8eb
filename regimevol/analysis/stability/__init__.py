"""Whether a model can blow up, and which of its moments exist.

Each engine has a module here with three functions: `assess`; `is_stable`, which does only the work that the answer
needs; and `mean_growth`, which is that of the AR terms.
"""

from importlib import import_module
from types import ModuleType

from regimevol.analysis.stability import combined, factors
from regimevol.analysis.stability.case import Assessment, Case
from regimevol.analysis.stability.figures import Growth, all_hold

__all__ = ["Assessment", "Case", "assess", "is_stable", "mean_growth"]


def assess(case: Case) -> Assessment:
    if case.members:
        return combined.joined([assess(each) for each in case.members], [each.model.title for each in case.members])
    return factors.allowed_for(_module(case).assess(case), case)


def is_stable(case: Case) -> bool | None:
    """None where it is too close to call."""
    if case.members:
        return all_hold(*map(is_stable, case.members))
    return all_hold(_module(case).is_stable(case), factors.path_dies_out(case))


def mean_growth(case: Case) -> Growth:
    return _module(case).mean_growth(case)


def _module(case: Case) -> ModuleType:
    return import_module(f"{__name__}.{case.model.engine}")
