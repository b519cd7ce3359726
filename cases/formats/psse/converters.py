"""DC lines and FACTS devices, as links and sources of reactive power."""

import math

from cases.formats.psse.branches import add_branch
from cases.formats.psse.buses import mvar_per_mw
from cases.formats.psse.grid import Grid
from cases.formats.psse.records import Record
from cases.formats.snapshot import bounded_mw, converter_range

_IN_AMPERES = 2  # a DC line's MDC
_HOLDS_DC_VOLTAGE, _HOLDS_POWER = 1, 2  # a voltage-source converter's TYPE
_HOLDS_AC_VOLTAGE = 1  # its MODE
_HOLDS_FLOW, _BYPASSED, _CONSTANT_IMPEDANCE = (1, 5, 6), 2, 3  # a FACTS device's MODE
_HAS_SHUNT = range(1, 5)  # the other modes are those of an interline controller


def add_converters(grid: Grid) -> None:
    for kind, status, bus_key, add in (
        ("two_terminal_dc", "MDC", "IP", _add_two_terminal),
        ("vsc_dc", "MDC", "IBUS", _add_voltage_source),
        ("multi_terminal_dc", "MDC", "IB", _add_multi_terminal),
        ("facts", "MODE", "I", _add_facts),
    ):
        for record in grid.records[kind]:
            buses = [line[bus_key] for line in (record, *record.parts) if bus_key in line]
            if record[status] and grid.is_energised(*buses):
                name = record["NAME"] or f"{kind} {'-'.join(map(str, buses))}"
                grid.use(name, record)
                add(grid, name, record)


def _add_link(
    grid: Grid, name: str, start: int, end: int, sent_mw: float, **columns: float
) -> None:
    """Fixed at `sent_mw`, unless `columns` say otherwise."""
    columns = {"p_min_mw": sent_mw, "p_max_mw": sent_mw} | columns
    grid.add("links", "link", name, from_bus=start, to_bus=end, **columns)
    grid.injection_mva[start] -= sent_mw
    grid.injection_mva[end] += sent_mw * (1 - columns.get("loss_share", 0))
    grid.injection_mva[end] -= columns.get("loss_mw", 0)


def _add_fixed_mvar(grid: Grid, bus: int, mvar: float) -> None:
    """As the shunt that gives so much at the saved voltage."""
    grid.shunt_mva[bus] += 1j * mvar / (grid.buses[bus]["VM"] or 1) ** 2


def _current_ka(grid: Grid, line: Record, mw: float, kv: float, ohm: float) -> float:
    """At which a converter passes `mw`, if its DC voltage is `kv` plus the drop over `ohm`."""
    if not mw:
        return 0
    if kv <= 0 or kv**2 + 4 * ohm * mw < 0:
        raise grid.fault(line, "RDC", f"the DC line cannot carry {mw:g} MW at {kv:g} kV")
    return 2 * mw / (kv + math.sqrt(kv**2 + 4 * ohm * mw))


def _add_two_terminal(grid: Grid, name: str, line: Record) -> None:
    """SETVL is a current, or the power at the rectifier, or if negative that at the inverter."""
    order, kv = line["SETVL"], line["VSCHD"]
    to_rectifier_ohm = line["RDC"] - line["RCOMP"]  # from the point at which VSCHD is held
    if line["MDC"] == _IN_AMPERES:
        ka = abs(order) / 1000
        sent_mw = ka * (kv + ka * to_rectifier_ohm)
    elif order >= 0:
        ka, sent_mw = _current_ka(grid, line, order, kv, to_rectifier_ohm), order
    else:
        ka = _current_ka(grid, line, -order, kv, -line["RCOMP"])
        sent_mw = ka**2 * line["RDC"] - order
    share = ka**2 * line["RDC"] / sent_mw if sent_mw else 0
    rectifier, inverter = (converter["IP"] for converter in line.parts)
    _add_link(grid, name, rectifier, inverter, sent_mw, p_min_mw=0, loss_share=share)
    grid.remark("DC lines carry up to their scheduled power, and draw no reactive power", name)


def _add_voltage_source(grid: Grid, name: str, line: Record) -> None:
    """One converter holds the DC voltage, and the other feeds DCSET MW into its AC bus."""
    grid.remark("voltage-source DC lines are fixed at their recorded power", name)
    slack, ordered = sorted(line.parts, key=lambda converter: converter["TYPE"])
    if not slack["TYPE"]:  # out of service, which leaves the other with reactive power alone
        if ordered["TYPE"] and ordered["MODE"] == _HOLDS_AC_VOLTAGE:
            _add_compensator(grid, name, ordered["IBUS"], ordered["MINQ"], ordered["MAXQ"])
        return
    if (slack["TYPE"], ordered["TYPE"]) != (_HOLDS_DC_VOLTAGE, _HOLDS_POWER):
        raise grid.fault(ordered, "TYPE", "one converter must have type 1, and the other type 2")
    fed_mw = ordered["DCSET"]
    ka = _current_ka(grid, line, abs(fed_mw), slack["DCSET"], -math.copysign(line["RDC"], fed_mw))
    loss_mw = ka**2 * line["RDC"]
    for converter in line.parts:
        loss_kw = converter["ALOSS"] + converter["BLOSS"] * ka * 1000
        loss_mw += max(loss_kw, converter["MINLOSS"]) / 1000
    start, end = (slack, ordered) if fed_mw >= 0 else (ordered, slack)
    sent_mw, columns = (fed_mw + loss_mw if fed_mw >= 0 else -fed_mw), {"loss_mw": loss_mw}
    for side, converter, mw in (("_from", start, -sent_mw), ("_to", end, sent_mw - loss_mw)):
        if converter["MODE"] == _HOLDS_AC_VOLTAGE:
            columns |= converter_range(side, min(converter["MINQ"], 0), max(converter["MAXQ"], 0))
            grid.regulated.add(converter["IBUS"])
        else:
            _add_fixed_mvar(grid, converter["IBUS"], mw * mvar_per_mw(grid, converter, "ACSET"))
    _add_link(grid, name, start["IBUS"], end["IBUS"], sent_mw, **columns)


def _add_multi_terminal(grid: Grid, name: str, line: Record) -> None:
    """A link from each converter to the one that holds its pole's voltage, whose SETVL is in kV."""
    terminals = [part for part in line.parts if part.kind == "terminal"]
    for terminal in terminals:
        is_negative = terminal["CNVCOD"] < 0 and line["VCONVN"]
        key = "VCONVN" if is_negative else "VCONV"
        slack = next((other for other in terminals if other["IB"] == line[key]), None)
        if slack is None:
            raise grid.fault(line, key, f"the DC line has no converter at bus {line[key]}")
        if terminal["IB"] != slack["IB"]:
            mw = terminal["SETVL"]  # positive for a rectifier
            mw *= abs(slack["SETVL"]) / 1000 if line["MDC"] == _IN_AMPERES else 1
            _add_link(grid, f"{name}/{terminal['IB']}", terminal["IB"], slack["IB"], mw)
    cause = "multi-terminal DC lines are fixed at their recorded power"
    grid.remark(f"{cause}, without losses or reactive power", name)


def _add_facts(grid: Grid, name: str, device: Record) -> None:
    start, end, mode = device["I"], device["J"], device["MODE"]
    if device["SHMX"] and mode in _HAS_SHUNT:
        _add_compensator(grid, name, start, -device["SHMX"], device["SHMX"])
        grid.remark("FACTS devices give reactive power within their shunt's rating", name)
    if not (end and grid.is_energised(end)):
        return
    if mode in _HOLDS_FLOW:
        _add_link(grid, name, start, end, device["PDES"])
        _add_fixed_mvar(grid, start, -device["QDES"])
        _add_fixed_mvar(grid, end, device["QDES"])
        grid.remark("FACTS devices in series are fixed at their recorded flow", name)
    elif mode in (_BYPASSED, _CONSTANT_IMPEDANCE):
        z_pu = 0j if mode == _BYPASSED else complex(device["SET1"], device["SET2"])
        add_branch(grid, name, start, end, z_pu)
        grid.remark("FACTS devices in series are fixed at their recorded impedance", name)
    else:
        add_branch(grid, name, start, end, 1j * device["LINX"])
        grid.remark("FACTS devices are taken as their reactance, without a series voltage", name)


def _add_compensator(grid: Grid, name: str, bus: int, low_mvar: float, high_mvar: float) -> None:
    limits = {"q_min_mvar": bounded_mw(low_mvar), "q_max_mvar": bounded_mw(high_mvar)}
    grid.add("units", "unit", name, bus=bus, p_min_mw=0, p_max_mw=0, must_run=True, **limits)
    grid.regulated.add(bus)
