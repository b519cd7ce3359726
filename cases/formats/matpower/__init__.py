"""MATPOWER cases, as `.m` text or `.mat` data."""

from cases.formats.matpower.reader import read_m, read_mat

__all__ = ["read_m", "read_mat"]
