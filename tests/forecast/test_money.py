"""A book's gain: against quadrature, plain sums over paths, and the scatter across seeds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import regimevol
from regimevol.analysis.forecast.money import gain_figures
from regimevol.analysis.forecast.tails import QUANTILE, SHORTFALL
from tests.support import ROOT, codes, reference_file, returns_of
from tests.support.books import GARCH, LOG, THREE, WTI, book, one_position

LAST = WTI.iloc[-1]
UNDONE = {
    "log_return": lambda x: LAST * np.exp(x),
    "simple_return": lambda x: LAST * max(1 + x, 0),
    "diff": lambda x: LAST + x,
    "asinh_return": lambda x: np.sinh(np.arcsinh(LAST) + x),
    "log": np.exp,
}


def base(spec, data=None, **overrides):
    return regimevol.forecast(spec, {"oil": WTI} if data is None else data, overrides=overrides).scenarios["base"]


def test_a_long_in_ttf_at_the_height_of_the_crisis():
    """The figures are those of a separate simulation of a million paths."""
    spec = {
        "data": {"ttf": returns_of(reference_file("ttf.csv"))}, "sample": {"end": "2022-03-09"}, "distribution": "t",
        "positions": {"ttf": 100_000}, "forecast": {"paths": 200_000},
    }  # fmt: skip
    result = regimevol.forecast(spec)
    pnl = result.scenarios["base"]["pnl"]
    found = [pnl[key]["0.01"][step] / 1e6 for step in (0, 9) for key in ("VaR", "ES")]
    assert found == pytest.approx([-6.7, -8.0, -13.2, -14.1], abs=0.1)
    assert min(pnl["ES"]["0.01"]) > -result.positions["ttf"]["value"]


@pytest.mark.parametrize("transform", UNDONE)
@pytest.mark.parametrize(("units", "scale"), [(1000, 100), (-1000, 100), (1000, -100)])
def test_the_first_step_agrees_with_quadrature(transform, units, scale):
    keys = {"distribution": "t", "parameters": {"nu": 3.5}, "mean": {"ar": int(transform == "log")}}
    found = base(one_position(units, {"transform": transform, "scale": scale}, **keys), **{"forecast.horizon": 1})
    value = stats.t(3.5, found["mean"][0], np.sqrt(found["variance"][0] * 1.5 / 3.5))

    def gain(level):
        return units * (UNDONE[transform](value.ppf(level if units * scale > 0 else 1 - level) / scale) - LAST)

    for level, cap in ((0.01, 0.0001), (0.95, 0.9995)):
        shortfall = 0.99 * integrate.quad(gain, cap, level)[0] / (level - cap) + 0.01 * gain(cap)
        assert found["pnl"]["VaR"][str(level)] == pytest.approx([gain(level)], rel=1e-9)
        assert found["pnl"]["ES"][str(level)] == pytest.approx([shortfall], rel=1e-7)
        assert found["std_error"]["pnl"]["ES"][str(level)] == [0]
    assert found["pnl"]["median"] == pytest.approx([gain(0.5)], rel=1e-8)
    assert found["median_price"] == pytest.approx([LAST + gain(0.5) / units])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"variance": "egarch", "distribution": "ged"},
        {"variance": "constant", "regimes": "markov", "distribution": "t", "switching": ["mu", "omega"]},
        {"variance": "gjr", "distribution": "skew_t", "regimes": {"kind": "periodic", "pattern": [1, 2]}},
    ],
    ids=str,
)
def test_exact_and_simulated_figures_are_those_of_simulated_prices(keys):
    fitted = regimevol.fit(one_position(-300, forecast={"horizon": 4, "paths": 100_000}, **keys), {"oil": WTI})
    found = regimevol.forecast(fitted).scenarios["base"]
    paths = regimevol.simulate(fitted, overrides={"simulate": {"from": "last", "paths": 100_000}}).table()
    assert paths["pnl"].to_numpy() == pytest.approx(-300 * (paths["price"].to_numpy() - LAST))
    for step in (0, 3):
        gains = paths["pnl"][paths["t"] == step + 1].to_numpy()
        quantile, cap = np.quantile(gains, [0.05, 0.0005])
        assert found["pnl"]["VaR"]["0.05"][step] == pytest.approx(quantile, rel=0.02)
        assert found["pnl"]["ES"]["0.05"][step] == pytest.approx(
            np.maximum(np.sort(gains)[:5000], cap).mean(), rel=0.02
        )


def test_a_position_under_a_prefilter_follows_its_price():
    overrides = {"positions": {"gas": -10}, "forecast.scenarios": {"up": {"shock": {"gas": 0.2}, "values": [5] * 5}}}
    result = regimevol.forecast(ROOT / "specs" / "gas_pipeline.yaml", overrides=overrides)
    found = result.scenarios["base"]
    assert found["pnl"]["VaR"]["0.01"] == pytest.approx(
        -10 * (np.array(found["price"]["0.99"]) - result.last_price), rel=1e-2
    )
    shocked = result.scenarios["up"]
    assert shocked["price"]["0.01"][0] == pytest.approx(1.2 * result.last_price)
    assert shocked["median_price"][1] > 1.1 * found["median_price"][1]


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(100, 30_000), st.sampled_from([0.01, 0.05, 0.3, 0.95]), st.booleans())
def test_contributions_are_the_plain_formula_and_sum_to_the_books_shortfall(seed, count, level, with_ties):
    gains = np.random.default_rng(seed).standard_t(2, (3, 1, count))
    gains = gains[:, :, np.arange(count) % 60] if with_ties else gains
    found = gain_figures(gains, [level])[:, :, 0, 0]
    sign, size = (1, level * count) if level < 0.5 else (-1, (1 - level) * count)
    paths = sorted(gains[:, 0].T, key=lambda path: sign * path.sum())
    cap, parts = paths[int(size / 100 + 1e-9)].sum(), np.zeros(3)
    for rank, path in enumerate(paths[: int(size) + 1]):
        parts += min(size - rank, 1) / size * path * (cap / path.sum() if sign * path.sum() < sign * cap else 1)
    assert found[SHORTFALL, 1:] == pytest.approx(parts, rel=1e-8, abs=1e-9)
    assert found[SHORTFALL, 0] == pytest.approx(parts.sum())
    assert sign * found[SHORTFALL, 0] <= sign * found[QUANTILE, 0] + 1e-9


def test_a_books_parts():
    found = base(book(correlation="constant"), THREE)
    for level, shortfalls in found["pnl"]["ES"].items():
        assert sum(np.array(each["ES"][level]) for each in found["contributions"].values()) == pytest.approx(shortfalls)
    alone = base(book({"oil": -1200}), THREE)
    assert found["contributions"]["oil"]["standalone_VaR"]["0.01"] == pytest.approx(alone["pnl"]["VaR"]["0.01"])
    last, covariance = THREE["oil"].iloc[-1], np.array(found["covariance"][0])
    upper = 0.05 + stats.t.ppf(0.99, 6) * np.sqrt(covariance[1, 1] * 4 / 6)
    assert found["series"]["oil"]["price"]["0.99"][0] == pytest.approx(last * np.exp(upper / 100))
    assert alone["pnl"]["VaR"]["0.01"][0] == pytest.approx(-1200 * last * np.expm1(upper / 100))


def test_the_hedge_ratio_is_the_regression_of_one_price_on_the_other():
    spec = book({"gas": 1}, simulate={"from": "last", "n": 1, "paths": 50_000})
    ratios, paths = base(spec, THREE)["hedge_ratios"], regimevol.simulate(spec, THREE).table()
    assert ratios["gas"]["oil"] == pytest.approx(-np.polyfit(paths["price.oil"], paths["price.gas"], 1)[0], rel=0.03)
    assert ratios["oil"]["coal"] == pytest.approx(-np.polyfit(paths["price.coal"], paths["price.oil"], 1)[0], rel=0.03)


def leaves(nest, path=()):
    for key, value in nest.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value[-1])]


@pytest.mark.parametrize("paths", [5000, 40_000])
def test_each_figure_scatters_across_seeds_as_its_error_says(paths):
    fitted = regimevol.fit(book(forecast={"horizon": 3, "paths": paths, "levels": [0.01, 0.05, 0.99]}), THREE)
    runs = [regimevol.forecast(fitted, overrides={"seed": seed}).scenarios["base"] for seed in range(40)]
    keys = ("pnl", "contributions")
    figures, errors = (
        [dict(leaves({key: pick(run)[key] for key in keys})) for run in runs]
        for pick in (dict, lambda run: run["std_error"])
    )
    ratios = {
        key: np.std([run[key] for run in figures], ddof=1) / np.sqrt(np.mean([run[key] ** 2 for run in errors]))
        for key in figures[0]
    }
    assert len(ratios) == 25
    # The spread of 40 draws is itself uncertain by 11%.
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.35)
    assert np.mean(list(ratios.values())) == pytest.approx(1, abs=0.1)


def test_the_error_of_a_shorts_shortfall_is_not_thrown_by_one_wild_path():
    spec = {"data": {"ttf": returns_of(reference_file("ttf.csv"))}, "sample": {"end": "2022-03-09"}}
    fitted = regimevol.fit({**spec, "distribution": "t", "positions": {"ttf": -100_000}})
    runs = [regimevol.forecast(fitted, overrides={"seed": seed}).scenarios["base"] for seed in range(20)]
    for level in ("0.01", "0.05"):
        spread = np.std([run["pnl"]["ES"][level][-1] for run in runs], ddof=1)
        assert spread / np.mean([run["std_error"]["pnl"]["ES"][level][-1] for run in runs]) == pytest.approx(1, abs=0.4)


def test_a_rough_loss_warns():
    keys = {"distribution": "t", "parameters": {**GARCH, "omega": 5, "nu": 2.5}, "forecast": {"paths": 2000}}
    assert "few_tail_paths" in codes(regimevol.forecast(one_position(-1, **keys), {"oil": WTI}))
    assert "few_tail_paths" not in codes(regimevol.forecast(one_position(1), {"oil": WTI}))


def test_a_mixture_of_models_holds_one_book():
    specs = [one_position(name="a"), one_position(name="b", distribution="t")]
    mixed = regimevol.forecast(specs, {"oil": WTI}, combine=True).scenarios["base"]
    assert mixed["pnl"]["VaR"]["0.01"] == pytest.approx(1000 * (np.array(mixed["price"]["0.01"]) - LAST))
    with pytest.raises(regimevol.SpecError, match="their `positions` differ"):
        regimevol.forecast([specs[0], one_position(5, name="b")], {"oil": WTI}, combine=True)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"data": {"oil": LOG, "gas": LOG}, "positions": {"gas": 1}}, "positions.gas: `gas` is no target"),
        (one_position() | {"positions": {"oyl": 1}}, "positions.oyl: .* Did you mean `oil`"),
        (one_position(series={}), "positions.oil: `oil` has no price"),
        (one_position(series={**LOG, "lag": 1}), "`oil` has no price: its `lag`"),
        (one_position(0), "all positions are 0"),
        (one_position(forecast={"weights": [1]}), "forecast.weights: `positions` already"),
        (one_position(forecast={"scenarios": {"s": {"shock": {"gas": 1}}}}), "s.shock.gas: `gas` is no target"),
        (one_position(forecast={"scenarios": {"s": {"shock": {"oil": -30}}}}), "as in -0.3 for 30%"),
        (one_position(simulate={"from": "last", "scenario": "cold"}), "there is no `cold`"),
        (one_position(simulate={"scenario": "base"}), "add `from: last`"),
        (one_position(simulate={"form": "last"}), "Did you mean `from`"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(spec, message):
    with pytest.raises(regimevol.SpecError, match=message):
        regimevol.fit(spec, dict.fromkeys(spec["data"], WTI))


def test_the_term_structure():
    result = regimevol.forecast(one_position(forecast={"horizon": 130, "paths": 100}), {"oil": WTI})
    found, per_year = result.scenarios["base"], (len(WTI) - 2) / ((WTI.index[-1] - WTI.index[1]).days / 365.25)
    expected = np.sqrt(np.cumsum(found["variance"]) / np.arange(1, 131) * per_year)
    assert found["annualised_volatility"] == pytest.approx(expected) and result.volatility_unit == "percent"
    assert {name: each["step"] for name, each in found["term_structure"].items()} == {"1m": 21, "3m": 63, "6m": 126}
    assert found["term_structure"]["3m"]["annualised_volatility"] == pytest.approx(expected[62])
    unscaled = base(one_position(series={"transform": "log_return"}), **{"forecast.horizon": 130})
    assert unscaled["annualised_volatility"] == pytest.approx(expected, rel=1e-4)


def test_a_price_that_crosses_zero_has_no_volatility_in_percent():
    result = regimevol.forecast(one_position(series={"transform": "diff"}), {"oil": WTI - 45})
    found = result.scenarios["base"]
    assert result.volatility_unit == "values"
    assert found["annualised_volatility"][0] == pytest.approx(
        np.sqrt(found["variance"][0] * result.observations_per_year)
    )
