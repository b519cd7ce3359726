"""MATPOWER's fields and columns (its manual, appendix B), and what becomes of each."""

from cases.formats.field_table import EVERY_KIND, FieldTable, harmless, read, warned

RETURNED = ("version", "baseMVA", "bus", "gen", "branch", "areas", "gencost")  # by version 1


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# Each in the order in which MATPOWER's function of that name returns them.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}

_DCLINE = _numbered(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 "
    "MU_PMIN MU_PMAX MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
)
# By matrix, its columns' names by number. Of two names for a number, the first is a constant's.
COLUMNS = {
    matrix: {number: name for name, number in names.items()}
    for matrix, names in {
        "bus": INDEX_FUNCTIONS["idx_bus"],
        "gen": INDEX_FUNCTIONS["idx_gen"],
        "branch": INDEX_FUNCTIONS["idx_brch"],
        "gencost": INDEX_FUNCTIONS["idx_cost"],
        "dcline": _DCLINE,
    }.items()
}
# Columns that are read, but in which NaN only means that nothing is given.
OPTIONAL = ("BUS_AREA", "ZONE", "BASE_KV", "RAMP_30", "PC1", "PC2", "COST")

FIELDS = FieldTable({
    "mpc": [
        read("mpc.version, mpc.baseMVA, mpc.gen_name"),
        *(read(f"mpc.{matrix}") for matrix in COLUMNS),
        warned("mpc.dclinecost, mpc.reserves, mpc.if, mpc.softlims, mpc.userfcn"),
        warned("mpc.[AluNH], mpc.Cw, mpc.fparm, mpc.z[0lu]", "an extended OPF is not modelled"),
        harmless("mpc.areas, mpc.bus_name, mpc.gentype, mpc.genfuel, mpc.branch_name"),
        # Results.
        harmless("mpc.order, mpc.om, mpc.x, mpc.mu, mpc.f, mpc.var, mpc.nl[eic], mpc.lin, mpc.qdc"),
        harmless("mpc.cost, mpc.raw, mpc.et, mpc.success, mpc.iterations"),
    ],
    "bus": [
        read("BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, BASE_KV, ZONE, VMAX, VMIN"),
        harmless("VM, VA, LAM_P, LAM_Q"),
    ],
    "gen": [
        read("GEN_BUS, QMAX, QMIN, GEN_STATUS, PMAX, PMIN, RAMP_30"),
        read("PC1, PC2"),  # a capability curve, which is warned of if they differ
        harmless("PG, QG, VG, MBASE, QC[12]M??, RAMP_AGC, RAMP_10, RAMP_Q, APF"),
    ],
    "branch": [
        read("F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_C, TAP, SHIFT, BR_STATUS, ANGM??"),
        harmless("RATE_B, [PQ][FT]"),
    ],
    "gencost": [read("MODEL, STARTUP, SHUTDOWN, NCOST, COST")],
    "dcline": [
        read("F_BUS, T_BUS, BR_STATUS, PMIN, PMAX, QMIN[FT], QMAX[FT], LOSS0, LOSS1"),
        harmless("[PQV][FT]"),
    ],
    EVERY_KIND: [harmless("MU_*")],
})  # fmt: skip


def column_name(matrix: str, number: int) -> str:
    """Counted from 1. A cost's coefficients take as many columns as they need."""
    return COLUMNS[matrix].get(number, "COST" if matrix == "gencost" else str(number))


def needs_number(matrix: str, column: str) -> bool:
    row = FIELDS.row(matrix, column)
    return row is not None and row.treatment == "read" and column not in OPTIONAL
