"""Remembers that loading numba killed the process, as it does on some Linux builds of QGIS.

A marker file is written before the risky step and removed after it. Its owner holds a lock on it, so a
marker that nobody holds was left by a crash.
"""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .locks import hold, is_abandoned


def cache_folders() -> list[Path]:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    folders = [Path(os.path.expanduser(base)) / "polsar_toolbox"]
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir()))
    return folders


def _prefix(installation: str) -> str:
    # The QGIS desktop may crash where a notebook does not, so each host has its own markers.
    host = f"{installation} {sys.executable} {'qgis.gui' in sys.modules}"
    return "polsar-numba-crashed-" + hashlib.sha256(os.fsencode(host)).hexdigest()[:12]


def earlier_crash(installation: str) -> Path | None:
    """The marker that a crash of this numba installation left, if there is one."""
    for folder in cache_folders():
        with suppress(OSError):
            for marker in folder.glob(_prefix(installation) + "-*"):
                if is_abandoned(marker) and marker.stat().st_size > 0:
                    return marker
    return None


@contextmanager
def watched(installation: str) -> Iterator[None]:
    """Leaves a marker if the process dies inside this block."""
    with ExitStack() as cleanup:
        for folder in cache_folders():
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                marker = folder / f"{_prefix(installation)}-{os.getpid()}"
                file = marker.open("xb", buffering=0)
                cleanup.callback(marker.unlink, missing_ok=True)
                cleanup.enter_context(file)
                hold(file)
                file.write(b"Delete this file to let PolSAR Toolbox try numba again.\n")
                cleanup.callback(file.truncate, 0)
                break
        yield
