"""Reads anywhere in a deflated member of a ZIP, and inflates each part of it about once.

A deflated stream can only be read from its start. So the inflater's state is saved at the start of every chunk that
has been reached, and recent chunks are kept for the tiles beside and below.
"""

from __future__ import annotations

import mmap
import threading
import zlib
from collections import OrderedDict
from dataclasses import dataclass
from typing import Any, Union

from ...core.cancelling import stop_if_cancelled
from .machine import memory_share

CHUNK = 8 * 2**20
BUDGET = memory_share(1 / 16, 128 * 2**20, 384 * 2**20)  # for all members together

_READ = 2**18
_MOST_MEMBERS = 24  # a Dask worker is never told that a job has ended

Chunk = Union[bytes, mmap.mmap]


class Damaged(Exception):
    pass


@dataclass(frozen=True)
class DeflatedMember:
    archive: str
    start: int  # of its deflated bytes in the archive
    deflated_size: int
    size: int
    checksum: int
    modified: int  # the archive's time, so that nothing of a damaged download is kept for the next

    def chunk(self, index: int) -> Chunk:
        with _lock:
            stream = _streams[self] = _streams.pop(self) if self in _streams else _Stream(self)
            while len(_streams) > _MOST_MEMBERS:
                _streams.popitem(last=False)
        return _kept(self, index) or stream.inflate_up_to(index)


_lock = threading.Lock()
_streams: OrderedDict[DeflatedMember, _Stream] = OrderedDict()
_chunks: OrderedDict[tuple[DeflatedMember, int], Chunk] = OrderedDict()


def forget_chunks() -> None:
    with _lock:
        _streams.clear()
        _chunks.clear()


def _kept(member: DeflatedMember, index: int) -> Chunk:
    with _lock:
        if (member, index) in _chunks:
            _chunks.move_to_end((member, index))
        return _chunks.get((member, index), b"")


def _keep(member: DeflatedMember, index: int, data: Chunk) -> None:
    with _lock:
        _chunks[member, index] = data
        while len(_chunks) * CHUNK > BUDGET:
            _chunks.popitem(last=False)


class _Stream:
    def __init__(self, member: DeflatedMember) -> None:
        self._member = member
        self._count = -(-member.size // CHUNK)
        # For each chunk so far: the inflater, the deflated bytes that it has taken, and the checksum of what it gave.
        self._states: list[tuple[Any, int, int]] = [(zlib.decompressobj(-zlib.MAX_WBITS), 0, 0)]
        self._locks = [threading.Lock() for _ in range(self._count)]

    def _inflate(self, index: int) -> Chunk:
        member = self._member
        (inflater, taken, checksum) = self._states[index]
        # Mapped, so that the system gets it back. The heaps of many threads would keep twice the budget.
        inflater = inflater.copy()
        data = mmap.mmap(-1, min(CHUNK, member.size - index * CHUNK))
        with open(member.archive, "rb", buffering=0) as file:
            while missing := len(data) - data.tell():
                file.seek(member.start + taken)
                deflated = file.read(min(_READ, member.deflated_size - taken))
                try:
                    written = data.write(inflater.decompress(deflated, min(missing, 4 * _READ)))
                except zlib.error:
                    raise Damaged("it does not inflate") from None
                if not written and (inflater.eof or not deflated):
                    raise Damaged("it ends too early")
                taken += len(deflated) - len(inflater.unconsumed_tail)
        if index + 1 == len(self._states):
            checksum = zlib.crc32(data, checksum)
            if index + 1 == self._count and checksum != member.checksum:
                raise Damaged("its checksum is wrong")
            self._states.append((inflater, taken, checksum))
        _keep(member, index, data)
        return data

    def _chunk(self, index: int, *, wanted: bool) -> Chunk:
        with self._locks[index]:
            if index + 1 == len(self._states):
                return self._inflate(index)
            return (_kept(self._member, index) or self._inflate(index)) if wanted else b""

    def inflate_up_to(self, index: int) -> Chunk:
        for earlier in range(len(self._states) - 1, index):
            stop_if_cancelled()
            self._chunk(earlier, wanted=False)
        return self._chunk(index, wanted=True)
