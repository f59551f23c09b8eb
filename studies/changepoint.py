"""How often each way of finding a break does so, on series without one and on series with one."""

import numpy as np

from regimevol.analysis.breaks.findings import find_breaks, whole_sample
from regimevol.kernels.breaks import garch_path
from regimevol.spec.commands.changepoint import Changepoint

LENGTH, BURN_IN, FREEDOM, LEVEL = 2000, 500, 6, 0.05
MODELS = {"independent": (0.0, 0.0), "GARCH, α + β = 0.92": (0.13, 0.79), "GARCH, α + β = 0.98": (0.08, 0.90)}
# Repsol's volatility fell from 2.56 to 0.96, after 308 of 736 days.
FALL, FALL_AT = 0.96 / 2.56, 308 / 736


def alarms(alpha: float, beta: float, fall: float, seed: int) -> list[bool]:
    generator = np.random.default_rng([seed, round(100 * beta)])
    shocks = generator.standard_t(FREEDOM, LENGTH + BURN_IN) * np.sqrt(1 - 2 / FREEDOM)
    x = garch_path(shocks, 1 - alpha - beta, alpha, beta, 1.0)[BURN_IN:]
    x[round(FALL_AT * LENGTH) :] *= fall
    index = np.arange(LENGTH)
    settings = [Changepoint(test="inclan_tiao", bootstrap=0), Changepoint(test="kappa1", bootstrap=0), Changepoint()]
    tests = [whole_sample(x, index, keys, seed, []) for keys in settings]
    drawn = tests[-1]["bootstrap_p_value"]
    by_pelt = bool(find_breaks(x, Changepoint(method="pelt"), []))
    return [*(test["p_value"] <= LEVEL for test in tests), drawn is not None and drawn <= LEVEL, by_pelt]


def main() -> None:
    for title, fall, series in (("False alarms", 1.0, 1000), ("Power", FALL, 400)):
        print(f"\n{title}, in {series:,} series\n")
        print("| data | `inclan_tiao` | `kappa1` | `kappa2` | `kappa2`, bootstrap | `pelt` |\n" + "|---" * 6 + "|")
        for name, (alpha, beta) in MODELS.items():
            shares = np.mean([alarms(alpha, beta, fall, seed) for seed in range(series)], axis=0)
            print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
