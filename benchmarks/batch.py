"""Thousands of specs, each with a file of its own, with results written. REGIMEVOL_BENCH_SPECS changes the 2,000."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, duration, run_python, speedup
from tests.unattended.local_cluster import local_cluster

SPECS = int(os.environ.get("REGIMEVOL_BENCH_SPECS", 2000))
RETURNS = 5000

PEER = """
import json, multiprocessing, pathlib, sys
import numpy as np, pandas as pd
from arch import arch_model

def fit(path):
    prices = pd.read_csv(path, index_col="date", parse_dates=True)["price"]
    returns = 100 * np.log(prices).diff().dropna()
    found = arch_model(returns).fit(disp="off")
    folder = pathlib.Path(sys.argv[2], path.stem)
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame({"estimate": found.params, "std_error": found.std_err, "p_value": found.pvalues}).to_csv(
        folder / "parameters.csv"
    )
    columns = {"value": returns, "residual": found.resid, "variance": found.conditional_volatility**2}
    pd.DataFrame({**columns, "std_residual": found.std_resid}).to_csv(folder / "fitted.csv")
    (folder / "fit.json").write_text(json.dumps({"loglik": found.loglikelihood, **found.params}))

with multiprocessing.get_context("fork").Pool(2) as pool:
    pool.map(fit, sorted(pathlib.Path(sys.argv[1]).glob("*.csv")), chunksize=8)
"""


def write_specs(folder: Path, count: int) -> None:
    """Simulated GARCH(1,1) prices. `few` holds the first tenth of the specs of `all`."""
    random = np.random.default_rng(0)
    variance, returns = np.ones(count), random.standard_normal((RETURNS + 1, count))
    for shocks in returns:
        shocks *= np.sqrt(variance)
        variance = 0.03 + 0.08 * shocks**2 + 0.89 * variance
    dates = np.busday_offset("2005-01-03", np.arange(RETURNS + 1)).astype(str).tolist()
    for part in ("data", "all", "few"):
        (folder / part).mkdir()
    for number in range(count):
        prices = (100 * np.exp(returns[:, number].cumsum() / 100)).tolist()
        lines = map("{},{:.4f}\n".format, dates, prices)
        (folder / "data" / f"s{number:05}.csv").write_text("date,price\n" + "".join(lines))
        spec = f"data:\n  price: {{file: ../data/s{number:05}.csv, transform: log_return, scale: 100}}\n"
        for part in ("all", "few") if number < count // 10 else ("all",):
            (folder / part / f"s{number:05}.yaml").write_text(spec)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as temporary:
        folder, few = Path(temporary), SPECS // 10
        write_specs(folder, SPECS)

        def timed(*arguments: str) -> tuple[float, float]:
            shutil.rmtree(folder / "out", ignore_errors=True)
            os.sync()
            return run_python([*arguments, str(folder / "out")])

        def ours(part: str, jobs: int) -> tuple[float, float]:
            return timed("-m", "regimevol", "fit", str(folder / part), "--quiet", "--jobs", str(jobs), "--out")

        (small, small_peak), (two, peak), (one, _) = ours("few", 2), ours("all", 2), ours("all", 1)
        work = f"{SPECS:,} specs of {RETURNS:,} returns"
        peer, _ = timed("-c", PEER, str(folder / "data"))
        yield speedup(f"{work}, files written, two workers", two, "pandas and arch on two workers", peer, 3)
        yield speedup(f"{work}, two workers", two, "one", one, 1.7)
        measured = f"{duration(two / SPECS)} at {SPECS:,} against {duration(small / few)} at {few:,}"
        yield Row("time per spec", measured, (two / SPECS) / (small / few), at_most=1.1)
        measured = f"{peak:.0f} MB at {SPECS:,} specs against {small_peak:.0f} MB at {few:,}"
        yield Row("peak memory of the largest process", measured, peak / small_peak, at_most=1.1)
        cpu, wall = client_cost(folder)
        measured = f"{duration(cpu)} of the client's CPU per spec; {duration(wall)} in all on two workers"
        yield Row("Dask: the client's milliseconds of CPU per spec", measured, cpu * 1000, at_most=2)


def client_cost(folder: Path) -> tuple[float, float]:
    """The seconds of this process's CPU, and of the clock, per spec, from the folder of specs to the summary."""
    from regimevol.batches.jobs import expand
    from regimevol.batches.runner import run_jobs
    from regimevol.batches.summary import Summary
    from regimevol.parallel.workers import workers
    from regimevol.workflows.fit import fitting

    with local_cluster(folder) as cluster, workers(scheduler=cluster.address) as pool:
        # The first round loads the workers' modules.
        for out, specs in (("warm", sorted((folder / "few").iterdir())[:8]), ("dask", folder / "all")):
            cpu, wall = time.process_time(), time.perf_counter()
            jobs, summary = expand(specs, pool=pool), Summary(work := fitting(folder / out))
            for outcome in run_jobs(work, jobs, pool):
                summary.add(outcome)
                if outcome.error:
                    raise outcome.error
            summary.store()
        return (time.process_time() - cpu) / len(jobs), (time.perf_counter() - wall) / len(jobs)
