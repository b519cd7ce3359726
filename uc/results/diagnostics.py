"""The settings that let a user see inside a run: the solvers' log, the model and the threads."""

import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from cases.errors import refuse
from uc.lp.export import write_program
from uc.lp.program import Program
from uc.results.storage.destination import check_new_file
from uc.results.storage.folder import write_file
from uc.search.context import Context


class Diagnostics:
    """Solve with the context that `start` gives, and then call `write_model`."""

    def __init__(
        self, solver_log: bool, model_file: str | os.PathLike[str] | None, threads: int | None
    ) -> None:
        self._file = None if model_file is None else Path(model_file).expanduser()
        if self._file and self._file.suffix not in (".mps", ".lp"):
            raise refuse(self._file, "a model's name must end in .mps or .lp")
        if self._file:
            check_new_file(self._file)
        self._models: list[Program] = []
        self.start = partial(
            Context.start,
            threads=threads,
            log=sys.stderr.write if solver_log else None,
            take_model=self._models.append if self._file else None,
        )

    def write_model(self, context: Context) -> None:
        """After the result is saved, since the file may be meant for its folder."""
        if self._file and self._models:
            quiet = replace(context.solvers, log=None)
            write_file(self._file, lambda file: write_program(self._models[-1], quiet, file))
