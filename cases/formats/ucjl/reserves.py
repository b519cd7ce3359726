"""UnitCommitment.jl's reserves. Those with a parent, a child or no spin become products."""

from collections.abc import Mapping

from cases.cells import as_text
from cases.formats.documents import Entry
from cases.formats.ucjl.instance import Instance

_PENALTY, _OFFLINE = "Shortfall penalty ($/MW)", "Non-spinning reserve capacity (MW)"


def add_reserves(instance: Instance, thermal: Mapping[str, Entry]) -> set[str]:
    """Returns the units that may hold any."""
    root, built = instance.root, instance.built
    given = root.child("Reserves", root.get("Reserves", {}))
    offered = {
        g: list(map(as_text, e.items("Reserve eligibility", []))) for g, e in thermal.items()
    }
    is_open = {g: e.number("Provides spinning reserves?", True) for g, e in thermal.items()}
    offline_mw = {g: e.number(_OFFLINE, 0) for g, e in thermal.items()}
    kinds, products = {}, set()
    if "Spinning (MW)" in given.data:  # before version 0.3
        price = instance.penalty(instance.parameters, "Reserve shortfall penalty ($/MW)", -1)
        series = {"required_mw": given.series("Spinning (MW)", instance.periods)}
        built.add_varying("reserves", "spinning", series, shortfall_cost=price)
        offered = {g: names + ["spinning"] * bool(is_open[g]) for g, names in offered.items()}
    else:
        given.ignore(*given.data)
        entries = dict(root.section("Reserves", {}))
        kinds = {name: as_text(entry.get("Type")).lower() for name, entry in entries.items()}
        parents = {name: entry.get("Parent", None) for name, entry in entries.items()}
        products = {n for n in entries if parents[n] or n in parents.values()}
        products |= {name for name, kind in kinds.items() if kind == "non-spinning"}
        for name, entry in entries.items():
            series = {"required_mw": entry.series("Amount (MW)", instance.periods)}
            price = instance.penalty(entry, _PENALTY, -1)
            if kinds[name] not in ("spinning", "non-spinning"):
                built.warn(f"reserve '{name}' of type {kinds[name]} is not modelled")
                continue
            product = {"product": name} if name in products else {}
            built.add_varying("reserves", name, series, shortfall_cost=price, **product)
            if product:
                kind = kinds[name].replace("-", "_")
                built.add("reserve_products", **product, kind=kind, stands_in_for=parents[name])
    holders = set()
    for unit, names in offered.items():
        for name in (name for name in names if kinds.get(name, "spinning") == "spinning"):
            holders.add(unit)
            if name in products:
                built.add("reserve_offers", product=name, unit=unit)
            else:
                built.add("reserve_units", reserve=name, unit=unit)
        for name in (name for name in names if kinds.get(name) == "non-spinning"):
            built.add(
                "reserve_offers", product=name, unit=unit, max_mw=0, offline_mw=offline_mw[unit]
            )
    # A product without any offer would be open to all.
    for name in sorted(products - {name for names in offered.values() for name in names}):
        for unit in list(thermal)[:1]:
            built.add("reserve_offers", product=name, unit=unit, max_mw=0)
    return holders
