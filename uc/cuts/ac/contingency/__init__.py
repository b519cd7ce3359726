"""Security against outages (N-1) on the AC grid."""
