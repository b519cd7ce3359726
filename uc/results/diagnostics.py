"""The settings that let a user see inside a run: the solvers' log, the model and the threads."""

import os
import sys
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from cases.errors import refuse
from uc.lp.export import write_program
from uc.lp.program import Program
from uc.options import Options
from uc.results.storage.destination import check_new_file
from uc.results.storage.folder import write_file
from uc.search.context import Context

_MAX_THREADS = 1024


class Insight:
    """Checks the settings at once. Solve with `context`, and then call `write_model`."""

    def __init__(
        self,
        options: Options,
        solver_log: bool,
        model_file: str | os.PathLike[str] | None,
        threads: int | None,
        **more: Any,
    ) -> None:
        """`more` goes to `Context.start`."""
        is_count = isinstance(threads, Integral) and 0 < int(threads) <= _MAX_THREADS
        if threads is not None and not is_count:
            raise refuse("threads", f"{threads} must be a whole number from 1 to {_MAX_THREADS}")
        self._file = None if model_file is None else Path(model_file).expanduser()
        if self._file and self._file.suffix not in (".mps", ".lp"):
            raise refuse(self._file, "a model's name must end in .mps or .lp")
        if self._file:
            check_new_file(self._file)
        self._models: list[Program] = []
        self.context = Context.start(
            options,
            threads=threads and int(threads),
            log=sys.stderr.write if solver_log else None,
            take_model=self._models.append if self._file else None,
            **more,
        )

    def write_model(self) -> None:
        """After the result is saved, since the file may be meant for its folder."""
        if self._file and self._models:
            quiet = replace(self.context.solvers, log=None)
            write_file(self._file, lambda file: write_program(self._models[-1], quiet, file))
