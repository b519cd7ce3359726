"""Charts, as plain dicts in Plotly's schema."""
