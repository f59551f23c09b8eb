"""The `fit` command."""

from typing import Any

from regimevol.errors import ConvergenceError
from regimevol.results.fit import FitResult
from regimevol.results.store import Out, store, store_failed
from regimevol.spec import Overrides, SpecSource
from regimevol.workflows.estimating import estimate
from regimevol.workflows.preparation import spec_and_data


def fit(spec: SpecSource, data: Any = None, *, out: Out | None = None, overrides: Overrides | None = None) -> FitResult:
    """Estimates a model.

    `spec` is a YAML file or a mapping of the same keys. `data` gives series from Python, by name, in place of
    files. `overrides` sets dotted keys, as `--set` does. With `out`, results are written to `out/NAME/`.
    """
    try:
        result = estimate(*spec_and_data(spec, data, overrides))
    except ConvergenceError as error:
        if out is not None:
            store_failed(error.attempt, out)
        raise
    if out is not None:
        store(result, out)
    return result
