"""Compile the model, drive the solvers and run the loop."""
