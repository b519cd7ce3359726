"""The ancillary services of an Egret file, as reserve products."""

from itertools import pairwise
from typing import Any, NamedTuple

from cases.formats.documents import Entry
from cases.formats.egret.model import EgretModel, limits


class _Service(NamedTuple):
    direction: str
    kind: str
    response_minutes: float
    penalty_key: str
    penalty_share: float  # of the price of lost load, by default


# The first four stand in for each other, the best first.
_SERVICES = {
    "regulation_up": _Service("up", "regulation", 5, "regulation", 0.25),
    "spinning_reserve": _Service("up", "spinning", 10, "spinning_reserve", 0.2),
    "non_spinning_reserve": _Service("up", "non_spinning", 10, "non_spinning_reserve", 0.15),
    "supplemental_reserve": _Service("up", "non_spinning", 30, "supplemental_reserve", 0.125),
    "regulation_down": _Service("down", "regulation", 5, "regulation", 0.25),
    "flexible_ramp_up": _Service("up", "ramping", 20, "flexible_ramp", 0.11),
    "flexible_ramp_down": _Service("down", "ramping", 20, "flexible_ramp", 0.11),
}


def add_reserves(model: EgretModel, lost_load_cost: float) -> None:
    built, system = model.built, model.system
    units = {n: e for n, e in model.elements("generator") if e.get("generator_type") == "thermal"}
    zones = [("", "", system), *((k, n, e) for k in ("area", "zone") for n, e in model.elements(k))]
    required = [
        p for p in _SERVICES if any(e.data.get(f"{p}_requirement") is not None for *_, e in zones)
    ]
    chain = [product for product in list(_SERVICES)[:4] if product in required]
    is_shared = system.flag("reserve_ramping_constraints", False)
    for product in required:
        service = _SERVICES[product]
        built.add(
            "reserve_products",
            product=product,
            direction=service.direction,
            kind=service.kind,
            response_minutes=service.response_minutes,
            stands_in_for=dict(pairwise(chain)).get(product),
            ramp_rule="shared" if is_shared else "apart",
        )
        for name, entry in units.items():
            _add_offer(model, product, name, entry)
        price = system.number(
            f"{service.penalty_key}_penalty_price", lost_load_cost * service.penalty_share
        )
        for kind, zone, entry in zones:
            if entry.get(key := f"{product}_requirement", None) is None:
                continue
            reserve = f"{product} in {kind} {zone}" if kind else product
            series = {"required_mw": entry.series(key)}
            built.add_varying("reserves", reserve, series, product=product, shortfall_cost=price)
            inside = [
                name for name, unit in units.items() if kind and str(unit.get(kind, "")) == zone
            ]
            if kind and not inside:
                raise entry.error(key, f"no thermal generator is in this {kind}")
            for name in inside:
                built.add("reserve_units", reserve=reserve, unit=name)
    for row in built.records.get("units", ()):
        entry = units[row["unit"]]
        if entry.flag("agc_capable", False) and any(p.startswith("regulation") for p in required):
            row |= {f"regulation_{end}_mw": entry.number(f"p_{end}_agc") for end in ("min", "max")}


def _add_offer(model: EgretModel, product: str, name: str, entry: Entry) -> None:
    """A unit that offers nothing gets a row too, since a product without rows is open to all."""
    none, zero = [None] * model.periods, [0.0] * model.periods
    series: dict[str, Any] = {"max_mw": none, "offline_mw": zero, "cost": zero}
    if product.startswith("regulation"):
        series["max_mw"] = zero
        if entry.flag("agc_capable", False):
            for key in ("agc_fixed_cost", "fixed_regulation"):
                if any(
                    value or (value == 0 and key == "fixed_regulation")
                    for value in entry.each_period(key)
                ):
                    raise entry.error(key, "is not modelled")
            half_mw = (entry.number("p_max_agc") - entry.number("p_min_agc")) / 2
            series["max_mw"] = [min(5 * entry.number("ramp_agc"), half_mw)] * model.periods
            series["cost"] = entry.series("agc_marginal_cost", 0)
    elif product == "spinning_reserve":
        series["max_mw"] = limits(entry, "spinning_capacity")
        series["cost"] = entry.series("spinning_cost", 0)
    elif product == "non_spinning_reserve":
        series |= {"max_mw": zero, "cost": entry.series("non_spinning_cost", 0)}
        if entry.flag("fast_start", False):
            series["offline_mw"] = entry.series("non_spinning_capacity", 0)
    elif product == "supplemental_reserve":
        series["max_mw"] = limits(entry, "supplemental_spinning_capacity")
        series["cost"] = entry.series("supplemental_cost", 0)
        if entry.flag("supplemental_start", False):
            series["offline_mw"] = entry.series("supplemental_non_spinning_capacity", 0)
    usual = {key: values[0] if len(set(values)) == 1 else None for key, values in series.items()}
    model.built.add("reserve_offers", product=product, unit=name, **usual)
    model.built.add_changes("reserve_offer_periods", series, product=product, unit=name)
