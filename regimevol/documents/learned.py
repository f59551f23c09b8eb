"""What an estimation sample settles about the data. Later rows are treated by the same."""

from typing import NotRequired, TypedDict

from regimevol.documents.common import Stamp
from regimevol.documents.prefilter import Vecm


class OutlierLimits(TypedDict):
    centre: float
    spread: float
    replacement: float


class LearnedRegimes(TypedDict):
    labels: list[str]
    seasonal: NotRequired[list[float]]
    """The coefficients of the driver's annual curve."""
    edges: NotRequired[list[float]]
    values: NotRequired[list[float] | list[int] | list[str]]
    groups: NotRequired[list[int]]
    """The regime of each band or value."""


class PathScale(TypedDict):
    rms: float
    of_changes: bool
    """Whether the target is a level, so that its changes are summed."""


class RealisedModel(TypedDict):
    """Of the log of each period's sum of squared changes."""

    floor: float
    mean: float
    centres: list[float]
    """Of its means over the last 1, 7 and 28 periods, less `mean`."""
    weights: list[float]
    """For its own forecast: a constant, and the weights of those three."""
    sd: float


class Standardised(TypedDict):
    mean: float
    sd: float


class LearnedFactors(TypedDict):
    names: list[str]
    """Those of the coefficients, without their `f.`."""
    series: dict[str, Standardised]
    paths: dict[str, dict[str, PathScale]]
    """By factor and target."""
    realised: dict[str, RealisedModel]


class Settled(TypedDict, total=False):
    """Data that was read has `start` and `regimes`. Data that was drawn has nothing."""

    start: Stamp
    outliers: dict[str, OutlierLimits]
    regimes: LearnedRegimes
    dummies: dict[str, int]
    units: dict[str, float]
    """Of the series with `unit: auto`."""
    factors: LearnedFactors
    transition_by: dict[str, Standardised]
    members: list["Settled"]
    """Of a combination."""


class Learned(Settled):
    prefilter: NotRequired[Vecm]


def settled_part(whole: Settled) -> Settled:
    """Without the keys that a wider type adds."""
    part: Settled = {"start": whole["start"], "outliers": whole.get("outliers", {}), "regimes": whole["regimes"]}
    if "outliers" not in whole:
        del part["outliers"]
    if "dummies" in whole:
        part["dummies"] = whole["dummies"]
    if "units" in whole:
        part["units"] = whole["units"]
    if "factors" in whole:
        part["factors"] = whole["factors"]
    if "transition_by" in whole:
        part["transition_by"] = whole["transition_by"]
    if "members" in whole:
        part["members"] = [settled_part(each) for each in whole["members"]]
    return part
