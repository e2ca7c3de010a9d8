"""Keeps decoded blocks, so that each is decoded once however many tiles, halos, bands and threads need it."""

from __future__ import annotations

import itertools
import threading
import uuid
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from osgeo import gdal

from ...core.tiles import Window
from ..files.gdal_calls import reading
from ..files.machine import memory_share

BUDGET = memory_share(1 / 16, 128 * 2**20, 512 * 2**20)  # for all files together

_SLAB_ROWS = 128  # tall blocks are kept in slabs, so that their upper part can go before their lower
_LEAST_CHUNK = (64, 256)  # small blocks are decoded several at a time
_VIRTUAL_CHUNK = (512, 1024)  # a virtual raster does not tell its sources' blocks
_READ_DIRECTLY = ("GTiff", "ENVI", "EHdr", "COSAR", "TSX", "RS2", "AirSAR", "MEM")  # unless they are compressed


class _Slab(NamedTuple):
    file: str  # a `Decoder`'s token
    band: int
    window: Window


class _Cache:
    """Tiles go down the image, so what lies above every thread's last window is not needed again in this pass."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.slabs: dict[_Slab, np.ndarray] = {}
        self.decoding: dict[tuple[str, Window], threading.Event] = {}
        self.fronts: dict[str, dict[int, int]] = {}  # by file and thread, the top row of the last window
        self._bytes = 0

    def put(self, slab: _Slab, pixels: np.ndarray) -> None:
        with self.lock:
            self._drop([slab])
            self.slabs[slab] = pixels
            self._bytes += pixels.nbytes
            if self._bytes > BUDGET:
                for victim in sorted(self.slabs, key=self._urgency):
                    if self._bytes > 0.9 * BUDGET:
                        self._drop([victim])

    def _front(self, file: str) -> int:
        return min(self.fronts.get(file, {}).values(), default=0)

    def _urgency(self, slab: _Slab) -> tuple[bool, int]:
        """What was passed goes first, and then what lies farthest ahead."""
        return slab.window.row + slab.window.rows > self._front(slab.file), -slab.window.row

    def drop_passed(self, file: str) -> None:
        with self.lock:
            front = self._front(file)
            self._drop([s for s in self.slabs if s.file == file and s.window.row + s.window.rows <= front])

    def _drop(self, slabs: list[_Slab]) -> None:
        for slab in slabs:
            self._bytes -= self.slabs.pop(slab).nbytes if slab in self.slabs else 0

    def forget(self, file: str | None = None) -> None:
        with self.lock:
            self._drop([slab for slab in list(self.slabs) if file in (None, slab.file)])
            for token in [token for token in list(self.fronts) if file in (None, token)]:
                del self.fronts[token]


_cache = _Cache()


def forget_blocks() -> None:
    _cache.forget()


def start_pass() -> None:
    """Threads that take no part in it must not hold back what the others have passed."""
    with _cache.lock:
        _cache.fronts.clear()


def chunk_of(image: Window, block: Sequence[int]) -> tuple[int, int]:
    """The rows and columns that are decoded at once: whole blocks."""
    rows, columns = (min(-(-least // side) * side, whole) for least, side, whole in zip(_LEAST_CHUNK, block, image[2:]))
    return rows, columns


@dataclass(frozen=True)
class Decoder:
    """Reads one file through the cache. Its bands share it, since a block may hold them all."""

    address: str
    image: Window
    chunk: tuple[int, int]  # rows and columns that are decoded at once: whole blocks
    item_bytes: int
    is_interleaved: bool = False  # each block holds all bands
    token: str = field(default_factory=lambda: uuid.uuid4().hex, compare=False)
    wanted: set[int] = field(default_factory=set, compare=False)  # the bands that have been asked for

    @classmethod
    def of(cls, address: str, dataset: gdal.Dataset) -> Decoder | None:
        """A cached reader of decoded blocks. None where reading a pixel again costs no more than copying it."""
        structure = dataset.GetMetadata("IMAGE_STRUCTURE") or {}
        driver = dataset.GetDriver().ShortName
        mixed = structure.get("INTERLEAVE") == "PIXEL" and dataset.RasterCount > 1 and driver == "GTiff"
        direct = driver in _READ_DIRECTLY and "COMPRESSION" not in structure and not address.startswith("/vsi")
        if not dataset.RasterCount or (direct and not mixed):
            return None
        band = dataset.GetRasterBand(1)
        image = Window(0, 0, dataset.RasterYSize, dataset.RasterXSize)
        block = _VIRTUAL_CHUNK if driver == "VRT" else band.GetBlockSize()[::-1]
        rows, columns = chunk_of(image, block)
        item_bytes = max(gdal.GetDataTypeSize(band.DataType) // 8, 1)
        if rows * columns * item_bytes * dataset.RasterCount > BUDGET / 4:
            return None
        return cls(address, image, (rows, columns), item_bytes, mixed)

    def __post_init__(self) -> None:
        weakref.finalize(self, _cache.forget, self.token)

    def _chunks(self, window: Window) -> list[Window]:
        rows, columns = self.chunk
        tops = range(window.row // rows * rows, window.row + window.rows, rows)
        lefts = range(window.column // columns * columns, window.column + window.columns, columns)
        image = self.image
        return [
            Window(top, left, min(rows, image.rows - top), min(columns, image.columns - left))
            for top, left in itertools.product(tops, lefts)
        ]

    def _slabs_of(self, chunk: Window, slabs: list[Window]) -> Iterator[tuple[int, Window, np.ndarray]]:
        """Decodes the slabs of a chunk, for every band that is wanted."""
        with reading(self.address, chunk) as dataset:
            for index, slab in itertools.product(sorted(self.wanted.copy()), slabs):
                pixels = _cache.slabs.get(_Slab(self.token, index, slab))
                if pixels is None:
                    pixels = dataset.GetRasterBand(index).ReadAsArray(slab.column, slab.row, slab.columns, slab.rows)
                if pixels is None:
                    raise RuntimeError("GDAL gave no pixels")
                yield index, slab, pixels

    def _decode(self, chunk: Window, first: int) -> dict[Window, np.ndarray]:
        """Keeps every band that is wanted, and gives the slabs of the `first`."""
        own = {}
        for index, slab, pixels in self._slabs_of(chunk, chunk.tiles(_SLAB_ROWS, chunk.columns)):
            _cache.put(_Slab(self.token, index, slab), pixels)
            if index == first:
                own[slab] = pixels
        return own

    def _slabs(self, index: int, chunk: Window, window: Window, *, wait: bool) -> dict[Window, np.ndarray] | None:
        """The decoded parts of a chunk. None if another thread is decoding the chunk, and this one is not to `wait`."""
        needed = [slab for slab in chunk.tiles(_SLAB_ROWS, chunk.columns) if slab.overlap(window)]
        while True:
            with _cache.lock:
                found = {s: _cache.slabs[key] for s in needed if (key := _Slab(self.token, index, s)) in _cache.slabs}
                if len(found) == len(needed):
                    return found
                mine = threading.Event()
                busy = _cache.decoding.setdefault((self.token, chunk), mine)
            if busy is mine:
                try:
                    return self._decode(chunk, index)
                finally:
                    del _cache.decoding[self.token, chunk]
                    mine.set()
            if not wait:
                return None
            busy.wait()

    def read(self, index: int, window: Window, out: np.ndarray) -> None:
        self.wanted.add(index)
        with _cache.lock:
            fronts = _cache.fronts.setdefault(self.token, {})
            moved = fronts.get(threading.get_ident()) != window.row
            fronts[threading.get_ident()] = window.row
        if moved and self.image.rows * self.image.columns * self.item_bytes * len(self.wanted) > BUDGET:
            _cache.drop_passed(self.token)  # the file does not fit, so no later pass would find them
        chunks = self._chunks(window)
        for wait in (False, True):  # first those that no other thread is busy with
            slabs = {chunk: self._slabs(index, chunk, window, wait=wait) for chunk in chunks}
            chunks = [chunk for chunk in chunks if slabs[chunk] is None]
            for slab, pixels in (item for found in slabs.values() if found for item in found.items()):
                if part := slab.overlap(window):
                    with np.errstate(over="ignore"):
                        out[part.within(window)] = pixels[part.within(slab)]
