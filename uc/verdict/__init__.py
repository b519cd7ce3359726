"""`uc check`: find a schedule, wherever it is kept, and put it before the checker."""

import os
from pathlib import Path

import pandas as pd

from cases.case import Case
from cases.errors import Findings
from uc.result import Result
from uc.store import load_result
from uc.verdict.scenarios import judge_scenarios
from uc.verdict.single import Verdict, judge_one
from uc.verdict.sources import find_schedule, pandapower_net

__all__ = ["Verdict", "judge", "pandapower_net"]


def judge(
    case: Case,
    source: Result | pd.DataFrame | str | os.PathLike[str],
    network: str | None,
    n_1: bool | None,
) -> Verdict:
    findings = Findings()
    sheet, shedding, claims = find_schedule(source, findings)
    if "scenarios" not in claims:
        return judge_one(case, sheet, shedding, claims, network, n_1, findings)
    if isinstance(source, Result):
        result = source
    else:
        assert not isinstance(source, pd.DataFrame)
        path = Path(source).expanduser()
        result = load_result(path if path.is_dir() else path.parent)
    return judge_scenarios(case, result, network, n_1)
