"""What "secure" covers for a schedule, and what an AC flow finds after each outage."""

from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any

import pandas as pd

from cases.case import Case
from cases.content import has_rows
from uc.check import CheckedSchedule
from uc.check.grid.ac_outages import AfterOutages
from uc.check.violation import Violation
from uc.options import Options

_OF_TABLES = {
    "reserve_products": "reserve products",
    "budgets": "budgets",
    "trajectories": "trajectories",
    "interfaces": "interfaces",
}
_OF_NETWORK = {
    "none": [],
    "dc": ["DC branch limits"],
    "ac": ["AC power balance", "branch limits at both ends", "voltage limits", "reactive limits"],
}


def assess_security(
    case: Case,
    checked: CheckedSchedule,
    options: Options,
    out_of_time: Callable[[], bool] = lambda: False,
) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """A statement of scope and, with N-1 on the AC network, a table of what each outage breaks."""
    enforced = ["unit limits", "balance", "reserve", *_OF_NETWORK[options.network]]
    if case.settings["reserve_covers_largest_unit"]:
        enforced.append("reserve for the largest running unit")
    enforced += [text for table, text in _OF_TABLES.items() if has_rows(case, table)]
    if count := case.units.loss_covered.sum():
        through = " through the grid, by DC flows" * (options.network != "none")
        enforced.append(
            f"replacing each of {count} unit{'s' * int(count > 1)} from reserve{through}"
        )
    statement: dict[str, Any] = {"enforced": enforced, "reported": [], "not_covered": []}
    if options.network == "none" and has_rows(case, "interface_branches"):
        statement["not_covered"].append("interfaces over branches, since there is no network")
    if not (by_topology := checked.replay.by_topology if checked.replay else []):
        if len(case.contingencies):
            statement["not_covered"].append("the case's contingencies, since N-1 was not asked for")
        return statement, None
    covered = list(dict.fromkeys(outage.name for part in by_topology for outage in part.covered))
    splitting = dict.fromkeys(outage.name for part in by_topology for outage in part.splitting)
    enforced.append(f"emergency limits on DC flows after each of {len(covered)} outages")
    statement["not_covered"] = [
        f"the outage of {name}, which splits the grid"
        + " during planned outages" * (name in covered)
        for name in splitting
    ]
    if options.network != "ac":
        return statement, None

    given_up = dict(checked.schedule.outages_given_up) if options.n_1_ac else {}
    reported = [name for name in covered if name in given_up or not options.n_1_ac]
    table, tried = _ac_after_outages(case, checked, reported, out_of_time)
    statement["broken_in_ac"] = table.outage.unique().tolist()
    if options.n_1_ac:
        count = len(covered) - len(given_up)
        enforced.append(f"an AC operating point after each of {count} outages")
        statement["given_up_in_ac"] = given_up
        statement["not_covered"] += [
            f"the outage of {n} in AC, {why}" for n, why in given_up.items()
        ]
        return statement, table
    found = ", ".join(
        f"{count} on {rule}" for rule, count in table.groupby("rule").outage.nunique().items()
    )
    statement["reported"].append(
        f"AC flows after {tried} outages, with set-points unchanged: "
        + (f"{table.outage.nunique()} break a limit ({found})" if found else "none breaks a limit")
    )
    if untried := len(reported) - tried:
        statement["not_covered"].append(f"AC flows after {untried} outages, for lack of time")
    return statement, table


def _ac_after_outages(
    case: Case, checked: CheckedSchedule, outages: list[str], out_of_time: Callable[[], bool]
) -> tuple[pd.DataFrame, int]:
    replay = checked.replay
    assert replay is not None
    rows, tried = [], 0
    topologies = [
        (AfterOutages(case, checked.schedule, replay, k), {o.name: o for o in part.covered})
        for k, part in enumerate(replay.by_topology)
    ]
    for name in outages:
        if out_of_time():
            break
        for after, covered in topologies:
            found = after.violations(covered[name]) if name in covered else ()
            rows += [{"outage": name, **asdict(violation)} for violation in found]
        tried += 1
    return pd.DataFrame(
        rows, columns=["outage", *(field.name for field in fields(Violation))]
    ), tried
