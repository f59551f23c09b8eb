"""Every command on every kind of model: the pair gives a document of its type, or is refused by name."""

import json

import pytest

import regimevol
from regimevol.render.figures import canvas
from tests.support import codes, returns_of, shipped
from tests.support.documents import document_faults

DAILY = {
    "data": {"wti": returns_of(shipped("wti.csv")), "temp": {"file": shipped("chicago_temperature.csv")}},
    "sample": {"end": "2015-12-11", "last": 500},
}
MONTHLY = {
    "data": {name: returns_of(shipped("crude_monthly.csv"), column=name) for name in ("brent", "wti")},
    "target": ["brent", "wti"],
}
LEVELS = {name: {"file": shipped("crude_monthly.csv"), "column": name, "transform": "log"} for name in ("brent", "wti")}
BANDS = {"kind": "bands", "by": "temp", "edges": [8]}
MODELS = {
    "bands": {**DAILY, "regimes": BANDS},
    "aparch_calendar": {
        **DAILY, "variance": "aparch", "distribution": "t", "regimes": {"kind": "calendar", "by": "weekday"},
        "switching": ["g"], "estimation": {"starts": 1},
    },
    "egarch_arma": {
        **DAILY, "variance": {"kind": "egarch", "regressors": ["temp"]}, "mean": {"ar": 1, "seasonal": "weekday"},
        "estimation": {"starts": 1},
    },
    "constant_breaks": {**DAILY, "variance": "constant", "regimes": {"kind": "breaks", "dates": ["2014-11-03"]}},
    "ms_ar": {**DAILY, "regimes": "markov", "variance": "constant", "mean": {"ar": 1}},
    "ms_garch": {**DAILY, "regimes": "markov", "estimation": {"starts": 4}},
    "klaassen": {**DAILY, "regimes": {"kind": "markov", "recursion": "klaassen"}, "estimation": {"starts": 4}},
    "swarch": {**DAILY, "regimes": "markov", "variance": "swarch", "estimation": {"starts": 4}},
    "jsu_bands": {**DAILY, "regimes": BANDS, "distribution": "jsu", "switching": ["omega", "skew"]},
    "jsu_hidden": {**DAILY, "regimes": "markov", "distribution": "jsu", "estimation": {"starts": 4}},
    "haas_aparch": {
        **DAILY, "regimes": "markov", "variance": {"kind": "aparch", "regressors": ["temp"]}, "mean": {"ma": 1},
        "switching": ["omega"], "parameters": {"delta": 1.6}, "estimation": {"starts": 2},
    },
    "figarch_nig": {**DAILY, "variance": "figarch", "distribution": "nig", "estimation": {"starts": 1}},
    "component_bands": {**DAILY, "variance": "component", "regimes": BANDS, "estimation": {"starts": 1}},
    "driven": {**DAILY, "regimes": {"kind": "markov", "transition_by": "temp"}, "estimation": {"starts": 2}},
    "swarch_0": {**DAILY, "regimes": "markov", "variance": {"kind": "swarch", "arch_lags": 0}},
    "no_shocks": {**DAILY, "variance": {"kind": "egarch", "arch_lags": 0, "garch_lags": 0, "regressors": ["temp"]}},
    "mcmc": {**DAILY, "distribution": "t", "estimation": {"method": "mcmc", "draws": 800}},
    "copula": {
        **MONTHLY, "correlation": "adcc", "copula": "t", "estimation": {"starts": 1},
        "margins": {"wti": {"variance": "gjr", "distribution": "skew_t"}},
    },
    "auto": {**DAILY, "variance": "auto"},
    "combine": {**DAILY, "regimes": BANDS, "combine": [{"switching": ["g"]}, {"regimes": None, "variance": "gjr"}]},
    "beta_t_bands": {**DAILY, "variance": "beta_t_egarch", "distribution": "t", "regimes": {**BANDS, "prior_sd": 0.1}},
    "beta_t_hidden": {
        **DAILY, "variance": {"kind": "beta_t_egarch", "factors": ["gap"]}, "regimes": "markov", "switching": ["omega"],
        "estimation": {"starts": 2},
    },
    "factors": {**DAILY, "variance": {"kind": "gjr", "factors": ["month", "path", "temp"]}},
    "dcc_factors": {
        **MONTHLY, "variance": {"kind": "beta_t_egarch", "factors": ["path"]}, "correlation": "dcc",
        "distribution": "t", "estimation": {"starts": 1},
    },
    "ccc_egarch": {**MONTHLY, "variance": "egarch", "estimation": {"starts": 1}},
    "dcc_qgarch": {**MONTHLY, "variance": "qgarch", "correlation": "dcc", "estimation": {"starts": 1}},
    "ccc": {**MONTHLY, "regimes": {"kind": "calendar", "by": "season"}, "switching": ["correlation"]},
    "dcc": {**MONTHLY, "correlation": "dcc", "distribution": "t"},
    "vecm": {"data": LEVELS, "mean": "zero", "prefilter": {"kind": "vecm", "series": ["brent", "wti"], "lags": 1}},
    "random": {
        "regimes": {"kind": "random", "probabilities": [0.7, 0.3]},
        "parameters": {"mu": 0, "omega": [1, 2], "alpha1": 0.1, "beta1": 0.8},
    },
}  # fmt: skip
QUICK = {
    "forecast": {"horizon": 3, "paths": 1000},
    "simulate": {"n": 50},
    "changepoint": {"bootstrap": 9},
    "select": {"candidates": {"mean.constant": [True, False]}},
    "backtest": {"last": 25},
}
COMMANDS = ("check", "describe", "fit", "forecast", "simulate", "stability", "changepoint", "select", "report")
# Every model's figures are built. Turning them into pixels is half of this test's time, and these have each kind.
PAINTED = ("bands", "driven", "copula", "vecm", "random")
# What the message of each refused pair names.
REFUSED = {
    **{("random", command): "data" for command in ("describe", "fit", "changepoint", "select", "compare", "backtest")},
    **{(name, "changepoint"): "target" for name in ("ccc", "dcc", "ccc_egarch", "dcc_qgarch", "dcc_factors", "copula")},
}


@pytest.mark.parametrize("name", MODELS)
def test_each_command_works_or_is_refused_by_name(name, tmp_path, monkeypatch):
    if name not in PAINTED:
        monkeypatch.setattr(canvas, "png", lambda figure, dpi: b"")
    spec, rival = tmp_path / "model.yaml", tmp_path / "rival.yaml"
    spec.write_text(json.dumps({**MODELS[name], **QUICK}))
    rival.write_text(json.dumps({"extends": "model.yaml", "mean": {"constant": name == "vecm"}}))
    stored = tmp_path / "model" / "fit.json"
    for command in (*COMMANDS, "compare", "backtest"):
        takes_fit = command in ("forecast", "simulate", "stability", "report") and stored.exists()
        source = [spec, rival] if command == "compare" else [spec] if command == "backtest" else spec
        options = {} if command == "check" else {"out": tmp_path}
        if (name, command) in REFUSED:
            with pytest.raises(regimevol.SpecError, match=REFUSED[name, command]):
                getattr(regimevol, command)(source, **options)
        else:
            result = getattr(regimevol, command)(stored if takes_fit else source, **options)
            assert result.summary() and result._repr_html_() and command in repr(result)
            assert not document_faults(result.to_dict()), command
            assert "figure_missing" not in codes(result)
