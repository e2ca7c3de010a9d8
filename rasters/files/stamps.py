"""Notices that a file has changed since it was opened."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterable
from dataclasses import dataclass

from ...core.errors import PolsarError
from .paths import on_disk

_SIDE_FILES = (".aux.xml", ".ovr", ".qml")  # QGIS writes these while it only shows a raster


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return (status.st_size, status.st_mtime_ns) if stat.S_ISREG(status.st_mode) else None


@dataclass(frozen=True)
class Stamps:
    """The size and time of change of some files."""

    files: tuple[tuple[str, tuple[int, int]], ...] = ()

    @classmethod
    def of(cls, addresses: Iterable[str]) -> Stamps:
        paths = dict.fromkeys(on_disk(address) for address in addresses if not address.lower().endswith(_SIDE_FILES))
        return cls(tuple((os.path.abspath(path), stamp) for path in paths if (stamp := _stamp(path))))

    def check(self) -> None:
        for path, stamp in self.files:
            if (now := _stamp(path)) != stamp:
                raise PolsarError(
                    f"{path} has {'changed' if now else 'gone'} since it was opened, and pixels are read only when "
                    "they are asked for. Open it and run the method again, or save a result before its input changes."
                )
