"""The RTS-GMLC data set: its folders SourceData and timeseries_data_files, day-ahead series."""

import datetime as dt
import re
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case import Case
from cases.errors import Findings, InputError, refuse
from cases.formats.builder import Builder
from cases.formats.rts_gmlc_tables import SourceRow, SourceTable, read_series
from cases.formats.snapshot import converter_range
from cases.sheets import Sheet
from cases.spans import Span

_PLANT_KINDS = {"WIND": "wind", "PV": "solar", "RTPV": "rooftop solar", "CSP": "solar thermal"}
_RESERVE_KINDS = {"Reg": "regulation", "Flex": "ramping"}
_HYDRO = ("HYDRO", "ROR")
_VOLTAGE_BAND = {"v_min_pu": 0.95, "v_max_pu": 1.05}  # as in the data set's MATPOWER file


def source_folder(folder: Path) -> Path | None:
    options = folder, folder / "SourceData", folder / "RTS_Data" / "SourceData"
    return next((path for path in options if (path / "timeseries_pointers.csv").is_file()), None)


def read_rts_gmlc(folder: Path, span: Span | None) -> Case:
    if span and span.day:
        raise refuse("date", f"'{span.day}' is not a date such as 2020-07-06")
    day = span.start.date() if span and span.start else None
    reader = _Reader(folder, day, (span and span.hours) or 24)
    try:
        return reader.read()
    except InputError:
        raise
    except KeyError as error:
        raise refuse(folder, f"the column or entry {error} is missing") from None
    except (ValueError, TypeError, IndexError) as error:
        raise refuse(folder, f"does not follow the RTS-GMLC format: {error}") from None


def as_hourly_sheet(sheet: Sheet) -> Sheet:
    """The data set's series, day-ahead or real-time, as means by hour. Other sheets pass as is."""
    keys = ["Year", "Month", "Day", "Period"]
    if not sheet.rows or list(sheet.rows[0][:4]) != keys:
        return sheet
    try:
        table = pd.DataFrame([row for row in sheet.rows[1:] if any(row)], columns=sheet.rows[0])
        table = table.astype(float).astype(dict.fromkeys(keys, int))
        hour = (table.Period - 1) * 24 // max(24, table.Period.max())
        times = pd.to_datetime(table[keys[:3]]) + pd.to_timedelta(hour, "h")
    except (ValueError, TypeError) as error:
        raise refuse(sheet.source, f"does not follow the RTS-GMLC format: {error}") from None
    means = table.drop(columns=keys).groupby(times).mean()
    rows = [[time, *mw] for time, mw in zip(means.index, means.to_numpy().tolist(), strict=True)]
    first_rows = (pd.Series(table.index).groupby(times).min() + 2).tolist()
    return Sheet(sheet.source, [["timestamp", *means.columns], *rows], [1, *first_rows])


class _Reader:
    def __init__(self, folder: Path, day: dt.date | None, hours: int) -> None:
        self.folder, self.day, self.hours = folder, day, hours
        self.built = Builder(str(folder), Findings())
        self.times: list[dt.datetime] = []
        self.pointers: dict[tuple[str, str], str] = {}
        self._window = cache(self._read_window)

    def _rows(self, name: str) -> list[SourceRow]:
        return SourceTable(self.folder / f"{name}.csv", self.built.findings).rows()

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
                raise refuse(
                    self.folder / "timeseries_pointers.csv", f"'{pointer}' leaves the data set"
                )
        return path

    def _read_window(self, pointer: str) -> pd.DataFrame:
        path = self._find(pointer)
        table = read_series(path, self.built.findings)
        if "Period" not in table:  # one row per day, one column per hour
            table = table.melt(["Year", "Month", "Day"], var_name="Period").astype({"Period": int})
        table.index = pd.to_datetime(table[["Year", "Month", "Day"]]) + pd.to_timedelta(
            table.Period - 1, "h"
        )
        if not self.times:
            self.day = self.day or table.index.min().date()
            self.times = list(pd.date_range(self.day, periods=self.hours, freq="h"))
        if not pd.Index(self.times).isin(table.index).all():
            span = f"{table.index.min():%Y-%m-%d} to {table.index.max():%Y-%m-%d}"
            raise refuse(path, f"covers {span}, not {self.hours} hours from {self.day}")
        return table.loc[self.times]

    def _series(self, name: str, parameter: str, column: str | None = None) -> list[float]:
        window = self._window(self.pointers[name, parameter])
        return window["value" if "value" in window else column or name].astype(float).tolist()

    def read(self) -> Case:
        built = self.built
        for row in self._rows("timeseries_pointers"):
            if row.text("Simulation") == "DAY_AHEAD":
                self.pointers[row.text("Object"), row.text("Parameter")] = row.text("Data File")
        areas = self._grid()
        built.columns["demand"] = {"timestamp": self.times}
        stores = {
            row.text("GEN UID"): row
            for row in self._rows("storage")
            if row.text("position") == "head"
        }
        generators = self._rows("gen")
        for row in generators:
            if row.text("Unit Type") in _PLANT_KINDS:
                self._plant(row, stores)
            elif row.text("Unit Type") == "STORAGE":
                self._storage(row, stores[row.text("GEN UID")])
            else:
                self._unit(row)
        self._reserves(generators, areas)
        built.warn("emission rates, outage rates and hydro reservoirs are not modelled")
        return built.case(
            name=f"RTS-GMLC, {self.hours} h from {self.day}",
            source="RTS-GMLC (DOE, NREL, Alliance for Sustainable Energy)",
        )

    def _grid(self) -> dict[Any, str]:
        built, buses = self.built, self._rows("bus")
        area_mw: dict[Any, float] = defaultdict(float)
        for row in buses:
            area_mw[row.text("Area")] += row["MW Load"]
        for row in buses:
            built.add(
                "buses",
                bus=row.text("Bus ID"),
                load_mw=row["MW Load"],
                load_mvar=row["MVAR Load"],
                base_kv=row["BaseKV"],
                shunt_mw=row["MW Shunt G"],
                shunt_mvar=row["MVAR Shunt B"],
                slack=row.text("Bus Type") == "Ref",
                x=row.get("lng"),
                y=row.get("lat"),
                **_VOLTAGE_BAND,
            )
            if row["MW Load"]:
                share = row["MW Load"] / area_mw[row.text("Area")]
                built.columns["bus_demand"][row.text("Bus ID")] = [
                    share * mw for mw in self._series(row.text("Area"), "MW Load")
                ]
        for row in self._rows("branch"):
            built.add(
                "branches",
                branch=row.text("UID"),
                from_bus=row.text("From Bus"),
                to_bus=row.text("To Bus"),
                r_pu=row["R"],
                x_pu=row["X"],
                b_pu=row["B"],
                tap=row["Tr Ratio"] or 1,
                limit_mva=row["Cont Rating"],
                emergency_limit_mva=row["STE Rating"],
            )
        for row in self._rows("dc_branch") if (self.folder / "dc_branch.csv").exists() else ():
            ends = {"from_bus": row.text("From Bus"), "to_bus": row.text("To Bus")}
            built.add(
                "links",
                link=row.text("UID"),
                **ends,
                p_min_mw=-row["MW Load"],
                p_max_mw=row["MW Load"],
            )
        return {row.text("Bus ID"): row.text("Area") for row in buses}

    def _plant(self, row: SourceRow, stores: dict[str, SourceRow]) -> None:
        name, capacity_mw = row.text("GEN UID"), row["PMax MW"]
        if row.text("Unit Type") == "CSP":
            self.built.warn(f"the heat store of {name} is not modelled; it follows its inflow")
            inflow_mw = self._series(stores[name].text("Storage"), "Natural_Inflow", name)
            available_mw = [min(mw, capacity_mw) for mw in inflow_mw]
        else:
            available_mw = self._series(name, "PMax MW")
        firm = (
            {"p_min_mw": self._series(name, "PMin MW")}
            if (name, "PMin MW") in self.pointers
            else {}
        )
        self.built.add_plant(
            name,
            available_mw,
            firm,
            bus=row.text("Bus ID"),
            kind=_PLANT_KINDS[row.text("Unit Type")],
            capacity_mw=max(capacity_mw, *available_mw),
            **converter_range("", row["QMin MVAR"], row["QMax MVAR"]),
        )

    def _storage(self, row: SourceRow, store: SourceRow) -> None:
        initial_mwh, each_way = (
            1000 * store["Initial Volume GWh"],
            (row["Storage Roundtrip Efficiency"] / 100) ** 0.5,
        )
        self.built.add(
            "storage",
            storage=row.text("GEN UID"),
            bus=row.text("Bus ID"),
            energy_mwh=1000 * store["Max Volume GWh"],
            charge_mw=row["Pump Load MW"],
            discharge_mw=row["PMax MW"],
            charge_efficiency=each_way,
            discharge_efficiency=each_way,
            initial_mwh=initial_mwh,
            end_min_mwh=initial_mwh,
            **converter_range("", row["QMin MVAR"], row["QMax MVAR"]),
        )

    def _unit(self, row: SourceRow) -> None:
        built, name = self.built, row.text("GEN UID")
        unit: dict[str, Any] = {
            "unit": name,
            "bus": row.text("Bus ID"),
            "p_min_mw": row["PMin MW"],
            "p_max_mw": row["PMax MW"],
        }
        unit |= {"q_min_mvar": row["QMin MVAR"], "q_max_mvar": row["QMax MVAR"]}
        if (
            row.text("Unit Type") in _HYDRO
        ):  # a unit rather than a plant, since it holds its voltage
            high_mw = self._series(name, "PMax MW")
            low_mw = (
                self._series(name, "PMin MW")
                if (name, "PMin MW") in self.pointers
                else [0.0] * self.hours
            )
            for period, (low, high) in enumerate(zip(low_mw, high_mw, strict=True), 1):
                built.add("unit_periods", unit=name, period=period, p_min_mw=low, p_max_mw=high)
            built.add("units", **unit | {"p_max_mw": max(row["PMax MW"], *high_mw)}, must_run=True)
            return
        if not row["PMax MW"]:
            built.add("units", **unit, must_run=True)
            return

        price, p_mw, mmbtu = row["Fuel Price $/MMBTU"], 0.0, 0.0
        for k in range(10):
            if (share := row.get(f"Output_pct_{k}") if k else row["Output_pct_0"]) is None:
                break
            point_mw = round(share * row["PMax MW"], 4) if k else row["PMin MW"]
            mmbtu += (point_mw - p_mw) * row[f"HR_incr_{k}" if k else "HR_avg_0"] / 1000
            p_mw = point_mw
            built.add("cost_points", unit=name, p_mw=p_mw, cost=mmbtu * price + row["VOM"] * p_mw)
        built.add(
            "units",
            **unit,
            startup_cost=built.add_startup_steps(name, _startup_steps(row)),
            shutdown_cost=row["Non Fuel Shutdown Cost $"],
            fast_start=row.text("Unit Type") == "CT",
            min_up_h=row["Min Up Time Hr"],
            min_down_h=row["Min Down Time Hr"],
            ramp_up_mw_per_h=60 * row["Ramp Rate MW/Min"],
            ramp_down_mw_per_h=60 * row["Ramp Rate MW/Min"],
        )

    def _reserves(self, generators: list[SourceRow], areas: dict[Any, str]) -> None:
        """Requirements whose names differ only by a region, as in Spin_Up_R1, share a product."""
        built, products = self.built, {}
        offers: dict[tuple[str, str], None] = {}
        for row in self._rows("reserves"):
            name = row.text("Reserve Product")
            product, regions, kinds = (
                re.sub(r"_R\d+$", "", name),
                *(
                    [part.strip() for part in row.text(key).strip("()").split(",")]
                    for key in ("Eligible Regions", "Eligible Device SubCategories")
                ),
            )
            products[product] = {
                "direction": _direction(row),
                "kind": _RESERVE_KINDS.get(name.partition("_")[0], "spinning"),
                "response_minutes": row["Timeframe (sec)"] / 60,
            }
            timed = (name, "Requirement") in self.pointers
            required_mw = self._series(name, "Requirement") if timed else [row["Requirement (MW)"]]
            built.add_varying("reserves", name, {"required_mw": required_mw}, product=product)
            holders = [
                unit.text("GEN UID")
                for unit in generators
                if unit.text("Category") in kinds and areas[unit.text("Bus ID")] in regions
            ]
            if not holders:
                raise refuse(built.source, f"no generator is eligible for the reserve {name}")
            for holder in holders:
                built.add("reserve_units", reserve=name, unit=holder)
                offers[product, holder] = None
        for product, terms in products.items():
            built.add("reserve_products", product=product, **terms)
        for product, holder in offers:
            built.add("reserve_offers", product=product, unit=holder)


def _direction(row: SourceRow) -> str:
    """Older copies of the data set have it in the name alone."""
    if "direction" in row.table.at:
        return row.text("Direction")
    return "down" if "Down" in row.text("Reserve Product") else "up"


def _startup_steps(row: SourceRow) -> list[tuple[float, float]]:
    """A colder state replaces a hotter one that could never be reached, or that costs more."""
    steps: list[tuple[float, float]] = []
    for state in ("Cold", "Warm", "Hot"):
        after_h = max(row[f"Start Time {state} Hr"], row["Min Down Time Hr"])
        cost = (
            row[f"Start Heat {state} MBTU"] * row["Fuel Price $/MMBTU"]
            + row["Non Fuel Start Cost $"]
        )
        if not steps or (after_h < steps[0][0] and cost < steps[0][1]):
            steps.insert(0, (after_h, cost))
    return steps
