"""Layover, shadow and the illuminated area, along terrain profiles in the planes of zero Doppler.

Seen from the sensor, a piece of a profile covers R Δφ across the beam, where φ is the look angle, and ΔR in range.
Small's (2011) ratio of areas, β⁰/γ⁰, is the sum of R Δφ/|ΔR| over the lit pieces at a pixel's range. Each piece is
spread exactly over the pixels that it spans, so the DEM's pixels leave no pattern.
"""

from __future__ import annotations

import numpy as np

from ..kernels.jit import Kernel

LAYOVER, SHADOW = 1, 2  # bits

_SHORTEST = 1e-6  # metres of range; a piece that faces the sensor squarely has none


@Kernel
def _scan_loop(
    ranges: np.ndarray, angles: np.ndarray, columns: np.ndarray, areas: np.ndarray, flags: np.ndarray
) -> None:
    count = ranges.shape[1]
    width = areas.shape[1]
    steps = np.empty(width + 2)
    for row in range(len(ranges)):
        distance = ranges[row]
        angle = angles[row]
        column = columns[row]
        flag = flags[row]
        steps[:] = 0
        horizon = angle[0]
        farthest = distance[0]
        before = 0.0
        for i in range(count):
            flag[i] = (LAYOVER if distance[i] < farthest else 0) + (SHADOW if angle[i] < horizon else 0)
            farthest = max(farthest, distance[i])
            horizon = max(horizon, angle[i])
            density = 0.0
            if i + 1 < count and angle[i + 1] > horizon:
                length = distance[i + 1] - distance[i]
                density = distance[i] * (angle[i + 1] - horizon) / max(abs(length), _SHORTEST)
                density = density if column[i + 1] > column[i] else -density
            place = min(max(column[i] + 0.5, 0.0), float(width))
            pixel = np.uint64(place)
            steps[pixel] += (density - before) * (1 - (place - pixel))
            steps[pixel + np.uint64(1)] += (density - before) * (place - pixel)
            before = density
        least = distance[count - 1]
        for i in range(count - 1, -1, -1):
            flag[i] |= LAYOVER if distance[i] > least else 0
            least = min(least, distance[i])
        total = 0.0
        for i in range(width):
            total += steps[i]
            areas[row, i] = max(total, 0.0)


def _scan_arrays(
    ranges: np.ndarray, angles: np.ndarray, columns: np.ndarray, areas: np.ndarray, flags: np.ndarray
) -> None:
    rows, width = areas.shape
    lengths = np.diff(ranges)
    horizon = angles
    flags[:] = 0
    if (np.diff(angles) < 0).any():
        horizon = np.maximum.accumulate(angles, axis=1)
        flags[angles < horizon] = SHADOW
    if (lengths < 0).any():
        least = np.minimum.accumulate(ranges[:, ::-1], axis=1)[:, ::-1]
        flags[(ranges < np.maximum.accumulate(ranges, axis=1)) | (ranges > least)] |= LAYOVER
    densities = np.zeros((rows, ranges.shape[1] + 1))
    densities[:, 1:-1] = ranges[:, :-1] * np.diff(horizon) / np.maximum(abs(lengths), _SHORTEST)
    np.copysign(densities[:, 1:-1], np.diff(columns), out=densities[:, 1:-1])
    changes = np.diff(densities)
    places = np.clip(columns + 0.5, 0, width)
    pixels = places.astype(np.intp)
    later = changes * (places - pixels)
    pixels += (width + 2) * np.arange(rows)[:, None]
    steps = np.bincount(pixels.ravel(), (changes - later).ravel(), rows * (width + 2))
    steps[1:] += np.bincount(pixels.ravel(), later.ravel(), rows * (width + 2))[:-1]
    areas[:] = np.maximum(steps.reshape(rows, -1)[:, :width].cumsum(axis=1), 0)


def scan(ranges: np.ndarray, angles: np.ndarray, columns: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row is a profile from near to far: its nodes' slant ranges, look angles and columns, all finite.

    Gives β⁰/γ⁰ for `width` columns, and each node's bits. Ground lies in layover wherever other ground has its range.
    """
    areas = np.empty((len(ranges), width), np.float32)
    flags = np.empty(ranges.shape, np.uint8)
    arguments = (*map(np.ascontiguousarray, (ranges, angles, columns)), areas, flags)
    if not _scan_loop.ran(*arguments):
        _scan_arrays(*arguments)
    return areas, flags


def bridge(heights: np.ndarray) -> np.ndarray:
    """Draws straight lines across the holes of each profile, in place. Gives the rows that have no height at all."""
    missing = np.isnan(heights)
    empty = missing.all(axis=1)
    for row in np.flatnonzero(missing.any(axis=1) & ~empty):
        holes = np.flatnonzero(missing[row])
        known = np.flatnonzero(~missing[row])
        heights[row, holes] = np.interp(holes, known, heights[row, known])
    heights[empty] = 0
    return empty


def lifted(ranges: np.ndarray, cosines: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """The range of a point that lies `rise` metres above one with that range and that cosine of incidence."""
    return np.sqrt(ranges * ranges + rise * (rise - 2 * ranges * cosines))
