"""Time a command as a whole process."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

UC = str(Path(sys.executable).with_name("uc"))


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    stdout: str
    stderr: str

    @property
    def summary(self) -> Any:
        return json.loads(self.stdout)


def run_once(*command: object) -> Run:
    with tempfile.TemporaryFile("w+") as printed, tempfile.TemporaryFile("w+") as logged:
        started = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=printed, stderr=logged)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        printed.seek(0)
        logged.seek(0)
        per_mb = 2**20 if sys.platform == "darwin" else 2**10
        return Run(seconds, usage.ru_maxrss / per_mb, printed.read(), logged.read())


def median_run(*command: object, runs: int = 3) -> Run:
    done = [run_once(*command) for _ in range(runs)]
    middle = statistics.median_low(run.seconds for run in done)
    return next(run for run in done if run.seconds == middle)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*("---" for _ in titles))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
