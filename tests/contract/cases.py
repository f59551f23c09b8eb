"""Every family with every density under every engine, read off the registries."""

from itertools import product

import numpy as np

from regimevol.models.densities import DENSITIES
from regimevol.models.families import FAMILIES
from regimevol.spec.rules import COLLAPSIBLE, ELLIPTICAL
from tests.support.plain import garch_path
from tests.support.several import model_and_data

OBSERVED = {"regimes": {"kind": "column", "by": "s"}}
ENGINES = {
    "observed": {"target": "a", **OBSERVED},
    **{
        recursion: {"target": "a", "regimes": {"kind": "markov", "recursion": recursion}}
        for recursion in ("haas", "gray", "klaassen")
    },
    "ccc": {"target": ["a", "b"], **OBSERVED},
    "dcc": {"target": ["a", "b"], "correlation": "dcc", **OBSERVED},
}
TYPICAL = {
    "mu": 0.05, "ar": 0.1, "ma": 0.15, "regressors": 0.1, "in_mean": 0.04, "omega": 0.3, "alpha": 0.06, "gamma": 0.05,
    "lambda": -0.03, "beta": 0.35, "delta": 1.4, "variance_regressors": 0.1, "g": 1.4, "factors": 0.3, "skew": -0.2,
    "correlation": 0.4, "dcc": 0.2, "kappa": 0.06, "phi": 0.75,
}  # fmt: skip
TRANSITION = {"p[1,1]": 0.9, "p[1,2]": 0.1, "p[2,1]": 0.25, "p[2,2]": 0.75}


def is_supported(family, density, engine):
    if engine in ("ccc", "dcc"):
        return density in ELLIPTICAL
    return engine in ("observed", "haas") or family in COLLAPSIBLE


COMBINATIONS = [each for each in product(sorted(FAMILIES), sorted(DENSITIES), ENGINES) if is_supported(*each)]


def series(n, seed=4):
    """Two simulated series in unlike units, a positive regressor, a factor and two regimes."""
    rng = np.random.default_rng(seed)
    common = rng.standard_t(8, n)
    a, b = (garch_path(rng, n, 0.1, 0.1, 0.8, shocks=(common + rng.standard_t(8, n)) / 1.7) for _ in "ab")
    return {"a": 0.1 + 1.7 * a, "b": 0.6 * b, "x": rng.random(n), "s": rng.integers(0, 2, n), "w": rng.random(n)}


def spec_of(family, density, engine, form="plain"):
    """`rich` has lags, regressors, MA terms and a mean that switches; `one_mean` is the same with a common mean,
    so that no shock waits for a filter; `in_mean` has that term."""
    spec = {"variance": {"kind": family}, "distribution": density, **ENGINES[engine]}
    if form in ("rich", "one_mean"):
        lags = {} if family == "constant" else {"arch_lags": 2, "garch_lags": 2}
        spec["variance"] |= {"components": 2} if family == "beta_t_egarch" else {"regressors": ["x"], **lags}
        spec["mean"] = {"ar": [2], "ma": 2, "regressors": ["x"]}
        dynamic = [] if family == "constant" else ["alpha", "beta", *["g"] * (engine in ("observed", "ccc", "dcc"))]
        dynamic = ["kappa", "phi"] * (engine == "haas") if family == "beta_t_egarch" else dynamic
        spec["switching"] = [*["mu", "ma"] * (form == "rich"), "omega", *dynamic]
        spec["switching"] += [slot.group for slot in DENSITIES[density].slots]
    elif form == "in_mean":
        spec["mean"] = {"in_mean": "volatility"}
    return spec


def typical_values(model):
    """By name. No two are equal, so that a value in the wrong place shows."""
    values = {}
    for position, each in enumerate(model.table.parameters):
        typical = 0.01 if "x2" in each.name else TYPICAL.get(each.slot.group, each.slot.guess)
        values[each.name] = TRANSITION.get(each.name) or each.fixed or typical * (1 + 0.2 * np.sin(position))
        if each.name.startswith("phi1"):
            values[each.name] = 0.93 + 0.02 * np.sin(position)
    return values


def model_at_typical_values(spec, data):
    model, dataset = model_and_data(spec, data)
    return model, dataset, typical_values(model)


def point_of(model, problem, values):
    """The optimiser's x at those values."""
    table, vector = model.table, np.array(list(values.values()))
    if model.engine == "hidden":
        return problem.point(problem.from_user(table.cells(vector)))
    matrix = table.matrix(vector)
    return problem.start_from(matrix if model.engine == "several" else dict(zip(table.row, matrix, strict=True)))
