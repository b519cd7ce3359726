"""Faults in a user's input."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One fault and where it is. Rows count as in a spreadsheet, header included."""

    source: str
    cause: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.source]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.cause}"


class InputError(ValueError):
    """The input cannot be used. `problems` lists every fault that was found.

    Each has a `source`, a `cause` and, where they apply, a `row` and a `column`.

    Example:
        >>> try:
        ...     uc.load("example").replace(demand={"period": [1], "demand_mw": ["lots"]})
        ... except uc.InputError as error:
        ...     print(error.problems[-1].column)
        demand_mw
    """

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def refuse(
    source: object, cause: str, row: int | None = None, column: str | None = None
) -> InputError:
    """An error with a single problem, ready to raise."""
    return InputError(Problem(str(source), cause, row, column))


@contextmanager
def refusing(source: object, cause: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turns these errors, or by default any, into an `InputError`. `cause` may quote one as {}."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if kinds and not isinstance(error, kinds):
            raise
        raise refuse(source, cause.format(error)) from None


class Findings:
    """Collects problems and warnings, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        # Warnings that each validation finds afresh, by cause, and how an earlier one put them.
        self.doubts: dict[str, str] = {}
        self.earlier_doubts: dict[str, str] = {}
        self.advice: dict[str, str] = {}  # by source: what to try if its headings cannot be read
        self._misread: dict[str, Problem] = {}  # the last such error of each source

    @property
    def count(self) -> int:
        return len(self.problems) + len(self.warnings) + len(self.doubts)

    def error(
        self, source: str, cause: str, row: int | None = None, column: str | None = None
    ) -> None:
        self.problems.append(Problem(source, cause, row, column))

    def heading_error(
        self, source: str, cause: str, row: int | None = None, column: str | None = None
    ) -> None:
        """An error that other headings could mend, so that the source's `advice` follows it."""
        self.error(source, cause, row, column)
        self._misread[source] = self.problems[-1]

    def warn(
        self, source: str, cause: str, row: int | None = None, column: str | None = None
    ) -> None:
        self.warnings.append(str(Problem(source, cause, row, column)))

    def doubt(
        self, source: str, cause: str, row: int | None = None, column: str | None = None
    ) -> None:
        """A warning that a derived case keeps only for as long as its cause remains."""
        self.doubts[cause] = self.earlier_doubts.get(
            cause, str(Problem(source, cause, row, column))
        )

    def faults_periods(self, source: str) -> bool:
        """Whether this source's periods are in doubt, so that no table can be held against them."""
        places = ((problem.source, problem.column) for problem in self.problems)
        return not {(source, "period"), (source, "timestamp")}.isdisjoint(places)

    def raise_if_any(self) -> None:
        if self.problems:
            unique = sorted(dict.fromkeys(self.problems), key=lambda p: (p.source, p.row or 0))
            raise InputError(*map(self._advised, unique))

    def _advised(self, problem: Problem) -> Problem:
        if problem.source not in self.advice or problem != self._misread.get(problem.source):
            return problem
        stop = "" if problem.cause.endswith("?") else "."
        return replace(problem, cause=f"{problem.cause}{stop} {self.advice[problem.source]}")


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.7) -> str | None:
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def check_known(source: str, noun: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise refuse(source, f"no {noun} is named '{name}'{suggestion(name, known)}")


def listed(items: Iterable[object], most: int = 8) -> str:
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A "did you mean" clause to append to a message, or nothing."""
    match = nearest(word, choices)
    return f"; did you mean '{match}'?" if match else ""
