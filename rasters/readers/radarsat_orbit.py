"""The orbit and timing in RADARSAT-2's product.xml."""

from __future__ import annotations

from pathlib import Path

from ...core.errors import PolsarError
from ...core.geometry.orbit import Orbit
from ...core.geometry.radar import RadarGeometry
from ..files.text import child_number, child_text, read_xml
from ..files.times import Instant
from ..grids.grid import Grid
from .orbits import range_polynomials, state_vectors

_VECTOR = ("timeStamp", "xPosition", "yPosition", "zPosition", "xVelocity", "yVelocity", "zVelocity")
_POLYNOMIAL = ("zeroDopplerAzimuthTime", "groundToSlantRangeCoefficients", "groundRangeOrigin")


def radarsat_geometry(path: Path, grid: Grid, brightness: str) -> RadarGeometry:
    root = read_xml(path)
    kind = child_text(root, ".//productType").upper()
    side = child_text(root, ".//antennaPointing").lower()
    if kind in ("SSG", "SPG") or side not in ("left", "right"):
        raise PolsarError(f"{path} is not in radar geometry, or does not say which side it looks to")
    epoch = Instant.read(child_text(root, ".//zeroDopplerTimeFirstLine"), path)
    first, last = sorted((0.0, epoch.seconds_to(child_text(root, ".//zeroDopplerTimeLastLine"), path)))
    if child_text(root, ".//lineTimeOrdering").lower() == "decreasing":
        first, last = last, first
    in_slant_range = kind == "SLC"
    geometry = RadarGeometry(
        Orbit.around(state_vectors(root.iter("stateVector"), _VECTOR, epoch, path), first, last),
        str(epoch),
        side == "left",
        grid.rows,
        grid.columns,
        first,
        (last - first) / max(grid.rows - 1, 1),
        child_number(root, ".//slantRangeNearEdge", path) if in_slant_range else 0.0,
        child_number(root, ".//sampledPixelSpacing", path),
        () if in_slant_range else range_polynomials(root.iter("slantRangeToGroundRange"), _POLYNOMIAL, epoch, path),
        mean_height=child_number(root, ".//geodeticTerrainHeight", path),
        brightness=brightness,
    )
    return geometry.mirrored() if child_text(root, ".//pixelTimeOrdering").lower() == "decreasing" else geometry
