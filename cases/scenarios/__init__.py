"""Other outcomes for a case's renewable plants, and the tables that hold them."""

import copy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cases.case import Case
from cases.combining import TableSource, read_tables
from cases.edits.additions import is_wind
from cases.errors import Findings, listed, refuse, suggestion
from cases.formats.rts_gmlc import as_hourly_sheet
from cases.parsing.limits import check_horizon
from cases.parsing.names import spelt_as
from cases.parsing.sheets import Parsed, Sheet
from cases.parsing.tables import parse_table
from cases.schema import Table
from cases.schema.field_kinds import PERIOD, number, text
from cases.schema.fields import ALL_WIND, AVAILABILITY
from cases.timeseries.alignment import in_periods_of
from cases.validate.plausibility import looks_per_unit, per_unit_advice

SCENARIOS = Table(
    "scenarios",
    "",
    ("period", "scenario"),
    (PERIOD, text("scenario", ""), number("probability", "", "", positive=True, at_most=1)),
    required=True,
    wide=AVAILABILITY.wide,
)
_ROUNDING_MW = 0.051  # series are often written with one decimal


@dataclass(frozen=True)
class Scenarios:
    """`mw` is by scenario, plant and period. The case's other plants keep their forecast."""

    names: list[str]
    probability: np.ndarray
    plants: list[str]
    mw: np.ndarray
    warnings: tuple[str, ...] = ()
    origin: str = ""  # in words: the file, or the seed and the error model

    def table(self) -> pd.DataFrame:
        count, _, periods = self.mw.shape
        keys = {
            "scenario": np.repeat(np.array(self.names, dtype=object), periods),
            "probability": np.repeat(self.probability, periods),
            "period": np.tile(np.arange(1, periods + 1), count),
        }
        by_plant = self.mw.transpose(1, 0, 2).reshape(len(self.plants), -1)
        return pd.DataFrame(keys | dict(zip(self.plants, by_plant, strict=True)))


def with_wind(case: Case, plants: list[str], mw: np.ndarray) -> Case:
    """The values must be those of a `Scenarios` for this case, so that they need no validation."""
    availability, windy = case.availability, copy.copy(case)
    availability[plants] = mw.T
    vars(windy)["_tables"] = case._tables | {"availability": availability}
    return windy


def with_followers(case: Case, found: Scenarios) -> Scenarios:
    """Adds each plant that follows one of theirs, and warns of the wind farms still left out."""
    plants, forecast_mw = case.renewables, case.availability
    own_farms = list(plants.index[is_wind(plants) & (plants.follows == "")])
    mw = dict(zip(found.plants, found.mw.transpose(1, 0, 2), strict=True))
    for name, leader in plants.follows[~plants.index.isin(found.plants)].items():
        leaders = own_farms if leader == ALL_WIND else [leader]
        if errors_mw := [mw[k] - forecast_mw[k].to_numpy() for k in leaders if k in mw]:
            size_mw = plants.capacity_mw[name]
            share = sum(errors_mw) / (plants.capacity_mw[leaders].sum() or np.inf)
            mw[name] = (forecast_mw[name].to_numpy() + size_mw * share).round(6).clip(0, size_mw)
    exact = [name for name in plants.index[is_wind(plants)] if name not in mw]
    warning = f"The scenarios leave out {listed(exact)}, whose wind is then exactly as forecast."
    return replace(
        found,
        plants=list(mw),
        mw=np.stack(list(mw.values()), axis=1),
        warnings=(*found.warnings, *[warning] * bool(exact)),
    )


def read_series(case: Case, source: TableSource, findings: Findings) -> tuple[Parsed, list[str]]:
    """A table with a column for some of the case's plants, and the names of those."""
    if isinstance(source, pd.DataFrame):
        sheet = Sheet.from_frame("scenarios", source, SCENARIOS)
    elif isinstance(source, str | Path) or hasattr(source, "__fspath__"):
        sheet = read_tables("scenarios", source, findings)["scenarios"]
    else:
        raise refuse("scenarios", f"must be a count, a table or a path, not {source!r}")
    capacity_mw = case.renewables.capacity_mw.to_dict()
    parsed = parse_table(SCENARIOS, as_hourly_sheet(sheet), findings, owners=capacity_mw)
    known = case.renewables.index
    spelled: dict[str, str] = {}
    for title in parsed.frame.columns[len(SCENARIOS.fields) :]:
        if not (name := spelt_as(title, known)):
            hint = suggestion(title, [*known, "scenario", "probability"])
            findings.error(sheet.source, f"is not a plant of the case{hint}", column=title)
        elif name in spelled.values():
            findings.error(sheet.source, f"is a second column for {name}", column=title)
        else:
            spelled[title] = name
    if not findings.problems and (parsed.frame.empty or not spelled):
        findings.error(sheet.source, "needs rows, and a column of MW for at least one plant")
    findings.raise_if_any()
    plants = [name for name in known if name in spelled.values()]
    for title, name in spelled.items():
        if looks_per_unit(parsed.frame[title].to_numpy(), capacity_mw[name]):
            findings.warn(sheet.source, per_unit_advice(name, capacity_mw[name]), column=title)
    energies = tuple(spelled[title] for title in parsed.energies)
    return replace(parsed, frame=parsed.frame.rename(columns=spelled), energies=energies), plants


def read_scenarios(case: Case, source: TableSource) -> Scenarios:
    findings = Findings()
    parsed, plants = read_series(case, source, findings)
    parsed = in_periods_of(case, parsed, findings)
    findings.raise_if_any()
    rows = parsed.frame
    if not rows.scenario.any():
        rows = rows.assign(scenario="actual")
    capacity_mw = case.renewables.capacity_mw[plants]

    def reject(faulty: pd.Series, column: str, cause: str) -> None:
        for position in rows.index[faulty]:
            findings.error(parsed.source, cause, parsed.row_numbers[position], column)

    stated = rows.groupby("scenario", sort=False).probability.first()
    last = len(case.periods)
    reject(rows.scenario == "", "scenario", "is blank, although other rows name their scenario")
    reject(rows.period > last, "period", f"the case has only {last} periods")
    reject(rows.duplicated(["scenario", "period"]), "period", "repeats an earlier row's period")
    differs = (rows.probability - rows.scenario.map(stated)).abs() > 1e-9
    reject(differs, "probability", "differs from an earlier row of this scenario")
    for plant, max_mw in capacity_mw.items():
        cause = f"is above the plant's capacity of {max_mw:g} MW"
        reject(rows[plant] > max_mw + _ROUNDING_MW, plant, cause)
    for name, periods in rows[rows.scenario != ""].groupby("scenario", sort=False).period:
        if missing := set(case.periods).difference(periods):
            cause = f"scenario '{name}' has no row for period {min(missing)}"
            findings.error(parsed.source, cause, column="period")
    findings.raise_if_any()

    names, probability = list(stated.index), _probabilities(stated, parsed.source, findings)
    check_horizon(parsed.source, len(names) * len(plants), last)
    ordered = rows.set_index(["scenario", "period"]).reindex(
        pd.MultiIndex.from_product([names, case.periods])
    )
    mw = np.minimum(ordered[plants].to_numpy(float), capacity_mw.to_numpy())
    mw = mw.reshape(len(names), last, len(plants)).transpose(0, 2, 1)
    return Scenarios(names, probability, plants, mw, tuple(findings.warnings))


def _probabilities(stated: pd.Series, source: str, findings: Findings) -> np.ndarray:
    """Equal if none is given. A sum that is off only by rounding is scaled to 1."""
    if stated.isna().all():
        return np.full(len(stated), 1 / len(stated))
    for name in stated.index[stated.isna()]:
        findings.error(source, f"scenario '{name}' has none, unlike others", column="probability")
    if not findings.problems and abs(stated.sum() - 1) > 0.0101:
        cause = f"the scenarios' probabilities add up to {stated.sum():g}, not 1"
        findings.error(source, cause, column="probability")
    findings.raise_if_any()
    return stated.to_numpy() / stated.sum()
