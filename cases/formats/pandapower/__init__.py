"""pandapower networks, live or as JSON. pandapower is imported only when one is read."""

from cases.formats.pandapower.json_file import read_pandapower_json
from cases.formats.pandapower.net import read_pandapower

__all__ = ["read_pandapower", "read_pandapower_json"]
