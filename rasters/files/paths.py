"""Files on disk and files inside archives, behind one interface."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path, PurePosixPath
from typing import BinaryIO, NamedTuple, cast

from osgeo import gdal

from ...core.errors import PolsarError
from .gdal_calls import checked, kept_open
from .servers import is_remote

_ARCHIVE = r"\.(?:zip|tar|tgz|tar\.gz)"
_MEMBER = re.compile(rf"(?i)/vsi(?:zip|tar)/\{{?(.*?{_ARCHIVE})\}}?(?:[/\\](.*))?")


class _Status(NamedTuple):
    is_folder: bool
    size: int


def _status(address: str) -> _Status | None:
    try:
        with checked("", ""):
            # Where another plugin has switched exceptions on, reading a field raises whatever error GDAL last had.
            found = gdal.VSIStatL(address)
            return found and _Status(bool(found.IsDirectory()), int(found.size))
    except PolsarError:
        return None


class _Member(PurePosixPath):
    """A path in one of GDAL's virtual file systems, with as much of `Path` as the readers use."""

    def is_dir(self) -> bool:
        status = _status(str(self))
        return bool(status and status.is_folder)

    def is_file(self) -> bool:
        status = _status(str(self))
        return bool(status and not status.is_folder)

    def iterdir(self) -> Iterator[_Member]:
        return (self / name for name in gdal.ReadDir(str(self)) or ())


def as_path(address: str) -> Path | None:
    """An address as a path. None for what only GDAL understands, such as a subdataset."""
    if is_remote(address):
        return None
    if member := _MEMBER.fullmatch(address):
        return inside(Path(member[1])) / (member[2] or "").replace("\\", "/")
    if address.startswith("/vsimem/"):
        return cast(Path, _Member(address))
    special = re.match(r"/vsi|<VRT|\w{2,}:", address) or "|option:" in address
    return None if special and not os.path.exists(address) else Path(os.path.abspath(os.path.expanduser(address)))


def is_archive(path: Path) -> bool:
    return bool(re.search(f"(?i){_ARCHIVE}$", path.name)) and os.path.isfile(path)


def inside(archive: Path) -> Path:
    """An archive as a folder. The braces keep `pathlib` from dropping the second slash of /vsizip//data."""
    system = "zip" if archive.suffix.lower() == ".zip" else "tar"
    return cast(Path, _Member(f"/vsi{system}/{{{os.path.abspath(archive)}}}"))


def only_raster_in(address: str) -> str | None:
    """The address of the one GeoTIFF in an archive, at any depth. None if it has more, or is no archive."""
    if not is_archive(Path(address)):
        return None
    folder = inside(Path(address))
    names = [name for name in gdal.ReadDirRecursive(str(folder)) or () if re.search(r"(?i)\.tiff?$", name)]
    names = [name for name in names if not name.rpartition("/")[2].startswith(".")]  # such as macOS's ._scene.tif
    return str(folder / names[0]) if len(names) == 1 else None


def zip_member(address: str) -> tuple[str, str] | None:
    """The ZIP file and the name within it."""
    member = None if is_remote(address) else _MEMBER.fullmatch(address)
    return (member[1], member[2] or "") if member and member[1].lower().endswith(".zip") else None


def on_disk(address: str) -> str:
    """The file that holds an archive's member, a subdataset or a table."""
    address = address.partition("|")[0]
    if inner := re.fullmatch(r'\w{2,}:(?:[0-9]+:)?(?:"([^"]+)".*|((?:[A-Za-z]:)?[^:]+)(?::.*)?)', address):
        address = inner[1] or inner[2]
    member = _MEMBER.fullmatch(address)
    return member[1] if member else address.removeprefix("/vsigzip/")


def file_size(path: str | os.PathLike[str]) -> int:
    address = os.fspath(path)
    if not address.startswith("/vsi"):
        return os.path.getsize(address)
    status = _status(address)
    if status is None:
        raise FileNotFoundError(errno.ENOENT, "it is not in the archive")
    return status.size


class _MemberFile:
    def __init__(self, address: str) -> None:
        self._address = address
        self._file = None
        with self._checked():
            self._file = gdal.VSIFOpenL(address, "rb")
        if self._file is None:
            raise FileNotFoundError(errno.ENOENT, "it is not in the archive")

    def _checked(self) -> AbstractContextManager[object]:
        return checked(f"Cannot read {self._address}", "The archive may be damaged. Copy or download it again.")

    def seek(self, offset: int) -> None:
        with self._checked():
            gdal.VSIFSeekL(self._file, offset, os.SEEK_SET)

    def read(self, count: int) -> bytes:
        with self._checked():
            return bytes(gdal.VSIFReadL(1, count, self._file) or b"") if count else b""

    def readinto(self, buffer: memoryview) -> int:
        data = self.read(buffer.nbytes)
        buffer[: len(data)] = data
        return len(data)

    def __del__(self) -> None:
        if self._file is not None:
            gdal.VSIFCloseL(self._file)


def open_binary(path: str | os.PathLike[str]) -> AbstractContextManager[BinaryIO]:
    """Seek before reading: the file may have been read before."""
    address = os.fspath(path)
    if not address.startswith("/vsi"):
        return open(address, "rb")
    # A compressed member that was opened anew would be inflated from its start.
    file = kept_open(_MemberFile, address)
    return nullcontext(cast(BinaryIO, file))
