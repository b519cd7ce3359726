"""The verdict on a stochastic result."""

from dataclasses import replace
from typing import Any

import pandas as pd

from cases.arrays.profiles import fast_starters
from cases.case import Case
from cases.errors import Findings
from cases.scenarios import read_scenarios, with_wind
from uc.check.reading import sheets_of
from uc.check.violation import Violation
from uc.results.checking.single import CheckReport, judge_one, misstated
from uc.results.result import Result


def judge_scenarios(
    case: Case, result: Result, network: str | None, n_1: bool | None
) -> CheckReport:
    """Each scenario against its own wind, and the slow units against each other."""
    tables, claims = result.tables, dict[str, Any](result.summary)
    scenarios = read_scenarios(case, tables["scenario_wind"])
    slow, stated = case.units.index[~fast_starters(case)], claims.pop("cost")
    shown = {"schedule": result.schedule, "buses": result.buses}
    verdicts, states, violations, priced = [], {}, [], []
    for name, mw in zip(scenarios.names, scenarios.mw, strict=True):
        copies = [{key: _rows_of(tables[f"scenario_{key}"], name) for key in shown}]
        if name == claims["scenarios"]["shown"]:
            copies += [shown] * (not all(shown[key].equals(copies[0][key]) for key in shown))
        found = []
        for own in copies:
            windy = with_wind(case, scenarios.plants, mw)
            found.append(judge_one(windy, sheets_of(own), claims, network, n_1, Findings()))
            violations += [_in_scenario(name, item) for item in found[-1].violations]
        verdicts.append(found[0])
        priced += [_in_scenario(name, item) for item in found[0].priced]
        states[name] = copies[0]["schedule"].set_index(["unit", "period"]).on.loc[slow]
    on = pd.DataFrame(states)
    for unit, period in on.index[on.nunique(axis=1) > 1]:
        text = f"Period {period}: slow unit {unit} runs in some scenarios and not in others."
        violations.append(Violation("shared_commitment", unit, int(period), 1, "", text))
    cost, shed_mwh = scenarios.probability @ [(v.cost, v.shed_mwh) for v in verdicts]
    return replace(
        verdicts[0],
        violations=(*violations, *misstated(stated, cost)),
        cost=float(cost),
        shed_mwh=float(shed_mwh),
        priced=tuple(priced),
    )


def _rows_of(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table[table.scenario == scenario].drop(columns="scenario").reset_index(drop=True)


def _in_scenario(name: str, found: Violation) -> Violation:
    return replace(found, message=f"Scenario {name}: {found.message}")
