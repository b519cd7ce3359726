"""UnitCommitment.jl instances, up to its format 0.5."""

from cases.case import Case
from cases.errors import Findings
from cases.formats.documents import REQUIRED, Entry
from cases.formats.ucjl.fields import FIELDS
from cases.formats.ucjl.generators import add_generators
from cases.formats.ucjl.grid import add_grid
from cases.formats.ucjl.instance import Instance
from cases.formats.ucjl.reserves import add_reserves
from cases.parsing.cells import as_text

_STORAGE_SERIES = {
    "energy_mwh": ("Maximum level (MWh)", REQUIRED),
    "energy_min_mwh": ("Minimum level (MWh)", 0),
    "charge_mw": ("Maximum charge rate (MW)", REQUIRED),
    "discharge_mw": ("Maximum discharge rate (MW)", REQUIRED),
    "charge_min_mw": ("Minimum charge rate (MW)", 0),
    "discharge_min_mw": ("Minimum discharge rate (MW)", 0),
    "charge_efficiency": ("Charge efficiency", 1),
    "discharge_efficiency": ("Discharge efficiency", 1),
}


def read_ucjl(root: Entry, name: str, findings: Findings) -> Case:
    instance = Instance(root, findings)
    built = instance.built
    add_grid(instance)
    holders = add_reserves(instance, add_generators(instance))
    for store, entry in root.section("Storage units", {}):
        _add_store(instance, store, entry)
    for load, entry in root.section("Price-sensitive loads", {}):
        _add_flexible_load(instance, load, entry, "Demand (MW)", "Revenue ($/MW)")
    for transaction, entry in root.section("Virtual transactions", {}):
        _add_virtual(instance, transaction, entry)
    lost_load_cost = instance.penalty(instance.parameters, "Power balance penalty ($/MW)", 1000)
    root.check_fields(FIELDS, findings)
    limits = ((row, row["shutdown_limit_mw"]) for row in built.records["units"])
    is_limited = (
        r["unit"] in holders and mw is not None and mw < r["p_max_mw"] for r, mw in limits
    )
    kinds = {row["kind"] for row in built.records.get("reserve_products", ())}
    return built.case(
        name=name,
        step_minutes=instance.step_minutes,
        base_mva=instance.base_mva,
        lost_load_cost=lost_load_cost,
        n_1="contingencies" in built.records,
        reserve_ignores_shutdown_limit=any(is_limited) or None,
        reserve_ignores_availability="non_spinning" in kinds or None,
    )


def _add_store(instance: Instance, store: str, entry: Entry) -> None:
    series = {
        column: entry.series(key, default) for column, (key, default) in _STORAGE_SERIES.items()
    }
    series |= {
        f"{way.lower()}_cost": instance.prices(entry, f"{way} cost ($/MW)")
        for way in ("Charge", "Discharge")
    }
    losses = entry.series("Loss factor", 0)
    series["leak_per_h"] = [
        1 - (1 - loss) ** instance.per_h if 0 <= loss <= 1 else loss for loss in losses
    ]
    at_once = entry.series("Allow simultaneous charging and discharging", True)
    simultaneous = all(at_once) and not any(series["charge_min_mw"] + series["discharge_min_mw"])
    if any(at_once) and not simultaneous:
        instance.built.warn(
            f"store '{store}' will not charge and discharge at once, as it may there"
        )
    instance.built.add_varying(
        "storage",
        store,
        series,
        bus=entry.get("Bus"),
        initial_mwh=entry.number("Initial level (MWh)", 0),
        end_min_mwh=entry.number("Last period minimum level (MWh)", None),
        end_max_mwh=entry.number("Last period maximum level (MWh)", None),
        simultaneous=simultaneous,
        **instance.converter(entry),
    )


def _add_flexible_load(instance: Instance, name: str, entry: Entry, most: str, price: str) -> None:
    series = {
        "demand_mw": entry.series(most),
        "value": instance.prices(entry, price),
    }
    instance.built.add_varying("flexible_loads", name, series, bus=entry.get("Bus"))


def _add_virtual(instance: Instance, name: str, entry: Entry) -> None:
    kind = as_text(entry.get("Type")).upper()
    most, bid = "Maximum quantity (MW)", "Bid price ($/MW)"
    max_mw, entry.kind = entry.series(most), f"{kind} transactions"
    if kind == "INC":
        series = {"cost_linear": instance.prices(entry, "Offer price ($/MW)")}
        instance.built.add_plant(name, max_mw, series, bus=entry.get("Bus"), kind="virtual")
    elif kind == "DEC":
        _add_flexible_load(instance, name, entry, most, bid)
    elif kind == "UTC":  # it draws at its sink and injects at its source
        series = {"p_max_mw": max_mw, "cost_linear": [-p for p in instance.prices(entry, bid)]}
        ends = {"from_bus": entry.get("Sink bus"), "to_bus": entry.get("Source bus")}
        instance.built.add_varying("links", name, series, p_min_mw=0, **ends)
    else:
        raise entry.error("Type", f"'{kind}' is not INC, DEC or UTC")
