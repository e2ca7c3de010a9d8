"""Bands that are no radar data, such as optical ones: their undeclared fill, and their principal components."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...fills import is_fill
from ...steps import Step

_RUN = 8  # pixels of fill in a row, in every line of a strip, that make a patch
_FEWEST_VALUES = 16  # a band with fewer different values holds codes, of which 0 may well be one


def _is_a_true_zero(others: np.ndarray) -> bool:
    """Whether the other values of one band run on to zero, as heights do at a coast."""
    low, high = np.quantile(others, (0.01, 0.99))
    return bool(np.mean(abs(others) < 0.05 * (high - low)) >= 0.01)


def fill_in(strips: Sequence[np.ndarray]) -> float | None:
    """The value that stands for no-data in these (bands, rows, columns), if one does: a usual one, in solid patches."""
    for strip in strips:
        runs = strip[..., : strip.shape[2] // _RUN * _RUN].reshape(len(strip) * strip.shape[1], -1, _RUN)
        first = runs[0, :, 0]
        is_patch = (runs == first[:, None]).all(axis=(0, 2)) & is_fill(first)
        if is_patch.any():
            fill = first[is_patch][0]
            others = np.concatenate([each[0].ravel() for each in strips])
            others = others[np.isfinite(others) & (others != fill)]
            if fill == 0 and (len(np.unique(others)) < _FEWEST_VALUES or (len(strip) == 1 and _is_a_true_zero(others))):
                return None
            return float(fill)
    return None


def _without(fill: float, planes: np.ndarray) -> np.ndarray:
    return np.where((planes == np.float32(fill)).all(axis=0), np.float32(np.nan), planes)


def without_fill(fill: float) -> Step:
    """Makes no-data of the pixels that have this value in every band."""
    return Step(partial(_without, fill))


@dataclass(frozen=True)
class Components:
    """The leading principal components of standardised bands: `weights` @ (bands - `origins`)."""

    origins: tuple[float, ...]
    weights: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, pixels: np.ndarray, count: int) -> Components:
        """Computes them from a sample of (bands, pixels)."""
        origins = pixels.mean(axis=1, dtype=np.float64)
        units = pixels.std(axis=1, dtype=np.float64)
        units[units == 0] = np.inf
        standard = (pixels - origins[:, None]) / units[:, None]
        axes = np.linalg.eigh(np.einsum("ap,bp->ab", standard, standard))[1].T[::-1][:count]
        return cls(tuple(origins.tolist()), tuple(map(tuple, (axes / units).tolist())))

    def __call__(self, planes: np.ndarray) -> np.ndarray:
        centred = planes - np.array(self.origins, np.float32)[:, None, None]
        return np.einsum("kb,brc->krc", np.array(self.weights, np.float32), centred)

    @classmethod
    def from_document(cls, document: dict[str, Any], bands: int) -> Components:
        origins, weights = (np.array(document[key], float) for key in ("origins", "weights"))
        is_finite = np.isfinite(origins).all() and np.isfinite(weights).all()
        if origins.shape != (bands,) or weights.shape[1:] != (bands,) or len(weights) > bands or not is_finite:
            raise ValueError("the components of an extra raster do not fit its bands")
        return cls(tuple(origins.tolist()), tuple(map(tuple, weights.tolist())))
