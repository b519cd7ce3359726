"""What the search asks of a cut generator. It knows none of them by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cases.errors import listed
from uc.lp.program import Program, SolverPoint
from uc.model.family import ShadowPrice


class CutGenerator:
    """Stands for something that the linear model leaves out, and adds rows to it on demand.

    Methods that add rows return a few words on what they found, for the search log.
    """

    of_network = False  # its rows are dense, and few of them are known before a first schedule
    has_local_optima = False  # a dispatch from another start may be better

    def separate(self, x: np.ndarray, tolerance: float) -> list[str]:
        """Add rows that cut off `x` if it is wrong by more than `tolerance` in the objective."""
        return []

    def state_exactly(self, exact: Program, x: np.ndarray) -> None:
        """Put the real thing into the dispatch problem for the commitment in `x`."""

    def learn(self, exact: Program, solution: SolverPoint) -> list[str]:
        """Add the rows that the exact dispatch and its duals reveal."""
        return []

    def shed_mw(self, x: np.ndarray) -> np.ndarray | float:
        """By bus and period: the load that `x` sheds beyond the model's own `shed_mw`."""
        return 0.0

    def bus_duals(self, program: Program, duals: np.ndarray) -> np.ndarray | float:
        """By bus and period: what these rows add to the cost of one more MW of load."""
        return 0.0

    def shadow_prices(self, program: Program, duals: np.ndarray) -> list[ShadowPrice]:
        """Rows for the table `limits`, beyond those of branches and voltages."""
        return []

    def saved(self) -> list[list[Any]]:
        """The rows that a similar case should start with, as plain data."""
        return []

    def restore(self, saved: Sequence[Sequence[Any]]) -> None:
        """Add the rows that `saved` gave for a similar case."""

    def lift(self, program: Program) -> None:
        """Finish taking the network out of a copy that has lost its rows `of_network`."""


def some(noun: str, plural: str, names: list[str]) -> str:
    """For example "buses 3, 7 and 2 more"."""
    names = list(dict.fromkeys(names))
    return f"{noun if len(names) == 1 else plural} {listed(names, 4)}"
