"""Samples drawn from a fitted null model, on the real dates and with the real driver and regressors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.factors import with_targets
from regimevol.documents.hypotheses import BootstrapTest
from regimevol.errors import Notice, RegimevolError
from regimevol.models import build_model
from regimevol.models.factor_process import with_factors
from regimevol.models.protocol import Future
from regimevol.spec import Spec

FEWEST_DRAWS = 19

Statistic = Callable[[Dataset], float]
"""Must pickle. It gives NaN, or raises one of our errors, for a sample that it cannot be computed on."""


@dataclass(frozen=True)
class NullModel:
    spec: Spec
    data: Dataset
    values: Floats
    empirical: bool
    """Whether shocks are drawn from the standardised residuals, or else from the model's distribution."""

    def samples(self, seed: np.random.SeedSequence, count: int) -> Iterator[Dataset]:
        """The rows that only start the lags stay as they were."""
        data, model = self.data, build_model(self.spec, self.data)
        filtered = model.filter(self.values, data)
        process = with_factors(model.process(self.values, filtered if self.empirical else None), data)
        kept = max(filtered.first, 1)
        future = Future(
            data.regimes[kept:, None], {name: data.columns[name][kept:, None] for name in process.regressors}
        )
        draws = process.noise(seed).draw(len(data) - kept, count)
        paths, _ = process.advance(process.state_after(data, filtered, kept), future, draws)
        for path in range(count):
            drawn = zip(data.targets.items(), paths.values[:, :, path], strict=True)
            yield with_targets(data, {name: np.concatenate([real[:kept], new]) for (name, real), new in drawn})


@dataclass(frozen=True)
class BootstrapTask:
    null: NullModel
    statistic: Statistic
    seed: np.random.SeedSequence
    count: int


def bootstrap_tasks(null: NullModel, statistic: Statistic, draws: int, size: int, seed: int) -> list[BootstrapTask]:
    """The split into tasks is fixed, so that the draws do not depend on the number of workers."""
    counts = [min(size, draws - done) for done in range(0, draws, size)]
    seeds = np.random.SeedSequence(seed).spawn(len(counts))
    return [BootstrapTask(null, statistic, own, count) for own, count in zip(seeds, counts, strict=True)]


def run_task(batch: BootstrapTask) -> list[float]:
    found = []
    with np.errstate(over="ignore", invalid="ignore"):
        for sample in batch.null.samples(batch.seed, batch.count):
            try:
                usable = all(np.abs(values).max() < 1e60 for values in sample.targets.values())
                found.append(batch.statistic(sample) if usable else np.nan)
            except RegimevolError:
                found.append(np.nan)
    return found


def summarise(observed: float, drawn: list[float], subject: str, notices: list[Notice]) -> BootstrapTest:
    """The p-value counts the real sample as one of the draws, so it is never 0."""
    usable = np.array([value for value in drawn if np.isfinite(value)])
    failed = len(drawn) - len(usable)
    if failed > 0.05 * len(drawn):
        message = f"{failed} of {len(drawn)} bootstrap samples for {subject} could not be fitted, and are left out."
        notices.append(Notice("bootstrap_failures", f"{message} Treat the p-value with care."))
    if 0 < len(usable) < FEWEST_DRAWS:
        message = f"With {len(usable)} bootstrap samples, the p-value for {subject} cannot fall to 0.05. Draw 499."
        notices.append(Notice("few_draws", message))
    p_value = (1 + np.count_nonzero(usable >= observed - 1e-6)) / (1 + len(usable)) if len(usable) else None
    return {"draws": len(drawn), "failed": failed, "p_value": p_value}
