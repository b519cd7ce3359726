"""The tables behind adding a farm or a store to a case, and scaling its wind, load or limits."""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cases.content import CaseContent, device_names
from cases.errors import Findings, check_known, listed, refuse, suggestion
from cases.parsing.cells import BadCell, as_number, as_text
from cases.parsing.column_map import Rule, Rules
from cases.parsing.delimited import read_csv
from cases.parsing.names import spelt_as
from cases.parsing.tables import parse_table
from cases.schema.fields import ALL_WIND, AVAILABILITY, SYSTEM_BUS
from cases.timeseries.alignment import in_periods_of
from cases.timeseries.preparing import prepared_beside

Like: TypeAlias = str | os.PathLike[str] | Iterable[float] | None


def quantity(what: str, value: object, positive: bool = False) -> float:
    """A number that is not negative, or an `InputError` about `what`."""
    try:
        number = as_number(value)
    except BadCell as error:
        raise refuse(what, str(error).partition(";")[0]) from None
    if number < 0 or (positive and not number):
        raise refuse(what, f"{number:g} must be {'above' if positive else 'at least'} 0")
    return number


def find_bus(case: CaseContent, bus: object) -> str | None:
    """In the case's own spelling. None for a case without buses."""
    names, name = case.buses.index, "" if bus is None else as_text(bus)
    if names.empty:
        if name.lower() in ("", SYSTEM_BUS):
            return None
        raise refuse(case.name, f"has no buses, so write '{SYSTEM_BUS}' in place of '{name}'")
    if found := spelt_as(name, names):
        return found
    hint = suggestion(name, names) or f"; there are {listed(names, 5)}"
    raise refuse(case.name, f"no bus is named '{name}'{hint}")


def is_wind(plants: pd.DataFrame) -> pd.Series:
    return plants.kind.str.lower().str.contains("wind") | plants.index.str.lower().str.contains(
        "wind"
    )


def wind_farms(case: CaseContent, advice: str = "") -> list[str]:
    if not (named := is_wind(case.renewables)).any():
        raise refuse(case.name, f"has no renewable plant of the kind wind{advice}")
    return list(named.index[named])


def wind_shape(case: CaseContent, like: Like) -> tuple[np.ndarray, str]:
    """Available MW per MW of capacity in each period, and the kind of plant that has it."""
    plants, kind = case.renewables, "wind"
    if like is None:
        farms = wind_farms(
            case, " to take a shape from; give a CSV file with one series as LIKE or --like"
        )
    elif isinstance(like, str) and (name := spelt_as(like, plants.index)):
        farms, kind = [name], plants.kind[name]
    else:
        return _own_shape(case, like), kind
    if not (capacity_mw := plants.capacity_mw[farms].sum()):
        raise refuse(case.name, f"{', '.join(farms)} has no capacity, and so no shape")
    return np.minimum(case.availability[farms].sum(axis=1).to_numpy() / capacity_mw, 1), kind


def _own_shape(case: CaseContent, like: Any) -> np.ndarray:
    """Values within 0..1 are shares of capacity. Any others are shares of their own peak."""
    if isinstance(like, str | os.PathLike):
        source, values = str(like), series_in(case, Path(like).expanduser())
    elif isinstance(like, Iterable):
        source, values = "like", np.array([quantity("like", value) for value in like])
    else:
        raise refuse("like", f"must be a plant, a file or a series, not {like!r}")
    if len(values) != len(case.periods):
        raise refuse(source, f"has {len(values)} periods, but the case has {len(case.periods)}")
    return values / max(values.max(), 1)


def series_in(case: CaseContent, path: Path) -> np.ndarray:
    if not path.is_file():
        hint = suggestion(path.name, case.renewables.index)
        raise refuse(case.name, f"'{path}' is neither one of its plants nor a file{hint}")
    findings = Findings()
    sheets = prepared_beside(case, {"availability": read_csv(path, findings)}, findings)
    parsed = parse_table(AVAILABILITY, sheets["availability"], findings)
    findings.raise_if_any()
    frame = in_periods_of(case, parsed, findings).frame.sort_values("period")
    findings.raise_if_any()
    if frame.shape[1] != 2:
        cause = "a shape needs the periods and exactly one further column"
        if others := [Rule(title, "") for title in frame.columns[2:]]:
            cause += f"; {(case._options or Rules()).line(others)} keeps only {frame.columns[1]}"
        raise refuse(path, cause)
    if frame.period.tolist() != list(range(1, len(frame) + 1)):
        raise refuse(path, "a shape needs each period once")
    return frame.iloc[:, 1].to_numpy(float)


def _free_name(case: CaseContent, stem: str, bus: str | None) -> str:
    taken = {*case.units.index, *case.renewables.index, *device_names(case)}
    names = (f"{stem}{k if k > 1 else ''}@{bus or SYSTEM_BUS}" for k in itertools.count(1))
    return next(name for name in names if name not in taken)


def _with_row(table: pd.DataFrame, row: dict[str, Any]) -> list[dict[str, Any]]:
    return [*table.reset_index().to_dict("records"), row]


def with_farm(case: CaseContent, bus: object, capacity_mw: float, like: Like) -> dict[str, Any]:
    at, (shape, kind) = find_bus(case, bus), wind_shape(case, like)
    name = _free_name(case, kind, at)
    availability = case.availability.reindex(pd.Index(case.periods, name="period"))
    availability[name] = shape * capacity_mw
    row = {"plant": name, "bus": at, "kind": kind, "capacity_mw": capacity_mw}
    if like is None or isinstance(like, str):
        row["follows"] = ALL_WIND if like is None else spelt_as(like, case.renewables.index)
    return {"renewables": _with_row(case.renewables, row), "availability": availability}


def with_store(
    case: CaseContent, bus: object, power_mw: float, energy_mwh: float, efficiency: float
) -> dict[str, Any]:
    if efficiency > 1:
        raise refuse("efficiency of the store", f"{efficiency:g} must be a share, such as 0.85")
    at = find_bus(case, bus)
    row = {
        "storage": _free_name(case, "store", at),
        "bus": at,
        "energy_mwh": energy_mwh,
        **dict.fromkeys(("charge_mw", "discharge_mw"), power_mw),
        **dict.fromkeys(("charge_efficiency", "discharge_efficiency"), efficiency**0.5),
        **dict.fromkeys(("initial_mwh", "end_min_mwh", "end_max_mwh"), energy_mwh / 2),
    }
    return {"storage": _with_row(case.storage, row)}


def times(
    table: pd.DataFrame, columns: Iterable[str], factor: float, rows: Any = slice(None)
) -> pd.DataFrame:
    """Changes the table, and returns it."""
    table.loc[rows, list(columns)] *= factor
    return table


def scaled_wind(case: CaseContent, factor: float, farms: Iterable[str] | None) -> dict[str, Any]:
    plants, changes = case.renewables, case.renewable_periods
    names = wind_farms(case) if farms is None else [*dict.fromkeys(map(as_text, farms))]
    check_known(case.name, "plant", names, plants.index)
    return {
        "renewables": times(plants, ["capacity_mw", "p_min_mw"], factor, names),
        "availability": times(case.availability, names, factor),
        "renewable_periods": times(changes, ["p_min_mw"], factor, changes.plant.isin(names)),
    }


def scaled_load(case: CaseContent, factor: float) -> dict[str, Any]:
    by_bus = case.bus_demand * factor if len(case.bus_demand) else None
    return {"demand": times(case.demand, ["demand_mw"], factor), "bus_demand": by_bus}


def scaled_limits(case: CaseContent, factor: float) -> dict[str, Any]:
    columns = ["limit_mva", "emergency_limit_mva"]
    tables = {name: getattr(case, name) for name in ("branches", "branch_periods")}
    if all(table[columns].isna().all(axis=None) for table in tables.values()):
        raise refuse(case.name, "has no branch limits to scale")
    return {name: times(table, columns, factor) for name, table in tables.items() if len(table)}
