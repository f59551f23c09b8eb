"""Starting values, as inner values in the sample's units."""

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


class StateStarts:
    """`single` is the optimum with one regime, by slot."""

    def __init__(self, problem: HiddenProblem, single: Named, rng: np.random.Generator) -> None:
        self.problem, self.blueprint, self.single, self.rng = problem, problem.blueprint, single, rng
        self.count, self.margin = problem.blueprint.count, problem.margin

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
        margin, problem, values = self.margin, self.problem, {**values, "transition": transition}
        if margin.scaled:
            values["g"] = values.get("g", 1.0) * levels
        elif margin.family.logarithmic:
            persistence = sum(values.get(slot.name, 0.0) for slot in margin.family.beta_slots() if slot.group == "beta")
            values["omega"] = values["omega"] + (1 - persistence) * np.log(levels)
        else:
            power = margin.family.power or values[margin.family.power_slots()[0].name]
            values["omega"] = values["omega"] * (factors := levels ** (power / 2))
            # A regressor with a negative coefficient must not outweigh the lowest omega.
            for slot in margin.slots[margin.rows["intercepts"].start + 1 : margin.rows["intercepts"].stop]:
                values[slot.name] = values.get(slot.name, 0.0) * (
                    factors if problem.table.switches(slot) else min(factors)
                )
        if not problem.table.switching & {"omega", "g"}:
            # Some other group has to set the states apart.
            apart = np.log(levels) - np.log(levels).mean()
            for slot, size in zip(margin.slots, problem.sizes, strict=False):
                if problem.table.switches(slot):
                    own = values.get(slot.name, 0.0)
                    values[slot.name] = own * np.exp(0.3 * apart) if slot.lower >= 0 else own + 0.3 * apart * size
        return values

    def _dynamics(self, alpha: Any, beta: Any, asymmetry: Any = 0.0) -> Named:
        family = self.margin.family
        if not self.margin.shock_terms:
            return {}
        guessed = family.guess(alpha, beta if family.garch_lags else 0.0, asymmetry, self.problem.sample.variance)
        for group, order in (("alpha", family.arch_lags), ("beta", family.garch_lags)):
            shares = self.rng.dirichlet(np.ones(order)) if order > 1 and not family.peaks else ()
            guessed |= {f"{group}{lag}": guessed[f"{group}1"] * share for lag, share in enumerate(shares, 1)}
        # What suited the one regime's intercept and coefficients may turn these variances negative.
        others = [self.margin.slots[row] for row in (*self.margin.rows["intercepts"][1:], *self.margin.rows["shock"])]
        return {slot.name: 0.0 for slot in others} | guessed

    def random(self) -> Named:
        rng, count, table = self.rng, self.count, self.problem.table
        values = dict(self.single)
        if rng.random() < 0.75:
            alpha = np.exp(rng.uniform(math.log(0.01), math.log(0.6 if self.blueprint.order else 0.4), count))
            gap = np.exp(rng.uniform(math.log(0.005), 0, count))
            if self.blueprint.structure.presample != "unconditional":
                gap = np.where(rng.random(count) < 0.2, -rng.random(count) * (not self.margin.family.logarithmic), gap)
            beta = (1 - alpha) * (1 - gap)
            if not self.blueprint.collapses:
                # A state may be explosive alone, but here a beta above 1 would explode whichever state holds.
                beta = np.where(gap > 0, beta, np.minimum(beta, 0.98))
            values |= self._dynamics(alpha, beta, rng.uniform(0, 1, count))
        spread = rng.choice([0.05, 0.3, 1.0])
        for row, slot in enumerate(table.coefficients):
            if slot.scatter:
                values[slot.name] = rng.uniform(*slot.scatter, count)
            elif (row in self.margin.rows["mean"] or row in self.margin.rows["shapes"]) and not slot.implied:
                size = (spread if table.switches(slot) else 0.1 * spread) * self.problem.sizes[row]
                values[slot.name] = values.get(slot.name, 0.0) + size * rng.normal(0, 0.5, count)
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
        values = {name: own[parents] for name, own in fewer.items() if name not in ("transition", "slopes")}
        twins = parents == state
        transition = fewer["transition"][parents][:, parents] * np.where(twins, 0.5, 1)
        if apart == 1:
            return {**values, "transition": transition}
        transition[np.ix_(twins, twins)] *= [[1.9, 0.1], [0.1, 1.9]]
        levels = np.ones(self.count)
        levels[twins] = apart**-0.5, apart**0.5
        return self.at_levels(values, levels, transition)
