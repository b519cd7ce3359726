"""What every method hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from uc.check import CheckedSchedule
from uc.check.violation import Violation
from uc.model.reasons import Reason
from uc.search.bounds import Bound
from uc.search.pricing import Prices
from uc.search.record import Record
from uc.search.search_log import Round


@dataclass(frozen=True)
class Route:
    """The way that a run took. docs/results.md lists the methods."""

    method: str
    why: str


@dataclass
class MethodResult:
    route: Route
    bound: Bound = field(default_factory=Bound)
    checked: CheckedSchedule | None = None  # a schedule that passed the checker
    prices: Prices | None = None
    for_grid: np.ndarray | None = None  # the reliability commitments, by unit and period
    stopped_by: str | None = None
    rounds: list[Round] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # that a checked schedule has outlived
    reasons: list[Reason] = field(default_factory=list)  # why there is no schedule
    violations: tuple[Violation, ...] = ()  # of the nearest miss
    cuts: list[list[Any]] = field(default_factory=list)  # for a similar case to start with
    by_scenario: list[tuple[Case, "MethodResult"]] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)  # the method's own additions
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def of(cls, record: Record, route: Route) -> "MethodResult":
        """How a search ended. Raises `SolverFault` if its only schedules were rejected."""
        record.raise_if_only_faults()
        found = cls(route, record.bound, stopped_by=record.stopped_by, rounds=record.rounds)
        found.checked = record.incumbent.checked if record.incumbent else None
        found.faults = record.faults
        return found
