"""The types of a kernel's arguments, as plain values that need no numba and can be sent as JSON."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

Signature = tuple[Any, ...]


def _of(argument: Any) -> Signature:
    if isinstance(argument, np.ndarray):
        order = "C" if argument.flags.c_contiguous else "F" if argument.flags.f_contiguous else "A"
        return "array", argument.dtype.str, argument.ndim, order, argument.flags.writeable
    if isinstance(argument, tuple):
        return "tuple", signature_of(argument)
    return "scalar", np.dtype(np.int64 if isinstance(argument, int) else type(argument)).str


def signature_of(arguments: Sequence[Any]) -> Signature:
    return tuple(map(_of, arguments))


def _example(kind: str, *details: Any) -> Any:
    if kind == "tuple":
        return examples_of(details[0])
    if kind == "scalar":
        return np.dtype(details[0]).type(0)
    dtype, dimensions, order, writeable = details
    array = np.zeros((4,) * dimensions, dtype, "F" if order == "F" else "C")[..., :: 2 if order == "A" else 1]
    array.flags.writeable = writeable
    return array


def examples_of(signature: Sequence[Any]) -> tuple[Any, ...]:
    """Arguments that numba gives those types."""
    return tuple(_example(*entry) for entry in signature)
