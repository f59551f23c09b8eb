"""Advances a forecast's paths. Each carries its own past, so where those are large they take turns, a block at a time.

The paths are the same either way, since the random numbers are drawn for all of them in one order.
"""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import IO, Any

import numpy as np

from regimevol.analysis.forecast.exact import Component
from regimevol.arrays import Floats, Index
from regimevol.errors import DataError, OutputError, SpecError
from regimevol.models.protocol import Paths
from regimevol.progress import shown
from regimevol.spec.limits import MAX_FORECAST_PAST_BYTES, MAX_FORECAST_WIDTH

# Steps times paths in one go: small enough for the second-level cache.
DRAWS_AT_ONCE = 40_000
PAST_BYTES = 64_000_000
"""The most that the paths' pasts may take before they are split."""
BLOCK_BYTES = 4_000_000
SPOOL_BYTES = 32_000_000
"""What waits for its turn goes to a temporary file beyond this."""


def require_room(paths: int, values_per_path: int) -> None:
    if paths * values_per_path > MAX_FORECAST_WIDTH:
        raise SpecError(
            f"forecast.paths: a step's quantiles need all its paths in memory, and paths × models × series is above "
            f"the limit of {MAX_FORECAST_WIDTH:,}. Use at most {MAX_FORECAST_WIDTH // values_per_path:,}."
        )


def require_finite(component: Component, values: Floats, variances: Floats, first: int, key: str) -> None:
    """`first` steps came before these, and `key` sets how many there are."""
    if not np.abs(values).max() < 1e100:
        step = first + 1 + int(np.flatnonzero(~(np.abs(values) < 1e100).all(axis=(0, 2)))[0])
        if (variances <= 0).any():
            names = ", ".join(component.process.regressors)
            raise DataError(f"At step {step} the regressors ({names}) make the variance negative. Change them.")
        raise DataError(f"The model is explosive: its paths overflow at step {step}. Lower `{key}`.")


def stretches(component: Component, paths: int, seed: np.random.SeedSequence, whole: bool) -> Iterator[list[Floats]]:
    """A few steps at a time, by series, step and path: the values, and with `whole` their means and variances."""
    sizes: list[int] = []
    _each_array(component.state, lambda array: sizes.append(array.nbytes))
    if (size := sum(sizes)) * paths > MAX_FORECAST_PAST_BYTES:
        raise SpecError(
            f"forecast.paths: with lags this long, each path carries a past of {size:,} bytes, and {paths:,} paths "
            f"would take too long. Use at most {MAX_FORECAST_PAST_BYTES // size:,}."
        )
    horizon, stride = len(component.future.regimes), max(DRAWS_AT_ONCE // paths, 1)
    spans = [slice(first, min(first + stride, horizon)) for first in range(0, horizon, stride)]
    noise = component.process.noise(seed)
    draws = (noise.draw(span.stop - span.start, paths) for span in spans)
    if size * paths <= PAST_BYTES:
        yield from _advanced(component, paths, slice(0, paths), spans, draws, whole)
        return
    # With few steps to a block's turn, the turns' own cost would rule, so long horizons get wider blocks.
    width = max(min(BLOCK_BYTES * len(spans) ** 0.5, PAST_BYTES) // size // 16, 1) * 16
    blocks = [slice(first, min(first + int(width), paths)) for first in range(0, paths, int(width))]
    try:
        with tempfile.SpooledTemporaryFile(SPOOL_BYTES) as file:
            yield from _in_turns(component, paths, blocks, spans, draws, whole, _Shelf(file))
    except OSError as error:
        raise OutputError(
            f"so many paths need a temporary file, which cannot be written: {error.strerror or error}. "
            "Lower `forecast.paths`, or set TMPDIR to a folder with room."
        ) from None


def _advanced(
    component: Component, paths: int, block: slice, spans: list[slice], draws: Iterator[Any], whole: bool
) -> Iterator[list[Floats]]:
    width, own = component.future.width, np.arange(block.start, block.stop)
    members = (own + component.turn * paths if width <= paths else own * width // paths + component.turn) % width
    return (_kept(drawn, whole) for drawn in advanced(component, members, spans, draws))


def advanced(component: Component, members: Index, spans: list[slice], draws: Iterable[Any]) -> Iterator[Paths]:
    """Paths that each follow one of the future's members, a span of steps at a time."""
    process, state = component.process, component.state
    for span, numbers in zip(spans, draws, strict=True):
        future, shock = component.future.at(members, span), {} if span.start else component.shock
        drawn, state = process.advance(
            state, future, process.steered(state, future, numbers, shock) if shock else numbers
        )
        if shock:
            for row, value in shock.items():
                drawn.values[row, 0] = value
        yield drawn


def _kept(drawn: Paths, whole: bool) -> list[Floats]:
    """Without `whole`, the least variance of each step is enough to say why a path failed."""
    if whole:
        return [drawn.values, drawn.means, drawn.variances]
    return [drawn.values, np.fmin.reduce(drawn.variances, axis=-1, keepdims=True)]


class _Shelf:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def put(self, item: Any) -> int:
        place = self._file.seek(0, 2)
        self._file.write(pickle.dumps(item, protocol=5))
        return place

    def get(self, place: int) -> Any:
        self._file.seek(place)
        return pickle.load(self._file)


def _in_turns(
    component: Component,
    paths: int,
    blocks: list[slice],
    spans: list[slice],
    draws: Iterator[Any],
    whole: bool,
    shelf: _Shelf,
) -> Iterator[list[Floats]]:
    places = np.empty((len(spans), len(blocks)), dtype=np.int64)
    for row in places:
        row[:] = [shelf.put(own) for own in _split(next(draws), paths, blocks)]
    for block, column in shown(zip(blocks, places.T, strict=True), "paths", len(blocks)):
        drawn = _advanced(component, paths, block, spans, map(shelf.get, column.tolist()), whole)
        column[:] = [shelf.put([np.ascontiguousarray(array) for array in arrays]) for arrays in drawn]
    for row in places:
        yield [np.concatenate(parts, axis=-1) for parts in zip(*map(shelf.get, row.tolist()), strict=True)]


def _split(draws: Any, paths: int, blocks: list[slice]) -> Iterator[Any]:
    """The paths' axis is the last of their length: only an axis of series, which is shorter, can follow it."""
    for block in blocks:

        def part(array: Any, block: slice = block) -> Any:
            axis = max(axis for axis, length in enumerate(array.shape) if length == paths)
            return np.ascontiguousarray(array[(slice(None),) * axis + (block,)])

        yield _each_array(draws, part)


def _each_array(nest: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of a process's state or draws, which are arrays in lists, tuples and dataclasses."""
    if isinstance(nest, np.ndarray):
        return change(nest)
    if isinstance(nest, list | tuple):
        return type(nest)(_each_array(item, change) for item in nest)
    if is_dataclass(nest) and not isinstance(nest, type):
        return replace(nest, **{each.name: _each_array(getattr(nest, each.name), change) for each in fields(nest)})
    return nest
