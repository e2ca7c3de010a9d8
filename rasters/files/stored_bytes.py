"""The bytes of a file, on disk or in a ZIP, read at any offsets and without GDAL."""

from __future__ import annotations

import os
import struct
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ...core.errors import PolsarError
from . import inflating
from .paths import file_size, zip_member

_LOCAL_HEADER = struct.Struct("<4s22xHH")


def check_zip(path: Path) -> None:
    if path.suffix.lower() == ".zip" and not zipfile.is_zipfile(path):
        raise PolsarError(
            f"{path} is an incomplete or damaged ZIP: its list of files, which comes last, is missing. Download or "
            "copy it again."
        )


@dataclass(frozen=True)
class StoredBytes:
    address: str
    file: str  # on disk
    start: int
    size: int
    deflated: inflating.DeflatedMember | None = None

    @classmethod
    def of(cls, address: str) -> StoredBytes | None:
        """A reader of the bytes at an address. None for what only GDAL can unpack."""
        member = zip_member(address)
        if member is None:
            return None if address.startswith("/vsi") else cls(address, address, 0, file_size(address))
        archive, name = member
        try:
            with zipfile.ZipFile(archive) as listing:
                entry = listing.getinfo(name)
            with open(archive, "rb") as file:
                file.seek(entry.header_offset)
                mark, *lengths = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
        except (KeyError, zipfile.BadZipFile, struct.error):
            return None
        if mark != b"PK\3\4" or entry.flag_bits & 1 or entry.compress_type not in (0, zipfile.ZIP_DEFLATED):
            return None
        start = entry.header_offset + _LOCAL_HEADER.size + sum(lengths)
        sizes = entry.compress_size, entry.file_size
        deflated = inflating.DeflatedMember(archive, start, *sizes, entry.CRC, os.stat(archive).st_mtime_ns)
        return cls(address, archive, start, entry.file_size, deflated if entry.compress_type else None)

    def _inflate_into(self, member: inflating.DeflatedMember, parts: Iterable[tuple[int, memoryview]]) -> None:
        held = -1
        chunk = memoryview(b"")
        for offset, buffer in parts:
            while len(buffer):
                index, within = divmod(offset, inflating.CHUNK)
                if index != held:
                    held = index
                    chunk = memoryview(member.chunk(index))
                count = min(len(buffer), len(chunk) - within)
                buffer[:count] = chunk[within : within + count]
                offset = offset + count
                buffer = buffer[count:]

    def read_into(self, parts: Iterable[tuple[int, memoryview]]) -> None:
        """Fills each buffer of bytes from its offset. They must lie within `size`."""
        try:
            if self.deflated:
                return self._inflate_into(self.deflated, parts)
            with open(self.file, "rb", buffering=0) as file:
                for offset, buffer in parts:
                    file.seek(self.start + offset)
                    if file.readinto(buffer) != len(buffer):
                        raise inflating.Damaged("it ends too early")
        except inflating.Damaged as error:
            raise PolsarError(f"{self.address} is damaged: {error}. Download the product again.") from None
        except OSError as error:
            raise PolsarError(f"Cannot read {self.address}: {error.strerror}. Check the file and its disk.") from None

    def read(self, offset: int, count: int) -> bytes:
        """Fewer at the end of the file."""
        buffer = bytearray(max(min(count, self.size - offset), 0))
        self.read_into([(offset, memoryview(buffer))])
        return bytes(buffer)
