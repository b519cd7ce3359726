"""Faults that are ours, not the user's."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uc.result import Result


class SolverFault(RuntimeError):
    """A solver failed, or the checker rejected what the model allowed."""


class NoCommitment(RuntimeError):
    """The day-ahead solve of a study found no schedule; `result` says why."""

    def __init__(self, policy: str, result: "Result") -> None:
        reasons = " ".join(reason["message"] for reason in result.reasons[:3])
        super().__init__(f"The {policy} policy has no commitment ({result.status}). {reasons}")
        self.result = result
