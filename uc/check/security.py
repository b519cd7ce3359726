"""What "secure" covers for a schedule, and what an AC flow finds after each outage."""

from collections.abc import Callable
from dataclasses import asdict, fields
from typing import Any

import pandas as pd

from cases.case import Case
from network.outages import Outage
from uc.check import CheckedSchedule
from uc.check.ac_outages import AfterOutages
from uc.check.violation import Violation
from uc.options import Options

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
    statement: dict[str, Any] = {"enforced": enforced, "reported": [], "not_covered": []}
    outages = checked.replay.outages if checked.replay else None
    if outages is None:
        if len(case.contingencies):
            statement["not_covered"].append("the case's contingencies, since N-1 was not asked for")
        return statement, None
    enforced.append(f"emergency limits on DC flows after each of {len(outages.covered)} outages")
    statement["not_covered"] = [
        f"the outage of {outage.name}, which splits the grid" for outage in outages.splitting
    ]
    if options.network != "ac":
        return statement, None

    given_up = dict(checked.schedule.outages_given_up) if options.n_1_ac else {}
    reported = [o for o in outages.covered if o.name in given_up or not options.n_1_ac]
    table, tried = _ac_after_outages(case, checked, reported, out_of_time)
    statement["broken_in_ac"] = table.outage.unique().tolist()
    if options.n_1_ac:
        count = len(outages.covered) - len(given_up)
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
    case: Case, checked: CheckedSchedule, outages: list[Outage], out_of_time: Callable[[], bool]
) -> tuple[pd.DataFrame, int]:
    replay = checked.replay
    assert replay is not None
    after, rows, tried = AfterOutages(case, checked.schedule, replay), [], 0
    for outage in outages:
        if out_of_time():
            break
        rows += [{"outage": outage.name, **asdict(found)} for found in after.violations(outage)]
        tried += 1
    return pd.DataFrame(
        rows, columns=["outage", *(field.name for field in fields(Violation))]
    ), tried
