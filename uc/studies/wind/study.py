"""The outcome of replaying one or several commitments."""

import json
import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cases.case import Case
from uc.report.pages.wind_study import sentences, wind_study_charts, wind_study_page
from uc.report.plots import as_figures
from uc.results.storage.folder import RESULT_FORMAT, save_tables
from uc.studies.wind.statistics import statistics


@dataclass(frozen=True, eq=False, repr=False)
class WindStudy:
    """`replays` has a row for each policy and scenario; `wind` is the table of those scenarios."""

    case: Case
    replays: pd.DataFrame
    wind: pd.DataFrame
    facts: dict[str, Any]

    @property
    def statistics(self) -> pd.DataFrame:
        """The mean with its 95% interval, and quantiles, by policy and measure."""
        return statistics(self.replays)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"statistics": self.statistics, "replays": self.replays, "scenario_wind": self.wind}

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        policies: dict[str, Any] = {
            policy: {
                "planned_cost": self.facts["planned_cost"].get(policy),
                "no_schedule": int(rows.cost.isna().sum()),
                "shed_probability": float(rows.probability[rows.shed_mwh > 0].sum()),
                "secure_probability": float(rows.probability[rows.secure].sum()),
            }
            for policy, rows in self.replays.groupby("policy", sort=False)
        }
        for row in json.loads(self.statistics.to_json(orient="records")):
            policies[row.pop("policy")][row.pop("measure")] = row
        return {
            "format": RESULT_FORMAT,
            "case": self.case.name,
            "scenarios": self.replays.scenario.nunique(),
            "secure": bool(self.replays.secure.all()),
            "policies": policies,
            **self.facts,
        }

    def plot(self) -> dict[str, Any]:
        """The report's charts as Plotly figures, by title."""
        return as_figures(wind_study_charts(self.tables, self.case))

    def save(self, folder: str | os.PathLike[str]) -> None:
        summary, tables = self.summary, self.tables
        save_tables(folder, self.case, summary, tables, wind_study_page(summary, tables, self.case))

    def __repr__(self) -> str:
        return "\n".join(sentences(self.summary, self.replays))
