"""The outcome of a solve."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import pandas as pd

from cases.case import Case
from uc.check.violation import Violation

if TYPE_CHECKING:
    from uc.report.plots import Plots

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Round:
    """One round of the loop. Cost and gap are those of the best checked schedule so far."""

    round: int
    stage: str
    seconds: float
    cost: float | None
    bound: float | None
    gap: float | None
    found: str
    changed: str = ""  # in the commitment, since the round before


class _FromSummary:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: "Result | None", owner: type) -> Any:
        return self if result is None else copy.deepcopy(result._summary[self.name])


class _Table:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: "Result | None", owner: type) -> Any:
        return self if result is None else result._tables.get(self.name, pd.DataFrame()).copy()


class Result:
    """Immutable: tables are handed out as copies, and are empty if there is no schedule.

    docs/results.md describes every figure and column.
    """

    status = _FromSummary()
    cost = _FromSummary()
    bound = _FromSummary()
    gap = _FromSummary()
    secure = _FromSummary()
    seconds = _FromSummary()
    reasons = _FromSummary()

    schedule = _Table()
    branches = _Table()
    buses = _Table()
    periods = _Table()
    rounds = _Table()
    limits = _Table()
    settlement = _Table()
    outages = _Table()
    runs = _Table()
    convergence = _Table()
    scenarios = _Table()

    case: Case
    _summary: dict[str, Any]
    _tables: dict[str, pd.DataFrame]

    def __init__(
        self, case: Case, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
    ) -> None:
        vars(self).update(case=case, _summary=dict(summary), _tables=dict(tables))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Result cannot be changed")

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return copy.deepcopy(self._summary)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    @property
    def violations(self) -> tuple[Violation, ...]:
        """What remained when the loop ended without a secure schedule."""
        return tuple(Violation(**item) for item in self._summary["violations"])

    @property
    def commitment(self) -> pd.DataFrame:
        """1 or 0, by period (row) and unit (column)."""
        on = self._by_period("schedule", "unit", "on")
        return on if on.empty else on[self.case.units.index]

    @property
    def dispatch(self) -> pd.DataFrame:
        """MW by period and unit, renewable plants included."""
        return self._by_period("schedule", "unit", "p_mw")

    @property
    def flows(self) -> pd.DataFrame:
        """MW into the from-end, by period and branch."""
        return self._by_period("branches", "branch", "p_mw")

    @property
    def prices(self) -> pd.DataFrame:
        """$/MWh by period and bus."""
        return self._by_period("buses", "bus", "price")

    @property
    def voltages(self) -> pd.DataFrame:
        """Per unit, by period and bus."""
        return self._by_period("buses", "bus", "v_pu")

    def _by_period(self, table: str, element: str, column: str) -> pd.DataFrame:
        long = self._tables.get(table)
        if long is None or long.empty:
            return pd.DataFrame()
        return long.pivot(index="period", columns=element, values=column)[long[element].unique()]

    def to_pandapower(self, period: int) -> Any:
        """A net at this period's set-points, ready for `pandapower.runpp`."""
        from uc.verdict import pandapower_net

        return pandapower_net(self, period)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what `--out` writes."""
        from uc.report.pages import result_page
        from uc.store import save_tables

        save_tables(folder, self.case, self._summary, self._tables, result_page(self))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write a new workbook: the answer in words, then a sheet for each table."""
        from cases.formats.workbook import write_sheets
        from uc.report.words import facts, headline
        from uc.store import write_file

        rows = [("Answer", line) for line in headline(self)] + [
            ("Reason", r["message"]) for r in self.reasons
        ]
        words = pd.DataFrame(
            rows + (facts(self) if self.cost is not None else []), columns=["item", "value"]
        )
        write_file(
            Path(path).expanduser(),
            lambda file: write_sheets({"summary": words} | self._tables, file),
        )

    @property
    def plot(self) -> "Plots":
        """The report's charts as Plotly figures, such as `result.plot.generation()`."""
        from uc.report.plots import Plots

        return Plots(self)

    def _repr_html_(self) -> str:
        from uc.report.pages import result_card

        return result_card(self)

    def __repr__(self) -> str:
        cost = "" if self.cost is None else f", cost {self.cost:,.2f}"
        doubt = ", NOT SECURE" if cost and not self.secure else ""
        return f"<Result {self.case.name!r}: {self.status}{cost}{doubt}>"
