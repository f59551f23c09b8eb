"""Specs without data, for the tests of `stability`."""

import regimevol
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.fitting.fitted import resolve

STICKY = {"kind": "random", "transition": [[0.95, 0.05], [0.05, 0.95]]}
PATTERN = {"kind": "periodic", "pattern": [1, 1, 2]}


def spec_of(parameters, kind="garch", regimes=None, **keys):
    """The orders follow from the parameters' names."""
    lags = {
        f"{name}_lags": max((int(key[len(stem)]) for key in parameters if key.startswith(stem)), default=0)
        for name, stem in (("arch", "alpha"), ("garch", "beta"))
    }
    spec = {"mean": "zero", "variance": {"kind": kind, **lags}, "regimes": regimes, "simulate": {"n": 60}}
    return {**spec, "parameters": {"omega": 0.1, **parameters}, **keys}


def assessed(*arguments, **keys):
    return regimevol.stability(spec_of(*arguments, **keys))


def subject_of(*arguments, **keys):
    return ObservedCase(resolve(spec_of(*arguments, **keys)).stability_case())


def by_name(parameters):
    """Lists over regimes, as the names that the plain model reads."""
    named = {"omega": 0.1}
    for key, value in parameters.items():
        named |= {f"{key}[{j}]": each for j, each in enumerate(value, 1)} if isinstance(value, list) else {key: value}
    return named
