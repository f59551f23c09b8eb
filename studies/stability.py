"""How often the 95% interval for a fitted Lyapunov exponent holds the true one."""

import numpy as np

import regimevol
from regimevol.analysis.stability.exponent import lyapunov
from regimevol.analysis.stability.observed import exponent_interval
from regimevol.analysis.stability.observed_case import ObservedCase
from regimevol.fitting.fitted import resolve

SAMPLES = 400
N = 3000
MODEL = {"mean": "zero", "regimes": {"kind": "periodic", "pattern": [1] * 20 + [2] * 40}}
TRUTH = {"omega": [0.3, 0.1], "alpha1": [0.3, 0.1], "beta1": [0.75, 0.8]}


def row(shocks: str, estimator: str) -> str:
    truth = {**MODEL, "distribution": shocks, "parameters": TRUTH | ({"nu": 6} if shocks == "t" else {})}
    exponent = regimevol.stability(truth).lyapunov["estimate"]
    paths = regimevol.simulate({**truth, "simulate": {"n": N, "paths": SAMPLES}}).table()
    estimates, errors, covered = [], [], []
    for _, path in paths.groupby("path"):
        observed = ObservedCase(
            resolve({**MODEL, "distribution": estimator}, {"y": path["value"].to_numpy()}).stability_case()
        )
        found = lyapunov(observed.recursion, observed.regime_process, observed.seed)
        bounds = exponent_interval(observed, found)
        assert bounds is not None
        estimates.append(found.estimate)
        errors.append(bounds["std_error"])
        covered.append(bounds["low"] < exponent < bounds["high"])
    figures = f"{exponent:.4f} | {np.std(estimates):.4f} | {np.median(errors):.4f} | {np.mean(covered):.1%}"
    return f"| {shocks} | {estimator} | {figures} |"


def main() -> None:
    print("| shocks | fitted as | true exponent | spread of estimates | median standard error | coverage |")
    print("|---|---|---|---|---|---|")
    for pair in (("normal", "normal"), ("t", "normal"), ("t", "t")):
        print(row(*pair))


if __name__ == "__main__":
    main()
