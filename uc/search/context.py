"""What one run carries through every stage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cases.case import Case
from uc.lp.clock import Clock
from uc.lp.program import Program
from uc.lp.solvers import Solvers
from uc.model import FAMILIES
from uc.model.family import Family, Shortcut, obstacles
from uc.options import Options
from uc.search.search_log import Round
from uc.tuning import Tuning


@dataclass(frozen=True)
class Context:
    """Make one with `start`. A test passes its own `tuning`, `families` or `solvers`."""

    solvers: Solvers
    tuning: Tuning
    families: Sequence[Family] = FAMILIES
    customize: Callable[[Any], object] | None = None  # gets the Pyomo model
    progress: Callable[[Round], None] | None = None
    take_model: Callable[[Program], None] | None = None  # gets the final model, with its cuts

    @classmethod
    def start(
        cls,
        options: Options,
        *,
        started: float | None = None,
        tuning: Tuning | None = None,
        threads: int | None = None,
        log: Callable[[str], object] | None = None,
        **more: Any,
    ) -> "Context":
        """With a clock for the options' time limit. `more` are the other fields."""
        clock, tuning = Clock(options.time_limit_s, started), tuning or Tuning()
        return cls(Solvers(clock, tuning.dense_row_entries, threads, log), tuning, **more)

    @property
    def clock(self) -> Clock:
        return self.solvers.clock

    def for_part(self, clock: Clock, progress: Callable[[Round], None] | None = None) -> "Context":
        """For a solve within the run, which has its own time limit and listener."""
        return replace(self, solvers=self.solvers.on(clock), progress=progress, take_model=None)

    def report(self, step: Round) -> None:
        if self.progress:
            self.progress(step)

    def obstacles(self, case: Case, options: Options, shortcut: Shortcut) -> list[str]:
        """What rules this shortcut out, in words. Custom constraints are built for each window."""
        is_custom = self.customize is not None and shortcut is not Shortcut.WINDOWS
        return ["custom constraints"] * is_custom + obstacles(
            self.families, case, options, shortcut
        )
