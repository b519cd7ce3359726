"""`uc check`: find a schedule, wherever it is kept, and put it before the checker."""

import os
from copy import deepcopy
from dataclasses import replace

import pandas as pd

from cases.case import Case
from cases.errors import Findings, refuse
from uc.results.checking.scenarios import judge_scenarios
from uc.results.checking.single import CheckReport, judge_one
from uc.results.checking.sources import explained_by, find_schedule, folder_of, missing_changes
from uc.results.result import Result, load_result

__all__ = ["CheckReport", "judge"]

_OLDER_RULE = (
    "An earlier release solved this, and let units that could not start hold non-spinning reserve. "
    "It passes only under that rule (reserve_ignores_availability); solve it again."
)


def judge(
    case: Case,
    source: Result | pd.DataFrame | str | os.PathLike[str],
    network: str | None,
    n_1: bool | None,
    n_1_ac: bool | None = None,
) -> CheckReport:
    findings = Findings()
    with explained_by(warning := missing_changes(case, source)):
        sheets, claims = find_schedule(source, findings)

        def judged(case: Case) -> CheckReport:
            if "scenarios" not in claims:
                return judge_one(case, sheets, claims, network, n_1, deepcopy(findings), n_1_ac)
            if n_1_ac:
                cause = "needs voltage set-points, which a stochastic result does not have"
                raise refuse("n-1-ac", cause)
            result = source if isinstance(source, Result) else load_result(folder_of(source))
            return judge_scenarios(case, result, network, n_1)

        verdict, notes = judged(case), [str(warning)] * bool(warning)
        is_older = claims and "rules" not in claims and len(case.reserve_products)
        if is_older and not verdict.ok:
            as_solved = judged(case.replace(reserve_ignores_availability=True))
            if as_solved.ok:
                verdict, notes = as_solved, [*notes, _OLDER_RULE]
    return replace(verdict, warnings=(*notes, *verdict.warnings))
