"""Write beside the destination first, so that a failure never leaves half a file."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cases.errors import refuse

LOCK_FILE = ".uc-lock"  # in a folder that a run is writing to


@contextmanager
def scratch_for(destination: Path) -> Iterator[Path]:
    """An empty folder on the destination's file system. Any OSError becomes an `InputError`."""
    try:
        home = destination if destination.is_dir() else destination.parent
        home.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".uc-writing-", dir=home))
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise refuse(destination, f"cannot be written: {error.strerror}") from None


def visible_entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
