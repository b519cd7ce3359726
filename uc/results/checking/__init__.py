"""`uc check`: find a schedule, wherever it is kept, and put it before the checker."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cases.case import Case
from cases.errors import Findings, refuse
from uc.options import network_name
from uc.results.checking.scenarios import judge_scenarios
from uc.results.checking.single import CheckReport, judge_one
from uc.results.checking.sources import explained_by, find_schedule, missing_changes
from uc.results.result import Result, load_result

__all__ = ["CheckReport", "judge"]


def judge(
    case: Case,
    source: Result | pd.DataFrame | str | os.PathLike[str],
    network: str | None,
    n_1: bool | None,
    n_1_ac: bool | None = None,
) -> CheckReport:
    with explained_by(warning := missing_changes(case, source)):
        verdict = _judge(case, source, network, n_1, n_1_ac)
    return replace(verdict, warnings=(str(warning), *verdict.warnings)) if warning else verdict


def _judge(
    case: Case,
    source: Result | pd.DataFrame | str | os.PathLike[str],
    network: str | None,
    n_1: bool | None,
    n_1_ac: bool | None,
) -> CheckReport:
    findings, network = Findings(), network_name(network)
    sheets, claims = find_schedule(source, findings)
    if "scenarios" not in claims:
        return judge_one(case, sheets, claims, network, n_1, findings, n_1_ac)
    if n_1_ac:
        raise refuse("n-1-ac", "needs voltage set-points, which a stochastic result does not have")
    if isinstance(source, Result):
        result = source
    else:
        assert not isinstance(source, pd.DataFrame)
        path = Path(source).expanduser()
        result = load_result(path if path.is_dir() else path.parent)
    return judge_scenarios(case, result, network, n_1)
