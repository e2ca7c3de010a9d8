"""Coordinate reference systems, as WKT. What they are is asked of OSR."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from osgeo import osr

from ...core.errors import PolsarError
from ..files.gdal_calls import checked, kept_open

Reprojection = Callable[[np.ndarray], np.ndarray]  # of rows of (x, y); not finite where it fails

_UNDEFINED = ("Undefined geographic SRS", "Undefined Cartesian SRS", "Undefined SRS")  # a GeoPackage's names for none


def _system(crs: str) -> osr.SpatialReference:
    """Opens a CRS with x first, whatever its authority says."""
    with checked("The CRS cannot be read", "Assign a valid CRS to the layer."):
        system = osr.SpatialReference(crs)
        system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
        return system


def crs_wkt(definition: str, path: object) -> str:
    """Reads a CRS from WKT or "EPSG:<code>".

    Nothing else is tried, so a product's text cannot make GDAL open anything.
    """
    with checked(f"The CRS of {path} is unknown", "Export the product with a usual CRS."):
        system = osr.SpatialReference()
        code = re.fullmatch("EPSG:([0-9]{1,8})", definition)
        if system.ImportFromEPSG(int(code[1])) if code else system.ImportFromWkt(" ".join(definition.split())):
            raise RuntimeError("GDAL cannot read it")
        # SNAP's own name for WGS 84 would otherwise stay an unknown CRS in QGIS.
        if system.IsGeographic() and system.GetName() == "WGS84(DD)":
            system.ImportFromEPSG(4326)
        return system.ExportToWkt()


@functools.cache
def wgs84() -> str:
    return crs_wkt("EPSG:4326", "WGS 84")


def utm_zone(longitude: float, latitude: float) -> str:
    """Near a pole, the stereographic system that goes with UTM."""
    zone = 61 if not -80 <= latitude <= 84 else int((longitude + 180) % 360 // 6) + 1
    return crs_wkt(f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}", "the scene")


class Vertical(NamedTuple):
    """What a CRS says about heights."""

    horizontal: str  # the CRS without them
    is_ellipsoidal: bool | None  # None if it says nothing
    metres_a_unit: float


def vertical(crs: str) -> Vertical:
    system = _system(crs)
    if system.GetAxesCount() < 3:
        return Vertical(crs, None, 1.0)
    is_compound = bool(system.IsCompound())
    unit = float(system.GetTargetLinearUnits("VERT_CS")) if is_compound else 1.0
    is_ellipsoidal = not is_compound or "ellipsoid" in (system.GetAttrValue("VERT_CS") or "").lower()
    system.DemoteTo2D()
    return Vertical(system.ExportToWkt(), is_ellipsoidal, unit)


def crs_name(crs: str) -> str:
    return str(_system(crs).GetName() or "an unnamed CRS") if crs else "no CRS"


@functools.lru_cache(maxsize=64)
def is_placeholder(crs: str) -> bool:
    """PolSARpro's dummy map info says UTM zone 30 and no datum, for which GDAL takes NAD27. No place has both."""
    if "NAD27" not in crs and "1927" not in crs:
        return False
    system = _system(crs)
    return bool(system.GetUTMZone() == 30 and "1927" in (system.GetAttrValue("DATUM") or ""))


def real_crs(crs: str) -> str:
    """The CRS itself, but empty for the placeholder, since QGIS warns of every transformation from that."""
    return "" if is_placeholder(crs) else crs


def is_defined(crs: str) -> bool:
    return bool(real_crs(crs)) and crs_name(crs) not in _UNDEFINED


@functools.lru_cache(maxsize=64)
def is_geographic(crs: str) -> bool:
    return bool(crs and _system(crs).IsGeographic())


def metres_a_unit(crs: str) -> float | None:
    """The length of a CRS's unit in metres. None unless it is projected."""
    return float(_system(crs).GetLinearUnits()) if crs and _system(crs).IsProjected() else None


def same_crs(first: str, second: str) -> bool:
    """Whether two CRSs are the same. True also where one is missing, since coordinates then stay as they are."""
    return first == second or not first or not second or bool(_system(first).IsSame(_system(second)))


def reprojection(source: str, target: str) -> Reprojection | None:
    """The transformation between two CRSs. None where coordinates stay as they are."""
    if same_crs(source, target):
        return None
    with checked("Cannot transform between the two CRSs", "Reproject one layer to the other's CRS."):
        transformation = osr.CreateCoordinateTransformation(_system(source), _system(target))
        if transformation is None:
            raise RuntimeError("no way is known")

    def move(points: np.ndarray) -> np.ndarray:
        moved = np.full(points.shape, np.nan)
        with suppress(PolsarError), checked("", ""):  # a point beyond the CRS's area is an error, and becomes infinite
            moved = np.array(transformation.TransformPoints(points.tolist())).reshape(-1, 3)[:, :2]
        return moved

    return move


def _between(pair: str) -> Reprojection | None:
    source, _, target = pair.partition("\0")
    return reprojection(source, target)


def reprojected(points: np.ndarray, source: str, target: str) -> np.ndarray:
    move = kept_open(_between, f"{source}\0{target}")  # finding a transformation takes milliseconds
    return move(points) if move else points


def stated_crs(text: str, owner: str) -> str:
    """Reads a CRS as xarray's users state it: an EPSG code, a PROJ string or WKT. Gives WKT, or "" for none."""
    if not text:
        return ""
    code = re.fullmatch(r"(?i)(?:\+init=)?(?:EPSG:)?(\d+)", text.strip())
    with checked(f"The CRS of {owner}, {text[:60]!r}, is not known", "State it as an EPSG code or as WKT."):
        system = osr.SpatialReference()
        if code:
            failed = system.ImportFromEPSG(int(code[1]))
        else:
            failed = system.ImportFromProj4(text) if text.startswith("+") else system.ImportFromWkt(text)
        if failed:
            raise RuntimeError("GDAL cannot read it")
        return system.ExportToWkt()
