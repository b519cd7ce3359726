"""pandapower's JSON files.

Its own loader imports the modules that a file names and builds objects from them. Here only plain
tables are taken from a file.
"""

from typing import Any

import numpy as np
import pandas as pd

from cases.case import Case
from cases.errors import Findings, InputError, refuse
from cases.formats.documents import parse_json
from cases.formats.pandapower_net import read_pandapower


def read_pandapower_json(data: dict[str, Any], source: str, name: str, findings: Findings) -> Case:
    import pandapower as pp

    content = data.get("_object", data)
    content = parse_json(content, source) if isinstance(content, str) else content
    net = pp.create_empty_network()
    try:
        for key, item in content.items():
            if key in ("name", "f_hz", "sn_mva") and isinstance(item, str | int | float):
                net[key] = item
            elif (
                isinstance(item, dict)
                and item.get("_class") == "DataFrame"
                and not key.startswith(("res_", "_"))
            ):
                net[key] = _table(item, net.get(key), source)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise refuse(source, f"is not a pandapower network: {error!r}") from None
    return read_pandapower(net, source, name, findings)


def _table(item: dict[str, Any], blank: Any, source: str) -> pd.DataFrame:
    parts = parse_json(item["_object"], source)
    table = pd.DataFrame(
        parts["data"], parts["index"], parts["columns"], dtype=object
    ).infer_objects()
    if "tap_phase_shifter" in table and "tap_changer_type" not in table:  # before pandapower 3
        table["tap_changer_type"] = np.where(table.tap_phase_shifter, "Ideal", "Ratio")
    for kind in ("z", "i"):
        if (old := f"const_{kind}_percent") in table:
            table[f"const_{kind}_p_percent"] = table[f"const_{kind}_q_percent"] = table[old]
    for column, dtype in item.get("dtype", {}).items():
        if column in table and str(dtype).startswith("float"):
            table[column] = table[column].astype(float)
    if isinstance(blank, pd.DataFrame):
        if table.empty:
            return blank
        for column in blank.columns.difference(table.columns):
            table[column] = False if pd.api.types.is_bool_dtype(blank[column]) else np.nan
    return table
