"""Files on disk, inside archives and on servers, behind one interface."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple, cast

from osgeo import gdal

from ...core.errors import PolsarError
from .gdal_calls import checked, kept_open
from .remembered import once
from .servers import is_remote, patience_with

_ARCHIVE = r"\.(?:zip|tar|tgz|tar\.gz)"
_MEMBER = re.compile(rf"(?i)/vsi(?:zip|tar)/\{{?(.*?{_ARCHIVE})\}}?(?:[/\\](.*))?")
_ON_A_SERVER = re.compile(r"(/vsicurl/\w+://[^/?]+|/vsi(?:s3|gs|az|adls|oss|swift)/[^/]+)(/[^?]*?)(\?.*)?")


class _Status(NamedTuple):
    is_folder: bool
    size: int


def _status(address: str) -> _Status | None:
    try:
        with patience_with(address), checked("", ""):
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


@dataclass(frozen=True, order=True)
class _Served:
    """A path on a server, with as much of `Path` as the readers use. The files beside it get its token too.

    Many servers list no folders. Such a folder shows only the file from which it was reached.
    """

    server: str
    path: PurePosixPath
    query: str
    child: str = field(default="", compare=False)

    def __str__(self) -> str:
        return f"{self.server}{self.path}{self.query}"

    __fspath__ = __str__

    def __getattr__(self, name: str) -> Any:
        if name not in ("name", "stem", "suffix"):
            raise AttributeError(name)
        return getattr(self.path, name)

    def __truediv__(self, name: str) -> _Served:
        return _Served(self.server, self.path / name, self.query)

    @property
    def parent(self) -> _Served:
        return replace(self, path=self.path.parent, child=self.name)

    @property
    def parents(self) -> list[_Served]:
        return [self.parent, *self.parent.parents] if self.name else []

    def with_name(self, name: str) -> _Served:
        return self.parent / name

    def is_dir(self) -> bool:
        return bool(self.child) or not self.suffix

    def is_file(self) -> bool:
        return not self.is_dir() and _status(str(self)) is not None

    def iterdir(self) -> Iterator[_Served]:
        names = {self.child}
        with suppress(PolsarError), patience_with(str(self)), checked("", ""):
            names.update(gdal.ReadDir(str(self)) or ())
        return (self / name for name in names if name)


def as_path(address: str) -> Path | None:
    """An address as a path. None for what only GDAL understands, such as a subdataset."""
    if is_remote(address):
        served = _ON_A_SERVER.fullmatch(address) if "|option:" not in address else None
        return served and cast(Path, _Served(served[1], PurePosixPath(served[2]), served[3] or ""))
    if member := _MEMBER.fullmatch(address):
        return inside(Path(member[1])) / (member[2] or "").replace("\\", "/")
    if address.startswith("/vsimem/"):
        return cast(Path, _Member(address))
    special = re.match(r"/vsi|<VRT|\w{2,}:", address) or "|option:" in address
    return None if special and not os.path.exists(address) else Path(os.path.abspath(os.path.expanduser(address)))


def folder_entries(folder: Path) -> list[Path]:
    """What a folder holds, without hidden files."""
    try:
        return once(("folder", str(folder)), lambda: sorted(e for e in folder.iterdir() if not e.name.startswith(".")))
    except OSError as error:
        raise PolsarError(f"Cannot list {folder}: {error.strerror}. Check its permissions.") from None


def files_at(path: Path) -> list[Path]:
    """The file itself, or a folder's files."""
    if not path.is_dir():
        return [path]
    return once(("files", str(path)), lambda: [entry for entry in folder_entries(path) if entry.is_file()])


def sibling(path: Path, *names: str) -> Path | None:
    """The first of these names beside a file. On disk and in an archive, the case does not matter."""
    if isinstance(path, _Served):
        return next((each for each in map(path.with_name, names) if each.is_dir() or each.is_file()), None)
    if not path.parent.is_dir():
        return None
    present = once(("names", str(path.parent)), lambda: {e.name.lower(): e for e in folder_entries(path.parent)})
    return next((present[name.lower()] for name in names if name.lower() in present), None)


def below(folder: Path, *names: str) -> Path | None:
    """The path of these names, one within the other."""
    place: Path | None = folder
    for name in names:
        place = sibling(place / "any", name) if place else None
    return place


def header_of(file: Path) -> Path | None:
    return sibling(file, file.name + ".hdr", file.stem + ".hdr")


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

    @contextmanager
    def _checked(self) -> Iterator[None]:
        cure = "The archive may be damaged. Copy or download it again."
        with patience_with(self._address), checked(f"Cannot read {self._address}", cure):
            yield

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
