"""`uc check`: find a schedule, wherever it is kept, and put it before the checker."""

import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import Findings, refuse
from cases.formats.delimited import read_csv
from cases.scenarios import fast_starters, read_scenarios, with_wind
from cases.tables import Sheet
from network.grid import Grid
from network.nets import build_net
from uc.check import audit
from uc.check.loading import bus_loading
from uc.check.reading import SCHEDULE, SHEDDING, read_schedule
from uc.check.security import assess_security
from uc.check.violation import Violation
from uc.options import Options
from uc.result import Result
from uc.store import is_result_folder, load_result, read_summary


@dataclass(frozen=True)
class Verdict:
    """`cost` is recomputed from the schedule. What is priced breaks no rule, but is not secure."""

    violations: tuple[Violation, ...]
    cost: float
    network: str
    shed_mwh: float
    priced: tuple[Violation, ...]  # overloads and reserve shortfalls
    security: dict[str, Any]
    warnings: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def secure(self) -> bool:
        return self.ok and self.shed_mwh < 1e-4 and not self.priced

    @property
    def summary(self) -> dict[str, Any]:
        return {"ok": self.ok, "secure": self.secure, **asdict(self)}


def judge(
    case: Case,
    source: Result | pd.DataFrame | str | os.PathLike[str],
    network: str | None,
    n_1: bool | None,
) -> Verdict:
    findings = Findings()
    sheet, shedding, claims = _find(source, findings)
    if "scenarios" not in claims:
        return _judge_one(case, sheet, shedding, claims, network, n_1, findings)
    if isinstance(source, Result):
        result = source
    else:
        assert not isinstance(source, pd.DataFrame)
        path = Path(source).expanduser()
        result = load_result(path if path.is_dir() else path.parent)
    return _judge_scenarios(case, result, network, n_1)


def _judge_scenarios(case: Case, result: Result, network: str | None, n_1: bool | None) -> Verdict:
    """Each scenario against its own wind, and the slow units against each other."""
    tables, claims = result.tables, result.summary
    scenarios = read_scenarios(case, tables["scenario_wind"])
    slow, stated = case.units.index[~fast_starters(case)], claims.pop("cost")
    shown = {"schedule": result.schedule, "buses": result.buses}
    verdicts, states, violations, priced = [], {}, [], []
    for name, mw in zip(scenarios.names, scenarios.mw, strict=True):
        copies = [{key: _rows_of(tables[f"scenario_{key}"], name) for key in shown}]
        copies += [shown] * (name == claims["scenarios"]["shown"] and _differ(shown, copies[0]))
        found = []
        for own in copies:
            sheet, shedding = _sheets(own["schedule"], own["buses"])
            windy = with_wind(case, scenarios.plants, mw)
            found.append(_judge_one(windy, sheet, shedding, claims, network, n_1, Findings()))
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
        violations=(*violations, *_misstated(stated, cost)),
        cost=float(cost),
        shed_mwh=float(shed_mwh),
        priced=tuple(priced),
    )


def _rows_of(table: pd.DataFrame, scenario: str) -> pd.DataFrame:
    return table[table.scenario == scenario].drop(columns="scenario").reset_index(drop=True)


def _differ(tables: dict[str, pd.DataFrame], others: dict[str, pd.DataFrame]) -> bool:
    return not all(table.equals(others[name]) for name, table in tables.items())


def _in_scenario(name: str, found: Violation) -> Violation:
    return replace(found, message=f"Scenario {name}: {found.message}")


def _misstated(claimed: object, cost: float) -> list[Violation]:
    if not isinstance(claimed, int | float) or abs(claimed - cost) <= 0.01 + 1e-8 * abs(claimed):
        return []
    text = f"The summary states a cost of {claimed:,.2f}, but it is {cost:,.2f}."
    return [Violation("cost", "summary", None, float(abs(claimed - cost)), "$", text)]


def _sheets(schedule: pd.DataFrame, buses: pd.DataFrame) -> tuple[Sheet, Sheet]:
    shedding = Sheet.from_frame("buses", buses[["period", "bus", "shed_mw"]], SHEDDING)
    return Sheet.from_frame("schedule", schedule, SCHEDULE), shedding


def _judge_one(
    case: Case,
    sheet: Sheet,
    shedding: Sheet | None,
    claims: dict[str, Any],
    network: str | None,
    n_1: bool | None,
    findings: Findings,
) -> Verdict:
    chosen = Options.for_case(case, network or claims.get("network")).network
    if n_1 is None and chosen != "none":
        n_1 = claims.get("options", {}).get("n_1")
    schedule = read_schedule(case, sheet, shedding, chosen != "none", findings)
    if chosen == "ac" and schedule.v_set_pu is None:
        if network is None:
            chosen, instead = "dc", "checked on the DC network only"
        else:
            instead = "the running units hold 1 pu, or the nearest voltage that their bus allows"
        findings.warn(sheet.source, f"has no voltage set-points (v_set_pu); {instead}")
    elif network is None and chosen != Options.for_case(case, None).network:
        cause = f"checked with the network it was solved with ({chosen}); --network asks for more"
        findings.warn(sheet.source, cause)
    if chosen != "ac":
        schedule = replace(schedule, v_set_pu=None, q_mvar=None)

    options = Options.for_case(case, chosen, n_1)
    checked = audit(case, schedule, options)
    violations = [*checked.violations, *_misstated(claims.get("cost"), checked.cost)]
    shed_mwh = float(schedule.shed_mw.sum() * case.step_h)
    security, _ = assess_security(case, checked, options)
    priced, warnings = (*checked.overloads, *checked.shortfalls), tuple(findings.warnings)
    return Verdict(tuple(violations), checked.cost, chosen, shed_mwh, priced, security, warnings)


def _find(
    source: Result | pd.DataFrame | str | os.PathLike[str], findings: Findings
) -> tuple[Sheet, Sheet | None, dict[str, Any]]:
    """The schedule, the shed load, and what the summary claims."""
    if isinstance(source, pd.DataFrame):
        return Sheet.from_frame("schedule", source, SCHEDULE), None, {}
    if isinstance(source, Result):
        if source.cost is None:
            raise refuse("result", f"holds no schedule; its status is {source.status}")
        return *_sheets(source.schedule, source.buses), source.summary
    path = Path(source).expanduser()
    file = path / "schedule.csv" if path.is_dir() else path
    if file.name != "schedule.csv" or not is_result_folder(file.parent):
        return read_csv(file, findings), None, {}
    claims = read_summary(file.parent)
    if claims.get("cost") is None:
        raise refuse(path, f"holds no schedule; its status is {claims.get('status')}")
    if not path.is_dir():
        del claims["cost"]  # the file alone was asked about, and may have been edited on purpose
    return read_csv(file, findings), read_csv(file.parent / "buses.csv", findings), claims


def pandapower_net(result: Result, period: int) -> Any:
    case, findings = result.case, Findings()
    if case.buses.empty or period not in case.periods:
        raise refuse(
            "to_pandapower", f"needs a case with buses, and a period within 1-{len(case.periods)}"
        )
    sheet, shedding, _ = _find(result, findings)
    grid = Grid.of(case)
    loading = bus_loading(case, grid, read_schedule(case, sheet, shedding, True, findings))
    return build_net(grid, loading.periods(slice(period - 1, period)))
