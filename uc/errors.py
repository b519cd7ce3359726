"""Faults that are ours, not the user's."""


class SolverFault(RuntimeError):
    """A solver failed, or the checker rejected what the model allowed."""
