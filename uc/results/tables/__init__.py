"""A checked schedule and its prices, as tables and totals."""
