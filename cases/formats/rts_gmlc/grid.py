"""The buses, loads and branches of RTS-GMLC."""

from collections import defaultdict

from cases.errors import refuse
from cases.formats.rts_gmlc.data_set import DataSet
from cases.formats.rts_gmlc.files import SourceRow
from cases.schema.fields import UNLIMITED_MVA

_VOLTAGE_BAND = {"v_min_pu": 0.95, "v_max_pu": 1.05}  # as in the data set's MATPOWER file


def add_grid(data: DataSet) -> dict[str, str]:
    """Returns the area of each bus."""
    built, buses = data.built, data.rows("bus")
    for row in buses:
        built.add(
            "buses",
            bus=row.code("Bus ID"),
            load_mw=row["MW Load"],
            load_mvar=row["MVAR Load"],
            base_kv=row["BaseKV"],
            shunt_mw=row.get("MW Shunt G"),
            shunt_mvar=row.get("MVAR Shunt B"),
            slack=row.text("Bus Type").lower() == "ref",
            x=row.get("lng"),
            y=row.get("lat"),
            **_VOLTAGE_BAND,
        )
    _add_loads(data, buses)
    for row in data.rows("branch"):
        limit_mva = row["Cont Rating"] or None  # 0 is no limit, as Prescient reads it
        built.add(
            "branches",
            branch=row.text("UID"),
            **_ends(row),
            r_pu=row["R"],
            x_pu=row["X"],
            b_pu=row["B"],
            tap=row["Tr Ratio"] or 1,
            limit_mva=limit_mva,
            emergency_limit_mva=row["STE Rating"] or (limit_mva and UNLIMITED_MVA),
        )
    for row in data.rows("dc_branch", is_optional=True):
        mw = row["MW Load"]
        built.add("links", link=row.text("UID"), **_ends(row), p_min_mw=-mw, p_max_mw=mw)
    return {row.code("Bus ID"): row.code("Area") for row in buses}


def _ends(row: SourceRow) -> dict[str, str]:
    return {"from_bus": row.code("From Bus"), "to_bus": row.code("To Bus")}


def _add_loads(data: DataSet, buses: list[SourceRow]) -> None:
    """An area's series is spread over its buses in proportion to their MW Load."""
    total_mw: dict[str, float] = defaultdict(float)
    for row in buses:
        total_mw[row.code("Area")] += row["MW Load"]
    for area in (area for area, mw in total_mw.items() if not mw):
        if any(data.series(area, "MW Load", 0)):
            cause = f"area {area} has a series of load, but its MW Load adds up to 0"
            raise refuse(data.folder / "bus.csv", cause)
    for row in buses:
        if row["MW Load"]:
            share = row["MW Load"] / total_mw[row.code("Area")]
            area_mw = data.series(row.code("Area"), "MW Load")
            data.built.columns["bus_demand"][row.code("Bus ID")] = [share * mw for mw in area_mw]
