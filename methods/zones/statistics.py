"""Hectares, people and tonnes by zone."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, cast

import numpy as np

from ...core.classes.legend import Legend
from ...core.errors import PolsarError
from ...core.limits import MAX_CLASSES
from ...core.regression.regressor import BANDS
from ...core.regression.validation import FEWEST_PLOTS
from ...core.tiles import Window
from ...core.zones.coverage import ZoneSums
from ...core.zones.intervals import correlations_of, interval_of_mean, remaining_error
from ...rasters.files.text import whole_number
from ...rasters.grids.grid import Grid
from ...rasters.grids.ground_area import has_ground_area, pixel_hectares
from ...rasters.images import metadata
from ...rasters.images.bands import ArrayBand
from ...rasters.images.contents import read_contents
from ...rasters.images.layers import Layer, LayerLike
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.outlines import Outlines
from ...rasters.labels.tables import Areas
from ...rasters.running.probes import strips_of
from ...rasters.scenes.counts import RegriddedCounts
from ...rasters.scenes.regridding import onto
from ...rasters.scenes.sources import Masked, Source, Stack
from ..common.class_maps import Labels, by_name, class_map
from ..common.images import BandsResult
from ..common.keywords import declares
from ..common.labelled import warn_about
from ..common.results import MapResult
from ..common.session import Progress, Session, session_for
from ..finishing.legends import completed_legend
from .summing import AREA, MAPPED, PIXELS, VALUES, WEIGHT, MapToSum, counts_over
from .tables import ClassesByZone, QuantityByZone, ZoneSizes, ZoneStatistics
from .zones import Zones, whole_map, zones_of_map, zones_of_polygons, zones_that_occur

_MOST_FIGURES = 20_000_000  # zones times classes
_ROUNDING = 1e-6  # of a zone


class Quantity(NamedTuple):
    source: Source  # its values, and the ends of their intervals if it has them
    plots: int = 0  # that it was fitted to, if it has intervals


def _as_source(image: np.ndarray) -> Source:
    if image.ndim != 2:
        raise PolsarError(f"The array has the shape {image.shape}. Give one of (rows, columns).")
    return Stack(Grid(image.shape[0], image.shape[1]), (ArrayBand(image),))


def _has_fractions(session: Session, source: Source) -> bool:
    images = list(session.runner.map(source.read, strips_of(source.grid), is_light=True))
    return any((np.nan_to_num(image, posinf=0, neginf=0) % 1).any() for image in images)


def _opened(session: Session, given: Labels | BandsResult) -> ClassMap | Quantity:
    if isinstance(given, BandsResult):
        if given.bands != BANDS and len(given.bands) != 1:
            raise PolsarError(f"{given!r} is neither a class map nor one quantity. Give a map, or a regression.")
        return Quantity(given.source_for(session), getattr(given, "plot_count", 0))
    if isinstance(given, np.ndarray) and given.ndim == 2 and (np.nan_to_num(given) % 1).any():
        return Quantity(_as_source(given))
    if isinstance(given, (np.ndarray, MapResult)):
        return class_map(session, given)
    contents = session.open_raster(given)
    source = Masked(Stack(contents.grid, tuple(contents.bands)), contents.masks)
    if tuple(name for name, _ in contents.named) == BANDS:
        if metadata.PLOTS not in contents.items:
            session.warn(
                f"{given} does not record its number of plots, so the intervals are as wide as for {FEWEST_PLOTS}. For "
                "narrower ones, run the regression again."
            )
        return Quantity(source, whole_number(contents.items.get(metadata.PLOTS, str(FEWEST_PLOTS)), "the plots", given))
    is_float = len(contents.bands) == 1 and not (contents.bands[0].is_integer or contents.bands[0].is_complex)
    return Quantity(source) if is_float and _has_fractions(session, source) else class_map(session, given)


def _counts(session: Session, given: LayerLike | np.ndarray, grid: Grid) -> Source:
    """A raster of counts on its own grid, which can be laid on the map's."""
    if isinstance(given, np.ndarray):
        name, source = "The array of weights", _as_source(given)
    else:
        contents = session.open_raster(given)
        if len(contents.bands) != 1 or contents.bands[0].is_complex or contents.has_palette:
            raise PolsarError(f"{given} is no raster of counts. Choose one band with the people in each cell.")
        name, source = str(Layer.of(given)), Masked(Stack(contents.grid, tuple(contents.bands)), contents.masks)
    if warning := onto(grid, source, 1, name, blend=False, scene="the map").warning:
        session.warn(warning)
    return source


def _by_zone(found: ZoneSums, column: int, count: int, is_counted: np.ndarray | bool = True) -> np.ndarray:
    return np.bincount(found.zones, found.sums[:, column] * is_counted, count)


def _warn_of_losses(session: Session, zones: Zones, whole: np.ndarray, on_map: np.ndarray, valid: np.ndarray) -> None:
    """Names the zones that are not wholly mapped. The arrays count each zone's pixels."""
    for problem, is_so in {
        "with no usable polygon, left empty": whole == 0,
        "off the map, left empty": (whole > 0) & (on_map == 0),
        "partly off the map, where that part is not mapped": (on_map > 0) & (on_map < 0.99 * whole),
        "on no-data only, left empty": (on_map > 0) & (valid == 0),
        "partly on no-data, where that part is not mapped": (valid > 0) & (valid < 0.99 * on_map),
    }.items():
        warn_about(session, list(compress(zones.table.features, is_so)), problem)


def _sizes(
    session: Session, zones: Zones, grid: Grid, found: ZoneSums, is_valid: np.ndarray, counts: Source | None
) -> ZoneSizes:
    count = len(zones.names)
    pixels, areas, weights = (_by_zone(found, column, count) for column in (PIXELS, AREA, WEIGHT))
    valid = _by_zone(found, AREA, count, is_valid)
    if not valid.any():
        raise PolsarError(f"No zone of {zones.table.name} lies on the map's data. Check its place and its CRS.")
    if isinstance(zones.shapes, Outlines):
        whole = zones.shapes.pixels(count)
        _warn_of_losses(session, zones, whole, pixels, _by_zone(found, PIXELS, count, is_valid))
        is_beyond = whole > (1 + _ROUNDING) * pixels
        usual = pixel_hectares(grid, Window(grid.rows // 2, grid.columns // 2, 1, 1)).item()
        sizes = np.divide(areas, pixels, out=np.full(count, usual), where=pixels > 0)
        areas = np.where(is_beyond, whole * sizes, areas)
        if counts and is_beyond.any() and not counts.grid.aligned_with(grid):
            features = [
                each if flag else replace(each, geometry=b"") for each, flag in zip(zones.table.features, is_beyond)
            ]
            beyond = replace(zones, shapes=zones.table.outlines(counts.grid, features)[0])
            weights = np.maximum(weights, counts_over(session.runner, counts, beyond))
    mapped = np.divide(valid, areas, out=np.zeros(count), where=areas > 0)
    if counts and not weights.any():
        session.warn("The raster of counts has none in any zone. Check its place and its CRS.")
    return ZoneSizes(
        areas, np.where(mapped > 1 - _ROUNDING, 1, mapped), weights if counts else None, has_ground_area(grid)
    )


def _legend(session: Session, classes: ClassMap, found: ZoneSums) -> Legend:
    values, places = np.unique(found.classes, return_inverse=True)
    if len(values) > MAX_CLASSES + 2:
        raise PolsarError(f"{classes.path} has more than {MAX_CLASSES} different values. Choose a class map.")
    pixels = np.ceil(np.bincount(places, found.sums[:, PIXELS]) - _ROUNDING).astype(int)
    return completed_legend(session, classes, dict(zip(values.tolist(), pixels.tolist())))


def _of_classes(
    session: Session, zones: Zones, classes: ClassMap, found: ZoneSums, counts: Source | None
) -> ClassesByZone:
    legend = _legend(session, classes, found)
    shape = len(zones.names), len(legend)
    if shape[0] * shape[1] > _MOST_FIGURES:
        raise PolsarError(
            f"{shape[0]:,} zones and {shape[1]:,} classes give over {_MOST_FIGURES:,} figures. Choose fewer zones, or "
            "merge classes in Edit classes."
        )
    values = np.array([entry.value for entry in legend])
    is_valid = np.isin(found.classes, values)
    sizes = _sizes(session, zones, classes.grid, found, is_valid, counts)
    areas, weights = np.zeros((2, *shape))
    cells = found.zones[is_valid], np.searchsorted(values, found.classes[is_valid])
    areas[cells], weights[cells] = found.sums[is_valid, AREA], found.sums[is_valid, WEIGHT]
    return ClassesByZone(session, zones, sizes, legend, areas, weights)


def _first_band(source: Source, strip: Window) -> np.ndarray:
    return source.read(strip)[0]


def of_quantity(
    session: Session, zones: Zones, quantity: Quantity, found: ZoneSums, counts: Source | None = None
) -> QuantityByZone:
    source, count = quantity.source, len(zones.names)
    is_valid = found.classes == MAPPED
    sizes = _sizes(session, zones, source.grid, found, is_valid, counts)
    with np.errstate(invalid="ignore"):
        areas = _by_zone(found, AREA, count, is_valid)
        mean, *ends = (_by_zone(found, column, count) / areas for column in range(VALUES, found.sums.shape[1]))
    if not quantity.plots:
        return QuantityByZone(session, zones, sizes, [mean, np.nan * mean, np.nan * mean])
    strips = list(session.runner.map(partial(_first_band, source), strips_of(source.grid), is_light=True))
    remaining = remaining_error(correlations_of(strips), quantity.plots, _by_zone(found, PIXELS, count, is_valid))
    return QuantityByZone(session, zones, sizes, [mean, *interval_of_mean(mean, ends[0], ends[1], remaining)])


def whole_quantity(session: Session, path: LayerLike) -> dict[str, float]:
    """The figures of all of a regression's map that has just been written."""
    contents = read_contents(Layer.of(path))
    quantity = Quantity(Stack(contents.grid, tuple(contents.bands)), int(contents.items[metadata.PLOTS]))
    zones = whole_map(contents.grid)
    found = of_quantity(session, zones, quantity, MapToSum(quantity.source).over(session.runner, zones))
    return {name: float(column[0]) for name, column in found.columns.items()}


@declares()
def zonestatistics(
    mapped: Labels | BandsResult,
    zones: Areas | None = None,
    *,
    name_field: str = "",
    zone_map: Labels | None = None,
    weights: LayerLike | np.ndarray | None = None,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> ZoneStatistics:
    """Gives each class's hectares in each zone; or of a quantity, each zone's mean and total with a 90% interval.

    Parameters
    ----------
    mapped : result, path or array
        A class map, or a regression's map, or one band of any other quantity.
    zones : path, or the result of `outlinefields`
        Polygons in any CRS. Without them and without a zone map, the whole map is one zone.
    name_field : str
        The field with the zones' names. Empty takes a field called name, or else the features' ids.
    zone_map : result, path or array
        In place of polygons: a class map on any grid, such as of land use. Each class is a zone.
    weights : path or array
        A raster of counts on any grid, such as the people in each cell. Their sum is kept.

    Returns
    -------
    ZoneStatistics

    Examples
    --------
    >>> methods.zonestatistics("truth.tif", "areas.gpkg", name_field="class_name").save("zones.gpkg", table="zones.csv")
    """
    with session_for("zonestatistics", locals()) as session:
        if zones is not None and zone_map is not None:
            raise PolsarError("Give either polygons as Zones (ZONES) or a Zone map (ZONE_MAP), and not both.")
        opened = _opened(session, mapped)
        read = opened.source if isinstance(opened, Quantity) else by_name(session, opened)
        grid = read.grid
        counts = None if weights is None else _counts(session, weights, grid)
        if zone_map is not None:
            placed = zones_of_map(session, zone_map, grid)
        else:
            placed = whole_map(grid) if zones is None else zones_of_polygons(session, zones, name_field, grid)
        if not has_ground_area(grid):
            session.warn("The map is not geocoded, so hectares and totals are left empty. Shares and means are given.")
        session.runner.expect(2)
        summed = MapToSum(read, counts and RegriddedCounts.onto(grid, counts))
        found = summed.over(session.runner, placed)
        if not len(found.zones):
            name = placed.zone_map.path if placed.zone_map else placed.table.name
            raise PolsarError(f"No zone of {name} lies on the map. Check its place and its CRS.")
        if placed.zone_map:
            placed, found = zones_that_occur(session, placed, placed.zone_map, found)
        if isinstance(opened, Quantity):
            return of_quantity(session, placed, opened, found, counts)
        return _of_classes(session, placed, cast(ClassMap, read), found, counts)
