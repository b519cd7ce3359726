"""Load by area or zone, spread over the buses in proportion to their own loads."""

from dataclasses import replace

import pandas as pd

from cases.content import CaseContent
from cases.errors import Findings, listed
from cases.parsing.names import squash
from cases.parsing.sheets import Parsed, Sheet
from cases.parsing.tables import parse_table
from cases.schema.fields import BUS_DEMAND


def demand_by_area(case: CaseContent, sheet: Sheet, findings: Findings) -> Parsed | None:
    """The table `bus_demand`; None unless a heading names one of the case's areas or zones."""
    buses = case.buses
    for kind in ("area", "zone"):
        if not (names := [name for name in buses[kind].unique() if name]):
            continue
        titles = parse_table(BUS_DEMAND, sheet, Findings()).frame.columns[1:]
        spellings = {
            squash(f"{before}{name}{after}"): name
            for name in names
            for before in (kind, f"load{kind}", *[""] * (name not in buses.index))
            for after in ("", "mw", "load", "loadmw")
            if before or not name.isdigit()
        }
        if meant := {t: spellings[squash(t)] for t in titles if squash(t) in spellings}:
            return _spread(buses, kind, meant, parse_table(BUS_DEMAND, sheet, findings), findings)
    return None


def _spread(
    buses: pd.DataFrame, kind: str, meant: dict[str, str], parsed: Parsed, findings: Findings
) -> Parsed:
    source, frame = parsed.source, parsed.frame
    totals_mw = buses.load_mw.groupby(buses[kind]).sum()
    columns, energies = {"period": frame.period}, []
    for title in frame.columns[1:]:
        if title not in meant:
            cause = f"names no {kind} of the case, which has {listed(totals_mw.index)}"
        elif list(meant.values()).count(meant[title]) > 1:
            cause = f"is one of two columns for {kind} {meant[title]}"
        elif totals_mw[meant[title]] <= 0 and frame[title].any():
            cause = f"no bus of {kind} {meant[title]} has a load_mw by which to spread it"
        else:
            inside = buses.load_mw[(buses[kind] == meant[title]) & (buses.load_mw != 0)]
            shares = inside / (totals_mw[meant[title]] or 1)
            columns |= {bus: frame[title] * share for bus, share in shares.items()}
            energies += list(inside.index) * (title in parsed.energies)
            continue
        findings.error(source, cause, column=title)
    if missing := [a or "(blank)" for a, mw in totals_mw.items() if mw and a not in meant.values()]:
        findings.error(source, f"has no column for {kind} {listed(missing)}, which has load")
    return replace(parsed, frame=pd.DataFrame(columns), energies=tuple(energies))
