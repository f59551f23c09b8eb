"""The one-series models in plain Python, day by day, sharing no code with the package."""

import math
from collections import namedtuple
from functools import cache

import numpy as np
from scipy.special import k1e


def hansen(z, nu, skew):
    c = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    b = math.sqrt(1 + 3 * skew**2 - a**2)
    side = 1 - skew if z < -a / b else 1 + skew
    return math.log(b * c) - (nu + 1) / 2 * math.log1p(((b * z + a) / side) ** 2 / (nu - 2))


def generalised_error(z, nu, skew):
    width = math.sqrt(math.gamma(1 / nu) / math.gamma(3 / nu))
    return math.log(nu / (2 * width * math.gamma(1 / nu))) - abs(z / width) ** nu


def johnson(z, nu, skew):
    mean = math.exp(0.5 / nu**2) * math.sinh(skew / nu)
    deviation = math.sqrt((math.exp(2 / nu**2) * math.cosh(2 * skew / nu) - 1) / 2 - mean**2)
    u = mean + deviation * z
    return math.log(deviation * nu / math.sqrt(2 * math.pi * (1 + u * u))) - (nu * math.asinh(u) - skew) ** 2 / 2


def inverse_gaussian(z, nu, skew):
    a = math.sqrt(nu) / (1 - skew**2)
    b, delta = skew * a, nu / (a * math.sqrt(1 - skew**2))
    y = z + delta * b / math.sqrt(a * a - b * b)
    r = math.hypot(delta, y)
    return math.log(a * delta * k1e(a * r) / (math.pi * r)) + nu + b * y - a * r


LOG_DENSITIES = {
    "normal": lambda z, nu, skew: -0.5 * (math.log(2 * math.pi) + z * z),
    "t": lambda z, nu, skew: hansen(z, nu, 0.0),
    "ged": generalised_error,
    "skew_t": hansen,
    "jsu": johnson,
    "nig": inverse_gaussian,
}


def log_density(kind, z, nu=None, skew=None):
    return LOG_DENSITIES[kind](z, nu, skew)


def power_news(p, u, z):
    return p.alpha * (abs(u) - p.gamma * u) ** p.power


# By family, what a lag's shock u, or z once it is standardised, adds to the level.
NEWS = {
    "constant": lambda p, u, z: 0.0,
    "garch": lambda p, u, z: p.alpha * u * u,
    "gjr": lambda p, u, z: (p.alpha + p.gamma * (u < 0)) * u * u,
    "qgarch": lambda p, u, z: p.alpha * u * u + p.linear * u,
    "egarch": lambda p, u, z: p.alpha * (abs(z) - math.sqrt(2 / math.pi)) + p.gamma * z,
    **dict.fromkeys(["aparch", "parch", "tarch", "taylor_schwert"], power_news),
}
LOGARITHMIC = ("egarch",)
Lag = namedtuple("Lag", "alpha gamma linear power")


class PlainModel:
    def __init__(self, values, kind="garch", distribution="normal", in_mean=None):
        self.values, self.kind, self.distribution, self.in_mean = values, kind, distribution, in_mean
        self.power = values.get("delta", 1.0 if kind in ("tarch", "taylor_schwert") else 2.0)

    def get(self, name, regime, default=0.0):
        return self.values.get(f"{name}[{regime + 1}]", self.values.get(name, default))

    def news(self, lag, regime, u, variance):
        """What a shock of that lag adds to the level."""
        own = (self.get(f"{stem}{lag}", regime) for stem in ("alpha", "gamma", "lambda"))
        return NEWS[self.kind](Lag(*own, self.power), u, u / math.sqrt(variance))

    def level(self, variance):
        return math.log(variance) if self.kind in LOGARITHMIC else variance ** (self.power / 2)

    def variance(self, level):
        return math.exp(level) if self.kind in LOGARITHMIC else level ** (2 / self.power)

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
                idle = self.kind in LOGARITHMIC or not self.get(f"alpha{lag}", regime)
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

    def scale(self, t, regime, columns):
        factors = sum(self.get(f"f.{name}", regime) * x[t] for name, x in columns.items())
        return self.get("g", regime, 1.0) * math.exp(factors)

    def log_density(self, regime, residual, variance):
        shape = self.get("nu", regime), self.get("skew", regime)
        return log_density(self.distribution, residual / math.sqrt(variance), *shape) - 0.5 * math.log(variance)

    def filter(self, y, regimes, columns, lost=0, before=None):
        """Each day's residual and its variance. `before` are residuals for the start-up, if not the model's own."""
        days = range(lost, len(y))
        if before is None:
            residuals = []
            for t in days:
                residuals.append(y[t] - self.linear_mean(t, regimes[t], y, residuals, columns))
            before = [e / math.sqrt(self.scale(t, regimes[t], columns)) for t, e in zip(days, residuals, strict=True)]
        residuals, shocks, variances, scaled = [], [], [], []
        for t in days:
            regime, scale = regimes[t], self.scale(t, regimes[t], columns)
            variances.append(self.next_variance(t, regime, shocks, variances, columns, before))
            scaled.append(scale * variances[-1])
            residuals.append(y[t] - self.linear_mean(t, regime, y, residuals, columns) - self.risk(regime, scaled[-1]))
            shocks.append(residuals[-1] / math.sqrt(scale))
        return np.array(residuals), np.array(scaled)

    def daily_loglik(self, y, regimes, columns=None, lost=0, before=None):
        days = zip(regimes[lost:], *self.filter(y, regimes, columns or {}, lost, before), strict=True)
        return np.array([self.log_density(*day) for day in days])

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


class PlainBetaT(PlainModel):
    """Harvey's components, each kept apart. The score is a numerical slope of the log density."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.memory = {}

    def scale(self, t, regime, columns):
        return super().scale(t, regime, columns) * math.exp(self.get("omega", regime))

    def score(self, regime, z):
        at = [self.log_density(regime, z * math.exp(step * 2e-4), 1) for step in (-2, -1, 1, 2)]
        return -1 - (at[0] - 8 * at[1] + 8 * at[2] - at[3]) / 24e-4

    def next_variance(self, t, regime, shocks, variances, columns, before):
        components = [0.0, 0.0]
        if shocks:
            earlier, then = self.memory[id(shocks)]
            score = self.score(then, shocks[-1] / math.sqrt(variances[-1]))
            components = [
                self.get(f"phi{j}", regime) * own + self.get(f"kappa{j}", regime) * score
                for j, own in enumerate(earlier, 1)
            ]
        self.memory[id(shocks)] = components, regime
        return math.exp(sum(components))


class PlainComponent(PlainModel):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.lasting = {}

    def next_variance(self, t, regime, shocks, variances, columns, before):
        omega, alpha, beta, rho, phi = (
            self.get(x, regime) for x in ("omega", "alpha1", "beta1", "long_rho", "long_phi")
        )
        square, h, q = (
            (shocks[-1] ** 2, variances[-1], self.lasting[id(shocks)]) if shocks else [np.mean(np.square(before))] * 3
        )
        self.lasting[id(shocks)] = now = omega + rho * q + phi * (square - h)
        return now + alpha * (square - q) + beta * (h - q)


@cache
def fractional_weights(phi, d, beta):
    delta, weights = d, [phi - beta + d]
    for i in range(2, 1001):
        earlier, delta = delta, delta * (i - 1 - d) / i
        weights.append(beta * weights[-1] + delta - phi * earlier)
    return np.array(weights)


class PlainFigarch(PlainModel):
    def next_variance(self, t, regime, shocks, variances, columns, before):
        intercept = self.get("omega", regime) + sum(self.get(f"c.{name}", regime) * x[t] for name, x in columns.items())
        weights = fractional_weights(*(self.get(name, regime) for name in ("phi1", "d", "beta1")))
        squares = np.square(shocks[:-1001:-1])
        early = weights[len(squares) :].sum() * np.mean(np.square(before))
        return intercept / (1 - self.get("beta1", regime)) + weights[: len(squares)] @ squares + early


def plain_model(values, kind="garch", distribution="normal", in_mean=None):
    own = {"beta_t_egarch": PlainBetaT, "component": PlainComponent, "figarch": PlainFigarch}
    return own.get(kind, PlainModel)(values, kind, distribution, in_mean)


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
