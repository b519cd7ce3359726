"""Which other units a column may be given in. Only those with one possible meaning are listed."""

from dataclasses import dataclass

from cases.parsing.quantities import factor
from cases.schema import Field, Table

CAPACITY = "the plant's capacity"

# Written for the unit on the left often enough, and with no other meaning.
_ALSO = {
    "$/h": ("$",),
    "$/MWh": ("$/MW",),
    "$/MW²h": ("$/MW²", "$/MW²h²", "$/MWh²"),
    "MW/h": ("MW",),
    "MVA": ("MW",),
    "1/h": ("pu/h", "pu"),
}
_OF_P_MAX = ("p_min_mw", "startup_limit_mw", "shutdown_limit_mw")
_RAMPS = ("ramp_up_mw_per_h", "ramp_down_mw_per_h")
_LEVELS = ("energy_min_mwh", "initial_mwh", "end_min_mwh", "end_max_mwh")
_PERCENT_OF = {
    ("demand", "reserve_mw"): "demand_mw",
    ("renewables", "p_min_mw"): "capacity_mw",
    **{("units", name): "p_max_mw" for name in (*_OF_P_MAX, *_RAMPS)},
    **{("storage", name): "energy_mwh" for name in _LEVELS},
}


@dataclass(frozen=True)
class Conversion:
    """A value times `factor`, and times the column `share_of` if any, is in the field's unit."""

    factor: float = 1.0
    share_of: str | None = None
    is_energy: bool = False  # MWh in the period, still to be divided by the step


def conversion(table: Table, field: Field, unit: str) -> Conversion | None:
    """None if this unit does not fit the field, or could mean several things there."""
    is_share = field.unit == "" and (field.at_most == 1 or (field.name == "tap" and unit != "%"))
    for wanted in ("pu" if is_share else field.unit, *_ALSO.get(field.unit, ())):
        if (size := factor(unit, wanted)) is not None:
            return Conversion(size)
    if field.name in ("x", "y"):  # a position on the map has no scale
        return Conversion() if factor(unit, "degree") else None
    is_series = field is table.wide or (table.name, field.name) == ("demand", "demand_mw")
    if is_series and field.unit == "MW" and (size := factor(unit, "MWh")):
        return Conversion(size, is_energy=True)
    if field.refers_to == "renewables" and (size := factor(unit, "pu")):
        return Conversion(size, CAPACITY)
    # "pu" could as well refer to the system's base, so only percentages are taken.
    if "%" in unit or "pct" in unit.lower() or "percent" in unit.lower():
        size = factor(unit, "pu") or (factor(unit, "pu/h") if field.name in _RAMPS else None)
        if size and (base := _PERCENT_OF.get((table.name, field.name))):
            return Conversion(size, base)
    return None


def refusal(field: Field, unit: str) -> str:
    wanted = f"in {field.unit}" if field.unit else "as a plain number"
    return f"'{unit}' is not a unit with one certain meaning here; give the values {wanted}"
