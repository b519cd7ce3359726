"""The `uc` command. Each command imports what it needs only when it runs."""

import os
import sys

from uc.cli.exits import explain_failure
from uc.lp.startup import report_crashes


def main() -> None:
    report_crashes()
    # Idle BLAS threads spin, and take the cores that HiGHS and Ipopt need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    from uc.cli.app import app

    try:
        app(prog_name="uc")
    except Exception as error:
        sys.exit(explain_failure(error))
