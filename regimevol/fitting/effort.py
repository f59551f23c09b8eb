"""Says that a fit is under way, and beforehand whether its size makes it a long one."""

from collections.abc import Iterator
from contextlib import contextmanager

from regimevol.errors import Notice
from regimevol.models.protocol import Model
from regimevol.progress import FitUnderWay, fit_under_way, fit_watcher

# Each is about a minute on one core. The matrices cost rows × parameters², and a filter rows × states × parameters.
LONG_MATRICES = 2_000_000_000
LONG_FILTERS = 10_000_000


def long_fit(model: Model, rows: int) -> Notice | None:
    size, states = len(model.table.free), model.traits.joint_states
    if states > 1 and rows * states * size > LONG_FILTERS:
        cause, remedy = f"{states:,} joint states", "Fewer `regimes.states` or `variance.arch_lags` are"
    elif (rows + size) * size**2 > LONG_MATRICES:
        cause, remedy = f"{size:,} parameters", "Fewer lags, as in `ar: [1, 2, 7]`, or fewer regimes or series are"
    else:
        return None
    message = f"With {cause} and {rows:,} observations, this fit may take from minutes to hours. {remedy} far quicker."
    return Notice("long_fit", message)


@contextmanager
def watched(model: Model, rows: int) -> Iterator[None]:
    if (watcher := fit_watcher.get()) is None:
        yield
        return
    spec = model.spec
    fit = FitUnderWay(spec.name, None if "long_fit" in spec.ignore_warnings else long_fit(model, rows))
    token = fit_under_way.set(fit)
    try:
        with watcher(fit):
            yield
    finally:
        fit_under_way.reset(token)
