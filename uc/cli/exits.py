"""Exit codes, and errors without tracebacks."""

import os
import sys

from cases.errors import InputError

OK, FAILED, BAD_INPUT, INFEASIBLE, NO_SCHEDULE = range(5)
BY_STATUS = {"optimal": OK, "feasible": OK, "infeasible": INFEASIBLE, "no_solution": NO_SCHEDULE}
_MAX_PROBLEMS = 200
_MEMORY_WORDS = (
    "bad_alloc",
    "out of memory",
    "cannot allocate memory",
    "failed to map segment",
    "can't start new thread",
    "excessive memory usage",
)


def explain_failure(error: Exception) -> int:
    if isinstance(error, InputError):
        count = len(error.problems)
        print(
            "The input has " + ("a problem:" if count == 1 else f"{count} problems:"),
            file=sys.stderr,
        )
        for problem in error.problems[:_MAX_PROBLEMS]:
            print(f"  {problem}", file=sys.stderr)
        if count > _MAX_PROBLEMS:
            print(f"  ... and {count - _MAX_PROBLEMS} more", file=sys.stderr)
        return BAD_INPUT
    if os.environ.get("UC_DEBUG"):
        raise error
    if isinstance(error, ConnectionAbortedError):
        print(f"{error} With a folder as --out, the same command resumes.", file=sys.stderr)
        return FAILED
    if _is_out_of_memory(error):
        print(
            "The machine ran out of memory. Solve fewer periods at once, as with --window 24, "
            "or use fewer scenarios or workers.",
            file=sys.stderr,
        )
        return FAILED
    print(f"Internal fault: {type(error).__name__}: {error}", file=sys.stderr)
    print("Set UC_DEBUG=1 to see where it happened.", file=sys.stderr)
    return FAILED


def _is_out_of_memory(error: BaseException | None) -> bool:
    """C++ libraries, the loader and the thread pool each report it in words of their own."""
    if error is None:
        return False
    is_named = any(words in str(error).lower() for words in _MEMORY_WORDS)
    return isinstance(error, MemoryError) or is_named or _is_out_of_memory(error.__cause__)
