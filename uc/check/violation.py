"""A broken rule, and how closely rules are held."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

TOLERANCE_MW = 1e-3
BALANCE_TOLERANCE_MW = 1e-2
TOLERANCE_H = 1e-6
AC_TOLERANCE_MVA = 0.1
ANGLE_TOLERANCE_DEG = 1e-3
VOLTAGE_TOLERANCE_PU = 1e-4


@dataclass(frozen=True)
class Violation:
    rule: str
    element: str
    period: int | None
    amount: float  # by how much the rule is missed
    unit: str
    message: str

    def __str__(self) -> str:
        return self.message


def excesses(
    rule: str,
    names: Sequence[str],
    excess: np.ndarray,
    text: str,
    unit: str = "MW",
    tolerance: float | np.ndarray = TOLERANCE_MW,
    **shown: Any,
) -> Iterator[Violation]:
    """A violation for each element (row) and period (column) whose excess is above tolerance.

    `text` may quote {name}, {amount} and the arrays in `shown`. NaN, a blank limit, passes.
    """
    arrays = {key: np.broadcast_to(values, excess.shape) for key, values in shown.items()}
    for row, column in np.argwhere(excess > tolerance).tolist():
        amount = float(excess[row, column])
        cells = {key: _shown(values[row, column]) for key, values in arrays.items()}
        message = text.format(name=names[row], amount=f"{_shown(amount)} {unit}", **cells)
        yield Violation(
            rule, names[row], column + 1, amount, unit, f"Period {column + 1}: {message}."
        )


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else f"{round(float(value), 4) + 0.0:.7g}"
