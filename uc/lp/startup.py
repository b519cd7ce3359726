"""Shave the start of a process that is ours: the command line, or a sweep's worker."""

import faulthandler
import gc
import sys
from contextlib import suppress
from importlib import import_module


def report_crashes() -> None:
    """Should a solver's library crash the process, stderr then says where each thread was."""
    if not faulthandler.is_enabled():
        with suppress(OSError, RuntimeError, ValueError):  # some hosts have no stderr
            faulthandler.enable(sys.__stderr__ or sys.stderr)


def import_quickly() -> None:
    """Call before anything imports SciPy.

    Pyomo watches for SciPy's import and then loads `scipy.stats`, which takes most of a second and
    is not needed. Unwatched, Pyomo still does so if it ever uses SciPy itself.
    """
    gc.set_threshold(200_000, 20, 20)  # imports and models make many objects and no garbage
    # While pandapower loads on another thread, each NumPy call waits this long to resume.
    sys.setswitchinterval(2e-4)
    if "scipy" in sys.modules:
        return
    import_module("pyomo.common.dependencies")
    import_module("numpy")  # watched, or Pyomo prints a warning on meeting NumPy's numbers
    finders = sys.meta_path.copy()
    sys.meta_path[:] = [f for f in finders if not type(f).__module__.startswith("pyomo")]
    try:
        import_module("scipy")
    finally:
        sys.meta_path[:] = finders
