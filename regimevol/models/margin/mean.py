"""The mean equation: its parameters, its regressors and its least-squares start."""

from dataclasses import dataclass

import numpy as np

from regimevol.arrays import Floats, Regimes
from regimevol.data.dataset import Dataset
from regimevol.errors import DataError
from regimevol.models.parameters import ParameterTable, Slot
from regimevol.spec import Spec

IN_MEAN_UNITS = {"variance": -1, "volatility": 0, "log_variance": 1}


@dataclass(frozen=True)
class MeanEquation:
    constant: bool
    ar: tuple[int, ...]
    regressors: tuple[str, ...]
    """Series and seasonal dummies alike."""
    ma: tuple[int, ...] = ()
    in_mean: str | None = None

    @classmethod
    def of(cls, spec: Spec, dummies: tuple[str, ...]) -> "MeanEquation":
        mean = spec.mean
        regressors = (*mean.regressors, *dummies)
        return cls(mean.constant, tuple(sorted(mean.ar)), regressors, tuple(sorted(mean.ma)), mean.in_mean)

    @property
    def lost(self) -> int:
        """The first observations, which only start the AR terms."""
        return max(self.ar, default=0)

    @property
    def title(self) -> str:
        parts = [f"{name}({','.join(map(str, lags))})" for name, lags in (("AR", self.ar), ("MA", self.ma)) if lags]
        parts += ["regressors"] * bool(self.regressors) + [f"{self.in_mean}-dependent"] * bool(self.in_mean)
        return " + ".join(parts) or ("constant" if self.constant else "zero")

    def linear_slots(self) -> list[Slot]:
        """The slots that multiply `columns`."""
        return [
            *([Slot("mu", "mu", unit=1)] if self.constant else []),
            *(Slot(f"ar{lag}", "ar") for lag in self.ar),
            *(Slot(f"b.{name}", "regressors", unit=1) for name in self.regressors),
        ]

    def slots(self) -> list[Slot]:
        moving = [Slot(f"ma{lag}", "ma", implied=lag not in self.ma) for lag in range(1, max(self.ma, default=0) + 1)]
        risk = [Slot("in_mean", "in_mean", unit=IN_MEAN_UNITS[self.in_mean])] if self.in_mean else []
        return [*self.linear_slots(), *moving, *risk]

    def risk(self, variances: Floats) -> Floats:
        """What the in-mean coefficient multiplies."""
        return {"volatility": np.sqrt, "log_variance": np.log}.get(self.in_mean or "", np.asarray)(variances)

    def columns(self, y: Floats, data: Dataset) -> list[Floats | None]:
        """The regressors of y[lost:]. None stands for the constant."""
        return [
            *([None] if self.constant else []),
            *(y[self.lost - lag : len(y) - lag] for lag in self.ar),
            *(data.columns[name][self.lost :] for name in self.regressors),
        ]


def design_matrix(columns: list[Floats | None], n: int) -> Floats:
    return np.column_stack([np.ones(n) if column is None else column for column in columns])


def least_squares(y: Floats, columns: list[Floats | None]) -> tuple[Floats, Floats]:
    """Coefficients and residuals."""
    if not columns:
        return np.zeros(0), y
    if len(columns) == 1 and columns[0] is None:
        mean = y.sum() / len(y)
        return np.array([mean]), y - mean
    design = design_matrix(columns, len(y))
    sizes = np.maximum(np.abs(design).max(axis=0), 1e-300)
    coefficients = np.linalg.lstsq(design / sizes, y, rcond=None)[0] / sizes
    return coefficients, y - design @ coefficients


def require_independent(
    table: ParameterTable, rows: list[int], columns: list[Floats | None], regimes: Regimes | None, n: int
) -> None:
    """Names the first free coefficient whose regressor the others already explain.

    `rows` are the slots that multiply the columns. Without `regimes`, every coefficient sees every day.
    """
    if all(column is None for column in columns):
        return
    names, design = [], []
    for row, column in zip(rows, design_matrix(columns, n).T, strict=True):
        for position in dict.fromkeys(table.index[row].tolist()[: 1 if regimes is None else None]):
            parameter = table.parameters[position]
            if parameter.fixed is None:
                shared = parameter.regime is None or regimes is None
                names.append(parameter.slot.name if shared else parameter.name)
                design.append(column if shared else column * (regimes == parameter.regime))
    if not names:
        return
    matrix = np.array(design)
    matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
    matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-300)
    triangle = np.asarray(np.linalg.qr(matrix.T, mode="r"))
    for last in np.flatnonzero(np.abs(triangle.diagonal()) < 1e-7)[:1]:
        weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
        others = ", ".join(f"`{names[other]}`" for other in np.flatnonzero(np.abs(weights) > 1e-5))
        is_constant = np.ptp(matrix[last]) < 1e-12
        cause = "is constant" if is_constant or not others else f"is collinear with {others}"
        raise DataError(
            f"The regressor of `{names[last]}` {cause} in this sample, so its effect cannot be told apart. "
            "Remove it, fix it under `parameters`, or do not let it switch."
        )
