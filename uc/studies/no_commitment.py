"""A study whose plan has no schedule."""

from uc.report.text.words import headline
from uc.results.result import Result

_MAX_REASONS = 25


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
        reasons = [reason["message"] for reason in result.reasons]
        what = f"The {policy} policy has no commitment" if policy else "The study cannot begin"
        more = [f"... and {len(reasons) - _MAX_REASONS} more."] * (len(reasons) > _MAX_REASONS)
        lines = [
            f"{what} ({result.status}). {headline(result)[0]}",
            *reasons[:_MAX_REASONS],
            *more,
        ]
        super().__init__("\n  ".join(lines))
        self.result = result
