"""The fits whose best known log-likelihoods the search has to reach. The study of seeds reads them too."""

MEAN_AND_VARIANCE = {"variance": "constant", "switching": ["mu", "omega"]}
RETURNS = {"transform": "log_return", "scale": 100}
DAILY_POWER = {"column": "pl", "date": "time_local", "resample": {"every": "day", "how": "mean"}, **RETURNS}


def markov(states=2, recursion="haas"):
    return {"regimes": {"kind": "markov", "states": states, "recursion": recursion}}


# The file, its series' keys, the model, and the log-likelihood less half of its last printed digit.
SEARCHES = {
    "wti_two_states": ("wti.csv", RETURNS, {**MEAN_AND_VARIANCE, **markov()}, -18235.4475),
    "wti_three_states": ("wti.csv", RETURNS, {**MEAN_AND_VARIANCE, **markov(3)}, -17998.105),
    "smi_haas_gjr_t": (
        "smi.csv",
        {},
        {"mean": "zero", "variance": "gjr", "distribution": "t", "estimation": {"presample": "unconditional"}}
        | markov(),
        -3350.8475,
    ),
    "smi_haas": ("smi.csv", {}, markov(), -3378.965),
    "smi_gray": ("smi.csv", {}, markov(2, "gray"), -3370.525),
    "smi_klaassen": ("smi.csv", {}, markov(2, "klaassen"), -3392.935),
    "power_swarch": (
        "power_2024_hourly.csv",
        DAILY_POWER,
        {"mean": {"ar": 1}, "variance": {"kind": "swarch", "arch_lags": 2, "leverage": True}, "distribution": "t"}
        | markov(),
        -1684.375,
    ),
    "three_states": ("hard/three_states.csv", {"column": "pct"}, {**MEAN_AND_VARIANCE, **markov(3)}, -1275.535),
    "stale_prices": ("hard/stale_prices.csv", {}, {**MEAN_AND_VARIANCE, **markov()}, -1178.7225),
}
