"""Takes out of dark cells the power that a speckle filter mixed in. Only models of earlier releases ask for it."""

from __future__ import annotations

import numpy as np

from ...polarimetry.matrices import DIAGONAL
from ...windows import box_mean

_MOST_TAKEN = 0.7  # of any of a cell's powers


def unmixed(means: np.ndarray, leak: float) -> np.ndarray:
    """Takes the leak out of each cell that is darker than the 3 x 3 cells around it in every channel."""
    if not leak:
        return means
    powers = list(DIAGONAL[len(means)])
    excess = box_mean(np.pad(means, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan), 3) - means
    darker = (excess[powers] > 0).all(axis=0)
    room = np.divide(np.maximum(means[powers], 0), excess[powers], out=np.zeros_like(means[powers]), where=darker)
    return means - np.minimum(np.float32(_MOST_TAKEN) * room.min(axis=0), np.float32(leak)) * excess
