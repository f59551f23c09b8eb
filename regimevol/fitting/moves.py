"""Observations that lie so far from their forecast that they may be false."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from regimevol.arrays import Floats, Index
from regimevol.data.series import is_dated, stamp
from regimevol.data.transforms import date_to_drop
from regimevol.documents.common import ExtremeMove
from regimevol.errors import Notice, RegimevolError
from regimevol.fitting.fitted import Fitted
from regimevol.models import build_model
from regimevol.models.protocol import Filtered
from regimevol.spec import Spec
from regimevol.spec.parts import with_parts

EXTREME = 8.0
"""In conditional standard deviations. A lower `checks.max_move` replaces it."""
RECENT_ROWS, RECENT_DAYS = 30, 14
# The rows before a move that give its plain yardstick, and the fewest that a model is estimated on.
YARDSTICK_ROWS, FEWEST_ROWS = 100, 30


def extreme_moves(fitted: Fitted, rows: Iterable[int]) -> list[ExtremeMove]:
    """Among those rows of the data, oldest first."""
    data, filtered = fitted.data, fitted.filtered
    assert data is not None
    limit, first = min(fitted.spec.checks.max_move or EXTREME, EXTREME), filtered.first
    days = np.array(sorted({row - first for row in rows if row >= first}), dtype=int)
    sizes = _sizes(filtered, days)
    # A fit stretches its variance to cover a false price, so a doubtful one is judged by a fit that never saw it.
    for position in np.flatnonzero(days < fitted.fitted_rows - first):
        day, in_sample = days[position], np.abs(sizes[:, position]).max()
        doubtful = max(in_sample, _plain_size(filtered, day)) >= limit / 2
        if doubtful and (unaware := _filtered_unaware(fitted, day + first)):
            sizes[:, position:] = _sizes(unaware, days[position:])
            break
    names = list(data.targets)
    return [
        {"series": names[series], "date": stamp(data.index[days[at] + first]), "size": float(sizes[series, at])}
        for at, series in np.argwhere(np.abs(sizes.T) >= limit)
    ]


def recent_rows(index: Index) -> range:
    """Those that may have come since the last run, where it is not known when that was."""
    first = max(len(index) - RECENT_ROWS, 0)
    if is_dated(index):
        first = min(first, int(np.searchsorted(index, index[-1] - np.timedelta64(RECENT_DAYS, "D"))))
    return range(first, len(index))


def move_notices(spec: Spec, moves: Sequence[ExtremeMove]) -> list[Notice]:
    return [Notice("extreme_move", f"{described(moves)} {remedy(spec, moves)}")] if moves else []


def described(moves: Sequence[ExtremeMove]) -> str:
    worst = max(moves, key=lambda move: abs(move["size"]))
    dates = list(dict.fromkeys(str(move["date"]) for move in moves if move is not worst))
    more = f" Other extreme moves: {', '.join(dates[-5:])}{' and earlier' * (len(dates) > 5)}." if dates else ""
    when = f"on {worst['date']}" if isinstance(worst["date"], str) else f"in row {worst['date']}"
    side = "above" if worst["size"] > 0 else "below"
    return f"`{worst['series']}` {when} is {abs(worst['size']):.1f} standard deviations {side} its forecast.{more}"


def remedy(spec: Spec, moves: Sequence[ExtremeMove]) -> str:
    worst = max(moves, key=lambda move: abs(move["size"]))
    name, keys = worst["series"], spec.data[worst["series"]]
    files = [spec.data[each].file for each in with_parts(spec, [name]) if not spec.data[each].formula]
    names = dict.fromkeys(os.path.basename(file) for file in files if isinstance(file, str))
    place = f" in {' or '.join(names)}" if all(isinstance(file, str) for file in files) else ""
    listed = f"{date_to_drop(keys, worst['date'])}, its date before `lead`," if keys.lead else "it"
    return f"If that value is false, correct it{place}, or list {listed} under `data.{name}.drop`."


def _sizes(filtered: Filtered, days: Index) -> Floats:
    return filtered.residuals[:, days] / np.sqrt(filtered.variances[:, days])


def _plain_size(filtered: Filtered, day: int) -> float:
    """Against the residuals before it, which no variance equation can stretch."""
    before = filtered.residuals[:, max(day - YARDSTICK_ROWS, 0) : day]
    squares = np.einsum("ij,ij->i", before, before)
    return float(np.sqrt(np.max(filtered.residuals[:, day] ** 2 * before.shape[1] / np.maximum(squares, 1e-200))))


def _filtered_unaware(fitted: Fitted, row: int) -> Filtered | None:
    """All the data, through a fit to the rows before that one. None where there is no such fit."""
    assert fitted.data is not None
    if row - fitted.filtered.first < FEWEST_ROWS:
        return None
    before = fitted.data.rows(slice(row))
    with suppress(RegimevolError):
        model = build_model(fitted.spec, before)
        model.check(before)
        found = model.estimate(before, quick=True)
        if found.converged:
            return model.filter(found.values, fitted.data, model.filter(found.values, before).startup)
    return None
