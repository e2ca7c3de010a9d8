"""Files that tell a live process's work from what a dead one left."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import BinaryIO


def hold(file: BinaryIO) -> None:
    """Until the file is closed or the process dies. On Windows, having it open is enough."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)


def is_abandoned(path: Path) -> bool:
    """False where that cannot be told."""
    try:
        if sys.platform == "win32":
            os.rename(path, path)  # refused while another process has the file open
        else:
            import fcntl

            with path.open("rb") as file:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return True
    except OSError:
        return False
