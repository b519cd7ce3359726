"""The Lagrangian relaxation: a price for each row that ties units together."""
