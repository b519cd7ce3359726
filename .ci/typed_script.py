"""A user's script, which must pass `mypy --strict` against the installed wheel. It is never run.

Strict mode reports a needless `type: ignore`, so each line that has one must be an error.
"""

from typing import Any, Literal, assert_type

import uc

case = uc.load("example").with_limit("L2", 180)
result = uc.solve(case, network="dc", gap=1e-3, time_limit=60, method="exact")
assert_type(result, uc.Result)
assert_type(result.status, Literal["optimal", "feasible", "infeasible", "no_solution"])
assert_type(result.cost, float | None)
summary: uc.Summary = result.summary
assert_type(summary["cost"], float | None)
assert_type(summary["energy_mwh"]["curtailed"], float)
assert_type(uc.check_schedule(case, result, n_1=True).ok, bool)
assert_type(uc.compare(result, uc.load_result("day")).cost_change, float)
assert_type(uc.evaluate(case, result, scenarios=4, workers=1).summary, dict[str, Any])
uc.solve(case="example", scenarios=uc.wind_scenarios(case, 50, keep=5, errors=uc.WindErrors(0.1)))
uc.sweep(case, limit={"L2": [200, 160]}, set={"lost_load_cost": [500.0]}, load=[0.9, 1])
uc.plot_study(uc.upgrades(case, 40, branch="L2"))
uc.hosting(case, "city", max_curtailment=0.1)
uc.pareto(case, "loss", points=3)

uc.solve(case, network="cd")  # type: ignore[arg-type]
uc.solve(case, method="swarm")  # type: ignore[arg-type]
uc.solve(case, time_limt=60)  # type: ignore[call-arg]
uc.sweep(case, network="cd")  # type: ignore[arg-type]
uc.pareto(case)  # type: ignore[call-arg]
uc.slove(case)  # type: ignore[attr-defined]
summary["kost"]  # type: ignore[typeddict-item]
