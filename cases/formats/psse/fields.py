"""What becomes of each field of a RAW file. `layout` says where it stands."""

from cases.formats.field_table import EVERY_KIND, FieldTable, harmless, read, refused, warned

_RATINGS = [
    read("RATE1, RATE2, RATE3"),
    warned("RATE4-12", "only the first three ratings are used"),
]
# A warning names each DC line and FACTS device, and says how little of it is modelled.
_BRIDGE = harmless("NB, ANMX, ANMN, RC, XC, EBAS, TR, TAP, TMX, TMN, STP")

FIELDS = FieldTable(
    {
        "header": [
            read("SBASE, REV, XFRRAT, NXFRAT"),
            warned("IC", "the file is marked as a change to another case, but is read by itself"),
            harmless("BASFRQ"),
        ],
        "bus": [read("BASKV, IDE, GL, BL, AREA, ZONE, VM, VA, NVHI, NVLO, EVHI, EVLO")],
        "load": [
            read("PL, QL, IP, IQ, YP, YQ, DGENP, DGENQ, DGENF"),
            harmless("SCALE, INTRPT, LOADTYPE"),
        ],
        "fixed_shunt": [read("GL, BL")],
        "generator": [
            read("PG, QG, QT, QB, PT, PB, WMOD, WPF"),
            warned("RT, XT", "a step-up transformer in a generator's record is left out"),
            harmless("GTAP, VS, IREG, MBASE, ZR, ZX, BASLOD"),
        ],
        "branch": [read("R, X, B, GI, BI, GJ, BJ"), *_RATINGS, harmless("LEN")],
        "switching_device": [read("X"), *_RATINGS, harmless("NSTAT, STYPE")],
        "transformer": [read("K, CW, CZ, CM, MAG1, MAG2, ZCOD"), harmless("VECGRP")],
        "impedances": [read("R?-?, X?-?, SBASE?-?"), harmless("VMSTAR, ANSTAR")],
        "winding": [
            read("WINDV, NOMV, ANG, COD, RMA, RMI, NTP, TAB"),
            *_RATINGS,
            harmless("CONT, NOD, VMA, VMI, CR, CX, CNXA"),
        ],
        "area": [harmless("ISW, PDES, PTOL")],
        "two_terminal_dc": [
            read("NAME, MDC, RDC, SETVL, VSCHD, RCOMP"),
            harmless("VCMOD, DELTI, METER, DCVMIN, CCCITMX, CCCACC"),
        ],
        "line_commutated_converter": [read("IP"), _BRIDGE, harmless("IC, ND, IF, IT, ID, XCAP")],
        "vsc_dc": [read("NAME, MDC, RDC")],
        "voltage_source_converter": [
            read("IBUS, TYPE, MODE, DCSET, ACSET, ALOSS, BLOSS, MINLOSS, MAXQ, MINQ"),
            harmless("SMAX, IMAX, PWF, VSREG"),
        ],
        "impedance_correction": [read("POINTS")],
        "further_points": [read("POINTS")],
        "multi_terminal_dc": [
            read("NAME, NCONV, NDCBS, NDCLN, MDC, VCONV, VCONVN"),
            harmless("VCMOD"),
        ],
        "terminal": [read("IB, SETVL, CNVCOD"), _BRIDGE, harmless("DCPF, MARG")],
        "dc_bus": [harmless("IDC, IB, IDC2, RGRND")],
        "dc_link": [harmless("IDC, JDC, DCCKT, RDC, LDC")],
        "multi_section_line": [harmless("ID, DUM")],
        "inter_area_transfer": [read("ARFROM, ARTO"), harmless("TRID, PTRAN")],
        "facts": [
            read("NAME, MODE, PDES, QDES, SHMX, LINX, SET1, SET2"),
            harmless("VSET, TRMX, VTMN, VTMX, VSMX, IMX, VSREF, FCREG, MNAME"),
        ],
        "switched_shunt": [
            read("MODSW, BINIT, BLOCKS"),
            harmless("ADJM, VSWHI, VSWLO, SWREG, RMIDNT"),
        ],
        "gne": [
            read("NAME, NTERM, BUSES_AND_COUNTS"),
            refused("MODEL", "a GNE device is not modelled; set its status to 0", default=""),
        ],
        "gne_values": [harmless("VALUES")],
        "induction_machine": [
            read("PSET"),
            harmless("SCODE, DCODE, TCODE, BCODE, MBASE, RATEKV, PCODE, CIRCUIT"),
        ],
        EVERY_KIND: [
            read("I, J, ID, CKT, STAT"),
            harmless("NAME, AREA, ZONE, OWNER, MET, NMETR, NREG, RMPCT"),
        ],
    }
)
