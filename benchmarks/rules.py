"""A large day with one operating rule at a time, to 0.1%: python benchmarks/rules.py CASE

Each rule is drawn from the day's own schedule, so that it changes it.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from measure import print_header, print_row

import uc

LIMIT_S = 60


def with_budgets(case: uc.Case, counts: str, most: float, **units: list[str]) -> uc.Case:
    return case.replace(
        budgets=[{"budget": name, "counts": counts, "max_total": most} for name in units],
        budget_units=[{"budget": name, "unit": g} for name, group in units.items() for g in group],
    )


def on_the_grid(case: uc.Case, plain: uc.Result) -> Iterator[tuple[str, uc.Case]]:
    branches, flow_mw = case.branches, plain.branches.groupby("branch").p_mw.mean()
    degree = pd.concat([branches.from_bus, branches.to_bus]).value_counts()
    meshed = branches.index[(branches.from_bus.map(degree) > 3) & (branches.to_bus.map(degree) > 3)]
    most_mw = flow_mw[flow_mw[meshed].abs().nlargest(3).index]
    members = [{"interface": "I", "branch": k, "weight": np.sign(mw)} for k, mw in most_mw.items()]
    interface = {"interface": "I", "max_mw": 0.9 * most_mw.abs().sum()}
    yield (
        "An interface at 90% of its mean flow",
        case.replace(interfaces=[interface], interface_branches=members),
    )
    loaded = plain.branches.groupby("branch").loading_percent.max().nlargest(200).index
    ratings = [
        {"branch": k, "period": t, "limit_mva": branches.limit_mva[k] * (1 + 0.05 * np.sin(t))}
        for k in loaded
        for t in case.periods
    ]
    yield "Hourly ratings on the 200 fullest branches", case.replace(branch_periods=ratings)


def on_the_units(case: uc.Case, plain: uc.Result) -> Iterator[tuple[str, uc.Case]]:
    units = case.units
    largest_mwh = plain.dispatch[units.index].sum().nlargest(10) * case.step_h
    largest = list(largest_mwh.index)
    yield (
        "90% of the energy of 10 units",
        with_budgets(case, "energy", 0.9 * largest_mwh.sum(), B=largest),
    )
    starting = units.index[(plain.commitment.astype(int).diff() > 0).any()][:8]
    yield "No start for 8 units", with_budgets(case, "starts", 0, **{g: [g] for g in starting})
    steps = [
        {"unit": g, "phase": "start", "step": 1, "p_mw": mw / 2}
        for g, mw in units.p_min_mw[units.min_down_h >= 4][:50].items()
    ]
    yield "Trajectories for 50 units", case.replace(trajectories=steps)
    yield "The loss of any of 3 units", case.with_loss_covered(largest[:3])


if __name__ == "__main__":
    uc.solve("example", network="dc")  # so that no row pays for the imports
    day = uc.load(sys.argv[1])
    first = uc.solve(day, gap=1e-3)
    print_header("With", "Cost", "Gap", "Seconds")
    for name, own in (("No rule", day), *on_the_grid(day, first), *on_the_units(day, first)):
        result = uc.solve(own, gap=1e-3, time_limit=LIMIT_S)
        found = (f"{result.cost:,.0f}", f"{result.gap:.3%}") if result.cost else (result.status, "")
        print_row(name, *found, f"{result.seconds:.0f}")
