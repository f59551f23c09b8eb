"""Starting values, in the units of a sample whose variance is 1."""

import math
from typing import Any

import numpy as np

from regimevol.arrays import Floats
from regimevol.models.families.base import Named
from regimevol.models.hidden.problem import HiddenProblem


def chain(stay: Floats, destinations: Floats) -> Floats:
    """A transition matrix from each state's chance of staying, and the weights of where it goes otherwise."""
    away = destinations * (1 - np.eye(len(stay))) + 1e-12
    return np.diag(stay) + away * ((1 - stay) / away.sum(axis=1))[:, None]


def neighbourly(count: int) -> Floats:
    return 0.1 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))


class Starts:
    """`single` is the optimum with one regime, by slot."""

    def __init__(self, problem: HiddenProblem, single: Named, rng: np.random.Generator) -> None:
        self.problem, self.blueprint, self.single, self.rng = problem, problem.blueprint, single, rng
        self.count = problem.blueprint.count

    def alike(self) -> Named:
        """Every state at the one-regime optimum, so that no fit ends below it."""
        return {**self.single, "transition": chain(np.full(self.count, 0.9), neighbourly(self.count))}

    def planned(self) -> list[Named]:
        """Lasting levels of volatility, close and far apart, and a last state of brief outliers."""
        count, ladder = self.count, np.linspace(-1, 1, self.count)
        lasting = chain(np.linspace(0.99, 0.95, count), neighbourly(count))
        brief = chain(np.array([0.98] * (count - 1) + [0.1]), np.ones((count, count)))
        outlying = np.append(0.7 * 1.5 ** np.linspace(-1, 1, count)[: count - 1], 8.0)
        return [
            self.at_levels(self.single, 1.2 * 2.5**ladder, lasting),
            self.at_levels(self.single, outlying, brief),
            self.at_levels(self.single | self._dynamics(0.05, 0.85), 1.5 * 4.0**ladder, lasting),
        ]

    def at_levels(self, values: Named, levels: Floats, transition: Floats) -> Named:
        """With each state's long-run variance multiplied by its level."""
        kind, values = self.blueprint.kind, {**values, "transition": transition}
        if "g" in self.problem.table.row:
            values["g"] = values.get("g", 1.0) * levels
        elif kind == "egarch":
            persistence = sum(value for name, value in values.items() if name.startswith("beta"))
            values["omega"] = values["omega"] + (1 - persistence) * np.log(levels)
        else:
            values["omega"] = values["omega"] * (np.sqrt(levels) if kind == "tarch" else levels)
        switching = self.problem.table.switching
        if not switching & {"omega", "g"}:
            # Some other group has to set the states apart.
            apart = np.log(levels) - np.log(levels).mean()
            for slot in self.problem.table.coefficients:
                if slot.group in switching:
                    own = values.get(slot.name, 0.0)
                    values[slot.name] = own * np.exp(0.3 * apart) if slot.lower >= 0 else own + 0.3 * apart
        return values

    def _dynamics(self, alpha: Any, beta: Any, asymmetry: Any = 0.0) -> Named:
        blueprint, structure = self.blueprint, self.blueprint.structure
        if not structure.arch_lags:
            return {}
        variance = self.problem.sample.unit**2 if blueprint.kind == "egarch" else 1.0
        guessed = blueprint.family.guess(alpha, beta if structure.garch_lags else 0.0, asymmetry, variance)
        if blueprint.kind == "tarch":
            guessed["omega"] = np.maximum(1 - 0.8 * guessed["alpha1"] - guessed["beta1"], 0.005)
        for group, order in (("alpha", structure.arch_lags), ("beta", structure.garch_lags)):
            shares = self.rng.dirichlet(np.ones(order)) if order > 1 else ()
            guessed |= {f"{group}{lag}": guessed[f"{group}1"] * share for lag, share in enumerate(shares, 1)}
        return {f"gamma{lag}": 0.0 for lag in range(2, structure.arch_lags + 1)} | guessed

    def random(self) -> Named:
        rng, count, table = self.rng, self.count, self.problem.table
        values = dict(self.single)
        if rng.random() < 0.75:
            alpha = np.exp(rng.uniform(math.log(0.01), math.log(0.6 if self.blueprint.order else 0.4), count))
            gap = np.exp(rng.uniform(math.log(0.005), 0, count))
            if self.blueprint.structure.presample != "unconditional":
                gap = np.where(rng.random(count) < 0.2, -rng.random(count) * (self.blueprint.kind != "egarch"), gap)
            beta = (1 - alpha) * (1 - gap)
            if self.blueprint.structure.recursion == "haas":
                # A state may be explosive alone, but here a beta above 1 would explode whichever state holds.
                beta = np.where(gap > 0, beta, np.minimum(beta, 0.98))
            values |= self._dynamics(alpha, beta, rng.uniform(0, 1, count))
        spread = rng.choice([0.05, 0.3, 1.0])
        for slot in table.coefficients:
            if slot.group in ("mu", "ar", "regressors", "skew"):
                size = spread if table.switches(slot) else 0.1 * spread
                values[slot.name] = values.get(slot.name, 0.0) + size * rng.normal(0, 0.5, count)
            elif slot.group == "nu":
                values["nu"] = rng.uniform(0.03, 0.3, count) if self.blueprint.inverts_nu else rng.uniform(1, 2, count)
        stay = np.where(rng.random(count) < 0.7, 1 - np.exp(rng.uniform(-5.5, -1.5, count)), rng.random(count) ** 2)
        levels = np.exp(np.sort(rng.normal(0, 1.5, count)))
        return self.at_levels(values, levels, chain(stay, rng.exponential(1, (count, count))))

    def mutated(self, best: Named) -> Named:
        """The best point with one state drawn anew."""
        drawn, renewed = self.random(), np.arange(self.count) == self.rng.integers(self.count)
        switching = {slot.name for slot in self.problem.table.coefficients if self.problem.table.switches(slot)}
        values = {name: np.where(renewed, drawn.get(name, best[name]), best[name]) for name in switching}
        if "g" in values:
            values["g"] = np.where(renewed, np.exp(np.log(best["g"]).mean() + self.rng.normal(0, 1.5)), best["g"])
        transition = np.where(renewed[:, None], drawn["transition"], best["transition"] + 0.002)
        transition[~renewed] += renewed * math.exp(self.rng.uniform(-6, -2))
        return {**best, **values, "transition": transition / transition.sum(axis=1, keepdims=True)}

    def split(self, fewer: Named, state: int, apart: float) -> Named:
        """From an optimum with a state less: that state twice, one at `apart` times the other's variance."""
        parents = np.sort(np.append(np.arange(self.count - 1), state))
        values = {name: own[parents] for name, own in fewer.items() if name != "transition"}
        twins = parents == state
        transition = fewer["transition"][parents][:, parents] * np.where(twins, 0.5, 1)
        if apart == 1:
            return {**values, "transition": transition}
        transition[np.ix_(twins, twins)] *= [[1.9, 0.1], [0.1, 1.9]]
        levels = np.ones(self.count)
        levels[twins] = apart**-0.5, apart**0.5
        return self.at_levels(values, levels, transition)
