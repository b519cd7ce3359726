"""What changed between two results."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.differences import case_differences, shown
from cases.errors import refuse
from cases.labels import branch_labels, during
from uc.check.costs import hourly_cost_per_h
from uc.options import Options
from uc.options.declaration import declared
from uc.report.charts.grid import congestion_totals
from uc.report.pages.comparison import comparison_charts, comparison_page
from uc.report.plots import as_figures
from uc.report.text.words import at_most, percent
from uc.results.result import Result, load_result
from uc.results.storage.folder import save_tables

_MAX_NAMED = 15
_LIKE_COST = 0.05  # units whose costs at full output are as close count as alike
_OPTIONS = {
    "network": "network",
    "n_1": "N-1",
    "n_1_ac": "N-1 in AC",
    "minimize": "objective",
    "method": "method",
    "gap": "gap",
    "time_limit_s": "time limit (s)",
    "window_h": "window (h)",
    "step_h": "step (h)",
}
_OPTIONS |= {o.key: o.name for o in declared(Options) if o.key not in _OPTIONS}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each table has a row per period and element, with its values before and after."""

    before: Result
    after: Result

    @property
    def cost_change(self) -> float:
        assert self.before.cost is not None and self.after.cost is not None  # `compare` sees to it
        return self.after.cost - self.before.cost

    @property
    def differences(self) -> list[str]:
        """In the options and in the case, as phrases."""
        old, new = (_options(result) for result in (self.before, self.after))
        found = [
            f"{name} from {old[name]} to {new[name]}" for name in old if old[name] != new[name]
        ]
        return found + case_differences(self.before.case, self.after.case)

    @property
    def _slack(self) -> float | None:
        """By how much the dearer result may miss its optimum; None if its cost has no bound."""
        dearer = self.after if self.cost_change > 0 else self.before
        cost, bound, objective = dearer.cost or 0, dearer.bound, dearer.summary["objective"] or 0
        return max(cost - bound, 0) if bound is not None and math.isclose(objective, cost) else None

    def _side_by_side(self, table: str, element: list[str], columns: list[str]) -> pd.DataFrame:
        keys = ["period", *element]
        first, second = (
            getattr(result, table)[[*keys, *columns]] for result in (self.before, self.after)
        )
        order = (
            pd.concat([first[keys], second[keys]])
            .drop_duplicates()
            .sort_values("period", kind="stable")
        )
        both = order.merge(first, "left", keys).merge(
            second, "left", keys, suffixes=("_before", "_after")
        )
        for name in columns:
            both[f"{name}_change"] = both[f"{name}_after"] - both[f"{name}_before"]
        return both

    @property
    def units(self) -> pd.DataFrame:
        """`like` is the first of the like units at a bus; `swap` marks a change among them."""
        units = self._side_by_side("schedule", ["unit"], ["on", "p_mw"])
        like = units.unit.map(_like_units(self.before.case, self.after.case)).fillna(units.unit)
        change = units.on_change.fillna(0)
        net = change.groupby([units.period, like]).transform("sum")
        rank = change.groupby([units.period, like, change]).cumcount()
        return units.assign(like=like, swap=(change != 0) & (rank >= net * change))

    @property
    def branches(self) -> pd.DataFrame:
        """`p_mw` has a direction, and `mva` has none."""
        columns = ["p_mw", "loading_percent", "mva", "limit_mva"]
        table = self._side_by_side("branches", ["branch"], columns)
        ends = self.after.case.branches.combine_first(self.before.case.branches)
        return table.join(ends[["from_bus", "to_bus"]], on="branch")

    @property
    def buses(self) -> pd.DataFrame:
        return self._side_by_side("buses", ["bus"], ["price", "v_pu"])

    @property
    def periods(self) -> pd.DataFrame:
        return self._side_by_side("periods", [], ["cost", "price", "curtailed_mw", "loss_mw"])

    @property
    def summary(self) -> dict[str, Any]:
        units = self.units
        units = units[
            units.unit.isin([*self.before.case.units.index, *self.after.case.units.index])
        ]
        change = (units.on_after.fillna(0) - units.on_before.fillna(0)).mask(units.swap, 0)
        switched = {
            key: {
                name: periods.tolist()
                for name, periods in units[change == sign].groupby("unit", sort=False).period
            }
            for key, sign in (("switched_on", 1), ("switched_off", -1))
        }
        slack = self._slack
        return {
            "differences": self.differences,
            "cost_before": self.before.cost,
            "cost_after": self.after.cost,
            "cost_change": self.cost_change,
            "within_gaps": abs(self.cost_change) <= (slack or 0),
            "secure_before": self.before.secure,
            "secure_after": self.after.secure,
            **switched,
            "largest_flow_change": _largest(self.branches, "branch", "p_mw"),
            "largest_price_change": _largest(self.buses, "bus", "price"),
            "largest_voltage_change": _largest(self.buses, "bus", "v_pu"),
        }

    def sentences(self) -> list[str]:
        found, change = self.summary, self.cost_change
        share = f" ({change / self.before.cost:+.3%})" if self.before.cost else ""
        differs = at_most(found["differences"], _MAX_NAMED) or "nothing in the case or options"
        lines = [
            f"What differs: {differs}.",
            f"Cost goes from ${self.before.cost:,.2f} to ${self.after.cost:,.2f}: "
            f"{change:+,.2f}{share}.",
        ]
        if found["within_gaps"] and abs(change) > 0.005:
            lines.append("That is within what the two gaps leave open.")
        elif self._slack is None and abs(change) > 0.005:
            lines.append("The dearer result has no bound on its cost, so its optimum may be lower.")
        lines += [
            f"The result {side} is NOT SECURE."
            for side in ("before", "after")
            if not found[f"secure_{side}"]
        ]
        lines += self._binding()
        step_h = self.after.case.step_h
        for key, text in (("switched_on", "Newly on"), ("switched_off", "Newly off")):
            parts = [f"{name} {during(periods, step_h)}" for name, periods in found[key].items()]
            lines.append(f"{text}: {at_most(parts, _MAX_NAMED) or 'no unit'}.")
        for what, noun, unit, digits in (
            ("flow", "branch", "MW", 1),
            ("price", "bus", "$/MWh", 2),
            ("voltage", "bus", "pu", 3),
        ):
            if top := found[f"largest_{what}_change"]:
                name, old, new = top[noun], top["before"], top["after"]
                if what == "flow":
                    name = branch_labels(self.after.case)[name]
                    unit += ", and reversed" * (old * new < 0)
                    old, new = abs(old), abs(new)
                lines.append(
                    f"Largest change in {what}: {noun} {name} {during([top['period']], step_h)}, "
                    f"from {old:,.{digits}f} to {new:,.{digits}f} {unit}."
                )
        return lines

    def _binding(self) -> list[str]:
        totals = (congestion_totals(result) for result in (self.before, self.after))
        hours = [dict(zip(table.branch, table.hours_at_limit, strict=True)) for table in totals]
        parts = [
            f"branch {name} from {hours[0].get(name, 0):g} to {hours[1].get(name, 0):g}"
            for name in hours[1] | hours[0]
            if hours[0].get(name) != hours[1].get(name)
        ]
        return [f"Hours at the limit: {at_most(parts, _MAX_NAMED)}."] if parts else []

    def plot(self) -> dict[str, Any]:
        """Plotly figures, by title."""
        return as_figures(comparison_charts(self.before, self.after, self._tables()))

    def save(self, folder: str | os.PathLike[str] = "comparison") -> None:
        """Write what `uc compare --out` writes. A name that ends in .xlsx gives a workbook."""
        page = comparison_page(self.before, self.after, tables := self._tables(), self.sentences())
        save_tables(folder, self.after.case, self.summary, tables, page)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("units", "branches", "buses", "periods")}

    def __repr__(self) -> str:
        return "\n".join(self.sentences())


def _options(result: Result) -> dict[str, str]:
    summary = result.summary
    defaults = {option.key: option.default for option in declared(Options)}  # for earlier releases
    options, wind = defaults | summary["options"], summary.get("scenarios")
    found = {label: shown(options[name]) for name, label in _OPTIONS.items()}
    found["network"] = found["network"].replace("dc", "DC").replace("ac", "AC")
    found["gap"] = percent(options["gap"]) if options["gap"] else "0"
    found["wind scenarios"] = f"({wind.get('origin') or wind['count']})" if wind else "none"
    found["CVaR weight"] = shown(float(wind["cvar_weight"]) if wind else 0.0)
    return found


def _like_units(before: Case, after: Case) -> dict[str, str]:
    """For each unit, the first of those at its bus with its range and about its cost, in both."""
    traits = [_traits(case) for case in (before, after)]
    names = traits[0].index.intersection(traits[1].index, sort=False)
    first: dict[str, str] = {}
    leaders: dict[tuple[Any, ...], list[str]] = {}
    for name in names:
        kind = tuple(side[key][name] for side in traits for key in ("bus", "p_min_mw", "p_max_mw"))
        others = leaders.setdefault(kind, [])
        close = (
            other
            for other in others
            if all(math.isclose(s.cost[name], s.cost[other], rel_tol=_LIKE_COST) for s in traits)
        )
        first[name] = next(close, name)
        others += [name] * (first[name] == name)
    return first


def _traits(case: Case) -> pd.DataFrame:
    units = case.units
    full = np.repeat(units.p_max_mw.to_numpy()[:, None], len(case.periods), axis=1)
    return (
        units[["bus", "p_min_mw", "p_max_mw"]]
        .fillna({"bus": ""})
        .assign(cost=hourly_cost_per_h(case, full)[:, 0])
    )


def _largest(table: pd.DataFrame, element: str, column: str) -> dict[str, Any] | None:
    sizes = table[f"{column}_change"].abs()
    if not sizes.max() > 1e-6:
        return None
    row = table.loc[sizes.idxmax()]
    sides = {side: float(row[f"{column}_{side}"]) for side in ("before", "after")}
    return {element: row[element], "period": int(row.period), **sides}


def compare(
    before: Result | str | os.PathLike[str], after: Result | str | os.PathLike[str]
) -> Comparison:
    """Say what changed from one result to another.

    Args:
        before, after: Two results or their folders, each with a schedule over the same periods.

    Returns:
        A comparison with `differences`, `cost_change`, `summary`, `sentences()`, `plot()`,
        `save(folder)` and the tables `units`, `branches`, `buses` and `periods`.

    Example:
        >>> before, after = (uc.solve("example", network=name) for name in ("none", "dc"))
        >>> uc.compare(before, after).cost_change > 0
        True
    """
    results = [side if isinstance(side, Result) else load_result(side) for side in (before, after)]
    for source, result in zip((before, after), results, strict=True):
        if result.cost is None:
            raise refuse(source, f"holds no schedule; its status is {result.status}")
    if len({(len(result.case.periods), result.case.step_h) for result in results}) > 1:
        raise refuse(after, "has other periods than the first result, so they cannot be compared")
    return Comparison(*results)
