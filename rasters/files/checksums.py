"""Verifies the checksum of every member of a ZIP that is read.

A checksum covers a whole member, and damaged bytes often inflate without an error. So a member is read to its end, even
if only a part of it was wanted.
"""

from __future__ import annotations

import functools
import os
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from ...core.cancelling import stop_if_cancelled
from ...core.errors import PolsarError
from . import inflating
from .paths import open_binary, zip_member
from .stored_bytes import StoredBytes

_task = threading.local()


def _checksum_of(address: str, size: int) -> int:
    checksum = 0
    with open_binary(address) as file:
        file.seek(0)
        for _ in range(0, size, inflating.CHUNK):
            stop_if_cancelled()
            checksum = zlib.crc32(file.read(min(inflating.CHUNK, size)), checksum)
    return checksum


@functools.lru_cache(maxsize=4096)
def _verify(address: str, archive: str, name: str, *_archive_s_size_and_time: int) -> None:
    stored = StoredBytes.of(address)
    if stored and stored.deflated and stored.size:
        stored.read(stored.size - 1, 1)  # goes on from where the job's own inflating stopped, and checks at the end
        return
    with zipfile.ZipFile(archive) as listing:
        entry = listing.NameToInfo.get(name)
    if entry and _checksum_of(address, entry.file_size) != entry.CRC:
        raise PolsarError(f"{address} is damaged: its checksum is wrong. Download the product again.")


def verify(address: str) -> None:
    """Raises if the address is a damaged member of a ZIP. A good one is remembered."""
    member = zip_member(address)
    try:
        if member:
            status = os.stat(member[0])
            _verify(address, *member, status.st_size, status.st_mtime_ns)
    except (OSError, zipfile.BadZipFile) as error:
        raise PolsarError(f"Cannot read {address}: {error}. Check the archive, or download it again.") from None


def verify_in_time(address: str) -> None:
    """Call this for whatever is read. Within `verified_later` it only notes the address, and else it verifies it."""
    if "/vsizip/" in address:
        member = address.split('"')[1] if '"' in address else address  # as in a subdataset's address
        noted = getattr(_task, "noted", None)
        (verify if noted is None else noted.add)(member)


@contextmanager
def verified_later() -> Iterator[set[str]]:
    """Gives the members that this thread reads in the block. The caller must `verify` them."""
    _task.noted = set()
    try:
        yield _task.noted
    finally:
        _task.noted = None
