"""The one-series models in plain Python, day by day, sharing no code with the package."""

import math

import numpy as np
from scipy import stats


def log_density(kind, z, nu=None, skew=None):
    if kind == "normal":
        return -0.5 * (math.log(2 * math.pi) + z * z)
    if kind == "ged":
        return stats.gennorm.logpdf(z, nu, scale=math.sqrt(math.gamma(1 / nu) / math.gamma(3 / nu)))
    c = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    skew = skew if kind == "skew_t" else 0.0
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = math.sqrt(1 + 3 * skew**2 - a**2)
    side = 1 - skew if z < -a / b else 1 + skew
    return math.log(b * c) - (nu + 1) / 2 * math.log1p(((b * z + a) / side) ** 2 / (nu - 2))


class PlainModel:
    def __init__(self, values, kind="garch", distribution="normal", in_mean=None):
        self.values, self.kind, self.distribution, self.in_mean = values, kind, distribution, in_mean
        self.power = values.get("delta", 1.0 if kind in ("tarch", "taylor_schwert") else 2.0)

    def get(self, name, regime, default=0.0):
        return self.values.get(f"{name}[{regime + 1}]", self.values.get(name, default))

    def news(self, lag, regime, u, variance):
        """What a shock of that lag adds to the level."""
        alpha, gamma = self.get(f"alpha{lag}", regime), self.get(f"gamma{lag}", regime)
        if self.kind == "egarch":
            z = u / math.sqrt(variance)
            return alpha * (abs(z) - math.sqrt(2 / math.pi)) + gamma * z
        if self.kind == "gjr":
            return (alpha + gamma * (u < 0)) * u * u
        return alpha * (abs(u) - gamma * u) ** self.power + self.get(f"lambda{lag}", regime) * u

    def level(self, variance):
        return math.log(variance) if self.kind == "egarch" else variance ** (self.power / 2)

    def variance(self, level):
        return math.exp(level) if self.kind == "egarch" else level ** (2 / self.power)

    def linear_mean(self, t, regime, y, residuals, columns):
        mean = self.get("mu", regime) + sum(self.get(f"b.{name}", regime) * x[t] for name, x in columns.items())
        for lag in range(1, 4):
            mean += self.get(f"ar{lag}", regime) * (y[t - lag] if t >= lag else 0.0)
            mean += self.get(f"ma{lag}", regime) * (residuals[-lag] if len(residuals) >= lag else 0.0)
        return mean

    def next_variance(self, t, regime, shocks, variances, columns, before):
        """`before` are the shocks whose means stand in for the time before the first day."""
        level = self.get("omega", regime) + sum(self.get(f"c.{name}", regime) * x[t] for name, x in columns.items())
        for lag in range(1, 4):
            if len(shocks) >= lag:
                level += self.news(lag, regime, shocks[-lag], variances[-lag])
                level += self.get(f"beta{lag}", regime) * self.level(variances[-lag])
            else:
                idle = self.kind == "egarch" or not self.get(f"alpha{lag}", regime)
                level += 0 if idle else np.mean([self.news(lag, regime, u, 1) for u in before])
                level += self.get(f"beta{lag}", regime) * self.level(np.mean(np.square(before)))
        if cross := self.get("alpha1x2", regime):
            padded = [0.0, *shocks]
            product = padded[-1] * padded[-2] if shocks else np.dot(before[1:], before[:-1]) / len(before)
            level += 2 * cross * product
        return self.variance(level)

    def risk(self, regime, variance):
        term = {"variance": variance, "volatility": math.sqrt(variance), "log_variance": math.log(variance)}
        return self.get("in_mean", regime) * term.get(self.in_mean, 0.0)

    def daily_loglik(self, y, regimes, columns=None, lost=0, before=None):
        columns, days = columns or {}, range(lost, len(y))
        if before is None:
            residuals = []
            for t in days:
                residuals.append(y[t] - self.linear_mean(t, regimes[t], y, residuals, columns))
            before = [e / math.sqrt(self.get("g", regimes[t], 1.0)) for t, e in zip(days, residuals, strict=True)]
        residuals, shocks, variances, daily = [], [], [], []
        for t in days:
            regime, scale = regimes[t], self.get("g", regimes[t], 1.0)
            variance = self.next_variance(t, regime, shocks, variances, columns, before)
            residual = y[t] - self.linear_mean(t, regime, y, residuals, columns) - self.risk(regime, scale * variance)
            residuals.append(residual)
            shocks.append(residual / math.sqrt(scale))
            variances.append(variance)
            z = residual / math.sqrt(scale * variance)
            shape = self.get("nu", regime), self.get("skew", regime)
            daily.append(log_density(self.distribution, z, *shape) - 0.5 * math.log(scale * variance))
        return np.array(daily)

    def simulate(self, z, regimes, columns=None):
        y, residuals, shocks, variances = [], [], [], []
        for t, regime in enumerate(regimes):
            scale = self.get("g", regime, 1.0)
            variances.append(self.next_variance(t, regime, shocks, variances, columns or {}, [1.0, -1.0]))
            shocks.append(math.sqrt(variances[-1]) * z[t])
            mean = self.linear_mean(t, regime, y, residuals, columns or {}) + self.risk(regime, scale * variances[-1])
            residuals.append(math.sqrt(scale) * shocks[-1])
            y.append(mean + residuals[-1])
        return np.array(y)


def garch_path(rng, n, omega, alpha, beta, regimes=None, shocks=None):
    """A quick path of GARCH(1,1), whose coefficients may be lists over regimes."""
    regimes = np.zeros(n, dtype=int) if regimes is None else regimes
    z = rng.standard_normal(n) if shocks is None else shocks
    columns = [np.resize(each, regimes.max() + 1)[regimes].tolist() for each in (omega, alpha, beta)]
    path, variance, last = [], 1.0, 0.0
    for shock, w, a, b in zip(z.tolist(), *columns, strict=True):
        variance = w + a * last * last + b * variance
        last = math.sqrt(variance) * shock
        path.append(last)
    return np.array(path)
