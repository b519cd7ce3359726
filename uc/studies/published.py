"""The classic dispatch systems against the figures that their papers print."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from cases.errors import refuse, suggestion
from cases.loading import BUNDLED, load
from uc.options import Options
from uc.run import run

_GAP = 1e-7


def compare_with_published(systems: Sequence[str] = ()) -> pd.DataFrame:
    figures = pd.read_csv(
        BUNDLED / "published.csv", keep_default_na=False, na_values={"published": ""}
    )
    for name in set(systems) - set(figures.system):
        raise refuse(name, f"has no published figure{suggestion(name, figures.system)}")
    chosen = figures[figures.system.isin(systems)] if systems else figures
    return pd.DataFrame(map(_solve, chosen.itertuples()))


def _solve(row: Any) -> dict[str, Any]:
    case = load(BUNDLED / row.system).without(*row.without.split())
    flags = [f"--without {feature}" for feature in row.without.split()]
    if row.demand_mw:
        case = case.with_demand([float(row.demand_mw)])
        flags.append(f"--demand-mw {row.demand_mw}")
    flags += [f"--minimize {row.minimize}"] * bool(row.minimize) + ["--by-period"] * bool(
        row.by_period
    )
    window_h = case.step_h if row.by_period else None
    result = run(
        case,
        Options.for_case(case, None, None, row.minimize or "cost", gap=_GAP, window_h=window_h),
    )
    return {
        "system": row.system,
        "form": " ".join(flags),
        "published": row.published,
        "ours": result.summary["objective"],
        "bound": result.bound,
        "note": row.note,
    }
