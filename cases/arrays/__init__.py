"""A case's tables as arrays, for the model and the checker alike."""
