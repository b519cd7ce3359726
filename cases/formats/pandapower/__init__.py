"""pandapower networks, live or as JSON. pandapower is imported only when one is read."""
