"""From radar geometry onto a map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, Union, runtime_checkable

from ...core.errors import PolsarError
from ...core.geometry.radar import BETA, FLATTENED, LOCAL_SIGMA, RadarGeometry
from ...core.geometry.sampling import side_weight
from ...rasters.grids.crs import crs_name, crs_wkt, is_geographic, utm_zone, vertical, wgs84
from ...rasters.grids.incidence import Incidence
from ...rasters.images.layers import Layer, LayerLike
from ...rasters.readers.candidates import Hints
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import Source, averaged
from ...rasters.terrain.correction import Averaging, Correction
from ...rasters.terrain.dem import DATUMS, Dem, Level, open_dem
from ...rasters.terrain.footprint import Ground, map_grid, surveyed
from ...rasters.terrain.illumination import Illumination
from ...rasters.terrain.inputs import Bands, check_tie_points, open_bands, orbit_of
from ...rasters.terrain.locating import Locator, lattice_step
from ...rasters.terrain.places import Box, Projection
from ..common.images import BandsResult
from ..common.inputs import SceneLike, scene_or_bands
from ..common.keywords import Choice, Flag, OneOf, Quantity, declares
from ..common.results import MapResult
from ..common.session import Progress, Session, session_for
from .corrected import TerrainCorrection


@runtime_checkable
class HasBox(Protocol):
    def box(self) -> Box: ...


MapExtent = Union[Sequence[float], HasBox]


def box_of(extent: MapExtent, crs: str) -> Box:
    """An extent that states no CRS has that one; or with "", longitudes and latitudes."""
    if not isinstance(extent, HasBox) and len(extent) != 4:
        raise PolsarError(f"The extent is {extent}. Give (x min, y min, x max, y max).")
    box = extent.box() if isinstance(extent, HasBox) else Box(extent[0], extent[1], extent[2], extent[3])
    return box._replace(crs=vertical(box.crs or crs or wgs84()).horizontal)


def announced_dem(session: Session, dem: LayerLike, heights: str, radar: RadarGeometry) -> Dem:
    opened = session.runner.opening([dem], partial(open_dem, Layer.of(dem), heights, radar.centre()))
    session.depends_on(opened.files)
    for warning in opened.warnings:
        session.warn(warning)
    for note in opened.notes:
        session.info(note)
    return opened.dem


def ground_under(session: Session, radar: RadarGeometry, dem: Dem, extent: Box | None, metres: float = 0) -> Ground:
    """Surveys the DEM under the scene or the extent, in pixels of about that size if one is given. One pass."""

    def survey(terrain: Dem) -> Ground:
        return surveyed(session.runner, radar, terrain.matched_to(metres) if metres else terrain, extent)

    ground = survey(dem)
    if isinstance(ground.terrain, Dem) and ground.terrain.has_fill:
        session.warn(
            f"In the DEM {dem.name}, heights of exactly 0 meet high ground along a straight line, so a tile seems to "
            "be missing. All heights of exactly 0 were taken as no-data, and so is the map there. Add the tile."
        )
        return survey(dem.without_zeros())
    if ground.has_gap:
        session.warn(
            f"The DEM {dem.name} lacks a tile under the scene. No high ground borders on it, so it is taken as sea, at "
            "0 m. If there is land, add the tile, or set 0 as the DEM's no-data value."
        )
    return ground


def _level_ground(session: Session, radar: RadarGeometry) -> Ground:
    height = radar.mean_height or 0.0
    which = "the product's mean height" if radar.mean_height is not None else "the product states no mean height"
    session.warn(
        f"Without a DEM, all the ground is taken to be {height:.0f} m above the ellipsoid ({which}). Each 100 m that "
        "it is higher or lower moves it by 100 to 200 m on the map, and no slope is flattened. Give a DEM."
    )
    return Ground(Level(height), height, height)


def _pixel(session: Session, radar: RadarGeometry, crs: str, size: float) -> tuple[tuple[float, float], float]:
    """The map's pixel: its width and height in the CRS's units, and its side on the ground in metres."""
    projection = Projection.around(crs, radar.centre()[0])
    along_x, along_y = projection.metres_a_unit(radar.centre())
    if not along_x * along_y > 0:
        raise PolsarError(f"The scene lies outside the area of {crs_name(crs)}. Choose a CRS that covers it.")
    in_degrees = projection.middle_longitude is not None
    if size and not (in_degrees and size >= 1):
        return (size, size), size * math.sqrt(along_x * along_y)
    if size:
        session.info(f"The CRS is in degrees, so a pixel size of {size:g} was taken as metres.")
    metres = size or max(radar.ground_spacing())
    if in_degrees:
        return (float(f"{metres / along_x:.4g}"), float(f"{metres / along_y:.4g}")), metres
    size = float(f"{metres / math.sqrt(along_x * along_y):.2g}")
    return (size, size), size * math.sqrt(along_x * along_y)


def _averaging(source: Source | None, planes: Sequence[int], radar: RadarGeometry, metres: float) -> Averaging:
    """Whole cells take it to between 1.5 and 3 of them in a pixel of the map, which the smoothing can do."""
    ratios = [metres / spacing for spacing in radar.ground_spacing()]
    down, across = (max(min(int(r / 1.5), size // 2), 1) for r, size in zip(ratios, (radar.rows, radar.columns)))
    cells = source and averaged(source, len(planes), source.grid.whole, (down, across))
    return Averaging(
        cells, tuple(planes), (down, across), (side_weight(ratios[0] / down), side_weight(ratios[1] / across))
    )


def _brightness(session: Session, raster: Scene | Bands, radar: RadarGeometry) -> str:
    """What flattening starts from; empty where there is nothing to flatten."""
    if isinstance(raster, Bands) or radar.brightness == FLATTENED:
        session.info("It is not flattened: " + ("only scenes are." if isinstance(raster, Bands) else "SNAP did that."))
        return ""
    if not radar.brightness:
        session.warn(
            "The scene is not calibrated. Flattening takes it as β⁰, so its level is right only up to a factor."
        )
    if radar.brightness == LOCAL_SIGMA:
        session.warn(
            "BIOMASS's σ⁰ has the slopes of the mission's own DEM in it. They are taken out by the slopes of this "
            "DEM, which is right only as far as the two agree. For exact flattening, give the product itself as input."
        )
    return radar.brightness or BETA


def _opened(session: Session, raster: SceneLike | MapResult, *, flatten: bool) -> Scene | Bands:
    if isinstance(raster, MapResult):
        return Bands.of_map(raster.as_class_map())
    if isinstance(raster, BandsResult):
        raise PolsarError("A decomposition is corrected from its file. Save it first, or correct its scene instead.")
    opened = scene_or_bands(session, raster, Hints(for_flattening=flatten))
    if not isinstance(opened, Scene):
        return open_bands(opened.layer)
    if opened.layout.kind == "S2":
        session.info("The scattering matrix becomes T3, since its samples cannot be averaged.")
    return opened.converted(opened.layout.incoherent)


@declares(
    OneOf(
        "heights",
        "SRTM, the Copernicus DEM and most others are above sea level. The wrong choice moves the map by up to 150 m.",
        tuple(DATUMS),
    ),
    Quantity(
        "pixel_size",
        "In the CRS's units; in a geographic CRS, 1 or more is metres. 0 is the longer side of the scene's pixels on "
        "the ground.",
        0.0,
        1000000.0,
    ),
    Flag("flatten", "Removes the brightness that slopes give a scene."),
)
def terraincorrection(
    raster: SceneLike | MapResult,
    *,
    dem: LayerLike | None = None,
    heights: Choice = "auto",
    crs: str = "",
    pixel_size: float = 0.0,
    extent: MapExtent | None = None,
    flatten: bool = True,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> TerrainCorrection:
    """Puts a scene, a class map or a decomposition from radar geometry onto a map, by its orbit and a DEM.

    Parameters
    ----------
    raster : Scene, path or the result of a classifier
        A product with an orbit, or anything that was made from one.
    dem : path
        Heights in any CRS. Without it, the ground is level at the product's mean height.
    crs : str
        Of the map, as "EPSG:32629" or WKT. Empty is the scene's UTM zone.
    extent : tuple of float
        (x min, y min, x max, y max) in `crs`, or in longitude and latitude if that is empty. None is the whole scene.

    Returns
    -------
    TerrainCorrection
        `save` also takes `mask=` and `incidence=`. `scene` is a corrected scene, and `figures` has the fraction of it
        that is `without_height`.

    Examples
    --------
    >>> methods.terraincorrection("radar.tif", dem="dem.tif", pixel_size=30).save("map.tif", mask="mask.tif")
    """
    with session_for("terraincorrection", locals()) as session:
        heights = str(heights)
        opened = _opened(session, raster, flatten=flatten)
        radar = orbit_of(opened.grid, "the input" if isinstance(raster, (Scene, MapResult)) else Layer.of(raster))
        check_tie_points(opened.grid, radar)
        target = vertical(crs_wkt(crs, "the map")).horizontal if crs else utm_zone(*radar.centre())
        box = None if extent is None else box_of(extent, crs and target)
        if box and not crs and is_geographic(box.crs) and max(abs(box.y_min), abs(box.y_max)) > 1000:
            box = box._replace(crs=target)  # those are no degrees
        pixel, metres = _pixel(session, radar, target, pixel_size)
        if isinstance(opened, Scene):
            averaging = _averaging(opened.source, range(opened.layout.planes), radar, metres)
            picked = None
        else:
            averaging = _averaging(opened.powers, opened.power_planes, radar, metres)
            picked = opened.source if len(opened.power_planes) < len(opened.names) else None
        cells = radar.resampled(
            (0, 0), averaging.looks, (radar.rows // averaging.looks[0], radar.columns // averaging.looks[1])
        )
        session.runner.expect(1 + 6 * bool(dem))
        if dem:
            terrain = announced_dem(session, dem, heights, radar)
            ground = ground_under(session, radar, terrain, box, min(metres, cells.ground_spacing()[0]))
        else:
            ground = _level_ground(session, radar)
        session.runner.expect(1)
        grid = map_grid(radar, ground, target, pixel, box)
        session.info(f"Map: {crs_name(target)}, {grid.rows} rows x {grid.columns} columns, pixels of {metres:.3g} m")
        middle = (ground.low + ground.high) / 2
        illumination = Illumination.of(cells, ground.terrain, middle, metres)
        flatten_from = _brightness(session, opened, radar) if flatten else ""
        correction = Correction(
            Locator(grid, radar, ground.terrain, middle, lattice_step(radar, metres)),
            opened.layout.planes if isinstance(opened, Scene) else len(opened.names),
            "f8" if isinstance(opened, Bands) and opened.legend else "f4",
            averaging,
            picked,
            illumination if flatten_from else None,
            flatten_from,
        )
        if isinstance(opened, Scene):
            calibration = "gamma0, terrain corrected" if dem else "gamma0"
            facts = replace(opened.facts, notes=(), warnings=(), incidence=Incidence.of_orbit(radar, grid))
            opened = replace(opened, facts=replace(facts, calibration=calibration) if flatten_from else facts)
        return TerrainCorrection(session, correction, illumination, opened)
