"""The three engines in plain Python, each on the plain margin of `tests/support/plain.py`."""

import math
import re

import numpy as np

from tests.hidden.plain import stationary
from tests.support.plain import plain_model
from tests.support.several import joint_density


def plain_margin(model, values):
    spec = model.spec
    return plain_model(values, spec.variance.kind, spec.distribution.kind, spec.mean.in_mean)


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
    transition = np.array([[values[f"p[{i},{j}]"] for j in (1, 2)] for i in (1, 2)])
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
        for j in states:
            weights = (
                filtered * transition[:, j] / (filtered @ transition[:, j]) if recursion == "klaassen" else predicted
            )
            mixed = weights @ (means**2 + variances) - (weights @ means) ** 2
            shocks[j].append((y[t] - weights @ means) / math.sqrt(scale[j]))
            pasts[j].append((variances[j] if recursion == "haas" else mixed) / scale[j])
        predicted = filtered @ transition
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
    margins = [(plain_margin(model, of_series(values, name)), data[name]) for name in names]
    found = [own.filter(y, regimes, columns, lost, least_squares_residuals(model, y)) for own, y in margins]
    return joint_density(values, names, regimes[lost:], *np.transpose(found, (1, 2, 0)))[0].sum()


def plain_loglik(model, values, data):
    engine = {"observed": observed, "hidden": hidden, "several": several}[model.engine]
    return engine(model, values, data, max(model.spec.mean.ar, default=0))
