"""A folder in the layout of RTS-GMLC: its tables, and the day-ahead series that they point to."""

import datetime as dt
from functools import cache
from pathlib import Path

import pandas as pd

from cases.errors import Findings, listed, refuse
from cases.formats.builder import Builder
from cases.formats.rts_gmlc.fields import FIELDS
from cases.formats.rts_gmlc.files import SourceRow, SourceTable, name_key, read_series
from cases.parsing.limits import check_horizon

POINTERS = "timeseries_pointers"


class DataSet:
    def __init__(self, folder: Path, day: dt.date | None, hours: int) -> None:
        self.folder, self.day, self.hours = folder, day, hours
        self.built = Builder(str(folder), Findings())
        self.times: list[dt.datetime] = []
        self.pointers = {
            (row.code("Object"), row.text("Parameter")): row.text("Data File")
            for row in self.rows(POINTERS)
            if row.text("Simulation").upper() == "DAY_AHEAD"
        }
        self._unused = dict(self.pointers)
        self._table = cache(self._read_table)
        self._window = cache(self._read_window)
        rows = self.rows("simulation_objects", is_optional=True)
        self.settings = {row.text("Simulation_Parameters"): row for row in rows}
        self.step_minutes = 60.0
        if row := self.settings.get("Period_Resolution"):
            self.step_minutes = row["DAY_AHEAD"] / 60
            if self.step_minutes < 1 or hours * 60 % self.step_minutes:
                raise row.error("DAY_AHEAD", f"must be at least 60 s, and divide {hours} hours")
        self.periods = round(hours * 60 / self.step_minutes)
        check_horizon(str(folder), len(self.pointers), self.periods)

    def rows(self, name: str, is_optional: bool = False) -> list[SourceRow]:
        path = self.folder / f"{name}.csv"
        if is_optional and not path.exists():
            return []
        table = SourceTable(path, self.built.findings)
        table.check_fields(FIELDS, name, self.built.findings)
        return table.rows()

    def series(self, name: str, parameter: str, usual: float | None = None) -> list[float]:
        """In the periods that are picked. Without a pointer it is `usual` throughout."""
        if usual is not None and (name, parameter) not in self.pointers:
            return [usual] * self.periods
        return self.column(name, parameter, name)

    def column(self, name: str, parameter: str, title: str) -> list[float]:
        """The series of an object that its file may call by another title."""
        if (pointer := self.pointers.get((name, parameter))) is None:
            cause = f"has no DAY_AHEAD row for the {parameter} of {name}"
            raise refuse(self.folder / f"{POINTERS}.csv", cause)
        self._unused.pop((name, parameter), None)
        return self._pick(self._window(pointer), pointer, title).tolist()

    def peak_mw(self, name: str) -> float:
        """Over the whole file, so that it does not depend on the day."""
        pointer = self.pointers[name, "PMax MW"]
        return float(self._pick(self._table(pointer), pointer, name).max())

    def warn_of_unused_series(self) -> None:
        if names := [f"the {parameter} of {name}" for name, parameter in self._unused]:
            cause = f"these series are not used: {listed(names)}"
            self.built.findings.warn(str(self.folder / f"{POINTERS}.csv"), cause)

    def _pick(self, table: pd.DataFrame, pointer: str, title: str) -> pd.Series:
        exact = [name for name in ("value", title) if name in table]
        if not (found := exact or [name for name in table if name_key(name) == name_key(title)]):
            raise refuse(self._find(pointer), f"has no column '{title}'")
        return table[found[0]].astype(float)

    def _find(self, pointer: str) -> Path:
        """Pointers differ from the folders in letter case, and may not leave the data set."""
        path = self.folder.resolve()
        root = path.parent
        for part in pointer.replace("\\", "/").split("/"):
            entries = (
                {entry.name.lower(): entry for entry in path.iterdir()} if path.is_dir() else {}
            )
            path = path.parent if part == ".." else entries.get(part.lower(), path / part)
            if not path.is_relative_to(root):
                raise refuse(self.folder / f"{POINTERS}.csv", f"'{pointer}' leaves the data set")
        return path

    def _read_table(self, pointer: str) -> pd.DataFrame:
        table = read_series(path := self._find(pointer), self.built.findings)
        if "Period" not in table:  # one row per day, one column per period
            table = table.melt(["Year", "Month", "Day"], var_name="Period").astype({"Period": int})
        into_day = pd.to_timedelta((table.Period - 1) * self.step_minutes, "min")
        if into_day.max() >= pd.Timedelta(days=1):
            cause = f"has more periods in a day than fit at {self.step_minutes:g} minutes each"
            raise refuse(path, f"{cause}; Period_Resolution in simulation_objects.csv sets that")
        table.index = pd.to_datetime(table[["Year", "Month", "Day"]]) + into_day
        if table.index.has_duplicates:
            raise refuse(path, f"has {table.index[table.index.duplicated()][0]} twice")
        return table

    def _read_window(self, pointer: str) -> pd.DataFrame:
        table = self._table(pointer)
        if not self.times:
            self.day = self.day or table.index.min().date()
            step = pd.Timedelta(minutes=self.step_minutes)
            self.times = list(pd.date_range(self.day, periods=self.periods, freq=step))
        if not pd.Index(self.times).isin(table.index).all():
            span = f"{table.index.min():%Y-%m-%d} to {table.index.max():%Y-%m-%d}"
            cause = f"covers {span}, not {self.hours} hours from {self.day}"
            raise refuse(self._find(pointer), cause)
        return table.loc[self.times]
