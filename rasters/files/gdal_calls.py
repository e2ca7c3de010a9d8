"""Calls into GDAL that behave the same whatever other plugins have set, and change nothing for them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import PurePosixPath
from typing import TypeVar

from osgeo import gdal, osr

from ...core.errors import PolsarError
from .servers import SERVER_CURE, is_remote, patience_with

Opened = TypeVar("Opened")

_MOST_OPEN = 48  # a thread. A long series of dates would otherwise pass the system's limit on open files.
_thread = threading.local()

# Some builds of the HDF5 library are not safe for threads.
HDF5_LOCK = threading.RLock()


@contextmanager
def checked(failure: str, cure: str) -> Iterator[list[str]]:
    """Turns a GDAL error in this block into "<failure>: <GDAL's words>. <cure>". Gives the errors so far."""
    messages: list[str] = []

    def collect(level: int, _code: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            messages.append(message)

    with ExitStack() as cleanup:
        if hasattr(gdal, "ExceptionMgr"):  # from GDAL 3.7; it acts on this thread only
            cleanup.enter_context(gdal.ExceptionMgr(useExceptions=False))
            cleanup.enter_context(osr.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler(collect)
        cleanup.callback(gdal.PopErrorHandler)
        try:
            yield messages
        except RuntimeError as error:
            messages.append(str(error))
        except Exception:  # such as using the None that a failed call returned
            if not messages:
                raise
    if any("missing codec" in message for message in messages):  # such as BIOMASS's LERC, in an old GDAL
        cure = f"This GDAL ({gdal.__version__}) lacks the file's compression. Update QGIS, or convert it in SNAP."
    if messages:
        raise PolsarError(f"{failure}: {messages[0].strip().rstrip('.')}. {cure}")


@contextmanager
def opened(
    path: str | os.PathLike[str], flags: int = gdal.OF_RASTER, *, side_files: bool = False
) -> Iterator[gdal.Dataset]:
    """Opens a dataset. A server is asked for the `side_files` that place and describe it only if those are wanted."""
    address, *options = os.fspath(path).split("|option:")  # as QGIS writes them
    cure = "Check that the file is whole and is a raster, or copy it again."
    drivers = []  # any
    siblings = []  # GDAL looks for them
    if is_remote(address):  # another format, such as a virtual raster, could lead on to other servers
        cure = f"Only GeoTIFFs are read from a server. {SERVER_CURE}"
        drivers = ["GTiff"]
        name = PurePosixPath(address)
        siblings = [name.name, f"{name.name}.aux.xml", f"{name.stem}.tfw"] if side_files else []
    with patience_with(address), checked(f"Cannot read {path}", cure) as errors:
        dataset = gdal.OpenEx(address, flags | gdal.OF_VERBOSE_ERROR, drivers, options, siblings)
        if dataset is None:
            raise RuntimeError("GDAL does not know its format")
        errors.clear()  # about optional side files
        yield dataset


def identify(path: str | os.PathLike[str], drivers: list[str]) -> bool:
    try:
        with patience_with(os.fspath(path)), checked("", ""):
            return gdal.IdentifyDriverEx(os.fspath(path), gdal.OF_RASTER, drivers) is not None
    except PolsarError:
        return False


class _Handle:
    def __init__(self, address: str) -> None:
        self.place: object = None
        self.dataset = None
        self.lock: AbstractContextManager[object] = (
            HDF5_LOCK if address.startswith(("HDF5:", "NETCDF:")) else nullcontext()
        )
        with self.lock, opened(address) as self.dataset:
            pass

    def __del__(self) -> None:
        with self.lock:
            self.dataset = None


def keep_datasets_open() -> None:
    """From now until it ends, this thread reuses the datasets that it reads."""
    _thread.handles = {}


@contextmanager
def datasets_kept_open() -> Iterator[None]:
    """The same, within a block."""
    outer = getattr(_thread, "handles", None)
    keep_datasets_open()
    try:
        yield
    finally:
        _thread.handles = outer


def kept_open(opener: Callable[[str], Opened], address: str) -> Opened:
    """What this thread has open under that address, if it keeps things open."""
    handles = getattr(_thread, "handles", None)
    handles = {} if handles is None else handles
    key = opener, address
    handles[key] = handle = handles.pop(key) if key in handles else opener(address)
    if len(handles) > _MOST_OPEN:
        del handles[next(iter(handles))]  # the one that was used longest ago
    return handle


@contextmanager
def reading(address: str, place: object) -> Iterator[gdal.Dataset]:
    """This thread's dataset, for a `place` in it. GDAL's cache is emptied of the place before."""
    handle = kept_open(_Handle, address)
    cure = SERVER_CURE if is_remote(address) else "The file may be cut short or damaged. Copy or export it again."
    with handle.lock, patience_with(address), checked(f"Cannot read {address}", cure):
        dataset: gdal.Dataset = handle.dataset
        if place != handle.place:
            dataset.FlushCache()
            handle.place = place
        yield dataset
