"""Charts of reserve prices and of the flows over interfaces."""

from uc.content import ResultContent
from uc.report.charts import style
from uc.report.charts.style import Chart, by_period, dashed


def reserve_prices(result: ResultContent) -> Chart | None:
    if (rows := result.tables.get("reserves")) is None or not (rows.price > 0.005).any():
        return None
    table = rows.pivot(index="period", columns="reserve", values="price")
    dearest = table.max().nlargest(len(style.PALETTE))
    return by_period(table[dearest.index[dearest > 0.005]], result.case, "Price ($/MWh)")


def interface_flows(result: ResultContent) -> Chart | None:
    if (rows := result.tables.get("interfaces")) is None:
        return None
    dearest = rows.groupby("interface", sort=False).shadow_price.sum().nlargest(len(style.PALETTE))
    table = rows.pivot(index="period", columns="interface", values="p_mw")[dearest.index]
    drawn = by_period(table, result.case, "Flow (MW)")
    for name, colour in zip(table, style.PALETTE, strict=False):
        own = rows[rows.interface == name]
        for limit_mw, sign in ((own.max_mw, 1), (own.min_mw, -1)):
            if (sign * own.p_mw > 0).any() and limit_mw.notna().any():
                drawn["data"].append(dashed(f"limit, {name}", own.period, limit_mw, colour))
    return drawn
