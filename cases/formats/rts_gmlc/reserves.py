"""The reserves of RTS-GMLC. Prescient's files give only a name and a requirement."""

import re

from cases.formats.rts_gmlc.data_set import DataSet
from cases.formats.rts_gmlc.files import SourceRow

_KINDS = {"Reg": "regulation", "Flex": "ramping"}
_SECONDS = {"Reg": 300, "Spin": 600, "Flex": 1200}  # where the file gives no time frame


def add_reserves(
    data: DataSet, generators: list[SourceRow], thermal: list[str], areas: dict[str, str]
) -> None:
    """Requirements whose names differ only by a region, as in Spin_Up_R1, share a product."""
    built, products = data.built, {}
    offers: dict[tuple[str, str], None] = {}
    scheduled = data.settings.get("Reserve_Products")
    for row in data.rows("reserves", is_optional=True):
        name = row.text("Reserve Product")
        named = re.fullmatch(r"(.+_(?:Up|Down)|.+(?=_R\d+$))_R(.+)", name)
        product, region = named.groups() if named else (name, "")
        if scheduled and not {product, name} & _names(scheduled, "DAY_AHEAD"):
            data.series(name, "Requirement", 0)  # so that its series is not called unused
            built.warn(f"{name} is left out, since Reserve_Products does not list it for DAY_AHEAD")
            continue
        family = name.partition("_")[0]
        usual_s = None if row.get("Timeframe (sec)") else _SECONDS.get(family)
        products[product] = {
            "direction": row.text("Direction", "down" if "Down" in name else "up"),
            "kind": _KINDS.get(family, "spinning"),
            "response_minutes": (usual_s or row["Timeframe (sec)"]) / 60,
        }
        required_mw = data.series(name, "Requirement", row.get("Requirement (MW)"))
        built.add_varying("reserves", name, {"required_mw": required_mw}, product=product)
        regions = _names(row, "Eligible Regions") or {region} - {""}
        kinds = _names(row, "Eligible Device SubCategories")
        holders = [
            unit.text("GEN UID")
            for unit in generators
            if (unit.text("Category") in kinds if kinds else unit.text("GEN UID") in thermal)
            and (not regions or areas.get(unit.code("Bus ID")) in regions)
        ]
        if not holders:
            raise row.error("Reserve Product", f"no generator is eligible for the reserve {name}")
        for holder in holders:
            built.add("reserve_units", reserve=name, unit=holder)
            offers[product, holder] = None
    for product, terms in products.items():
        built.add("reserve_products", product=product, **terms)
    for product, holder in offers:
        built.add("reserve_offers", product=product, unit=holder)


def _names(row: SourceRow, column: str) -> set[str]:
    """A list that is written as (Coal,Wind)."""
    return {part.strip() for part in row.text(column, "").strip("()").split(",")} - {""}
