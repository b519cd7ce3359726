"""Buses, and what stands at one: loads, shunts and machines."""

import math
from typing import Any

from cases.errors import refuse
from cases.formats.psse.grid import LOAD_BUS, SWING_BUS, Grid
from cases.formats.psse.records import Record
from cases.formats.snapshot import add_demand, bounded_mw

_NO_LIMIT_MW = 9999
_LOCKED, _CONTINUOUS = 0, 2  # of a switched shunt's MODSW


def add_bus_equipment(grid: Grid) -> None:
    for load in grid.records["load"]:
        if load["STAT"] and not grid.is_energised(load["I"]):
            grid.remark("the load at an isolated bus is left out", load["I"])
    for load in grid.in_service("load"):
        _add_load(grid, load)
    for motor in grid.in_service("induction_machine"):
        grid.load_mva[motor["I"]] += motor["PSET"]
        cause = "induction machines are loads of their scheduled power, and draw no reactive power"
        grid.remark(cause, f"{motor['I']}_{motor['ID']}")
    for shunt in grid.in_service("fixed_shunt"):
        grid.shunt_mva[shunt["I"]] += complex(shunt["GL"], shunt["BL"])
    for shunt in grid.in_service("switched_shunt"):
        _add_switched_shunt(grid, shunt)
    if not grid.records["generator"]:
        raise refuse(grid.built.source, "is a PSS/E RAW file without a generator")
    for machine in grid.records["generator"]:
        _add_unit(grid, machine)
    for device in grid.records["gne"]:
        if device.parts[0]["STAT"]:
            grid.use(device["NAME"], device)


def add_buses(grid: Grid) -> None:
    """Comes last, since other equipment leaves its load and shunts at the buses."""
    labels = [key for key in ("AREA", "ZONE") if len({bus[key] for bus in grid.buses.values()}) > 1]
    for number in (*grid.buses, *grid.stars):
        load, shunt, own = grid.load_mva[number], grid.shunt_mva[number], {}
        if bus := grid.buses.get(number):
            grid.use(str(number), bus)
            own = _limits(bus) | {key.lower(): int(bus[key]) for key in labels}
            if grid.is_energised(number):  # up to revision 30, a bus has its shunt in its record
                shunt += complex(bus.get("GL", 0), bus.get("BL", 0))
        grid.built.add(
            "buses",
            bus=number,
            load_mw=load.real,
            load_mvar=load.imag,
            shunt_mw=shunt.real,
            shunt_mvar=shunt.imag,
            iron_loss_mw=grid.iron_loss_mw[number],
            **own,
        )
    add_demand(grid.built)


def _limits(bus: Record) -> dict[str, Any]:
    return {
        "base_kv": bus["BASKV"] or None,
        "v_min_pu": bus["NVLO"],
        "v_max_pu": bus["NVHI"],
        "emergency_v_min_pu": bus["EVLO"] if 0 < bus["EVLO"] < bus["NVLO"] else None,
        "emergency_v_max_pu": bus["EVHI"] if bus["EVHI"] > bus["NVHI"] else None,
        "slack": bus["IDE"] == SWING_BUS,
    }


def _add_load(grid: Grid, load: Record) -> None:
    by_current = complex(load["IP"], load["IQ"])
    by_admittance = complex(load["YP"], -load["YQ"])  # YQ is negative for an inductive load
    grid.load_mva[load["I"]] += complex(load["PL"], load["QL"]) + by_current + by_admittance
    if load["DGENF"]:
        grid.load_mva[load["I"]] -= complex(load["DGENP"], load["DGENQ"])
    if by_current or by_admittance:
        grid.remark("loads that follow the voltage are taken at 1 pu", f"{load['I']}_{load['ID']}")


def _add_switched_shunt(grid: Grid, shunt: Record) -> None:
    """It becomes a control, if its blocks add up to where it stands."""
    bus, rest_mvar, controls = shunt["I"], shunt["BINIT"], []
    for count, step_mvar in _blocks(shunt["BLOCKS"]):
        step = min(max(int(rest_mvar / step_mvar + 1e-3), 0), count)
        rest_mvar -= step * step_mvar
        controls.append({"bus": bus, "step_mvar": step_mvar, "steps": count, "step": step})
    if shunt["MODSW"] not in (_LOCKED, _CONTINUOUS) and controls and abs(rest_mvar) < 0.01:
        for control in controls:
            grid.add("shunts", "shunt", f"shunt {bus}", **control)
        return
    if shunt["MODSW"] != _LOCKED:
        grid.remark("switched shunts without whole steps stay as they are", bus)
    grid.shunt_mva[bus] += 1j * shunt["BINIT"]


def _blocks(cells: list[Any]) -> list[tuple[int, float]]:
    """The steps and Mvar a step of each of eight blocks. From revision 35, each has a status."""
    width = len(cells) // 8
    blocks = (cells[k : k + width] for k in range(0, len(cells), width))
    return [(int(n), mvar) for *status, n, mvar in blocks if n and mvar and status != [0]]


def _add_unit(grid: Grid, machine: Record) -> None:
    bus, name = machine["I"], f"{machine['I']}_{machine['ID']}"
    in_service = bool(machine["STAT"]) and grid.is_energised(bus)
    if in_service and grid.buses[bus]["IDE"] == LOAD_BUS:
        grid.remark("machines at a bus of type 1 are out of service, as in PSS/E", name)
        in_service = False
    q_min_mvar, q_max_mvar = _reactive_range(grid, machine)
    if in_service:
        grid.use(name, machine)
        grid.injection_mva[bus] += complex(
            machine["PG"], q_max_mvar if q_min_mvar == q_max_mvar else 0
        )
        if q_min_mvar < q_max_mvar:
            grid.regulated.add(bus)
        if machine["WMOD"] > 1:
            grid.remark("these machines keep the reactive limits of their recorded output", name)
        if machine["PB"] <= -_NO_LIMIT_MW:
            cause = "these machines have no lower limit PB, so they may draw power and earn their "
            grid.remark(f"{cause}cost; give p_min_mw in --units", name)
    grid.add(
        "units",
        "unit",
        name,
        bus=bus,
        p_min_mw=bounded_mw(machine["PB"] if in_service else min(machine["PB"], machine["PT"])),
        p_max_mw=bounded_mw(machine["PT"]),
        q_min_mvar=q_min_mvar,
        q_max_mvar=q_max_mvar,
        in_service=in_service,
    )


def _reactive_range(grid: Grid, machine: Record) -> tuple[float, float]:
    """WMOD 2 is a range at the power factor WPF, 3 that power factor exactly, and 4 a fixed QG."""
    if machine["WMOD"] < 2:
        return machine["QB"], machine["QT"]
    if machine["WMOD"] == 4:
        return machine["QG"], machine["QG"]
    mvar = machine["PG"] * mvar_per_mw(grid, machine, "WPF")
    return (-abs(mvar), abs(mvar)) if machine["WMOD"] == 2 else (mvar, mvar)


def mvar_per_mw(grid: Grid, record: Record, column: str) -> float:
    """At the power factor in this column, and with its sign."""
    if not 0 < abs(record[column]) <= 1:
        raise grid.fault(record, column, f"{record[column]:g} is not a power factor")
    return math.copysign(math.tan(math.acos(abs(record[column]))), record[column])
