"""The immutable description of one study."""

import os
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cases import edits
from cases.edits.methods import EditMethods
from cases.errors import Findings, refuse, suggestion
from cases.labels import runs
from cases.parsing.cells import as_text
from cases.parsing.column_map import parse_rules
from cases.parsing.limits import check_horizon
from cases.parsing.sheets import Parsed, Sheet, is_given
from cases.parsing.tables import empty_table, parse_settings, parse_table
from cases.saving import save_case
from cases.schema import Table
from cases.schema.fields import FORMAT, SETTINGS, TABLES
from cases.timeseries.horizon import WITHOUT_TOTAL, complete_demand
from cases.timeseries.preparing import Clock, ReadOptions, prepared_case
from cases.validate import Draft, validate
from cases.validate.costs import NO_COST, report_no_cost, report_unpriced, states_costs


class Case(EditMethods):
    """A validated study: labelled pandas tables and a few settings. See docs/case-format.md.

    Build one with `uc.load` or `Case.from_tables`. It cannot be changed: `replace` and the `with_`
    methods return a validated copy, and raise `InputError` for anything that does not fit.

    Example:
        >>> uc.load("example").replace(name="Monday")
        <Case 'Monday': 3 units, 1 renewables, 3 buses, 6 periods>
    """

    def __init__(
        self,
        sheets: Mapping[str, Sheet | Parsed | None],
        settings: Mapping[str, Any],
        settings_source: str = "settings",
        findings: Findings | None = None,
        options: ReadOptions | None = None,
        base: "Case | None" = None,
    ) -> None:
        """For readers only. Raises `InputError` with these findings and all further ones.

        `options` are given with sheets that a user wrote, which are then prepared first. `base`
        gives the tables that `sheets` does not name, and what is known of them is not found again.
        """
        findings, settings = findings or Findings(), dict(settings)
        own_rules = parse_rules(
            settings.pop("columns", None), f"{settings_source}, setting columns"
        )
        values = parse_settings(settings_source, settings, findings)
        if values["format"] > FORMAT:
            cause = f"format {values['format']} needs a newer uc-scheduler; this reads {FORMAT}"
            raise refuse(settings_source, cause)
        kept = {name: _as_parsed(base, name) for name in TABLES if base and name not in sheets}
        sheets = {name: part for name, part in kept.items() if len(part.frame)} | dict(sheets)
        if options:
            options.add_settings(own_rules)
            sheets = prepared_case(sheets, options, Clock.of(values), findings)
        tables = TABLES | ({"demand": WITHOUT_TOTAL} if is_given(sheets.get("bus_demand")) else {})
        parsed: dict[str, Parsed] = {}
        for name, table in tables.items():
            parsed[name] = _parse(table, sheets.get(name), parsed, findings)
        complete_demand(parsed, values, findings)
        elements = sum(len(parsed[n].frame) for n in ("units", "renewables", "buses", "storage"))
        check_horizon(parsed["demand"].source, elements, len(parsed["demand"].frame))
        draft = Draft(parsed, values["step_minutes"] / 60, findings, kept)
        passed = validate(draft, base._passed if base and base.step_h == draft.step_h else {})
        findings.raise_if_any()
        if not states_costs(draft, zero_counts=NO_COST not in findings.earlier_doubts):
            report_no_cost(draft)
            findings.raise_if_any()
        else:
            report_unpriced(draft)
        values["format"] = max(
            *(table.format_of(parsed[name].frame) for name, table in TABLES.items()),
            *(field.since for field in SETTINGS if values[field.name] != field.default),
        )
        vars(self).update(
            _tables={
                name: base._tables[name]
                if base and draft.is_unchanged(name)
                else _labelled(TABLES[name], part.frame)
                for name, part in parsed.items()
            },
            _passed=passed,
            _settings=values,
            _doubts=findings.doubts,
            _warnings=tuple(dict.fromkeys([*findings.warnings, *findings.doubts.values()])),
        )

    @classmethod
    def from_tables(cls, **parts: Any) -> "Case":
        """A case from tables and settings, each by its name in docs/case-format.md.

        Args:
            **parts: A table is a DataFrame, or whatever `pandas.DataFrame` takes. `units` and
                `demand` are required.

        Raises:
            InputError: With every fault in the tables.

        Example:
            >>> units = [{"unit": "A", "p_min_mw": 0, "p_max_mw": 90, "cost_linear": 10}]
            >>> case = uc.Case.from_tables(units=units, demand={"period": [1], "demand_mw": [50]})
            >>> uc.solve(case).cost
            500.0
        """
        return cls(*split_parts(parts), options=ReadOptions())

    def replace(self, **parts: Any) -> "Case":
        """A copy with other tables or settings, validated again.

        Args:
            **parts: As in `from_tables`. None removes a table, or resets a setting.

        Example:
            >>> case = uc.load("example")
            >>> case.replace(units=case.units.assign(min_up_h=2)).units.min_up_h.tolist()
            [2.0, 2.0, 2.0]
        """
        edited = (
            f"{name} edited" if name in TABLES else f"{name} = {part}"
            for name, part in parts.items()
        )
        return self._replaced(parts, self._findings(), edited, ReadOptions())

    def _changed(self, change: str, /, **parts: Any) -> Self:
        return self._replaced(parts, self._findings(), [change])

    def _findings(self) -> Findings:
        """What a case that is derived from this one starts with."""
        findings = Findings()
        findings.warnings += [text for text in self.warnings if text not in self._doubts.values()]
        findings.earlier_doubts = self._doubts
        return findings

    def _replaced(
        self,
        parts: Mapping[str, Any],
        findings: Findings,
        changes: Iterable[str],
        options: ReadOptions | None = None,
    ) -> Self:
        sheets, settings = split_parts(parts)
        case = type(self)(sheets, self._settings | settings, "settings", findings, options, self)
        vars(case).update(
            _changes=(*self._changes, *changes), _origin=self._origin, _options=self._options
        )
        return case

    def with_limit(self, branch: str | int, limit_mva: float | None) -> "Case":
        """A copy with another limit on a branch. The emergency limit keeps its ratio to it.

        Args:
            branch: Its name, or "FROM-TO" for each circuit between two buses.
            limit_mva: The new limit. None lifts both limits.

        Example:
            >>> uc.load("example").with_limit("north-city", 120).branches.limit_mva.tolist()
            [200.0, 120.0, 200.0]
        """
        parts = edits.limited(self, branch, limit_mva)
        limit = "none" if limit_mva is None else as_text(limit_mva)
        return self._changed(f"--limit {branch}={limit}", **parts)

    def with_all_on(self) -> "Case":
        """A copy in which every unit runs throughout, except where the case takes it out.

        Minimum times no longer apply. A unit that was off still pays for its start.

        Example:
            >>> uc.load("example").with_all_on().units.must_run.tolist()
            [True, True, True]
        """
        units = self.units.assign(must_run=True, min_up_h=0, min_down_h=0)
        return self._changed("--all-on", units=units)

    def with_fixed(self, unit: str, on: bool, periods: Iterable[int] | None = None) -> "Case":
        """A copy with a unit held on, or taken out, so that it holds no reserve either.

        Args:
            unit: Its name.
            on: The state that it must have.
            periods: Counted from 1; by default all.

        Example:
            >>> case = uc.load("example").with_fixed("peaker", True, [1])
            >>> int(uc.solve(case, network="none").commitment.peaker[1])
            1
        """
        return self._in_periods(f"--fix {unit}={'on' if on else 'off'}", unit, periods, "on", on)

    def _in_periods(
        self, change: str, unit: str, periods: Iterable[int] | None, column: str, value: float
    ) -> "Case":
        chosen = None if periods is None else list(periods)
        table = edits.in_periods(self, unit, chosen, column, value)
        when = "" if chosen is None else f":{runs(chosen).replace(' ', '')}"
        return self._changed(change + when, unit_periods=table)

    def with_derating(
        self, unit: str, p_max_mw: float, periods: Iterable[int] | None = None
    ) -> "Case":
        """A copy with a lower maximum for a unit.

        Args:
            unit: Its name.
            p_max_mw: The maximum. Below the unit's minimum, it keeps the unit off.
            periods: Counted from 1; by default all.

        Example:
            >>> uc.load("example").with_derating("coal", 250, [3, 4]).unit_periods.period.tolist()
            [3, 4]
        """
        change = f"--derate {unit}={as_text(p_max_mw)}"
        return self._in_periods(change, unit, periods, "p_max_mw", p_max_mw)

    def with_commitment(self, commitment: pd.DataFrame | str | os.PathLike[str]) -> "Case":
        """A copy with units fixed on or off. What the table leaves out stays free.

        A unit that is left off may still hold non-spinning reserve, unless the case takes it out.

        Args:
            commitment: A table, a CSV file or a result folder. A table has the columns period,
                unit and on, or period and one column per unit.

        Example:
            >>> plan = uc.solve("example", network="none").commitment
            >>> len(uc.load("example").with_commitment(plan).unit_periods)
            18
        """
        change = f"--commitment {edits.source_name(commitment)}"
        return self._changed(change, unit_periods=edits.committed(self, commitment))

    def with_demand(self, demand_mw: float | Iterable[float]) -> "Case":
        """A copy with other demands. The case's other profiles are cut to their number.

        Args:
            demand_mw: One for each period, or a single number for one period.

        Example:
            >>> uc.load("example").with_demand([200, 250]).periods
            range(1, 3)
        """
        values = list(demand_mw) if isinstance(demand_mw, Iterable) else [demand_mw]
        demand = pd.DataFrame({"period": range(1, len(values) + 1), "demand_mw": values})
        findings = self._findings()
        change = f"--demand-mw {','.join(map(as_text, values))}"
        return self._replaced(edits.with_demand(self, demand, findings), findings, [change])

    def with_pollutant(self, pollutant: str, **values: float | bool | None) -> "Case":
        """A copy with a price or a cap on a pollutant.

        Args:
            pollutant: One that the table `emissions` names, in any letter case.
            **values: Columns of the table `pollutants`, such as `price` or `cap_total`.

        Example:
            >>> case = uc.load("example")
            >>> case = case.replace(emissions=[{"unit": "coal", "pollutant": "CO2", "linear": 0.9}])
            >>> case.with_pollutant("co2", price=30).pollutants.price.to_dict()
            {'CO2': 30.0}
        """
        parts = {"pollutants": edits.with_pollutant(self, pollutant, values)}
        return self._replaced(parts, self._findings(), edits.pollutant_options(pollutant, values))

    def without(self, *features: str) -> "Case":
        """A copy with some features left out.

        Args:
            *features: Any of "ramps", "losses", "valves" and "zones".

        Example:
            >>> len(uc.load("eld15_zones").without("zones", "losses").zones)
            0
        """
        parts = edits.without(self, features)
        return self._changed(f"--without {','.join(features)}", **parts)

    def save(self, destination: str | os.PathLike[str]) -> None:
        """Write the case, so that `uc.load` gives it back.

        Args:
            destination: An .xlsx or .json file, or else a folder that is new or empty.

        Raises:
            InputError: If it exists. Nothing is overwritten.

        Example:
            >>> uc.load("example").save("mine.xlsx")
            >>> uc.load("mine.xlsx") == uc.load("example")
            True
        """
        save_case(self, Path(destination).expanduser())


def split_parts(
    parts: Mapping[str, Any],
) -> tuple[dict[str, Sheet | Parsed | None], dict[str, Any]]:
    sheets: dict[str, Sheet | Parsed | None] = {}
    settings = {}
    for name, part in parts.items():
        if name not in TABLES:
            if isinstance(part, pd.DataFrame | list | dict) and name != "columns":
                raise refuse(name, f"unknown table{suggestion(name, TABLES)}")
            settings[name] = part
        elif isinstance(part, Sheet | Parsed | None):
            sheets[name] = part
        else:
            try:
                sheets[name] = Sheet.from_frame(name, pd.DataFrame(part), TABLES[name])
            except (TypeError, ValueError) as error:
                raise refuse(name, f"is not a table ({error})") from None
    return sheets, settings


def _parse(
    table: Table, sheet: Sheet | Parsed | None, earlier: Mapping[str, Parsed], findings: Findings
) -> Parsed:
    if not isinstance(sheet, Sheet):
        return sheet or empty_table(table)
    owners = {}
    if table.wide and table.wide.refers_to:
        frame = earlier[table.wide.refers_to].frame
        sizes_mw = frame.get("capacity_mw", [float("nan")] * len(frame))
        owners = dict(zip(frame.iloc[:, 0], sizes_mw, strict=True))
    return parse_table(table, sheet, findings, owners=owners)


def _as_parsed(case: Case, name: str) -> Parsed:
    table, frame = TABLES[name], case._tables[name]
    if not len(frame):
        return empty_table(table)
    rows = range(1, len(frame) + 1)
    return Parsed(name, table.unlabelled(frame), rows, given=frozenset(frame.columns))


@cache
def _without_rows(name: str) -> pd.DataFrame:
    """Shared by all cases, since most of their tables are empty."""
    table, frame = TABLES[name], empty_table(TABLES[name]).frame
    return (frame.set_index(table.index) if table.index else frame).copy()


def _labelled(table: Table, frame: pd.DataFrame) -> pd.DataFrame:
    """A copy has its like columns in one block, which makes each further copy quick."""
    if frame.empty and not table.wide:
        return _without_rows(table.name)
    frame = frame.set_index(table.index) if table.index else frame
    return (frame.sort_index() if table.index == "period" else frame).copy()
