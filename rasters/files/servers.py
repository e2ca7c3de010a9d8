"""GeoTIFFs on a server. One is read only where the user's own layer lies, and only in the blocks that are needed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from osgeo import gdal

from ...core.errors import PolsarError

STALL_SECONDS = 20

SERVER_CURE = (
    "The server may be down or too slow, or the address or its token may have expired. Add the layer again and retry, "
    "or save it to a file."
)

_ON_A_NETWORK = re.compile(r"(?i)/vsi(?!zip|tar|gzip|mem|7z|rar|subfile)\w+[/?]|\b(https?|ftp)://")


def is_remote(address: str) -> bool:
    return bool(_ON_A_NETWORK.search(address)) and not address.startswith("<VRT")


def check_local(address: str) -> None:
    if is_remote(address):
        raise PolsarError(
            f"{address} is on a server, and PolSAR Toolbox downloads nothing but the blocks of a GeoTIFF that you "
            "chose as a layer. Choose that layer itself, or save it to a file first."
        )


def by_blocks(address: str) -> str:
    """The address through which GDAL reads a URL in parts. It would download a bare one whole."""
    return f"/vsicurl/{address}" if re.match("(?i)(https?|ftp)://", address) else address


@contextmanager
def patience_with(address: str) -> Iterator[None]:
    """Limits how long this thread waits for a server, and keeps GDAL from asking it for side files.

    The user's own settings of GDAL stay in force.
    """
    if not is_remote(address):
        yield
        return
    options = {
        "GDAL_HTTP_CONNECTTIMEOUT": STALL_SECONDS,
        "GDAL_HTTP_LOW_SPEED_TIME": STALL_SECONDS,
        "GDAL_HTTP_LOW_SPEED_LIMIT": 10,  # bytes a second
        "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    }
    with ExitStack() as undo:
        for key, value in options.items():
            if hasattr(gdal, "SetThreadLocalConfigOption") and gdal.GetConfigOption(key) is None:  # from GDAL 3.4
                gdal.SetThreadLocalConfigOption(key, str(value))
                undo.callback(gdal.SetThreadLocalConfigOption, key, None)
        try:
            yield
        except PolsarError:
            gdal.VSICurlClearCache()  # or GDAL would remember the failure, and never ask the server again
            raise
