"""Calls into GDAL that behave the same whatever other plugins have set, and change nothing for them."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from osgeo import gdal

from ..core.errors import PolsarError

_thread = threading.local()


@contextmanager
def checked(failure: str, cure: str) -> Iterator[None]:
    """Turns a GDAL error in this block into "<failure>: <GDAL's words>. <cure>"."""
    messages: list[str] = []

    def collect(level: int, _code: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            messages.append(message)

    with ExitStack() as cleanup:
        if hasattr(gdal, "ExceptionMgr"):  # from GDAL 3.7; it acts on this thread only
            cleanup.enter_context(gdal.ExceptionMgr(useExceptions=False))
        gdal.PushErrorHandler(collect)
        cleanup.callback(gdal.PopErrorHandler)
        try:
            yield
        except RuntimeError as error:
            messages.append(str(error))
        except Exception:  # such as using the None that a failed call returned
            if not messages:
                raise
    if messages:
        raise PolsarError(f"{failure}: {messages[0].strip().rstrip('.')}. {cure}")


@contextmanager
def option(key: str, value: str) -> Iterator[None]:
    before = gdal.GetThreadLocalConfigOption(key, None)
    gdal.SetThreadLocalConfigOption(key, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(key, before)


@contextmanager
def opened(path: str | os.PathLike[str], flags: int = gdal.OF_RASTER) -> Iterator[gdal.Dataset]:
    with checked(f"Cannot read {path}", "Check that the file is whole and is a raster, or copy it again."):
        dataset = gdal.OpenEx(os.fspath(path), flags | gdal.OF_VERBOSE_ERROR)
        if dataset is None:
            raise RuntimeError("GDAL does not know its format")
        yield dataset


def keep_datasets_open() -> None:
    """From now until it ends, this thread reuses the datasets that it reads."""
    _thread.datasets = {}


@contextmanager
def reading(path: str, row: int) -> Iterator[gdal.Dataset]:
    """This thread's dataset, for a window that starts at `row`. GDAL's cache never holds much of it."""
    datasets = getattr(_thread, "datasets", {})
    with checked(f"Cannot read {path}", "The file may be cut short or damaged. Copy or export it again."):
        if path not in datasets:
            with opened(path) as dataset:
                datasets[path] = (dataset, row)
        dataset, last_row = datasets[path]
        if row != last_row:
            dataset.FlushCache()
            datasets[path] = (dataset, row)
        yield dataset
