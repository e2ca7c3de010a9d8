"""WGS 84. Points are Earth-fixed (..., 3) in metres; longitudes and latitudes are degrees."""

from __future__ import annotations

import numpy as np

RADIUS = 6_378_137.0  # at the equator
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY2 = _FLATTENING * (2 - _FLATTENING)


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / length(vectors)[..., None]


def upward(longitudes: np.ndarray, latitudes: np.ndarray) -> np.ndarray:
    """The ellipsoid's normal."""
    east = np.radians(longitudes)
    north = np.radians(latitudes)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def to_cartesian(longitudes: np.ndarray, latitudes: np.ndarray, heights: np.ndarray | float) -> np.ndarray:
    up = upward(longitudes, latitudes)
    curvature = RADIUS / np.sqrt(1 - _ECCENTRICITY2 * up[..., 2] ** 2)
    points = up * (curvature + heights)[..., None]
    points[..., 2] -= _ECCENTRICITY2 * curvature * up[..., 2]
    return points


def to_geodetic(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Longitudes, latitudes and heights, by Bowring's formula (1976). Near the ground it is good to a micrometre."""
    x, y, z = np.moveaxis(points, -1, 0)
    from_axis = np.hypot(x, y)
    polar = RADIUS * (1 - _FLATTENING)
    reduced = np.arctan2(z * RADIUS, from_axis * polar)
    north = np.arctan2(
        z + _ECCENTRICITY2 / (1 - _ECCENTRICITY2) * polar * np.sin(reduced) ** 3,
        from_axis - _ECCENTRICITY2 * RADIUS * np.cos(reduced) ** 3,
    )
    sine = np.sin(north)
    heights = from_axis * np.cos(north) + z * sine - RADIUS * np.sqrt(1 - _ECCENTRICITY2 * sine**2)
    return np.degrees(np.arctan2(y, x)), np.degrees(north), heights


def near_longitude(longitudes: np.ndarray, centre: float) -> np.ndarray:
    """The same meridians within 180° of the centre, so that nothing jumps at the antimeridian."""
    return longitudes - 360 * np.round((longitudes - centre) / 360)
