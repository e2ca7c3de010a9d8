"""The equivalent number of looks, by maximum likelihood (Anfinsen, Doulgeris and Eltoft 2009).

In a homogeneous area, ln|mean C| - mean ln|C| depends on the looks alone. Its expectation for n pixels is
known, so solving for that and not for the limit removes the bias of small areas.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..errors import PolsarError
from ..limits import MAX_LOOKS
from ..matrices import DIAGONAL
from .determinants import FORMULAS

CELL = 12
_FEWEST_LOOKS = 0.2


def _log_determinants(planes: np.ndarray) -> np.ndarray:
    return FORMULAS[len(planes)](tuple(planes))[0]


def _matrix_gaps(areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    logs = _log_determinants(areas)
    usable = ~np.isnan(logs)
    counts = usable.sum(axis=-1)
    means = np.where(usable, areas, 0).sum(axis=-1) / counts
    return _log_determinants(means) - np.nansum(logs, axis=-1) / counts, counts


def _intensity_gaps(areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    powers = areas[list(DIAGONAL[len(areas)])]
    powers = powers[[channel for channel, plane in enumerate(powers) if (plane > 0).any()]]
    usable = (powers > 0).all(axis=0)
    counts = usable.sum(axis=-1)
    logs = np.log(np.where(usable, powers, 1)).sum(axis=-1) / counts
    return (np.log(np.where(usable, powers, 0).sum(axis=-1) / counts) - logs).mean(axis=0), counts


def _matrix_size(pixels: np.ndarray) -> int:
    """The matrix's size, or 1 where the matrices are singular (fewer looks than channels) or lack phase."""
    if len(pixels) not in (4, 9):
        return 1
    definite = np.count_nonzero(~np.isnan(_log_determinants(pixels)))
    return len(DIAGONAL[len(pixels)]) if definite > 0.6 * np.count_nonzero(~np.isnan(pixels[0])) else 1


def _solve(gap: float, counts: np.ndarray, size: int) -> float:
    from scipy.special import digamma

    def shortfall(looks: np.ndarray) -> np.ndarray:
        return size * np.log(looks) - sum(digamma(looks - i) for i in range(size))

    low, high = max(size - 1 + 1e-6, _FEWEST_LOOKS), MAX_LOOKS
    for _ in range(50):
        middle = (low * high) ** 0.5
        expected = np.average(shortfall(np.array(middle)) - shortfall(middle * counts), weights=counts)
        low, high = (middle, high) if expected > gap else (low, middle)
    return float(high)


def looks_of_areas(areas: Iterable[np.ndarray]) -> float:
    """One estimate from homogeneous areas, each (planes, pixels) with a mean of its own."""
    areas = [area.astype(np.float64) for area in areas if area.shape[1] > 1]
    if areas:
        with np.errstate(all="ignore"):
            size = _matrix_size(np.concatenate([area[:, :2000] for area in areas], axis=1))
            gaps, counts = np.array([(_matrix_gaps if size > 1 else _intensity_gaps)(a) for a in areas]).T
        usable = (counts > 1) & np.isfinite(gaps)
        if usable.any():
            return _solve(np.average(gaps[usable], weights=counts[usable]), counts[usable], size)
    raise PolsarError(
        "There are too few valid pixels to estimate the number of looks. Give the number, or a larger area."
    )


def _mode(values: np.ndarray) -> float:
    """The centre of the densest part. Cells that straddle an edge form a long tail, which must not count."""
    ordered = np.sort(values)
    part = max(len(ordered) // 3, 1)
    start = int(np.argmin(ordered[part - 1 :] - ordered[: len(ordered) - part + 1]))
    centre = ordered[start : start + part].mean()
    reach = max(1.5 * (ordered[start + part - 1] - ordered[start]), 0.1 * abs(centre), 1e-12)
    for _ in range(20):
        centre = ordered[abs(ordered - centre) <= reach].mean()
    return float(centre)


def looks_of_images(images: Iterable[np.ndarray]) -> float:
    """The most common estimate among the images' 12 x 12 cells, each image (planes, rows, columns)."""
    images = list(images)
    cells = []
    for image in images:
        rows, columns = image.shape[1] // CELL, image.shape[2] // CELL
        whole = image[:, : rows * CELL, : columns * CELL].reshape(len(image), rows, CELL, columns, CELL)
        cells.append(whole.swapaxes(2, 3).reshape(len(image), rows * columns, CELL * CELL))
    areas = np.concatenate(cells, axis=1, dtype=np.float64)
    with np.errstate(all="ignore"):
        size = _matrix_size(areas[:, :, ::8])
        gaps, counts = (_matrix_gaps if size > 1 else _intensity_gaps)(areas) if areas.size else np.zeros((2, 0))
    usable = (counts >= CELL * CELL // 2) & np.isfinite(gaps)
    if not usable.any():
        return looks_of_areas(image[:, ~np.isnan(image[0])] for image in images)
    return _solve(_mode(gaps[usable]), counts[usable], size)
