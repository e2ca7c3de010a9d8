"""What speckle alone does to a histogram, measured on the scene's most homogeneous cells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_QUIETEST = 0.2  # the share of the cells that is taken as homogeneous


@dataclass(frozen=True)
class Speckle:
    area: float = 1.0  # how many pixels make one independent sample
    spread: float = 0.0  # the standard deviation of the amplitude on one surface, in dB


def cell_side(window: int) -> int:
    """Small enough to fit inside a field, and large enough for the speckle to decorrelate within it."""
    return max(16, 3 * window + 1)


def _cells(image: np.ndarray, side: int) -> np.ndarray:
    rows, columns = (length // side for length in image.shape)
    return (
        image[: rows * side, : columns * side].reshape(rows, side, columns, side).swapaxes(1, 2).reshape(-1, side, side)
    )


def _correlation_area(cells: np.ndarray) -> float:
    """Σ ρ⁶⁴ over the autocorrelation ρ, which comes from the median difference between pixels.

    A dip between modes is a fine feature of a histogram, and only closely correlated pixels share so narrow an
    interval; hence the high power. It was set on simulated flat scenes, so that filters give them no threshold.
    """
    area = 1.0
    for oriented in (cells, cells.swapaxes(1, 2)):
        lags = range(1, cells.shape[1] // 2 + 1)
        variogram = np.array([np.median(abs(oriented[:, lag:] - oriented[:, :-lag])) ** 2 for lag in lags])
        if variogram[-1] > 0:
            area *= 1 + 2 * float((np.clip(1 - variogram / variogram[-1], 0, 1) ** 64).sum())
    return area


def measure_speckle(images: Iterable[np.ndarray], side: int) -> Speckle | None:
    """Measures the speckle from images of amplitudes, cut into cells of that side.

    None if no cell is free of no-data.
    """
    with np.errstate(all="ignore"):
        cells = np.concatenate([_cells(20 * np.log10(image.max(axis=0), dtype=np.float64), side) for image in images])
    cells = cells[np.isfinite(cells).all(axis=(1, 2))]
    if not len(cells):
        return None
    spreads = cells.std(axis=(1, 2))
    quiet = spreads <= np.quantile(spreads, _QUIETEST)
    return Speckle(_correlation_area(cells[quiet]), float(spreads[quiet].mean()))
