"""Specs and parameter values for every hidden-regime model."""

import numpy as np

DISTRIBUTIONS = {"normal": {}, "t": {"nu": 6}, "ged": {"nu": 1.4}, "skew_t": {"nu": 7, "skew": -0.2}}
GARCH = {"omega": 0.3, "alpha1": 0.08, "beta1": 0.6}
# The variance block, the recursion, and the first state's values.
MODELS = {
    "constant": ({"kind": "constant"}, "haas", {"omega": 1.5}),
    "swarch": ({"kind": "swarch"}, "haas", {"omega": 1.0, "alpha1": 0.2}),
    "swarch_l": (
        {"kind": "swarch", "arch_lags": 2, "leverage": True},
        "haas",
        {"omega": 1.0, "alpha1": 0.1, "alpha2": 0.15, "gamma1": 0.1},
    ),
    "haas": ({"kind": "garch"}, "haas", GARCH),
    "gjr": ({"kind": "gjr", "arch_lags": 2}, "haas", {**GARCH, "alpha2": 0.02, "gamma1": 0.05, "gamma2": 0.02}),
    "tarch": ({"kind": "tarch"}, "haas", {**GARCH, "gamma1": 0.3}),
    "egarch": ({"kind": "egarch"}, "haas", {**GARCH, "gamma1": -0.05}),
    "gray": ({"kind": "garch", "garch_lags": 2}, "gray", {**GARCH, "beta2": 0.05}),
    "klaassen": ({"kind": "garch"}, "klaassen", GARCH),
}


def case(name, distribution="normal", count=2, all_switch=False, presample="sample", regressor=False):
    """A spec, values for it, and the keys of `Plain`. Without `all_switch`, the default groups do."""
    variance, recursion, first = MODELS[name]
    mean = {"mu": 0.2, "ar1": 0.15, **({"b.x": 0.004} if regressor else {})}
    steps = np.linspace(0, 1, count)
    values = {**mean, **first, **DISTRIBUTIONS[distribution]}
    for key, value in values.items():
        if all_switch or (key in first and "swarch" not in name):
            growth = 4 if key == "omega" else -2 if key in mean else 0.2
            values[key] = (value * (1 + growth * steps)).tolist()
    if "swarch" in name:
        values["g"] = (1 + 4 * steps).tolist()
    transition = 8 * count * np.eye(count) + 1 + np.arange(count * count).reshape(count, count) % 3
    values["transition"] = (transition / transition.sum(axis=1, keepdims=True)).tolist()
    listed = [key for key, value in values.items() if isinstance(value, list) and key != "transition"]
    spec = {
        "mean": {"ar": 1, "regressors": ["x"] * regressor},
        "variance": variance,
        "distribution": distribution,
        "regimes": {"kind": "markov", "states": count, "recursion": recursion},
        "switching": sorted({"regressors" if key == "b.x" else key.rstrip("12") for key in listed}),
        "estimation": {"presample": presample},
    }
    keys = {"variance": variance["kind"], "distribution": distribution, "recursion": recursion, "presample": presample}
    return spec, values, keys
