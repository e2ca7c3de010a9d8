"""The values that people fill gaps with, and often do not declare."""

from __future__ import annotations

import numpy as np

FILLS = (0, -999, -9999, -99999, -32767, -32768, 32767, 65535)
HUGE = 1e30  # from which a value is the limit of its type


def is_fill(values: np.ndarray) -> np.ndarray:
    found = abs(values) > HUGE
    for fill in FILLS:
        found |= values == fill
    return found
