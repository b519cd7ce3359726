"""Cuts that guide the search on the AC grid. They may remove feasible points."""
