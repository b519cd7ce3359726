"""pandapower's JSON files.

Its own loader imports the modules that a file names and builds objects from them. Here only plain
tables are taken from a file.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.errors import Findings, refuse, refusing
from cases.formats.documents import parse_json
from cases.formats.pandapower.net import read_pandapower
from cases.formats.pandapower.tables import empty_net

# What pandapower fills into a column that a file from before its time lacks.
_ADDED = dict.fromkeys(("g_us_per_km", "gf_pu", "bf_pu", "gt_pu", "bt_pu", "z_ohm"), 0.0)
_ADDED |= dict.fromkeys(("parallel", "df", "scaling", "step"), 1)


def read_pandapower_json(data: dict[str, Any], source: str, name: str, findings: Findings) -> Case:
    content = data.get("_object", data)
    content = parse_json(content, source) if isinstance(content, str) else content
    net = copy.deepcopy(empty_net())
    with refusing(
        source, "is not a pandapower network: {!r}", AttributeError, KeyError, TypeError, ValueError
    ):
        for key, item in content.items():
            if key in ("f_hz", "sn_mva"):  # a NumPy number is saved inside an object
                net[key] = float(item["_object"] if isinstance(item, dict) else item)
            elif (key, type(item)) in (("name", str), ("user_pf_options", dict)):
                net[key] = item
            elif (
                isinstance(item, dict)
                and item.get("_class") == "DataFrame"
                and not key.startswith(("res_", "_"))
            ):
                net[key] = _table(item, source)
        _update(net, source, findings)
    return read_pandapower(net, source, name, findings)


def _table(item: dict[str, Any], source: str) -> pd.DataFrame:
    parts = parse_json(item["_object"], source)
    if item.get("orient", "split") != "split":
        return pd.DataFrame(parts)
    table = pd.DataFrame(
        parts["data"], parts["index"], parts["columns"], dtype=object
    ).infer_objects()
    for column, dtype in item.get("dtype", {}).items():
        if column in table and str(dtype).startswith("float"):
            table[column] = table[column].astype(float)
    return table


def _update(net: Any, source: str, findings: Findings) -> None:
    """Bring the tables of an earlier pandapower into the form of the installed one."""
    if "p_kw" in net.load or "p_kw" in net.gen:
        raise refuse(source, "is from pandapower 1; open it in pandapower and save it again")
    for kind in ("z", "i"):
        if (old := f"const_{kind}_percent") in net.load:
            for part in "pq":
                net.load[f"const_{kind}_{part}_percent"] = net.load[old]
    for name in ("gen", "sgen"):
        names = {"id_q_capability_curve_characteristic": "id_q_capability_characteristic"}
        net[name] = net[name].rename(columns=names)
    for name in ("trafo", "trafo3w"):
        for tap in ("tap", "tap2"):
            if f"{tap}_pos" in net[name] and f"{tap}_changer_type" not in net[name]:
                _type_tap_changers(net[name], name, tap, source, findings)
        old = "tap_dependent_impedance"
        if old in net[name] and net[name].pop(old).fillna(False).any():
            findings.warn(source, f"{old} in net.{name} is not modelled")
    for name, blank in empty_net().items():
        if isinstance(blank, pd.DataFrame) and not name.startswith(("res_", "_")):
            net[name] = table = blank.copy() if net[name].empty else net[name]
            for column in blank.columns.difference(table.columns):
                is_flag = pd.api.types.is_bool_dtype(blank[column]) and column != "controllable"
                table[column] = False if is_flag else _ADDED.get(column, np.nan)


def _type_tap_changers(
    table: pd.DataFrame, name: str, tap: str, source: str, findings: Findings
) -> None:
    """In pandapower 2, a changer shifts only the phase if a flag says so."""
    flags = table.pop(flag) if (flag := f"{tap}_phase_shifter") in table else None
    is_ideal = pd.Series(False if flags is None else flags.fillna(False), table.index, bool)
    table[f"{tap}_changer_type"] = np.where(is_ideal, "Ideal", "Ratio")
    percent, degree, position, neutral = (
        table.reindex(columns=[f"{tap}_{end}"]).iloc[:, 0].astype(float).fillna(0)
        for end in ("step_percent", "step_degree", "pos", "neutral")
    )
    guessed_ideal = (percent == 0) & (degree != 0)  # as pandapower 3 converts such a file
    if (
        (is_ideal != guessed_ideal) & (position != neutral) & ((percent != 0) | (degree != 0))
    ).any():
        cause = f"{flag} in net.{name} counts as in pandapower 2; version 3 opens it otherwise"
        findings.warn(source, cause)
