"""An RTS-GMLC day in DC with N-1, to 0.5%: with all its reserve products, and with spinning alone.

python benchmarks/reserves.py RTS_GMLC_FOLDER
"""

import sys

import uc

DAYS = "2020-01-27", "2020-04-03", "2020-07-06", "2020-10-27"


def spinning_alone(case: uc.Case) -> uc.Case:
    reserves, offers = case.reserves.query("product == 'Spin_Up'"), case.reserve_offers
    tables = {name: getattr(case, name) for name in ("reserve_units", "reserve_periods")}
    return case.replace(
        reserves=reserves,
        reserve_products=case.reserve_products.loc[["Spin_Up"]],
        reserve_offers=offers[offers["product"] == "Spin_Up"],
        **{name: rows[rows.reserve.isin(reserves.index)] for name, rows in tables.items()},
    )


if __name__ == "__main__":
    uc.solve("example", network="dc")  # so that neither side pays for the imports
    for day in sys.argv[2:] or DAYS:
        case = uc.load(sys.argv[1], date=day)
        alone, whole = (
            uc.solve(own, network="dc", n_1=True, gap=5e-3, time_limit=180)
            for own in (spinning_alone(case), case)
        )
        cells = (f"{r.cost:,.0f} | {r.gap:.2%} | {r.seconds:.1f}" for r in (alone, whole))
        print(f"| {day} | {' | '.join(cells)} | {whole.seconds / alone.seconds:.1f} |", flush=True)
