"""A study whose plan has no schedule."""

from uc.results.result import Result


class NoCommitment(RuntimeError):
    """The solve that a study starts from found no schedule. Its attribute `result` says why.

    Example:
        >>> try:
        ...     uc.evaluate(uc.load("example").with_demand([900] * 6), scenarios=2, workers=1)
        ... except uc.NoCommitment as failure:
        ...     print(failure.result.status)
        infeasible
    """

    def __init__(self, policy: str | None, result: Result) -> None:
        reasons = " ".join(reason["message"] for reason in result.reasons[:3])
        what = f"The {policy} policy has no commitment" if policy else "The case has no schedule"
        super().__init__(f"{what} ({result.status}). {reasons}")
        self.result = result
