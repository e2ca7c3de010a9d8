"""Small files that say which kernels are in numba's disk cache, so that asking does not need numba."""

from __future__ import annotations

import hashlib
import os
import platform
import sys
from contextlib import suppress
from pathlib import Path

from . import backend, crash_guard


def _places(key: str) -> list[Path]:
    """Beside numba's cache where that may be written to, so that clearing the one clears the other."""
    chosen = os.environ.get("NUMBA_CACHE_DIR", "")
    # Not `sys.version`, whose time of the build may differ between QGIS and the Python beside it.
    whole_key = f"{key} {backend.installation()} {sys.implementation.cache_tag} {platform.node()} {chosen}"
    name = f"polsar-{hashlib.sha256(os.fsencode(whole_key)).hexdigest()[:24]}.compiled"
    folders = [Path(chosen) if chosen else Path(__file__).with_name("__pycache__"), crash_guard.cache_folders()[0]]
    return [folder / name for folder in folders]


def has_receipt(key: str) -> bool:
    for place in _places(key):
        with suppress(OSError):
            if os.path.isfile(place.read_bytes()):
                return True
    return False


def leave_receipt(key: str, cache_file: Path) -> None:
    """Writes it into the first folder that takes it, if any does."""
    for place in _places(key):
        with suppress(OSError):
            place.parent.mkdir(parents=True, exist_ok=True)
            place.write_bytes(os.fsencode(cache_file))
            return
