"""The tap changers and shunts of a pandapower net that an operator can move.

They are those that a controller acts on, or that are marked `controllable` or `oltc`. Any other
stays where the net has it, as in pandapower's own optimal power flow.
"""

from typing import Any

import numpy as np

from cases.formats.builder import Builder
from cases.formats.documents import parse_json
from cases.formats.pandapower.tables import active, names, value


class NetControls:
    def __init__(self, net: Any, built: Builder) -> None:
        self._net, self._built = net, built
        targets = [self._targets(row.object) for row in active(net, "controller")]
        self._moved = {target for some in targets for target in some}
        if not all(targets):
            built.warn("net.controller is not modelled, but for which taps and shunts it moves")
        elif targets:
            built.warn(
                "the solve sets the taps and shunts of net.controller, not its voltage targets"
            )
        self.shunts = [
            row
            for row in active(net, "shunt")
            if self._is_moved("shunt", row) and self._has_plain_steps(row)
        ]

    def _targets(self, controller: Any) -> list[tuple[str, int]]:
        """A file holds a controller as text, from which no object is built."""
        if isinstance(controller, dict):
            kind, parts = str(controller.get("_class")), controller.get("_object", {})
            parts = parse_json(parts, self._built.source) if isinstance(parts, str) else parts
        else:
            kind, parts = type(controller).__name__, getattr(controller, "__dict__", {})
        if "TapControl" in kind:
            table = parts.get("element", "trafo")
            index = parts.get("element_index", parts.get("tid"))
        elif "ShuntControl" in kind:
            table, index = "shunt", parts.get("shunt_index")
        else:
            return []
        index = index.get("_object") if isinstance(index, dict) else index
        return [(table, int(k)) for k in np.atleast_1d([] if index is None else index)]

    def _is_moved(self, table: str, row: Any) -> bool:
        is_marked = value(row, "controllable") or value(row, "oltc")
        return bool(is_marked) or (table, row.Index) in self._moved

    def _has_plain_steps(self, row: Any) -> bool:
        steps = value(row, "step", 1), value(row, "max_step", 1)
        is_plain = 0 <= steps[0] <= steps[1] and steps[1] >= 1 and not np.mod(steps, 1).any()
        if not is_plain or value(row, "step_dependency_table"):
            self._built.warn(f"shunt {row.Index} stays on its step, since its steps are not alike")
            return False
        return True

    def shunt(self, row: Any) -> dict[str, Any]:
        """Its row of the table `shunts`, without the bus."""
        bus_kv = self._net.bus.vn_kv[row.bus]
        scale = (bus_kv / value(row, "vn_kv", bus_kv)) ** 2
        return {
            "shunt": names(self._net.shunt, "shunt ")[row.Index],
            "step_mvar": -row.q_mvar * scale,
            "step_mw": row.p_mw * scale,
            "steps": int(value(row, "max_step", 1)),
            "step": int(value(row, "step", 1)),
        }

    def with_changer(self, table: str, row: Any, branch: dict[str, Any]) -> dict[str, Any]:
        """The branch with its tap changer, if it has one that moves. That is at its from-end."""
        if table not in ("trafo", "trafo3w") or not self._is_moved(table, row):
            return branch
        low, high, at, neutral, percent = (
            value(row, f"tap_{name}", np.nan)
            for name in ("min", "max", "pos", "neutral", "step_percent")
        )
        factors = 1 + (np.array([low, high, at]) - neutral) * percent / 100
        is_plain = value(row, "tap_changer_type") in ("Ratio", "Symmetrical") and not (
            value(row, "tap_step_degree") or value(row, "tap_dependency_table")
        )
        if not (table == "trafo" and is_plain and (factors > 0).all() and low < high and percent):
            self._built.warn(
                f"{table} {row.Index} stays on its tap_pos; only a two-winding transformer's "
                "changer of the ratio alone, with all its tap_ columns, is moved"
            )
            return branch
        branch = _turned_round(branch) if row.tap_side == "lv" else branch
        least, most = sorted(branch["tap"] * factors[:2] / factors[2])
        return branch | {
            "tap_min": least,
            "tap_max": most,
            "tap_step": (most - least) / (high - low),
        }


def _turned_round(branch: dict[str, Any]) -> dict[str, Any]:
    """The same branch, with its ratio at the other end."""
    squared = branch["tap"] ** 2
    return branch | {
        "from_bus": branch["to_bus"],
        "to_bus": branch["from_bus"],
        "rated_from_pu": branch["rated_to_pu"],
        "rated_to_pu": branch["rated_from_pu"],
        "r_pu": branch["r_pu"] * squared,
        "x_pu": branch["x_pu"] * squared,
        "b_pu": branch["b_pu"] / squared,
        "tap": 1 / branch["tap"],
        "shift_deg": -branch["shift_deg"] + 0.0,
    }
