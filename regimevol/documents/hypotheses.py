"""The outcomes of hypothesis tests."""

import math
from typing import Literal, NotRequired, TypedDict

from regimevol.documents.common import Number

Bound = Literal["exact", "at_least", "at_most"]


class Significance(TypedDict):
    statistic: Number
    p_value: Number


class ChiSquareTest(Significance):
    df: int


class LaggedTest(ChiSquareTest):
    lags: int


class SignBiasTest(ChiSquareTest):
    sign: Significance
    negative_size: Significance
    positive_size: Significance


class UnitRootTest(Significance):
    lags: int | None
    p_value_is: NotRequired[Bound]


class BootstrapTest(TypedDict):
    draws: int
    failed: int
    p_value: Number


def is_undefined(test: Significance) -> bool:
    return test["p_value"] is None or math.isnan(test["p_value"])


def rejects(test: Significance, level: float) -> bool:
    """A test that has no p-value rejects nothing."""
    return test["p_value"] is not None and test["p_value"] < level
