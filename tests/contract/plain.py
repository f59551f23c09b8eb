"""The three engines in plain Python, each on the plain margin of `tests/support/plain.py`."""

import math
import re
from itertools import product

import numpy as np
from scipy import stats

from regimevol.models.densities import DENSITIES
from tests.hidden.plain import stationary
from tests.support.plain import plain_model
from tests.support.several import joint_density


def plain_margin(model, values, series=0):
    spec = model.spec.by_series[series]
    return plain_model(values, spec.variance.kind, spec.distribution.kind, spec.mean.in_mean)


def plain_transition(model, values, data, t):
    """The matrix that leads into day t."""
    states = range(1, model.spec.regimes.states + 1)
    weights = np.array([[values[f"p[{i},{j}]"] for j in states] for i in states])
    for name in model.spec.transition_by:
        x = (data[name][min(t, len(data[name]) - 1)] - data[name].mean()) / data[name].std()
        weights *= np.exp([[values.get(f"p.{name}[{i},{j}]", 0) * x for j in states] for i in states])
    return weights / weights.sum(axis=1, keepdims=True)


def columns_of(data):
    """A factor is standardised."""
    return {"x": data["x"], "w": (data["w"] - data["w"].mean()) / data["w"].std()}


def least_squares_residuals(model, y):
    """With an in-mean term, these stand in for the time before the sample. The cases' means then have no other term."""
    return y - y.mean() if model.spec.mean.in_mean else None


def observed(model, values, data, lost):
    before = least_squares_residuals(model, data["a"])
    return plain_margin(model, values).daily_loglik(data["a"], data["s"], columns_of(data), lost, before).sum()


def hidden(model, values, data, lost):
    """Every state's variance and MA terms read the surprise against the predicted mean."""
    margin, y, columns, states = plain_margin(model, values), data["a"], columns_of(data), (0, 1)
    transition = plain_transition(model, values, data, lost)
    predicted, recursion, days = stationary(transition), model.spec.regimes.recursion, range(lost, len(y))
    if (before := least_squares_residuals(model, y)) is None:
        residuals = []
        for t in days:
            residuals.append(y[t] - predicted @ [margin.linear_mean(t, j, y, residuals, columns) for j in states])
        before = [e / math.sqrt(margin.scale(t, 0, columns)) for t, e in zip(days, residuals, strict=True)]
    surprises, shocks, pasts, total = [], ([], []), ([], []), 0.0
    for t in days:
        scale = np.array([margin.scale(t, j, columns) for j in states])
        variances = scale * np.array([margin.next_variance(t, j, shocks[j], pasts[j], columns, before) for j in states])
        means = np.array(
            [margin.linear_mean(t, j, y, surprises, columns) + margin.risk(j, variances[j]) for j in states]
        )
        joint = predicted * np.exp([margin.log_density(j, y[t] - means[j], variances[j]) for j in states])
        total, filtered = total + math.log(joint.sum()), joint / joint.sum()
        surprises.append(y[t] - predicted @ means)
        transition = plain_transition(model, values, data, t + 1)
        for j in states:
            weights = (
                filtered * transition[:, j] / (filtered @ transition[:, j]) if recursion == "klaassen" else predicted
            )
            mixed = weights @ (means**2 + variances) - (weights @ means) ** 2
            shocks[j].append((y[t] - weights @ means) / math.sqrt(scale[j]))
            pasts[j].append((variances[j] if recursion == "haas" else mixed) / scale[j])
        predicted = filtered @ transition
    return total


def swarch(model, values, data, lost):
    """With a constant mean. The probabilities are those of each tuple of states, today's first."""
    order, count, margin = model.spec.variance.arch_lags, model.spec.regimes.states, plain_model(values)
    transition, total = plain_transition(model, values, data, order), 0.0
    chances = {(j,): share for j, share in enumerate(stationary(transition))}
    for t in range(len(data["a"])):
        transition, joint = plain_transition(model, values, data, max(t, order)), {}
        for (past, chance), j in product(chances.items(), range(count)):
            key = (j, *past)[: order + 1]
            joint[key] = joint.get(key, 0) + chance * transition[past[0], j]
        for key in joint if t >= order else ():
            e = [data["a"][t - lag] - margin.get("mu", state) for lag, state in enumerate(key)]
            news = sum(values[f"alpha{lag}"] * e[lag] ** 2 / margin.get("g", key[lag]) for lag in range(1, order + 1))
            joint[key] *= math.exp(margin.log_density(key[0], e[0], margin.get("g", key[0]) * (values["omega"] + news)))
        total += math.log(mass := sum(joint.values()))
        chances = {key: each / mass for key, each in joint.items()}
    return total


def of_series(values, name):
    """One series' values under their one-series names."""
    own = {re.sub(rf"(\.{name})+(?=\[|$)", "", key): value for key, value in values.items()}
    for key in [key for key in own if key.startswith("alpha_pos")]:
        own[key.replace("_pos", "")] = own[key]
        own[key.replace("alpha_pos", "gamma")] = own[key.replace("pos", "neg")] - own[key]
    return own


def several(model, values, data, lost):
    names, regimes, columns = model.spec.targets, data["s"], columns_of(data)
    margins = [(plain_margin(model, of_series(values, name), i), data[name]) for i, name in enumerate(names)]
    found = [own.filter(y, regimes, columns, lost, least_squares_residuals(model, y)) for own, y in margins]
    e, h, regimes = *np.transpose(found, (1, 2, 0)), regimes[lost:]
    if not model.spec.copula:
        return joint_density(values, names, regimes, e, h)[0].sum()
    z, total = np.empty(e.shape), 0.0
    for (i, (own, _)), regime in product(enumerate(margins), set(regimes.tolist())):
        days, nu, density = regimes == regime, own.get("copula_nu", regime), DENSITIES[own.distribution]
        joint = stats.t(nu, scale=math.sqrt(1 - 2 / nu)) if nu else stats.norm()
        # These probabilities are held to scipy's elsewhere, and share nothing with the kernel's tables.
        below = density(*(own.get(slot.name, regime) for slot in density.slots)).cdf(e[days, i] / np.sqrt(h[days, i]))
        # Older scipy gives the t's quantile to eight digits, and one Newton step the rest.
        rough = joint.ppf(below)
        z[days, i] = rough - (joint.cdf(rough) - below) / joint.pdf(rough)
        total += sum(map(own.log_density, regimes[days], e[days, i], h[days, i])) - joint.logpdf(z[days, i]).sum()
    shapes = {name.removeprefix("copula_"): value for name, value in values.items()}
    return total + joint_density(shapes, names, regimes, z, np.ones(z.shape))[0].sum()


def plain_loglik(model, values, data):
    engine = {"observed": observed, "hidden": hidden, "several": several}[model.engine]
    engine = swarch if model.spec.variance.kind == "swarch" else engine
    return engine(model, values, data, max(model.spec.mean.ar, default=0))
