"""Where each section and field of a RAW file stands, by revision, and each field's default.

    X        a number, 0 if omitted         X!      required
    X=1      another default                X#      a bus, which must exist unless it is 0
    X='1'    text                           X*8     so many fields, kept as a list
    X=?      None if omitted                X@31-34 only in these revisions

The names are those of the headings that PSS/E writes, with RATE1 to RATE3 for RATEA to RATEC.
"""

import re
from dataclasses import dataclass
from functools import cache

REVISIONS = range(30, 36)

_SECTIONS = """bus load fixed_shunt@31-35 generator branch switching_device@34-35 transformer area
    two_terminal_dc vsc_dc switched_shunt@30 impedance_correction multi_terminal_dc
    multi_section_line zone inter_area_transfer owner facts switched_shunt@31-35 gne@32-35
    induction_machine@33-35"""

_RATINGS = "RATE1 RATE2 RATE3 RATE4-12*9@34-35"
LAYOUTS = {
    "header": "IC SBASE=100 REV XFRRAT NXFRAT BASFRQ",
    "bus": """I! NAME BASKV IDE=1 GL@30 BL@30 AREA=1 ZONE=1 OWNER@31-35 VM=1 VA OWNER@30
        NVHI=1.1 NVLO=0.9 EVHI=1.1 EVLO=0.9""",
    "load": """I#! ID='1' STAT=1 AREA ZONE PL QL IP IQ YP YQ OWNER SCALE INTRPT DGENP DGENQ DGENF
        LOADTYPE""",
    "fixed_shunt": "I#! ID='1' STAT=1 GL BL",
    "generator": """I#! ID='1' PG QG QT=9999 QB=-9999 VS IREG NREG@35 MBASE ZR ZX RT XT GTAP=1
        STAT=1 RMPCT PT=9999 PB=-9999 BASLOD@35 OWNER*8 WMOD WPF=1 NREG@34""",
    "branch": f"I#! J#! CKT='1' R X! B NAME@34-35 {_RATINGS} GI BI GJ BJ STAT=1 MET@31-35 LEN"
    " OWNER*8",
    "switching_device": f"I#! J#! CKT='1' X=0.0001 {_RATINGS} STAT=1 NSTAT MET STYPE NAME",
    "transformer": """I#! J#! K# CKT='1' CW=1 CZ=1 CM=1 MAG1 MAG2 NMETR NAME STAT=1 OWNER*8 VECGRP
        ZCOD""",
    "impedances": "R1-2 X1-2! SBASE1-2 R2-3 X2-3=? SBASE2-3 R3-1 X3-1=? SBASE3-1 VMSTAR ANSTAR",
    "winding": f"""WINDV NOMV ANG {_RATINGS} COD CONT NOD@35 RMA=1.1 RMI=0.9 VMA VMI NTP=33 TAB
        CR CX CNXA NOD@34""",
    "area": "I! ISW PDES PTOL NAME",
    "two_terminal_dc": "NAME='' MDC RDC SETVL VSCHD VCMOD RCOMP DELTI METER DCVMIN CCCITMX CCCACC",
    "line_commutated_converter": """IP#! NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP IC ND@35 IF IT
        ID XCAP ND@34""",
    "vsc_dc": "NAME='' MDC=1 RDC OWNER*8",
    "voltage_source_converter": """IBUS#! TYPE! MODE=1 DCSET ACSET=1 ALOSS BLOSS MINLOSS SMAX IMAX
        PWF MAXQ=9999 MINQ=-9999 VSREG NREG@35 RMPCT NREG@34""",
    "impedance_correction": "I! POINTS*22@30-33 POINTS*36@34-35",
    "further_points": "POINTS*36",
    "multi_terminal_dc": "NAME='' NCONV! NDCBS! NDCLN! MDC VCONV# VCMOD VCONVN#",
    "terminal": "IB#! NB ANMX ANMN RC XC EBAS TR TAP TMX TMN STP SETVL DCPF MARG CNVCOD=1",
    "dc_bus": "IDC IB AREA ZONE NAME IDC2 RGRND OWNER",
    "dc_link": "IDC JDC DCCKT MET@31-35 RDC LDC",
    "multi_section_line": "I! J! ID MET@31-35 DUM*9",
    "zone": "I! NAME",
    "inter_area_transfer": "ARFROM! ARTO! TRID PTRAN",
    "owner": "I! NAME",
    "facts": """NAME='' I#! J# MODE=1 PDES QDES VSET SHMX=9999 TRMX VTMN VTMX VSMX IMX LINX=0.05
        RMPCT OWNER SET1 SET2 VSREF FCREG NREG@35 MNAME NREG@34""",
    "switched_shunt": """I#! ID@35 MODSW=1 ADJM@32-35 STAT=1@32-35 VSWHI VSWLO SWREG NREG@35 RMPCT
        RMIDNT BINIT BLOCKS*16@30-34 BLOCKS=?*24@35 NREG@34""",
    "gne": "NAME='' MODEL='' NTERM=1 BUSES_AND_COUNTS=?*12",
    "gne_status": "STAT=1 OWNER NMETR",
    "gne_values": "VALUES*10",
    "induction_machine": """I#! ID='1' STAT=1 SCODE DCODE AREA ZONE OWNER TCODE BCODE MBASE RATEKV
        PCODE PSET CIRCUIT*20""",
}

# The values that a code may have, by kind of record.
CODES = {
    "bus": {"IDE": range(1, 5)},
    "generator": {"WMOD": range(5)},
    "transformer": {"CW": range(1, 4), "CZ": range(1, 4), "CM": range(1, 3), "STAT": range(5)},
    "two_terminal_dc": {"MDC": range(3)},
    "voltage_source_converter": {"TYPE": range(3), "MODE": range(1, 3)},
    "multi_terminal_dc": {"MDC": range(3)},
    "facts": {"MODE": range(9)},
    "switched_shunt": {"MODSW": range(7)},
}

_ENTRY = re.compile(
    r"(?P<name>[\w-]+)(?P<bus>#)?(?P<required>!)?(=(?P<default>[^*@\s]+))?(\*(?P<count>\d+))?"
    r"(@(?P<first>\d+)(-(?P<last>\d+))?)?"
)


@dataclass(frozen=True)
class Field:
    name: str
    default: float | str | None
    is_required: bool
    is_bus: bool
    is_list: bool


def _entries(layout: str, revision: int) -> list[re.Match[str]]:
    return [
        entry
        for entry in _ENTRY.finditer(layout)
        if not entry["first"]
        or int(entry["first"]) <= revision <= int(entry["last"] or entry["first"])
    ]


def sections(revision: int) -> list[str]:
    return [entry["name"] for entry in _entries(_SECTIONS, revision)]


@cache
def fields(kind: str, revision: int) -> list[Field]:
    """One for each position in the record."""
    found = []
    for entry in _entries(LAYOUTS[kind], revision):
        text = entry["default"] or "0"
        default = None if text == "?" else text.strip("'") if "'" in text else float(text)
        flags = (bool(entry[flag]) for flag in ("required", "bus", "count"))
        found += [Field(entry["name"], default, *flags)] * int(entry["count"] or 1)
    return found
