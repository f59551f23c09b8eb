"""The model of several series in plain Python, day by day, and made-up cases to try it on."""

import math

import numpy as np

import regimevol
from regimevol.fitting.preparation import spec_and_data
from regimevol.models import build_model


def plain_filter(values, names, series, regimes, columns=None):
    """Each day's log-likelihood, variances and correlation. `values` are by result name; missing ones are 0."""
    columns, m = columns or {}, len(names)
    stems = {name.partition(".")[0] for name in values}
    lost = max((int(stem[2:]) for stem in stems if stem.startswith("ar")), default=0)
    y, n, lags = np.array([series[name] for name in names]).T, len(regimes) - lost, range(1, 4)

    known = {}

    def array(stem, t, rank=1):
        key = stem, regimes[lost + t]
        if key not in known:
            parts = [names] if rank == 1 else [[f"{a}.{b}" for b in names] for a in names]
            known[key] = np.squeeze([[number(values, f"{stem}.{part}", key[1]) for part in row] for row in parts])
        return known[key].reshape([m] * rank)

    e = np.zeros((n, m))
    for t in range(n):
        e[t] = y[lost + t] - array("mu", t) - sum(array(f"b.{c}", t) * x[lost + t] for c, x in columns.items())
        e[t] -= sum(array(f"ar{lag}", t) * y[lost + t - lag] for lag in range(1, lost + 1))
        e[t] -= sum(array(f"ma{lag}", t) * e[t - lag] for lag in lags if lag <= t)
    h = np.zeros((n, m))
    signals = {"alpha": e**2, "alpha_pos": np.maximum(e, 0) ** 2, "alpha_neg": np.minimum(e, 0) ** 2, "beta": h}
    before = {stem: (e**2 if stem == "beta" else signal).mean(axis=0) for stem, signal in signals.items()}
    terms = [(stem, lag) for stem in signals for lag in lags if f"{stem}{lag}" in stems]
    for t in range(n):
        h[t] = array("omega", t) + sum(array(f"c.{c}", t) * x[lost + t] for c, x in columns.items())
        for stem, lag in terms:
            h[t] += array(f"{stem}{lag}", t, 2) @ (signals[stem][t - lag] if lag <= t else before[stem])
    logliks, correlations = joint_density(values, names, regimes[lost:], e, h)
    return logliks, h, correlations


def number(values, name, regime):
    return values.get(f"{name}[{regime + 1}]", values.get(name, 0.0))


def joint_density(values, names, regimes, e, h):
    """Each day's log-likelihood and correlation, from the residuals and their variances by day and series."""
    (n, m), a, b, q, z = e.shape, values.get("dcc_a", 0), values.get("dcc_b", 0), None, None
    correlations, logliks = np.zeros((n, m, m)), np.zeros(n)
    above = {j: np.array([[number(values, f"rho.{i}.{k}", j) for k in names] for i in names]) for j in set(regimes)}
    falls = np.minimum(e / np.sqrt(h), 0)
    products = values.get("dcc_g", 0) * falls[:, :, None] * falls[:, None, :]
    products -= products.mean(axis=0)
    for t, regime in enumerate(regimes):
        target = np.eye(m) + above[regime] + above[regime].T
        q = target if t == 0 else (1 - a - b) * target + a * np.outer(z, z) + b * q + products[t - 1]
        z = e[t] / np.sqrt(h[t])
        correlations[t] = q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))
        covariance = correlations[t] * np.sqrt(np.outer(h[t], h[t]))
        distance, nu = e[t] @ np.linalg.solve(covariance, e[t]), number(values, "nu", regime)
        logliks[t] = -0.5 * np.linalg.slogdet(covariance)[1]
        if nu:
            logliks[t] += math.lgamma((nu + m) / 2) - math.lgamma(nu / 2) - m / 2 * math.log(math.pi * (nu - 2))
            logliks[t] -= (nu + m) / 2 * math.log1p(distance / (nu - 2))
        else:
            logliks[t] -= (m * math.log(2 * math.pi) + distance) / 2
    return logliks, correlations


def made_up_series(names, n, seed=0):
    """Correlated heavy-tailed noise in unlike units, with a regime column `s` and a positive regressor `x`."""
    rng = np.random.default_rng(seed)
    common = rng.standard_t(6, n)
    series = {name: (0.7 * common + rng.standard_t(6, n)) * (1 + i) for i, name in enumerate(names)}
    return series | {"s": rng.permutation(np.arange(n) % 3) + 1.0, "x": rng.uniform(0.5, 1.5, n)}


def made_up_values(model, seed=0):
    rng, m = np.random.default_rng(seed), len(model.spec.targets)
    ranges = {
        "omega": (0.5, 1), "alpha": (0.01, 0.05), "beta": (0.1, 0.3), "variance_regressors": (0.1, 0.3), "nu": (4, 9),
        "correlation": (-0.9 / m, 0.9 / m), "dcc": (0.1, 0.45),
    }  # fmt: skip
    values = np.array([rng.uniform(*ranges.get(each.slot.group, (-0.2, 0.2))) for each in model.table.parameters])
    values[[model.layout.cells[row].is_spillover for row in model.table.cell_rows]] /= 3 * m
    return np.where(np.isnan(model.table.fixed_values), values, model.table.fixed_values)


def model_and_data(spec, series):
    loaded, data = spec_and_data(spec, series, None)
    return build_model(loaded, data), data


def drawn(spec, n, seed=0):
    """One simulated path of a complete spec, by series, with its regimes as `s`."""
    path = regimevol.simulate({**spec, "seed": seed, "simulate": {"n": n}}).table()
    columns = {name: f"value.{name}" for name in spec["target"]} | {"s": "regime"}
    return {name: path[column].to_numpy(float) for name, column in columns.items()}
