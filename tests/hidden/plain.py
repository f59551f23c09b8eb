"""The hidden-regime likelihoods, written for reading: one day and one state at a time."""

import itertools
import math

import numpy as np

from regimevol.models.densities import DENSITIES


def stationary(transition):
    values, vectors = np.linalg.eig(np.asarray(transition, dtype=float).T)
    vector = vectors[:, np.argmin(np.abs(values - 1))].real
    return vector / vector.sum()


class Plain:
    """`p` holds parameters as a spec does: a number, or a list over states."""

    def __init__(self, y, p, variance="garch", distribution="normal", recursion="haas", presample="sample", x=None):
        self.kind, self.recursion, self.presample = variance, recursion, presample
        self.transition = np.array(p["transition"], dtype=float)
        self.count, self.start = len(self.transition), stationary(self.transition)
        self.p = {
            key: np.broadcast_to(value, self.count).astype(float) for key, value in p.items() if key != "transition"
        }
        lost = len(self.lags("ar"))
        self.y = np.asarray(y)[lost:]
        self.means = np.zeros((len(self.y), 1)) + self.get("mu")
        for lag, weight in self.lags("ar"):
            self.means += np.asarray(y)[lost - lag : len(y) - lag, None] * weight
        if x is not None:
            self.means += np.asarray(x)[lost:, None] * self.get("b.x")
        density, shapes = DENSITIES[distribution], zip(self.get("nu"), self.get("skew"), strict=True)
        self.shocks = [density(*pair[: len(density.slots)]) for pair in shapes]

    def get(self, name):
        return self.p.get(name, np.zeros(self.count))

    def lags(self, group):
        return [(lag, self.p[f"{group}{lag}"]) for lag in range(1, 9) if f"{group}{lag}" in self.p]

    def density(self, t, state, variance):
        z = (self.y[t] - self.means[t, state]) / math.sqrt(variance)
        return math.exp(self.shocks[state].log_density(z)) / math.sqrt(variance)

    def loglik(self):
        return self.swarch() if self.kind == "swarch" else self.garch()

    def news(self, lag, shock, level):
        alpha, gamma = self.get(f"alpha{lag}"), self.get(f"gamma{lag}")
        if self.kind == "egarch":
            z = shock / np.exp(level / 2)
            return alpha * (np.abs(z) - math.sqrt(2 / math.pi)) + gamma * z
        if self.kind == "tarch":
            return alpha * (np.abs(shock) - gamma * shock)
        return (alpha + gamma * (shock < 0)) * shock**2

    def before_sample(self):
        """Each lag's news, and the level, before the first day."""
        lags, betas = [lag for lag, _ in self.lags("alpha")], sum(beta for _, beta in self.lags("beta"))
        if self.presample == "unconditional":
            rules = [each.quadrature() for each in self.shocks]
            neutral = 0.0 if self.kind == "egarch" else 1.0
            unit = {
                lag: np.array([w @ self.news(lag, z[:, None], neutral)[:, j] for j, (z, w) in enumerate(rules)])
                for lag in lags
            }
            if self.kind == "egarch":
                return unit, (self.get("omega") + sum(unit.values())) / (1 - betas)
            level = self.get("omega") / (1 - betas - sum(unit.values()))
            return {lag: unit[lag] * level for lag in lags}, level
        distance = self.y - self.means @ self.start
        variance = np.mean(distance**2)
        if self.kind == "egarch":
            return dict.fromkeys(lags, 0.0), math.log(variance)
        news = {lag: self.news(lag, distance[:, None], None).mean(axis=0) for lag in lags}
        return news, math.sqrt(variance) if self.kind == "tarch" else variance

    def garch(self):
        early_news, early_level = self.before_sample()
        predicted, shocks, levels, total = self.start, [], [], 0.0
        self.variances, self.predicted = [], []
        for t in range(len(self.y)):
            level = self.get("omega").copy()
            for lag, _ in self.lags("alpha"):
                level += self.news(lag, shocks[t - lag], levels[t - lag]) if t >= lag else early_news[lag]
            for lag, beta in self.lags("beta"):
                level += beta * (levels[t - lag] if t >= lag else early_level)
            variances = {"egarch": np.exp, "tarch": np.square}.get(self.kind, np.copy)(level)
            self.variances.append(variances)
            self.predicted.append(predicted)
            filtered = predicted
            if t or self.presample != "unconditional":
                joint = predicted * [self.density(t, j, variances[j]) for j in range(self.count)]
                total, filtered = total + math.log(joint.sum()), joint / joint.sum()
            weights = np.tile(predicted[:, None], self.count)
            if self.recursion == "klaassen":
                weights = filtered[:, None] * self.transition / (filtered @ self.transition)
            mean = self.means[t] @ weights
            shocks.append(self.y[t] - mean)
            levels.append(level if self.recursion == "haas" else (self.means[t] ** 2 + level) @ weights - mean**2)
            predicted = filtered @ self.transition
        return total

    def swarch_variance(self, t, states):
        """`states` are today's, then yesterday's, and so on."""
        g, today = self.p.get("g", np.ones(self.count)), states[0]
        level = self.get("omega")[today]
        for lag, alpha in self.lags("alpha"):
            u = self.y[t - lag] - self.means[t - lag, states[lag]]
            level += (alpha[today] + (lag == 1 and u <= 0) * self.get("gamma1")[today]) * u * u / g[states[lag]]
        return g[today] * level

    def chance(self, path):
        return self.start[path[0]] * math.prod(self.transition[i, j] for i, j in itertools.pairwise(path))

    def swarch(self):
        order, total = len(self.lags("alpha")), 0.0
        windows = list(itertools.product(range(self.count), repeat=order + 1))
        predicted = {states: self.chance(states[::-1]) for states in windows}
        for t in range(order, len(self.y)):
            joint = {s: predicted[s] * self.density(t, s[0], self.swarch_variance(t, s)) for s in windows}
            likelihood = sum(joint.values())
            total += math.log(likelihood)
            predicted = dict.fromkeys(windows, 0.0)
            for states, today in itertools.product(windows, range(self.count)):
                predicted[(today, *states[:-1])] += joint[states] / likelihood * self.transition[states[0], today]
        return total

    def over_all_paths(self):
        """The log-likelihood and the smoothed probabilities, with no filter."""
        first = len(self.lags("alpha")) if self.kind == "swarch" else 0
        if self.kind != "swarch":
            self.garch()
        smoothed = np.zeros((len(self.y), self.count))
        for path in itertools.product(range(self.count), repeat=len(self.y)):
            weight = self.chance(path)
            for t in range(first, len(path)):
                own = self.swarch_variance(t, path[t::-1]) if self.kind == "swarch" else self.variances[t][path[t]]
                weight *= self.density(t, path[t], own)
            smoothed[range(len(path)), path] += weight
        return math.log(smoothed[0].sum()), smoothed[first:] / smoothed[0].sum()
