"""Explains a failure that comes from a missing library."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from .errors import PolsarError

_PARTS_OF_SCIPY = ("scipy.linalg", "scipy.ndimage", "scipy.optimize", "scipy.sparse.csgraph", "scipy.special")
_HOW_TO_GET_SCIPY = (
    "Install it into the Python that QGIS uses, and restart QGIS. On macOS, run this in a terminal: "
    "/Applications/QGIS.app/Contents/MacOS/python -m pip install --user --upgrade scipy numpy=={numpy} (older "
    "bundles have bin/python3 there). On Windows, add python3-scipy in the OSGeo4W setup, and on Linux with the "
    "package manager."
)


@contextmanager
def missing_scipy_explained() -> Iterator[None]:
    """Turns an unexpected error into a plain message, if SciPy is missing or broken, as in some QGIS for macOS."""
    try:
        yield
    except PolsarError:
        raise
    except Exception:
        try:
            for part in _PARTS_OF_SCIPY:
                importlib.import_module(part)
        except Exception as error:  # a SciPy that was built for another NumPy raises more than ImportError
            cure = _HOW_TO_GET_SCIPY.format(numpy=np.__version__)
            raise PolsarError(f"This tool needs SciPy, which cannot be loaded ({error!s:.200}). {cure}") from None
        raise
