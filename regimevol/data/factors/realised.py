"""The factor `realised`: how much the finer prices moved within the last periods."""

import numpy as np

from regimevol.arrays import Floats
from regimevol.data.dataset import Dataset
from regimevol.data.prices import quoted
from regimevol.data.resampling import period_ends
from regimevol.data.transforms import transform_prices
from regimevol.documents.learned import RealisedModel
from regimevol.spec import Spec

WINDOWS = (1, 7, 28)
NAMES = tuple(f"realised{window}" for window in WINDOWS)
FEWEST_ROWS = 2 * max(WINDOWS)
# As a share of the median, since a period without a move has no logarithm.
FLOOR = 0.01


def history_of(target: str) -> str:
    """The column of each row's own figure, from which later rows' factors are made."""
    return f"realised.{target}"


def sums_of_squares(spec: Spec, data: Dataset, target: str) -> Floats:
    """By row, of the changes of the transformed finer prices in its period. A change of contract is none."""
    keys, finer = data.keys_of(spec, target), quoted(data, target).finer
    assert finer is not None and keys.resample is not None
    with np.errstate(all="ignore"):
        changes = transform_prices(finer.values, keys) * keys.scale
    squares = np.nan_to_num(changes if keys.is_change else np.diff(changes), posinf=0, neginf=0) ** 2
    if finer.contracts is not None:
        squares *= np.diff(finer.contracts) == 0
    ends = period_ends(finer.index[1:], keys.resample.every)
    rows = np.minimum(np.searchsorted(data.index, ends), len(data) - 1)
    return np.bincount(rows, squares * (data.index[rows] == ends), minlength=len(data)).astype(float)


def _means(logs: Floats) -> Floats:
    """By window and row, over the rows before it. Those before the first count as average."""
    sums = np.cumsum(np.append(np.zeros(max(WINDOWS) + 1), logs))[:-1]
    return np.array([(sums[max(WINDOWS) :] - sums[max(WINDOWS) - each : -each]) / each for each in WINDOWS])


def learn(squares: Floats) -> RealisedModel:
    """With Corsi's regression of a period's figure on the three means, which carries them beyond one step."""
    floor = FLOOR * float(np.median(squares))
    logs = np.log(np.maximum(squares, floor))
    centred, means = logs - logs.mean(), _means(logs - logs.mean())
    design = np.column_stack([np.ones(len(logs)), *means])
    weights = np.linalg.lstsq(design, centred, rcond=None)[0]
    # Weights that sum to more than 1 would let long paths run away.
    weights[1:] /= max(np.abs(weights[1:]).sum() / 0.999, 1)
    return {
        "floor": floor, "mean": float(logs.mean()), "centres": means.mean(axis=1).tolist(),
        "weights": weights.tolist(), "sd": float((centred - design @ weights).std()),
    }  # fmt: skip


def columns(squares: Floats, model: RealisedModel) -> list[Floats]:
    """The three factors, and then each row's own figure."""
    logs = np.log(np.maximum(squares, model["floor"])) - model["mean"]
    return [*(_means(logs) - np.array(model["centres"])[:, None]), logs]


def factors_after(history: Floats, model: RealisedModel) -> list[Floats]:
    """From the last periods' figures, by period and path."""
    return [history[-each:].mean(axis=0) - centre for each, centre in zip(WINDOWS, model["centres"], strict=True)]


def moved_on(history: Floats, model: RealisedModel, noise: Floats) -> Floats:
    constant, *weights = model["weights"]
    expected = constant + sum(w * history[-each:].mean(axis=0) for w, each in zip(weights, WINDOWS, strict=True))
    return np.vstack([np.broadcast_to(history[1:], (len(history) - 1, len(noise))), expected + model["sd"] * noise])
