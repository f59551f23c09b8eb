"""No spec and no fit.json, however damaged, gives exit code 1. REGIMEVOL_MUTANTS raises their number."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import regimevol
from tests.mutation.mutants import REMOVED, bug_in, mutants, mutated
from tests.support import ROOT, returns_of

COUNT = int(os.environ.get("REGIMEVOL_MUTANTS", 60))
WTI, BRENT = (returns_of("crude.csv", column=name) for name in ("wti", "brent"))
GARCH = {"mu": 0.1, "omega": 5.0, "alpha1": 0.1, "beta1": 0.8}
AHEAD = {"forecast": {"horizon": 3, "paths": 200, "levels": [0.05]}}
DRAWN = {"simulate": {"n": 30, "paths": 2, "burn_in": 5}}
MIXTURE = {"kind": "mixture", "weights": [0.9, 0.1], "means": [0.0, 1.0], "sds": [1.0, 3.0]}
SPECS = {
    "observed": (["fit"], {
        "data": {"wti": {**WTI, "outliers": {"threshold": 4.0}, "drop": ["1995-06-15"]},
                 "brent": {**BRENT, "lag": 1, "fill": "40d"}},
        "sample": {"start": "1990-01-01", "end": "2015-01-01", "last": 250},
        "mean": {"ar": [1, 2], "ma": 1, "regressors": ["brent"]},
        "variance": {"kind": "gjr", "arch_lags": 1, "garch_lags": 1},
        "regimes": {"kind": "bands", "by": "brent", "edges": [0.0], "groups": [1, 2]}, "switching": ["g"],
        "parameters": {"beta1": 0.5, "mu": 0.0}, "seed": 1, "checks": {"max_shift": 3.0},
        "estimation": {"starts": 1, "max_iterations": 60, "start": {"omega": 9.0}},
    }),
    "mixture": (["simulate", "forecast", "stability"], {
        "distribution": MIXTURE, "parameters": GARCH, **AHEAD, **DRAWN, "stability": {"moments": [2, 4]},
    }),
    "drawn": (["simulate", "forecast"], {
        "regimes": {"kind": "random", "transition": [[0.9, 0.1], [0.2, 0.8]]}, "variance": "aparch",
        "distribution": "skew_t", **AHEAD, **DRAWN,
        "parameters": {**GARCH, "omega": [1.0, 3.0], "gamma1": 0.1, "delta": 1.5, "nu": 6.0, "skew": 0.1},
    }),
    "hidden": (["fit", "forecast", "simulate"], {
        "data": {"wti": WTI}, "regimes": {"kind": "markov", "states": 2}, "distribution": "t", **AHEAD, **DRAWN,
        "parameters": {**GARCH, "omega": [3.0, 9.0], "nu": 7.0, "transition": [[0.9, 0.1], [0.2, 0.8]]},
    }),
    "scenarios": (["forecast"], {
        "data": {"wti": WTI, "brent": {**BRENT, "lag": 1}}, "variance": "egarch", "distribution": "ged",
        "regimes": {"kind": "bands", "by": "brent", "count": 2},
        "parameters": {"mu": 0.0, "omega": [0.4, 0.5], "alpha1": 0.1, "gamma1": 0.0, "beta1": 0.9, "nu": 1.5},
        "forecast": {"horizon": 2, "paths": 200, "holidays": ["2030-01-01"],
                     "scenarios": {"a": {"values": [1.0, 2.0]}, "b": {"regimes": [1, 2]}}},
    }),
    "several": (["forecast"], {
        "data": {"wti": WTI, "brent": BRENT}, "target": ["wti", "brent"], "sample": {"last": 150},
        "parameters": {"omega": [5.0, 5.0], "mu.wti": 0.0, "rho.wti.brent": 0.8}, "estimation": {"starts": 1},
        "forecast": {**AHEAD["forecast"], "weights": [1.0, -0.5]},
    }),
    "tests": (["changepoint", "describe"], {
        "data": {"wti": {"file": "crude.csv", "column": "wti", "transform": "asinh_return", "unit": 1.0, "scale": 1.0}},
        "changepoint": {"method": "pelt", "level": 0.05, "max_breaks": 2, "min_segment": 20, "penalty": 9.0,
                        "bootstrap": 0},
    }),
}  # fmt: skip
FITS = [
    *(("format_1", name) for name in ("observed", "prefiltered", "hidden", "several")),
    *(("format_1_1.1.0", name) for name in ("observed", "hidden", "several", "sampled")),
]
RUN_ON = ("derived", "prefilter", "posterior", "parameters", "covariance", "sample")


@pytest.fixture
def release():
    return "format_1"


@pytest.fixture(autouse=True)
def desk(release, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests" / "release" / release, tmp_path / "desk")
    monkeypatch.chdir(tmp_path / "desk")


def stored(name):
    return json.loads(Path("stored", name, "fit.json").read_text())


def written(name, document):
    (path := Path("stored", name, "fit.json")).write_text(json.dumps(document))
    return str(path)


@pytest.mark.parametrize("name", SPECS)
def test_specs(name):
    commands, spec = SPECS[name]
    for command in commands:
        getattr(regimevol, command)(spec)
    bugs = [
        f"{change}: {bug}"
        for number, (change, mutant) in enumerate(mutants(spec, name, COUNT))
        # A million paths or starts are no fault, only slow.
        if not change.endswith("= 1000000") and (bug := bug_in(commands[number % len(commands)], mutant))
    ]
    assert not bugs, "\n".join(bugs)


@pytest.mark.parametrize("under", [RUN_ON, None], ids=["what is run on", "anything"])
@pytest.mark.parametrize(("release", "name"), FITS)
def test_stored_fits(release, name, under):
    commands = ["forecast", "simulate", "forecast", "stability" if name == "hidden" else "simulate"]
    overrides = {"forecast.horizon": 2, "forecast.paths": 200, "simulate.n": 10, "simulate.paths": 1}
    # Beyond one step, some of the later fits would need a scenario for their regressor.
    overrides |= {} if release == "format_1" else {"forecast.horizon": 1, "simulate.n": 1}
    regimevol.forecast(f"stored/{name}", overrides=overrides)
    bugs = [
        f"{change}: {bug}"
        for number, (change, mutant) in enumerate(mutants(stored(name), name, COUNT, under))
        if (bug := bug_in(commands[number % 4], written(name, mutant), overrides=overrides))
    ]
    assert not bugs, "\n".join(bugs)


@pytest.mark.parametrize(
    ("name", "path", "value", "said"),
    [
        ("observed", ("derived", "regimes", "groups", 1), 10**6, "derived.regimes"),
        ("observed", ("derived", "regimes", "edges"), [], "derived.regimes"),
        ("observed", ("derived", "outliers"), REMOVED, "derived.outliers.wti"),
        ("observed", ("derived", "outliers", "wti", "spread"), None, "derived.outliers.wti.spread"),
        ("observed", ("derived", "startup"), {}, "derived.startup"),
        ("observed", ("derived", "startup", "first_levels"), [], "derived.startup"),
        ("prefiltered", ("prefilter",), REMOVED, "`prefilter` is missing"),
        ("prefiltered", ("prefilter", "presample"), [[1.0, 1.0]], "prefilter.presample"),
        ("prefiltered", ("prefilter", "residual_covariance", 0, 0), -1, "prefilter.residual_covariance"),
        ("hidden", ("parameters", "p[1,2]", "estimate"), 0, "do not sum to 1"),
    ],
)
def test_a_damaged_part_is_named_and_never_derived_anew(name, path, value, said):
    with pytest.raises(regimevol.SpecError, match=f"fit.json: the file is damaged: .*{said}"):
        regimevol.forecast(written(name, mutated(stored(name), path, value)))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"mean": {"ma": 51}}, "mean.ma: the order must lie between 0 and 50"),
        ({"mean": {"ma": list(range(1, 52))}}, "mean.ma: it has 51 entries"),
        ({"distribution": {**MIXTURE, "sds": [1, 1e308]}}, "distribution: .* the least of `sds`"),
        ({"distribution": {**MIXTURE, "means": [0, 1e308]}}, "distribution: .* the least of `sds`"),
    ],
)
def test_a_size_past_its_limit_is_named(keys, said):
    with pytest.raises(regimevol.SpecError, match=said):
        regimevol.forecast({"parameters": GARCH, **keys})


def next_var(distribution, **shapes):
    spec = {"distribution": distribution, "parameters": GARCH | shapes, "forecast": {"horizon": 1, "paths": 100}}
    scenario = regimevol.forecast(spec).scenarios["base"]
    return np.array([scenario["VaR"]["0.01"], scenario["ES"]["0.01"]])


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_a_mixture_is_the_same_in_any_unit(unit):
    assert next_var({**MIXTURE, "means": [0, unit], "sds": [unit, 3 * unit]}) == pytest.approx(next_var(MIXTURE))


@pytest.mark.parametrize("nu", [1e9, 1e15, 1e30, 1e200])
def test_a_t_with_very_many_degrees_is_the_normal(nu):
    assert next_var("t", nu=nu) == pytest.approx(next_var("normal"))
    assert next_var("skew_t", nu=nu, skew=0.3) == pytest.approx(next_var("skew_t", nu=1e6, skew=0.3), rel=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"variance": "constant"},
        {"mean": {"seasonal": "month"}, "regimes": {"kind": "calendar", "by": "season"}},
        {"mean": {"constant": False, "seasonal": "season"}, "regimes": {"kind": "periodic", "pattern": [1, 2, 1]}},
        {"regimes": {"kind": "breaks", "dates": ["2012-01-01"]}, "estimation": {"presample": "backcast"}},
        {"regimes": {"kind": "bands", "by": "brent", "count": 3, "groups": [1, 2, 1], "relative_to": "seasonal"}},
        {"regimes": {"kind": "column", "by": "phase"}, "switching": ["g"]},
        {"regimes": "markov", "variance": "swarch", "estimation": {"starts": 2}},
        {"target": ["wti", "brent"], "variance": "constant"},
        {"parameters": GARCH},
    ],
    ids=str,
)
def test_a_sound_fit_is_not_taken_for_a_damaged_one(keys):
    dates = [line.partition(",")[0] for line in Path("crude.csv").read_text().splitlines()[1:]]
    Path("phases.csv").write_text("date,phase\n" + "".join(f"{day},{'ba'[day > '2005']}\n" for day in dates))
    data = {"wti": WTI, "brent": {**BRENT, "outliers": {"threshold": 4}}, "phase": {"file": "phases.csv"}}
    made = regimevol.fit({"data": data, "forecast": {"horizon": 1, "paths": 100}, **keys}, out="out")
    overrides = {"simulate.n": 5}
    assert (
        regimevol.simulate("out/model", overrides=overrides)
        .table()
        .equals(regimevol.simulate(made, overrides=overrides).table())
    )


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [("observed", ("regimes", 0, "mean_variance"), -1), ("hidden", ("last_probabilities",), [])],
)
def test_a_report_refuses_figures_that_cannot_be_worded(name, path, value):
    with pytest.raises(regimevol.SpecError, match="the file is damaged"):
        regimevol.report(written(name, mutated(stored(name), path, value)))
