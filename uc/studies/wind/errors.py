"""How far the wind strays from its forecast."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.combining import TableSource
from cases.edits.additions import wind_farms
from cases.errors import Findings, refuse
from cases.parsing.times import BadTime, read_times
from cases.scenarios import read_series

_MIN_HISTORY = 24  # rows


@dataclass(frozen=True, eq=False)
class WindErrors:
    """Gaussian errors, as shares of capacity, that follow a first-order autoregression.

    Args:
        spread: The standard deviation; one number, or a Series by plant.
        persistence: The correlation between two errors that are an hour apart.
        correlation: Between farms; one number, or a DataFrame by plant and plant.
        bias: The mean of actual less forecast; one number, or a Series by plant.

    Example:
        >>> exact = uc.WindErrors(spread=0)
        >>> uc.wind_scenarios("example", 1, errors=exact).wind.tolist()
        [60.0, 50.0, 30.0, 15.0, 25.0, 55.0]
    """

    spread: Any = 0.15
    persistence: float = 0.85
    correlation: Any = 0.5
    bias: Any = 0.0

    def __post_init__(self) -> None:
        for name, least, table in (
            ("spread", 0, pd.Series),
            ("persistence", 0, Real),
            ("correlation", -1, pd.DataFrame),
            ("bias", -1, pd.Series),
        ):
            given = getattr(self, name)
            values = np.asarray(given if isinstance(given, Real | table) else np.nan)
            if values.dtype.kind not in "fiu" or not ((values >= least) & (values <= 1)).all():
                raise refuse(name, f"must be a number from {least} to 1")

    @classmethod
    def fit(cls, case: Case, forecast: TableSource, actual: TableSource) -> "WindErrors":
        """Estimate the errors from the past.

        Args:
            case: The case whose plants the series name.
            forecast, actual: Tables or files of MW, matched by their times or periods. They must
                share a plant and at least 24 rows.

        Example:
            >>> import pandas as pd
            >>> forecast = pd.DataFrame({"period": range(1, 25), "wind": 40})
            >>> errors = uc.WindErrors.fit(uc.load("example"), forecast, forecast.assign(wind=48))
            >>> errors.bias.round(3).to_dict()
            {'wind': 0.1}
        """
        (expected, step_h), (seen, _) = _history(case, forecast), _history(case, actual)
        plants = [name for name in expected if name in seen]
        times = sorted(set(expected.index) & set(seen.index))
        if len(times) < _MIN_HISTORY or not plants:
            cause = f"the two series must share a plant, and at least {_MIN_HISTORY} times"
            raise refuse("history", cause)
        capacity_mw = case.renewables.capacity_mw[plants].clip(lower=1e-9)
        errors = (seen.loc[times, plants] - expected.loc[times, plants]) / capacity_mw
        gaps = np.diff(times)
        adjacent = gaps == gaps.min()
        if step_h is None:
            step_h = float((gaps.min()) / 3600)
        centred = (errors - errors.mean()).to_numpy()
        before, after = centred[:-1][adjacent], centred[1:][adjacent]
        scale = np.sqrt((before**2).sum() * (after**2).sum())
        per_step = np.clip((before * after).sum() / scale, 0, 1) if scale else 0.0
        together = errors.corr().fillna(0).clip(-1, 1).mask(np.eye(len(plants), dtype=bool), 1)
        return cls(errors.std(), float(per_step ** (1 / step_h)), together, errors.mean())

    def _in_words(self) -> str:
        def shown(part: Any) -> str:
            values = np.asarray(part, dtype=float)
            if values.ndim == 2 and len(values) > 1:
                values = values[~np.eye(len(values), dtype=bool)]
            low, high = f"{values.min():.3g}", f"{values.max():.3g}"
            return low if low == high else f"{low} to {high}"

        return ", ".join(f"{name} {shown(part)}" for name, part in vars(self).items())

    def plants(self, case: Case) -> list[str]:
        """Those that its tables name, or else the case's wind farms."""
        parts = (self.spread, self.bias, self.correlation)
        named = [part.index for part in parts if not isinstance(part, Real)]
        if not named:
            return wind_farms(case)
        named += [self.correlation.columns] if isinstance(self.correlation, pd.DataFrame) else []
        plants = [name for name in case.renewables.index if name in named[0]]
        if not plants or any(sorted(map(str, names)) != sorted(plants) for names in named):
            raise refuse("errors", "its tables must all name the same plants of the case")
        return plants

    def draw(self, case: Case, count: int, random: np.random.Generator) -> np.ndarray:
        """MW by scenario, plant and period, cut off at 0 and at capacity."""
        plants = self.plants(case)
        noise = random.standard_normal((count, len(case.periods), len(plants)))
        errors = noise @ self._mixing(plants)
        kept = self.persistence**case.step_h
        for t in range(1, len(case.periods)):
            errors[:, t] = kept * errors[:, t - 1] + np.sqrt(1 - kept**2) * errors[:, t]
        spread, bias = (pd.Series(part, plants).to_numpy() for part in (self.spread, self.bias))
        capacity_mw = case.renewables.capacity_mw[plants].to_numpy()
        mw = case.availability[plants].to_numpy() + capacity_mw * (bias + spread * errors)
        return mw.round(3).clip(0, capacity_mw).transpose(0, 2, 1)

    def _mixing(self, plants: list[str]) -> np.ndarray:
        """The symmetric root of the correlations, which unlike Cholesky's allows a full one."""
        matrix = pd.DataFrame(self.correlation, plants, plants).to_numpy(float, copy=True)
        np.fill_diagonal(matrix, 1)
        values, vectors = np.linalg.eigh(matrix)
        if values.min() < -1e-8 or not np.allclose(matrix, matrix.T):
            raise refuse("correlation", f"no {len(plants)} farms can have these correlations")
        return vectors * np.sqrt(values.clip(0)) @ vectors.T


def _history(case: Case, source: TableSource) -> tuple[pd.DataFrame, float | None]:
    """By period with the case's step, or by the time in seconds with no step."""
    findings = Findings()
    parsed, plants = read_series(case, source, findings)
    index, step_h = pd.Index(parsed.frame.period), case.step_h
    if parsed.energies:
        findings.error(parsed.source, "a history must be in MW", column=parsed.energies[0])
    if parsed.times is not None:
        try:
            moments = read_times(list(parsed.times), case.settings["timezone"])
        except BadTime as error:
            raise refuse(parsed.source, str(error), parsed.row_numbers[error.position]) from None
        index = pd.Index([round(pd.Timestamp(moment).timestamp()) for moment in moments])
    for position in np.flatnonzero(index.duplicated()).tolist():
        row = parsed.row_numbers[position]
        findings.error(parsed.source, "repeats an earlier row's period", row, "period")
    findings.raise_if_any()
    return parsed.frame[plants].set_axis(index), step_h if parsed.times is None else None
