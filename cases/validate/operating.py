"""The rules of hourly data, fuels, interfaces, budgets and trajectories."""

import numpy as np

from cases.schema.fields import POLYNOMIAL_COST
from cases.validate.draft import Draft
from cases.validate.equipment import ROUNDING_MW, check_order, check_order_by_period


def check_hourly_costs(draft: Draft) -> None:
    rows = draft["unit_periods"]
    for field in POLYNOMIAL_COST:
        if (given := rows[rows[field.name].notna()]).empty:
            continue
        has_curve = given.unit.isin([*draft["cost_points"].unit, *draft["cost_segments"].unit])
        cause = "must be blank, since '{unit}' has a piecewise curve; use the table offers"
        draft.reject("unit_periods", given[has_curve], field.name, cause)
        offered = given.set_index(["unit", "period"]).index.isin(
            draft["offers"].set_index(["unit", "period"]).index
        )
        cause = "must be blank, since offers gives the cost of '{unit}' in period {period}"
        draft.reject("unit_periods", given[offered], field.name, cause)


def check_offers(draft: Draft) -> None:
    key, limits = ["unit", "period"], ["p_min_mw", "p_max_mw"]
    hourly = draft["unit_periods"].drop_duplicates(key).set_index(key)[limits]
    rows = draft.with_unit("offers", *limits).join(hourly, on=key).sort_values("p_mw")
    rows = rows.fillna({name: rows[f"unit_{name}"] for name in limits}).query(
        "p_min_mw <= p_max_mw"
    )
    first, last = (rows.drop_duplicates(key, keep=end) for end in ("first", "last"))
    cause = "the offer of '{unit}' in period {period} starts at {p_mw:g} MW, above {p_min_mw:g}"
    draft.reject("offers", first[first.p_mw > first.p_min_mw + ROUNDING_MW], "p_mw", cause)
    cause = "the offer of '{unit}' in period {period} ends at {p_mw:g} MW, below {p_max_mw:g}"
    draft.reject("offers", last[last.p_mw < last.p_max_mw - ROUNDING_MW], "p_mw", cause)


def check_startup_fuel(draft: Draft) -> None:
    if draft["startup_costs"].startup_fuel.isna().all():
        return
    steps = draft["startup_costs"].dropna(subset="startup_fuel").sort_values("after_off_h")
    hot = draft["unit_fuels"].drop_duplicates("unit").set_index("unit").startup_fuel
    cause = "'{unit}' has no row in unit_fuels"
    draft.reject("startup_costs", steps[~steps.unit.isin(hot.index)], "startup_fuel", cause)
    steps["warmer"] = steps.groupby("unit").startup_fuel.shift().fillna(steps.unit.map(hot))
    cause = "{startup_fuel:g} is less than for a start after a shorter rest, {warmer:g}"
    draft.reject("startup_costs", steps[steps.startup_fuel < steps.warmer], "startup_fuel", cause)


def check_planned_outages(draft: Draft) -> None:
    rows, branches = draft["branch_periods"], draft["branches"]
    revived = rows[rows.branch.isin(branches.branch[~branches.in_service]) & (rows.in_service == 1)]
    cause = "'{branch}' is out in branches; put it in service there, and list the periods it is out"
    draft.reject("branch_periods", revived, "in_service", cause)


def check_interfaces(draft: Draft) -> None:
    interfaces = draft["interfaces"]
    check_order_by_period(draft, "interfaces", "min_mw", "max_mw")
    terms = [*draft["interface_branches"].interface, *draft["interface_units"].interface]
    cause = "'{interface}' has no row in interface_branches or interface_units"
    draft.reject("interfaces", interfaces[~interfaces.interface.isin(terms)], "interface", cause)
    twice = interfaces[interfaces.interface.isin(draft["branches"].branch)]
    draft.reject("interfaces", twice, "interface", "'{interface}' is also the name of a branch")


def check_budgets(draft: Draft) -> None:
    budgets, members, last = draft["budgets"], draft["budget_units"], len(draft["demand"])
    check_order(draft, "budgets", "min_total", "max_total")
    for name in ("first_period", "last_period"):
        cause = f"period {{{name}:g}} is beyond the last period of demand, {last}"
        draft.reject("budgets", budgets[budgets[name] > last], name, cause)
    backward = budgets[(budgets.first_period > budgets.last_period) & (budgets.last_period > 0)]
    draft.reject("budgets", backward, "first_period", "{first_period:g} is after last_period")
    floors = budgets[budgets.min_total.notna() & (budgets.counts != "energy")]
    draft.reject("budgets", floors, "min_total", "only a budget of energy can have a minimum")
    cause = "'{budget}' has no row in budget_units"
    draft.reject("budgets", budgets[~budgets.budget.isin(members.budget)], "budget", cause)
    burning = members[members.budget.isin(budgets.budget[budgets.counts == "fuel"])]
    unknown = burning[~burning.unit.isin(draft["unit_fuels"].unit)]
    draft.reject("budget_units", unknown, "unit", "'{unit}' has no row in unit_fuels")
    points = draft["fuel_points"].sort_values("p_mw")
    points = points[points.unit.isin(burning.unit)]
    slope = points.groupby("unit").fuel_use.diff() / points.groupby("unit").p_mw.diff()
    falls = slope.groupby(points.unit).diff() < -1e-9 * np.maximum(slope.abs(), 1)
    cause = "the slope falls here, but a fuel budget needs a convex curve of '{unit}'"
    draft.reject("fuel_points", points[falls], "fuel_use", cause)


def check_trajectories(draft: Draft) -> None:
    rows = draft.with_unit("trajectories", "min_down_h", "p_max_mw").sort_values("step")
    most = np.maximum(np.ceil(rows.unit_min_down_h / draft.step_h - 1e-9), 1)
    cause = "{step} periods do not fit into the min_down_h of '{unit}', {unit_min_down_h:g}"
    draft.reject("trajectories", rows[rows.step > most], "step", cause)
    after_gap = rows[rows.step > rows.groupby(["unit", "phase"]).step.shift().fillna(0) + 1]
    draft.reject("trajectories", after_gap, "step", "the step before {step} is missing")
    cause = "{p_mw:g} is above the p_max_mw of '{unit}', {unit_p_max_mw:g}"
    draft.reject("trajectories", rows[rows.p_mw > rows.unit_p_max_mw], "p_mw", cause)
    if draft.has("loss_b") or draft["units"].loss_b0.any():
        cause = "cannot be combined with a loss formula, which knows running units only"
        draft.reject_row("trajectories", None, None, cause)
