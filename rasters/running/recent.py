"""Results that outlast a job, so that the next preview need not describe the same pixels again.

They are keyed by the pixels themselves, so a changed file never gives a stale result.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np

from ...core.kernels import backend

Kept = TypeVar("Kept")

MOST_BYTES = 224 * 2**20

_kept: dict[Hashable, Any] = {}  # the least recently used comes first
_lock = threading.Lock()


def _digest(arrays: Iterable[np.ndarray]) -> bytes:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr(array.shape).encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def remembered(settings: Hashable, arrays: Iterable[np.ndarray], compute: Callable[[], Kept]) -> Kept:
    """Gives a recent result again, or computes it.

    `compute` must depend on nothing else. Its result has `nbytes`, and nobody may change it.
    """
    key = settings, backend.requested(), _digest(arrays)
    with _lock:
        found = _kept.get(key)
    found = compute() if found is None else found
    with _lock:
        _kept.pop(key, None)
        _kept[key] = found
        while sum(each.nbytes for each in _kept.values()) > MOST_BYTES:
            del _kept[next(iter(_kept))]
    return found


def forget_results() -> None:
    with _lock:
        _kept.clear()
