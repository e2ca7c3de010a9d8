"""The orbit and timing in SNAP's abstracted metadata."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element  # nosec B405: only the type; `parse_xml` parses

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.orbit import Orbit
from ...core.geometry.radar import BETA, FLATTENED, GAMMA, LIGHT, SIGMA, RadarGeometry, ground_to_slant
from ..files.text import number
from ..files.times import Instant
from ..grids.crs import is_geographic
from ..grids.grid import Grid
from .orbits import with_orbit

_VECTOR = ("x_pos", "y_pos", "z_pos", "x_vel", "y_vel", "z_vel")
_NOT_STATED = 99999
_TIMED_AT_ZERO_DOPPLER = ("SENTINEL", "RS2", "RCM", "TSX", "TDX", "CSK")


def attributes(element: Element | None) -> dict[str, str]:
    entries = () if element is None else element.findall("MDATTR")
    return {entry.get("name", ""): (entry.text or "").strip() for entry in entries}


def abstracted(root: Element) -> Element:
    """A stack has those of its other dates further on."""
    found = root.find(".//MDElem[@name='Abstracted_Metadata']")
    return Element("MDElem") if found is None else found


def _polynomials(about: Element, epoch: Instant, path: Path) -> tuple[tuple[float, ...], ...]:
    records = [
        ground_to_slant(
            epoch.seconds_to(attributes(record).get("zero_doppler_time", ""), path),
            [number(attributes(term).get("srgr_coef"), "srgr_coef", path) for term in record.findall("MDElem")] or [0],
            number(attributes(record).get("ground_range_origin"), "ground_range_origin", path),
        )
        for record in about.findall("MDElem[@name='SRGR_Coefficients']/MDElem")
    ]
    if not records:
        raise PolsarError("it is in ground range, but has no SRGR_Coefficients")
    return tuple(sorted(records))


def _brightness(root: Element, quantity: str) -> str:
    """SNAP calls γ⁰ by one name, with the terrain or without. Its complex calibration is σ⁰."""
    operators = {(entry.text or "").strip() for entry in root.findall(".//MDATTR[@name='operator']")}
    if "Terrain-Flattening" in operators:
        return FLATTENED
    named = next((each for each in (BETA, SIGMA, GAMMA) if quantity.lower().startswith(each[:-1])), "")
    return named or (SIGMA if attributes(abstracted(root)).get("abs_calibration_flag") == "1" else "")


def _in_stored_order(geometry: RadarGeometry, grid: Grid) -> RadarGeometry:
    """Mirrors the geometry if need be. Only the tie points say whether far range comes first."""
    if not grid.gcps or not is_geographic(grid.crs):
        return geometry
    _, columns, longitudes, latitudes, _ = np.array(grid.gcps).T
    found = geometry.checked().pixels_at(longitudes, latitudes, geometry.mean_height or 0.0)[1]
    return geometry.mirrored() if np.nansum(found * (columns - columns.mean())) < -1e-6 else geometry


def _geometry(root: Element, grid: Grid, quantity: str, path: Path) -> RadarGeometry:
    about = abstracted(root)
    stated = attributes(about)

    def value(name: str) -> float:
        found = number(stated.get(name), name, path)
        return number(None, name, path) if found == _NOT_STATED else found

    if stated.get("is_terrain_corrected") == "1":
        raise PolsarError("SNAP has terrain-corrected it already")
    listed = [attributes(entry) for entry in about.findall("MDElem[@name='Orbit_State_Vectors']/MDElem")]
    if not listed:
        raise PolsarError("it has no Orbit_State_Vectors")
    epoch = Instant.read(stated.get("first_line_time", ""), path)
    duration = epoch.seconds_to(stated.get("last_line_time", ""), path)
    interval = duration / max(grid.rows - 1, 1)
    if stated.get("line_time_interval"):  # multilooking leaves the last line's time a line or so off
        exact = float(np.copysign(value("line_time_interval"), duration))
        if abs(exact - interval) * grid.rows > 3 * abs(exact) + 0.01 * abs(duration):
            raise PolsarError("its lines are not evenly spaced in time, as in Sentinel-1 SLC before TOPSAR Deburst")
        interval = exact
    side = stated.get("antenna_pointing", "").lower()
    if side not in ("left", "right"):
        raise PolsarError("it does not say which side it looks to (antenna_pointing)")
    vectors = [
        [epoch.seconds_to(each.get("time", ""), path), *(number(each.get(name), name, path) for name in _VECTOR)]
        for each in listed
    ]
    on_ground = stated.get("srgr_flag") == "1"
    mission = stated.get("MISSION", "").upper()
    corrected = stated.get("bistatic_correction_applied", str(int(mission.startswith(_TIMED_AT_ZERO_DOPPLER))))
    height = number(stated.get("avg_scene_height") or str(_NOT_STATED), "avg_scene_height", path)
    geometry = RadarGeometry(
        Orbit.around(vectors, 0, duration),
        str(epoch),
        side == "left",
        grid.rows,
        grid.columns,
        0.0,
        interval,
        0.0 if on_ground else value("slant_range_to_first_pixel"),
        value("range_spacing"),
        _polynomials(about, epoch, path) if on_ground else (),
        mean_height=None if height == _NOT_STATED else height,
        brightness=_brightness(root, quantity),
    )
    if corrected == "0":  # each line then has the time at which its echo came back
        middle = geometry.ranges_at(np.array(grid.rows / 2), np.array(grid.columns / 2))
        geometry = replace(geometry, first_time=-float(middle) / LIGHT)
    return _in_stored_order(geometry, grid)


def with_snap_orbit(grid: Grid, root: Element, quantity: str, path: Path) -> Grid:
    cure = "Save the product again from SNAP, debursted and still in radar geometry; or import Sentinel-1's own ZIP"
    return with_orbit(grid, partial(_geometry, root, grid, quantity, path), cure)
