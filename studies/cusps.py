"""APARCH's standard errors where a power below 1 puts cusps in the likelihood, and at a power without them."""

import numpy as np

import regimevol

REPEATS, DAYS, BURN_IN = 1000, 2000, 500
TRUE = {"mu": 0.05, "omega": 0.05, "alpha1": 0.08, "gamma1": 0.4, "beta1": 0.88}
UNITLESS = ("alpha1", "gamma1", "beta1", "delta")


def draw(seed: int, delta: float) -> np.ndarray:
    level, shock, shocks = 1.0, 0.0, []
    for eta in np.random.default_rng(seed).standard_normal(DAYS + BURN_IN).tolist():
        level = TRUE["omega"] + TRUE["alpha1"] * (abs(shock) - TRUE["gamma1"] * shock) ** delta + TRUE["beta1"] * level
        shocks.append(shock := level ** (1 / delta) * eta)
    return TRUE["mu"] + np.array(shocks[BURN_IN:])


def errors_of(fit: regimevol.FitResult, names: object) -> np.ndarray:
    return np.array([fit.parameters[name].std_error or np.nan for name in names])


def main() -> None:
    for delta in (1.5, 0.8):
        true, misses, errors, moved = TRUE | {"delta": delta}, [], [], []
        for seed in range(REPEATS):
            fit, scaled = (regimevol.fit({"variance": "aparch"}, draw(seed, delta) * unit) for unit in (1, 1e-3))
            misses.append([fit.parameters[name].estimate - value for name, value in true.items()])
            errors.append(errors_of(fit, true))
            change = np.nanmax(np.abs(errors_of(scaled, UNITLESS) / errors_of(fit, UNITLESS) - 1))
            moved.append([change > 0.01, change > 0.1, abs(scaled.loglik + DAYS * np.log(1e-3) - fit.loglik) > 1e-4])
        misses, errors = np.array(misses), np.array(errors)
        coverage = (np.abs(misses) <= 1.96 * errors).sum(axis=0) / np.isfinite(errors).sum(axis=0)
        ratio = errors[:, 0] / misses[:, 0].std()
        print(f"delta {delta}: coverage", *(f"{name} {x:.1%}" for name, x in zip(true, coverage, strict=True)))
        print("  without an error:", *np.isnan(errors).sum(axis=0))
        print("  mu's error below half, and above twice, the spread:", (ratio < 0.5).sum(), (ratio > 2).sum())
        print(f"  from {ratio.min():.3g} to {ratio.max():.3g} times")
        print("  units move an error by 1%, by 10%, and the likelihood by 1e-4:", *np.sum(moved, axis=0))


if __name__ == "__main__":
    main()
