"""UnitCommitment.jl's reserves. Those with a parent, a child or no spin become products."""

from collections.abc import Mapping

import numpy as np

from cases.formats.documents import Entry
from cases.formats.ucjl.instance import Instance
from cases.parsing.cells import as_text

_PENALTY, _OFFLINE = "Shortfall penalty ($/MW)", "Non-spinning reserve capacity (MW)"


def add_reserves(instance: Instance, thermal: Mapping[str, Entry]) -> set[str]:
    """Returns the units that may hold any."""
    root, built = instance.root, instance.built
    given = root.inner(root.get("Reserves", {}), "Reserves")
    offered = {
        g: list(map(as_text, e.items("Reserve eligibility", []))) for g, e in thermal.items()
    }
    is_open = {g: e.number("Provides spinning reserves?", True) for g, e in thermal.items()}
    offline_mw = {g: e.number(_OFFLINE, 0) for g, e in thermal.items()}
    kinds, products = {}, set()
    if "Spinning (MW)" in given.data:
        root.child("Reserves before version 0.3", given.data)
        price = instance.penalty(instance.parameters, "Reserve shortfall penalty ($/MW)", -1)
        series = {"required_mw": given.series("Spinning (MW)")}
        built.add_varying("reserves", "spinning", series, shortfall_cost=price)
        offered = {g: names + ["spinning"] * bool(is_open[g]) for g, names in offered.items()}
    else:
        entries = dict(root.section("Reserves", {}))
        kinds = {name: as_text(entry.get("Type")).lower() for name, entry in entries.items()}
        parents = {name: as_text(entry.get("Parent", "")) for name, entry in entries.items()}
        products = {n for n in entries if parents[n] or n in parents.values()}
        products |= {name for name, kind in kinds.items() if kind == "non-spinning"}
        amounts_mw = {n: e.series("Amount (MW)") for n, e in entries.items()}
        required_mw = _beyond_children(amounts_mw, parents)
        for name, entry in entries.items():
            series = {"required_mw": required_mw[name]}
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


def _beyond_children(
    amounts_mw: Mapping[str, list[float]], parents: Mapping[str, str]
) -> dict[str, list[float]]:
    """There all that a child holds counts for its parent. Here only its surplus does."""
    nested_mw = {name: np.array(mw) for name, mw in amounts_mw.items()}
    below_mw = dict.fromkeys(amounts_mw, np.zeros(1))
    for _ in range(len(set(parents.values()))):  # once for each possible level
        for name in amounts_mw:
            children = (nested_mw[child] for child in parents if parents[child] == name)
            below_mw[name] = sum(children, np.zeros(1))
            nested_mw[name] = np.maximum(amounts_mw[name], below_mw[name])
    return {
        name: (nested_mw[name] - below_mw[name]).tolist() if name in parents.values() else mw
        for name, mw in amounts_mw.items()
    }
