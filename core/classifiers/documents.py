"""Reads numbers from the JSON document of a model."""

from __future__ import annotations

from typing import Any

import numpy as np


def number_array(document: dict[str, Any], key: str, *shape: int) -> np.ndarray:
    """A finite array of that shape from a model file; -1 stands for any length."""
    values = np.array(document[key], np.float64)
    fits = values.ndim == len(shape) and all(want in (-1, have) for want, have in zip(shape, values.shape))
    if not fits or not np.isfinite(values).all():
        raise ValueError(f"'{key}' has the wrong size or holds something that is not a number")
    return values
