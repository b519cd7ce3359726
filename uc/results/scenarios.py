"""The results of all scenarios as one."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from cases.arrays.profiles import fast_starters
from cases.case import Case
from cases.scenarios import Scenarios
from cases.scenarios.reduction import reduced
from uc.lp.clock import Clock
from uc.methods.risk import Risk
from uc.options import Options
from uc.results.building import timing
from uc.results.result import Result
from uc.search.bounds import Bound, status_of

_BY_SCENARIO = ("schedule", "buses", "branches", "periods")


def joined_result(
    case: Case,
    options: Options,
    scenarios: Scenarios,
    risk: Risk,
    results: list[Result],
    bound: Bound,
    clock: Clock,
) -> Result:
    """The usual tables show the most central scenario. Cost, energy and emissions are expected."""
    names, probability = scenarios.names, scenarios.probability
    (shown,) = reduced(scenarios, 1).names
    summaries, tables = [r.summary for r in results], results[names.index(shown)].tables
    costs = np.array([result.cost for result in results])
    objective = risk.objective(costs, probability)

    def expected(group: Literal["costs", "energy_mwh", "emissions"]) -> dict[str, Any]:
        table = pd.DataFrame([summary[group] for summary in summaries]).fillna(0)
        return {name: float(probability @ table[name]) for name in table}

    tables["scenarios"] = pd.DataFrame(
        {
            "scenario": names,
            "probability": probability,
            "secure": [result.secure for result in results],
            "cost": costs,
            "shed_mwh": [summary["energy_mwh"]["shed"] for summary in summaries],
            "curtailed_mwh": [summary["energy_mwh"]["curtailed"] for summary in summaries],
            "starts": [summary["starts"] for summary in summaries],
        }
    )
    tables["scenario_wind"] = scenarios.table()
    for name in _BY_SCENARIO:
        stacked = pd.concat([getattr(r, name) for r in results], keys=names, names=["scenario"])
        tables[f"scenario_{name}"] = stacked.reset_index(level=0).reset_index(drop=True)
    summary = dict(summaries[names.index(shown)]) | {
        **status_of(objective, bound, options.gap),
        "cost": float(probability @ costs),
        "objective": objective,
        "secure": all(result.secure for result in results),
        "changes": list(case.changes),
        **timing(clock),
        "costs": expected("costs"),
        "energy_mwh": expected("energy_mwh"),
        "emissions": expected("emissions"),
        "scenarios": {
            "count": len(names),
            "origin": scenarios.origin,
            "shown": shown,
            "not_secure": [name for name, r in zip(names, results, strict=True) if not r.secure],
            "fast_units": list(case.units.index[fast_starters(case)]),
            "cvar_weight": risk.weight,
            "cvar_level": risk.level,
            "cvar": risk.cvar(costs, probability),
        },
    }
    return Result(case, summary, tables)
