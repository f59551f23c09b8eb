"""Recovery of simulated parameters, and how often 95% intervals cover them, at 5,000 observations."""

import numpy as np

import regimevol

REPEATS = 1000
TRUE = {
    "mu": 0.05, "omega[1]": 0.1, "omega[2]": 0.3, "alpha1[1]": 0.1, "alpha1[2]": 0.2, "beta1[1]": 0.8, "beta1[2]": 0.6,
}  # fmt: skip
CHAIN = {"kind": "random", "transition": [[0.95, 0.05], [0.05, 0.95]]}
SHOCKS = {"normal": {}, "t": {"nu": 10}}


def main() -> None:
    print("| shocks | figure | " + " | ".join(TRUE) + " |\n" + "|---" * (len(TRUE) + 2) + "|")
    print("| | true value | " + " | ".join(map(str, TRUE.values())) + " |")
    for distribution, shape in SHOCKS.items():
        model = {"regimes": CHAIN, "distribution": distribution, "parameters": TRUE | shape, "simulate": {"n": 5000}}
        found = []
        for seed in range(REPEATS):
            path = regimevol.simulate({**model, "seed": seed}).table()
            fit = regimevol.fit({"regimes": {"kind": "column", "by": "regime"}}, path[["value", "regime"]])
            found.append([(fit.parameters[name].estimate, fit.parameters[name].std_error or 0) for name in TRUE])
        estimates, errors = np.array(found).T
        covered = np.abs(estimates.T - list(TRUE.values())) <= 1.96 * errors.T
        print(f"| {distribution} | mean estimate | " + " | ".join(f"{x:.3f}" for x in estimates.mean(axis=1)) + " |")
        print(f"| {distribution} | coverage | " + " | ".join(f"{x:.1%}" for x in covered.mean(axis=0)) + " |")


if __name__ == "__main__":
    main()
