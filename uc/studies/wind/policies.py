"""Commit a day ahead in one or several ways, and let other wind happen."""

import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from cases.arrays.profiles import fast_starters
from cases.case import Case
from cases.errors import refuse
from cases.scenarios import Scenarios
from uc.methods.risk import Risk
from uc.options import Options
from uc.results.checking.sources import explained_by, missing_changes
from uc.results.result import Result
from uc.results.storage.destination import earlier_summary
from uc.results.storage.saved_parts import digest, fingerprint
from uc.run import run
from uc.studies.no_commitment import NoCommitment
from uc.studies.runner import Runner, running
from uc.studies.wind.replay import replay, with_shortage_prices, with_slow_units_held
from uc.studies.wind.study import WindStudy
from uc.studies.workers import Venue

Commitment: TypeAlias = Result | pd.DataFrame | str | os.PathLike[str]


def replay_options(
    case: Case, given: Commitment | None, network: str | None, n_1: bool | None, **more: Any
) -> Options:
    """By default a result is replayed on its own network, but in DC rather than AC."""
    claims: Mapping[str, Any] = given.summary if isinstance(given, Result) else {}
    if isinstance(given, str | os.PathLike):
        claims = earlier_summary(Path(given).expanduser())
    if claims and claims.get("cost") is None:
        raise refuse("result" if isinstance(given, Result) else given, "holds no schedule")
    if network is None and claims.get("network") == "none":
        network = "none"
    if n_1 is None and network != "none":
        n_1 = claims.get("options", {}).get("n_1")
    return Options.for_scenarios(case, network, n_1, **more)


def evaluate_commitment(
    case: Case, given: Commitment | None, options: Options, unseen: Scenarios, venue: Venue
) -> WindStudy:
    """Without a commitment, the forecast's is found first."""
    with running("evaluate", venue, len(unseen.names)) as runner:
        study = _Study(case, options, unseen, runner)
        if given is None:
            study.commit("forecast", case)
        else:
            if warning := missing_changes(case, given):
                study.warnings.append(str(warning))
            with explained_by(warning):
                study.hold("given", given.commitment if isinstance(given, Result) else given)
        return study.finish()


def compare_policies(
    case: Case,
    options: Options,
    planning: Scenarios,
    unseen: Scenarios,
    wind_reserve: float,
    risk: Risk,
    venue: Venue,
) -> WindStudy:
    """All policies plan with the prices for shortage that they are judged by."""
    if not (isinstance(wind_reserve, Real) and 0 <= wind_reserve <= 1):
        raise refuse("wind reserve", f"{wind_reserve} must be a share from 0 to 1")
    with running("policies", venue, 4 * len(unseen.names)) as runner:
        study = _Study(case, options, unseen, runner)
        priced, demand = study.priced, case.demand
        demand["reserve_mw"] += wind_reserve * case.availability[planning.plants].sum(axis=1)
        study.warnings += planning.warnings
        study.commit("forecast", priced)
        study.commit("reserve", with_shortage_prices(priced.replace(demand=demand))[0])
        study.commit("stochastic", priced, planning, risk)
        study.cases["perfect"] = priced
        return study.finish(
            wind_reserve=wind_reserve,
            planning_scenarios=len(planning.names),
            planning_origin=planning.origin,
            cvar=asdict(risk),
        )


class _Study:
    def __init__(self, case: Case, options: Options, unseen: Scenarios, runner: Runner) -> None:
        self.options, self.unseen, self.runner = options, unseen, runner
        self.changes = case.changes
        self.priced, notes = with_shortage_prices(case)
        self.warnings = [*case.warnings, *unseen.warnings, *notes]
        self.cases: dict[str, Case] = {}
        self.planned_cost: dict[str, float] = {}
        if fast_starters(case).all():
            self.warnings.append("Every unit counts as a fast starter, so no commitment is held.")

    def hold(self, policy: str, commitment: pd.DataFrame | str | os.PathLike[str]) -> None:
        self.cases[policy] = with_slow_units_held(self.priced, commitment)

    def commit(
        self, policy: str, case: Case, planning: Scenarios | None = None, risk: Risk | None = None
    ) -> None:
        options = self.options
        if planning and options.network == "ac":
            options = replace(options, network="dc")
            self.warnings.append("The stochastic commitment is planned in DC, and replayed in AC.")
        scenarios = planning and planning.table().to_csv()
        key = digest([fingerprint(case, options), scenarios, risk and asdict(risk)])
        if (plan := self.runner.saved.load(key, "on", "cost", "stopped_by")) is None:
            self.runner.venue.notify(f"Committing: {policy}")
            result = run(case, options, scenarios=planning, risk=risk, out=self.runner.out)
            if result.summary["stopped_by"] == "interrupt":
                raise KeyboardInterrupt
            if result.cost is None:
                raise NoCommitment(policy, result)
            plan = {
                "on": result.commitment.to_numpy().tolist(),
                "cost": result.cost,
                "stopped_by": result.summary["stopped_by"],
            }
            self.runner.saved.keep(key, plan)
        if plan["stopped_by"]:
            self.warnings.append(f"The {policy} plan missed its gap ({plan['stopped_by']}).")
        self.planned_cost[policy] = plan["cost"]
        on = pd.DataFrame(plan["on"], pd.Index(case.periods, name="period"), case.units.index)
        self.hold(policy, on.stack().rename("on").reset_index())

    def finish(self, **facts: object) -> WindStudy:
        replays = replay(self.runner, self.cases, self.options, self.unseen)
        facts |= {
            "planned_cost": self.planned_cost,
            "options": asdict(self.options),
            "changes": list(self.changes),
            "origin": self.unseen.origin,
            "warnings": list(dict.fromkeys(self.warnings)),
        }
        study = WindStudy(self.priced, replays, self.unseen.table(), facts)
        if self.runner.out:
            study.save(self.runner.out.path)
        return study
