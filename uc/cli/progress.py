"""A progress bar on a terminal, and plain lines anywhere else."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_MAX_LINES = 20


@contextmanager
def counting(noun: str) -> Iterator[tuple[Callable[[int, int], None], Callable[[str], None]]]:
    """Gives a function that takes how many are done of how many, and one that takes a note."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    errors = Console(stderr=True, markup=False, highlight=False)
    with Progress(
        *Progress.get_default_columns()[1:],
        MofNCompleteColumn(),
        console=errors,
        disable=not errors.is_terminal,
        speed_estimate_period=3600,
    ) as bar:
        task = bar.add_task("", total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if bar.disable and (done == total or done % max(1, total // _MAX_LINES) == 0):
                left_s = bar.tasks[0].time_remaining
                errors.print(
                    f"{done} of {total} {noun}" + (f", about {left_s:.0f} s left" if left_s else "")
                )

        try:
            yield advance, errors.print
        except KeyboardInterrupt:
            errors.print("Stopped. With a folder as --out, the same command resumes.")
            raise
