"""The hidden folder in which an output is made, and what becomes of one whose process was killed."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from ...core.kernels.locks import hold, is_abandoned

_NAME = re.compile(r"\.partial-[0-9a-f]{8}")
_LOCK = "lock"
_NEW = "new"
_OLD = "old"
_ARRIVING = "arriving"


def _files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if file.is_file())


class PartialFolder:
    """Below `new` and `old`, files have the path that they will have, or had, below `home`."""

    def __init__(self, home: Path) -> None:
        _clear_leftovers(home)
        # Not `mkdtemp`, whose private permissions the outputs would inherit on Windows.
        self.home = home
        self.path = home / f".partial-{uuid.uuid4().hex[:8]}"
        self.new, self.old = self.path / _NEW, self.path / _OLD
        self.path.mkdir()
        self._lock = (self.path / _LOCK).open("xb")
        with suppress(OSError):  # a network drive may have no locks
            hold(self._lock)
        self.new.mkdir()

    def arrivals(self) -> dict[Path, Path]:
        """Each new file, by its place."""
        return {self.home / file.relative_to(self.new): file for file in _files(self.new)}

    def mark_arriving(self, arriving: bool) -> None:
        """Once all earlier files are out of the way, an interrupted move is finished, and not undone."""
        if arriving:
            (self.path / _ARRIVING).touch()
        else:
            (self.path / _ARRIVING).unlink(missing_ok=True)

    def close(self, *, keep: bool = False) -> None:
        self._lock.close()
        if not keep:
            shutil.rmtree(self.path, ignore_errors=True)


def _clear_leftovers(home: Path) -> None:
    for folder in home.glob(".partial-*"):
        with suppress(OSError):
            # Version 1.0 had no lock, and kept earlier files as old-*, which only their owner can sort out.
            unused = is_abandoned(folder / _LOCK) if (folder / _LOCK).exists() else not any(folder.glob("old-*"))
            if _NAME.fullmatch(folder.name) and (folder / _NEW).is_dir() and unused:
                rescued = folder / (_NEW if (folder / _ARRIVING).exists() else _OLD)
                for file in _files(rescued):
                    place = home / file.relative_to(rescued)
                    if not place.exists():
                        place.parent.mkdir(parents=True, exist_ok=True)
                        os.replace(file, place)
                shutil.rmtree(folder)
