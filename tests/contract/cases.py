"""Every family with every density under every engine, read off the registries."""

from itertools import product

import numpy as np

from regimevol.models.densities import DENSITIES
from regimevol.models.families import FAMILIES
from regimevol.spec.rules import COLLAPSIBLE, ELLIPTICAL
from tests.support.plain import garch_path
from tests.support.several import model_and_data

OBSERVED = {"regimes": {"kind": "column", "by": "s"}}
HIDDEN = ("haas", "gray", "klaassen")
RICH_VARIANCES = {
    "constant": {"regressors": ["x"]}, "figarch": {"regressors": ["x"]}, "beta_t_egarch": {"components": 2},
    "component": {},
}  # fmt: skip
ENGINES = {
    "observed": {"target": "a", **OBSERVED},
    **{recursion: {"target": "a", "regimes": {"kind": "markov", "recursion": recursion}} for recursion in HIDDEN},
    "ccc": {"target": ["a", "b"], **OBSERVED},
    "dcc": {"target": ["a", "b"], "correlation": "dcc", **OBSERVED},
}
TYPICAL = {
    "mu": 0.05, "ar": 0.1, "ma": 0.15, "regressors": 0.1, "in_mean": 0.04, "omega": 0.3, "alpha": 0.06, "gamma": 0.05,
    "lambda": -0.03, "beta": 0.35, "delta": 1.4, "variance_regressors": 0.1, "g": 1.4, "factors": 0.3, "skew": -0.2,
    "correlation": 0.4, "dcc": 0.2, "kappa": 0.06, "phi": 0.75, "d": 0.55, "long_phi": 0.03, "dcc_g": 0.1,
    "transition_by": 0.7,
}  # fmt: skip
TRANSITIONS = {2: [[0.9, 0.1], [0.25, 0.75]], 3: [[0.8, 0.15, 0.05], [0.2, 0.7, 0.1], [0.1, 0.3, 0.6]]}


def is_supported(family, density, engine):
    if engine in ("ccc", "dcc"):
        return density in ELLIPTICAL
    return engine == "observed" or family in COLLAPSIBLE or (engine == "haas" and family != "figarch")


COMBINATIONS = [each for each in product(sorted(FAMILIES), sorted(DENSITIES), ENGINES) if is_supported(*each)]


def series(n, seed=4):
    """Two simulated series in unlike units, a positive regressor, a factor and two regimes."""
    rng = np.random.default_rng(seed)
    common = rng.standard_t(8, n)
    a, b = (garch_path(rng, n, 0.1, 0.1, 0.8, shocks=(common + rng.standard_t(8, n)) / 1.7) for _ in "ab")
    return {"a": 0.1 + 1.7 * a, "b": 0.6 * b, "x": rng.random(n), "s": rng.integers(0, 2, n), "w": rng.random(n)}


def switching_groups(family, hidden):
    """All of the variance equation's that may."""
    scale = ["g"] * (not hidden)
    return {
        "constant": ["omega"],
        "beta_t_egarch": ["omega", *["kappa", "phi"] * hidden],
        "component": scale or ["omega", "alpha", "beta", "long_rho", "long_phi"],
        "figarch": ["omega", "phi", "d", "beta", "g"],
    }.get(family, ["omega", "alpha", "beta", *scale])


def spec_of(family, density, engine, form="plain"):
    """`rich` has lags, regressors, MA terms and a mean that switches; `one_mean` is the same with a common mean,
    so that no shock waits for a filter; `in_mean` has that term."""
    spec = {"variance": {"kind": family}, "distribution": density, **ENGINES[engine]}
    if form in ("rich", "one_mean"):
        spec["variance"] |= RICH_VARIANCES.get(family, {"regressors": ["x"], "arch_lags": 2, "garch_lags": 2})
        spec["mean"] = {"ar": [2], "ma": 2, "regressors": ["x"]}
        spec["switching"] = [*["mu", "ma"] * (form == "rich"), *switching_groups(family, engine in HIDDEN)]
        spec["switching"] += [slot.group for slot in DENSITIES[density].slots]
    elif form == "in_mean":
        spec["mean"] = {"in_mean": "volatility"}
    return spec


def driven(spec, *names):
    return {**spec, "regimes": {**spec["regimes"], "transition_by": list(names)}}


def swarch(order, states=2, **keys):
    return {
        "target": "a",
        "variance": {"kind": "swarch", "arch_lags": order},
        "regimes": {"kind": "markov", "states": states},
        **keys,
    }


DRIVEN = {
    **{
        f"driven-{family}-{engine}-{form}": driven(spec_of(family, density, engine, form), "w", "x")
        for family, density, engine in [
            ("constant", "t", "haas"), ("egarch", "ged", "haas"), ("gjr", "t", "gray"), ("garch", "nig", "haas"),
            ("qgarch", "t", "klaassen"),
        ]
        for form in ("plain", "rich", "one_mean")
    },
    "driven-in-mean": driven(spec_of("garch", "t", "klaassen", "in_mean"), "w"),
    "driven-swarch": driven(swarch(2), "w"),
    "driven-swarch-3": driven(swarch(1, 3, switching=["mu", "g"]), "w", "x"),
    "driven-swarch-0": driven(swarch(0, 3), "w"),
}  # fmt: skip
JOINED = {
    **{
        f"{copula}-copula-{density}": {**spec_of("gjr", density, engine, form), "copula": copula}
        for density in sorted(DENSITIES)
        for copula, engine, form in (("normal", "ccc", "plain"), ("t", "dcc", "rich"))
    },
    **{
        f"adcc-{density}-{form}": {**spec_of("garch", density, "dcc", form), "correlation": "adcc"}
        for density, form in (("normal", "plain"), ("t", "rich"), ("t", "in_mean"))
    },
    **{
        f"margins-{family}": {
            **spec_of("egarch", "t", "dcc"), "correlation": "adcc", "copula": "t",
            "margins": {"b": {"variance": family, "distribution": "skew_t"}},
            "switching": ["nu", "copula_nu", "correlation"],
        }
        for family in sorted(FAMILIES)
    },
    "margins-elliptical": {**spec_of("garch", "t", "dcc"), "margins": {"a": {"variance": "beta_t_egarch"}}},
}  # fmt: skip
WITHOUT_SHOCKS = {
    f"no-shocks-{family}-{engine}-{lags}": {
        **ENGINES[engine], "variance": {"kind": family, "arch_lags": 0, "garch_lags": lags, "regressors": ["x"]},
    }
    for family in ("qgarch", "egarch", "aparch", "figarch")
    for engine in ("observed", "haas", "dcc")
    for lags in (0, 1)
    if is_supported(family, "normal", engine)
} | {"swarch-0": swarch(0, switching=["mu", "g"])}  # fmt: skip


def typical_values(model):
    """By name. No two are equal, so that a value in the wrong place shows."""
    values = {}
    for position, each in enumerate(model.table.parameters):
        typical = 0.01 if "x2" in each.name else TYPICAL.get(each.slot.group, each.slot.guess or 0)
        if each.slot.group == "transition":
            count, (i, j) = model.table.regime_count, map(int, each.name[2:-1].split(","))
            typical = TRANSITIONS[count][i - 1][j - 1]
        values[each.name] = (
            typical if each.slot.group == "transition" else each.fixed or typical * (1 + 0.2 * np.sin(position))
        )
        if each.name.startswith(("phi1", "long_rho")):
            values[each.name] = (0.15 if each.slot.lower < 0 and not each.slot.searched else 0.93) + 0.02 * np.sin(
                position
            )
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
