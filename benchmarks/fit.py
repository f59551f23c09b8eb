"""Fits of one series on the 8,320 WTI returns, standard errors included."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scivol
from arch import arch_model

import regimevol
from benchmarks.harness import ROOT, Row, duration, run_python, speedup, timed, wti_returns

PEER_SCRIPT = """
import json, sys
import numpy as np, pandas as pd
from arch import arch_model
prices = pd.read_csv(sys.argv[1], index_col="date", parse_dates=True)["wti"]
returns = 100 * np.log(prices).diff().dropna()
fit = arch_model(returns).fit(disp="off")
print(fit.summary())
table = pd.DataFrame({"estimate": fit.params, "std_error": fit.std_err, "p_value": fit.pvalues})
table.to_csv(sys.argv[2] + "/parameters.csv")
columns = {"value": returns, "residual": fit.resid, "variance": fit.conditional_volatility**2, "z": fit.std_resid}
pd.DataFrame(columns).to_csv(sys.argv[2] + "/fitted.csv")
json.dump({"loglik": fit.loglikelihood, **table.to_dict()}, open(sys.argv[2] + "/fit.json", "w"))
"""
LONG_FIT = """
import sys
import numpy as np, regimevol
regimevol.fit({}, np.load(sys.argv[1], mmap_mode="r")[:3000])
if sys.argv[2] == "whole":
    regimevol.fit({}, np.load(sys.argv[1])).to_dict()
"""


def rows() -> Iterator[Row]:
    yield from _in_process()
    with tempfile.TemporaryDirectory() as folder:
        yield from _whole_command(Path(folder))
        yield from _long_series(Path(folder))


def _in_process() -> Iterator[Row]:
    returns = wti_returns()
    # scivol's quickest model has no mean, so it gets demeaned returns and one parameter fewer than ours.
    demeaned = (returns - returns.mean()).to_numpy().copy()
    # The temperatures cover half of these years, so the driver is their annual curve.
    season = -np.cos(2 * np.pi * (returns.index.day_of_year.to_series(returns.index) - 20) / 365.25)

    def ours(keys: dict[str, Any], **others: Any) -> Callable[[], object]:
        return lambda: regimevol.fit(keys, {"oil": returns, **others}).parameters

    def by_scivol(variance: Any, density: Any) -> Callable[[], object]:
        return lambda: (variance(1, 1) + density()).fit(demeaned).std_errors

    def by_arch(**keys: Any) -> Callable[[], object]:
        return lambda: arch_model(returns, **keys).fit(disp="off").std_err

    bands = {"regimes": {"kind": "bands", "by": "season", "count": 3}}
    garch, banded, peer, arch = timed(
        ours({}), ours(bands, season=season), by_scivol(scivol.GARCH, scivol.Normal), by_arch()
    )
    yield speedup("GARCH(1,1)", garch, "scivol", peer, 6)
    yield speedup("GARCH(1,1)", garch, "arch", arch, 20)
    yield speedup("GARCH(1,1), three regimes", banded, "scivol's one regime", peer, 1)
    gjr, peer = timed(ours({"variance": "gjr", "distribution": "t"}), by_scivol(scivol.GJRGARCH, scivol.StudentT))
    yield speedup("GJR-t", gjr, "scivol", peer, 3)
    egarch, peer = timed(ours({"variance": "egarch"}), by_scivol(scivol.EGARCH, scivol.Normal))
    yield speedup("EGARCH", egarch, "scivol", peer, 2)
    aparch, arch = timed(
        ours({"variance": "aparch", "distribution": "t"}), by_arch(vol="APARCH", o=1, dist="t"), rounds=3
    )
    yield speedup("APARCH-t", aparch, "arch", arch, 20)


def _whole_command(folder: Path) -> Iterator[Row]:
    prices, spec = ROOT / "data" / "wti.csv", folder / "wti.yaml"
    spec.write_text(f"data:\n  wti: {{file: '{prices}', transform: log_return, scale: 100}}\n")
    commands = (
        ["-m", "regimevol", "fit", str(spec), "--out", str(folder)],
        ["-c", PEER_SCRIPT, str(prices), str(folder)],
    )
    (ours, our_memory), (peer, peer_memory) = np.transpose(
        [[run_python(each) for each in commands] for _ in range(5)], (1, 2, 0)
    )
    yield speedup("the whole `fit` command", ours, "a script with pandas and arch", peer, 2.5)
    yield Row(
        "its memory", f"{our_memory[0]:.0f} MB against {peer_memory[0]:.0f} MB", our_memory / peer_memory, at_most=0.5
    )


def _long_series(folder: Path) -> Iterator[Row]:
    model = {"parameters": {"mu": 0.03, "omega": 0.05, "alpha1": 0.08, "beta1": 0.9}, "simulate": {"n": 1_000_000}}
    values = regimevol.simulate(model).table()["value"].to_numpy()
    short, long = timed(lambda: regimevol.fit({}, values[:100_000]), lambda: regimevol.fit({}, values), rounds=5)
    measured = f"{duration(long)} against {duration(short)} for 100,000"
    yield Row("GARCH(1,1) on 1,000,000 simulated returns", measured, long / short, at_most=11)
    np.save(folder / "long.npy", values)
    idle, busy = (run_python(["-c", LONG_FIT, str(folder / "long.npy"), part])[1] for part in ("warm-up", "whole"))
    yield Row("its memory, diagnostics included, in MB", f"{busy:.0f} MB, {idle:.0f} MB idle", busy - idle, at_most=150)
