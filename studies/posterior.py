"""How often MCMC's 95% intervals cover the parameters of simulated series."""

from typing import Any

import numpy as np

import regimevol
from regimevol.parallel.workers import workers

REPEATS = 600
DESIGNS: dict[str, tuple[dict[str, Any], dict[str, float], int]] = {
    "GARCH-t": ({"distribution": "t"}, {"mu": 0.05, "omega": 0.1, "alpha1": 0.1, "beta1": 0.85, "nu": 7}, 2000),
    "two hidden variances": (
        {"regimes": "markov", "variance": "constant"},
        {"mu": 0.05, "omega[1]": 1, "omega[2]": 9, "p[1,1]": 0.98, "p[2,2]": 0.95},
        1000,
    ),
}


def covered(task: tuple[str, int]) -> list[bool]:
    """A fit whose chains disagree counts as a miss for every parameter."""
    (model, true, n), seed = DESIGNS[task[0]], task[1]
    path = regimevol.simulate({**model, "parameters": true, "simulate": {"n": n}, "seed": seed}).table()["value"]
    try:
        fit = regimevol.fit({**model, "estimation": {"method": "mcmc", "draws": 2000}, "seed": seed}, path.to_numpy())
    except regimevol.ConvergenceError:
        return [False] * len(true)
    found = fit.to_dict()["posterior"]["parameters"]
    return [found[name]["low"] <= value <= found[name]["high"] for name, value in true.items()]


def main() -> None:
    print("| model | observations | coverage |\n|---|---|---|")
    with workers(2, None) as pool:
        for design, (_, true, n) in DESIGNS.items():
            shares = np.mean(list(pool.map(covered, [(design, seed) for seed in range(REPEATS)], "series")), axis=0)
            cells = ", ".join(f"`{name}` {share:.1%}" for name, share in zip(true, shares, strict=True))
            print(f"| {design} | {n:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
