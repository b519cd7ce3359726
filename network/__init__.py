"""Grid physics: topology, DC sensitivities, and power flows on pandapower."""
