"""The costs of a pandapower net's elements."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from cases.errors import refuse
from cases.formats.builder import Builder


class NetCosts:
    """Hands out each element's cost once, and names those that nobody asked for."""

    def __init__(self, net: Any, built: Builder) -> None:
        self.built, self.has_curves = built, len(net.pwl_cost) > 0
        self.are_given = self.has_curves or len(net.poly_cost) > 0
        self.rows: dict[tuple[str, int], Any] = {}
        self.asked: dict[str, list[int]] = defaultdict(list)
        for row in (*net.poly_cost.itertuples(), *net.pwl_cost.itertuples()):
            if hasattr(row, "points"):
                is_reactive = row.power_type == "q"
            else:
                is_reactive = row.cq0_eur or row.cq1_eur_per_mvar or row.cq2_eur_per_mvar2
            if is_reactive:
                built.warn("costs of reactive power are not modelled")
            if getattr(row, "power_type", "p") != "p":
                continue
            if self.rows.setdefault((row.et, row.element), row) is not row:
                raise refuse(built.source, f"{row.et} {row.element} has more than one cost")
        if not self.are_given:
            built.warn("the net has no costs, so total generation is minimised, as in pandapower")

    def _take(self, table: str, index: int) -> Any:
        self.asked[table].append(index)
        return self.rows.pop((table, index), None)

    def of_unit(self, table: str, index: int, unit: dict[str, Any]) -> dict[str, float]:
        """The unit's cost columns; a curve is added to the builder. A load's power is negative."""
        sign = -1 if table in ("load", "storage") else 1
        if (row := self._take(table, index)) is None:
            return {"cost_linear": float(not self.are_given)}
        if hasattr(row, "points"):
            self._curve(f"{table} {index}", row.points, sign, unit)
            return {}
        if sign < 0 and (row.cp0_eur or row.cp2_eur_per_mw2):
            self.built.warn(
                f"cp0_eur and cp2_eur_per_mw2 of {table} {index} count as written; pandapower's "
                "optimal power flow turns their sign"
            )
        elif row.cp0_eur and self.has_curves:
            self.built.warn("cp0_eur counts, although pandapower drops it beside piecewise costs")
        return {
            "cost_fixed": row.cp0_eur,
            "cost_linear": sign * row.cp1_eur_per_mw,
            "cost_quadratic": row.cp2_eur_per_mw2,
        }

    def price(self, table: str, index: int) -> float:
        """Per MWh drawn, for an element that can have no other kind of cost."""
        if (row := self._take(table, index)) is None:
            return -float(not self.are_given)
        if hasattr(row, "points") and len(row.points) == 1:
            return row.points[0][2]
        if hasattr(row, "points") or row.cp0_eur or row.cp2_eur_per_mw2:
            self.built.warn(f"of the cost of {table} {index}, only cp1_eur_per_mw is modelled")
        return getattr(row, "cp1_eur_per_mw", 0.0)

    def _curve(self, label: str, segments: list[Any], sign: int, unit: dict[str, Any]) -> None:
        """Each segment is [from, to, slope]; the first passes through the origin."""
        if any(before[1] != after[0] for before, after in pairwise(segments)):
            raise refuse(self.built.source, f"the cost segments of {label} do not join up")
        if sign < 0 and len(segments) > 1:
            self.built.warn(
                f"the piecewise cost of {label} applies to the power that it draws; pandapower's "
                "optimal power flow holds it against the power that it gives"
            )
        elif any(before[2] > after[2] for before, after in pairwise(segments)):
            self.built.warn(
                f"the piecewise cost of {label} is not convex, and counts as written; pandapower's "
                "optimal power flow takes its highest segment everywhere"
            )
        low_mw, high_mw = sorted(sign * unit[end] for end in ("p_min_mw", "p_max_mw"))
        at_mw = [min(segments[0][0], low_mw), *(segment[1] for segment in segments)]
        at_mw[-1] = max(at_mw[-1], high_mw)
        slopes = np.array([segment[2] for segment in segments], dtype=float)
        costs = at_mw[0] * slopes[0] + np.cumsum([0, *(np.diff(at_mw) * slopes)])
        for p_mw, cost in sorted(dict(zip(sign * np.array(at_mw), costs, strict=True)).items()):
            self.built.add("cost_points", unit=unit["unit"], p_mw=p_mw + 0.0, cost=cost)

    def name_the_rest(self, net: Any) -> None:
        for table, index in self.rows:
            if table == "dcline":
                self.built.warn("the costs of net.dcline are not modelled")
            elif index < max(self.asked[table], default=index):
                self.built.warn(
                    f"the cost of {table} {index} is left out, since it is not dispatched; "
                    "pandapower's optimal power flow can charge it to another element"
                )
            elif table in net and index in net[table].index and net[table].in_service[index]:
                self.built.warn(f"the cost of {table} {index} is left out; it is not controllable")
