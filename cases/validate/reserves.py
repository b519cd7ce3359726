"""The rules of reserve products, their offers and their requirements."""

from cases.validate.draft import Draft
from cases.validate.equipment import check_order


def check_units(draft: Draft) -> None:
    units = draft["units"]
    if units.regulation_min_mw.notna().any():
        check_order(draft, "units", "regulation_min_mw", "regulation_max_mw")
    if units.loss_covered.any():
        cause = "'{unit}' can draw power, and only the loss of output is modelled"
        draft.reject("units", units.loss_covered & (units.p_min_mw < 0), "loss_covered", cause)


def check_requirements(draft: Draft) -> None:
    reserves, holders = draft["reserves"], draft["reserve_units"]
    is_plain, zone = reserves["product"] == "", reserves.reserve_zone
    cause = "needs a product; without one, reserve_units names the units"
    draft.reject("reserves", reserves[is_plain & (zone != "")], "reserve_zone", cause)
    timed = reserves[~is_plain & reserves.response_minutes.notna()]
    cause = "belongs to the product '{product}'; give it in reserve_products"
    draft.reject("reserves", timed, "response_minutes", cause)
    unknown = reserves[(zone != "") & ~zone.isin(draft["buses"].reserve_zone)]
    draft.reject(
        "reserves", unknown, "reserve_zone", "no bus has the reserve_zone '{reserve_zone}'"
    )
    twice = reserves[(zone != "") & reserves.reserve.isin(holders.reserve)]
    cause = "must be blank, since reserve_units names the holders of '{reserve}'"
    draft.reject("reserves", twice, "reserve_zone", cause)
    is_other = holders.unit.isin([*draft["renewables"].plant, *draft["storage"].storage])
    others = holders[holders.reserve.isin(reserves.reserve[is_plain]) & is_other]
    cause = "'{unit}' is no unit, so it can hold '{reserve}' only if that has a product"
    draft.reject("reserve_units", others, "unit", cause)


def check_products(draft: Draft) -> None:
    table, products = "reserve_products", draft["reserve_products"]
    known = products.drop_duplicates("product").set_index("product")
    lesser = products.stands_in_for.map(known.direction).fillna(products.direction)
    cause = "'{stands_in_for}' has the other direction"
    draft.reject(table, products[lesser != products.direction], "stands_in_for", cause)
    reached = products.stands_in_for
    for _ in range(len(products)):
        reached = reached.map(known.stands_in_for).fillna("")
    draft.reject(table, products[reached != ""], "stands_in_for", "leads round in a circle")
    is_down = (products.kind == "non_spinning") & (products.direction == "down")
    draft.reject(table, products[is_down], "kind", "a unit that is off has no reserve downward")
    untimed = products[(products.ramp_rule == "shared") & products.response_minutes.isna()]
    draft.reject(table, untimed, "response_minutes", "is needed for the ramp rule shared")
    unused = products[~products["product"].isin(draft["reserves"]["product"])]
    for name in unused["product"]:
        draft.findings.doubt(draft.parsed(table).source, f"no row of reserves requires '{name}'")


def check_offers(draft: Draft) -> None:
    products, offers = draft["reserve_products"], draft["reserve_offers"]
    offline = products["product"][products.kind == "non_spinning"]
    for table in ("reserve_offers", "reserve_offer_periods"):
        rows = draft[table]
        may = rows["product"].isin(offline) & rows.unit.isin(draft["units"].unit)
        cause = "only a unit can hold reserve while off, and only of the kind non_spinning"
        draft.reject(table, rows[(rows.offline_mw > 0) & ~may], "offline_mw", cause)
    changes = draft["reserve_offer_periods"]
    pairs = set(zip(offers["product"], offers.unit, strict=True))
    is_new = [pair not in pairs for pair in zip(changes["product"], changes.unit, strict=True)]
    cause = "'{unit}' has no row for '{product}' in reserve_offers"
    draft.reject("reserve_offer_periods", changes.loc[is_new], "unit", cause)
