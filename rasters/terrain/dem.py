"""Heights above the ellipsoid, from a DEM in any CRS or from one number."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import PolsarError
from ...core.geometry.lattice import Lattice
from ...core.geometry.sampling import bilinear, refined
from ...core.steps import Step
from ...core.tiles import Window, window_around
from ..files.gdal_calls import opened
from ..grids.crs import is_defined, vertical
from ..grids.grid import Grid
from ..images import metadata
from ..images.bands import Coverage
from ..images.contents import read_contents
from ..images.layers import Layer
from ..running.runner import Runner
from ..scenes.sources import DerivedSource, Masked, Processed, Source, Stack, averaged
from .geoid import undulation
from .places import Projection, globe_places, pixel_metres

AS_STATED, GEOID, ELLIPSOID = DATUMS = ("auto", "geoid", "ellipsoid")
LOWEST, HIGHEST = -600.0, 9000.0  # metres; anything else is taken for a hole

_FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937, "us-ft": 1200 / 3937}
_GEOID_METRES = 2000  # between the places at which it is looked up
_CELL = 32  # pixels a side, in the table of the least and greatest heights
# A missing tile that was filled with 0 ends in a cliff of this many metres, which is straight for this many pixels.
_FILL_CLIFF = 40
_FILL_STRAIGHT = 24

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]  # at rows and columns of the DEM


@dataclass(frozen=True)
class _Metres(DerivedSource):
    unit: float

    def read(self, window: Window) -> np.ndarray:
        heights = self.source.read(window)
        heights *= np.float32(self.unit)
        heights[(heights < LOWEST) | (heights > HIGHEST)] = np.nan
        return heights


def _zeros_as_gaps(heights: np.ndarray) -> np.ndarray:
    return np.where(heights == 0, np.float32(np.nan), heights)


@dataclass(frozen=True)
class Level:
    """Stands in for a DEM."""

    height: float
    pixel_metres = math.inf
    refinement = 1

    def pixels_at(self, places: np.ndarray) -> np.ndarray:
        return np.zeros(places.shape)

    def heights(self, pixels: np.ndarray) -> Heights:
        return lambda rows, _: np.full(rows.shape, self.height)

    def extremes(self, pixels: np.ndarray, reach: float = 0.0) -> tuple[float, float] | None:
        return self.height, self.height


@dataclass(frozen=True)
class Dem:
    """A digital elevation model. Its rows and columns count from the centre of the first pixel."""

    name: str
    source: Source
    projection: Projection
    above_geoid: bool
    pixel_metres: float  # the shorter side
    turn: int = 0  # the columns of 360°, in a DEM that goes round the Earth
    refinement: int = 1  # so that the slopes of a coarse DEM do not jump from pixel to pixel
    surveyed: Window = Window(0, 0, 0, 0)  # noqa: RUF009
    cells: np.ndarray | None = None  # the least and the greatest height in each cell of that window
    has_fill: bool = False  # whether zeros there seem to stand for a missing tile
    tiles: tuple[Grid, Coverage] | None = None  # of a virtual mosaic. Its gaps are 0 m, since the sea has no tiles.

    def has_gap_at(self, places: np.ndarray) -> bool:
        """Whether a tile is missing between these (n, 2) longitudes and latitudes."""
        if self.tiles is None:
            return False
        grid, coverage = self.tiles
        window = window_around(*(grid.to_pixels(self.projection.from_globe(places)) - 0.5).T)
        window = window and window.overlap(grid.whole)
        return window is not None and not coverage.covers(window)

    def pixels_at(self, places: np.ndarray) -> np.ndarray:
        """Gives (..., 2) longitudes and latitudes as (..., 2) rows and columns."""
        return self.source.grid.to_pixels(self.projection.from_globe(places.reshape(-1, 2))).reshape(places.shape) - 0.5

    def without_zeros(self) -> Dem:
        return replace(self, source=Processed(self.source, Step(_zeros_as_gaps)), tiles=None)

    def matched_to(self, metres: float) -> Dem:
        """The DEM with pixels that are neither much finer than that, nor seen to be coarser."""
        grid = self.source.grid
        looks = max(min(int(metres / self.pixel_metres), grid.rows // 2, grid.columns // 2), 1)
        while self.turn % looks:
            looks -= 1
        source = averaged(self.source, 1, grid.whole, (looks, looks))
        pixel = looks * self.pixel_metres
        turn = self.turn // looks
        refinement = 1 if pixel < 1.4 * metres else 2 if pixel < 3 * metres else 4
        return replace(self, source=source, pixel_metres=pixel, turn=turn, refinement=refinement)

    def read(self, window: Window) -> np.ndarray:
        heights = self.source.read(window)
        for shift in (-self.turn, self.turn) if self.turn else ():
            if window.moved(0, shift).overlap(self.source.grid.whole):
                np.fmax(heights, self.source.read(window.moved(0, shift)), out=heights)
        if self.above_geoid:
            step = min(max(int(_GEOID_METRES / self.pixel_metres), 1), 256)
            lattice = Lattice(window, (step, step))
            for rows, strip in lattice.strips(undulation(*globe_places(self.source.grid, *lattice.nodes()))[None]):
                heights[:, rows] += strip
        return heights

    def _window(self, pixels: np.ndarray) -> Window | None:
        window = window_around(pixels[..., 0], pixels[..., 1])
        whole = self.source.grid.whole.grown(1)
        return window and window.overlap(whole._replace(column=-1 - self.turn, columns=whole.columns + 2 * self.turn))

    def _sea_level(self, pixels: np.ndarray) -> Heights:
        """The geoid's heights, for a DEM whose own pixels are too far apart to follow the geoid."""
        factor = math.ceil(self.pixel_metres / _GEOID_METRES)
        top, left, *size = window_around(factor * pixels[..., 0], factor * pixels[..., 1]) or Window(0, 0, 2, 2)
        down, across = np.indices(size)
        sea = undulation(*globe_places(self.source.grid, (top + down) / factor, (left + across) / factor))[None]
        return lambda rows, columns: bilinear(sea, factor * rows - top, factor * columns - left)[0]

    def heights(self, pixels: np.ndarray) -> Heights:
        """Reads heights for places among these (..., 2)."""
        window = self._window(pixels)
        if window is None:
            return lambda rows, _: np.full(rows.shape, np.nan)
        if self.above_geoid and self.pixel_metres > _GEOID_METRES:
            above_sea = replace(self, above_geoid=False).heights(pixels)
            sea = self._sea_level(pixels)
            return lambda rows, columns: above_sea(rows, columns) + sea(rows, columns)
        if self.refinement == 1:
            planes = self.read(window)
            return lambda rows, columns: bilinear(planes, rows - window.row, columns - window.column)[0]
        factor = self.refinement
        planes = refined(self.read(window.grown(2))[0], self.refinement)[None]
        top, left = (factor * (start - 0.5) + 0.5 for start in window[:2])
        return lambda rows, columns: bilinear(planes, factor * rows - top, factor * columns - left)[0]

    def survey(self, runner: Runner, places: np.ndarray) -> Dem:
        """Reads it once around these longitudes and latitudes, so that `extremes` knows them."""
        window = self._window(self.pixels_at(places))
        if window is None:
            return self
        down, across = -(-window.rows // _CELL), -(-window.columns // _CELL)
        cells = np.empty((2, down, across), np.float32)
        parts = Window(0, 0, down, across).tiles(16, 64)
        windows = [part.in_pixels(_CELL, _CELL).moved(window.row, window.column) for part in parts]
        has_fill = False
        for index, (found, is_filled) in enumerate(runner.map(partial(_surveyed_part, self), windows)):
            cells[(..., *parts[index].within(Window(0, 0, down, across)))] = found
            has_fill |= is_filled
        return replace(self, surveyed=window, cells=cells, has_fill=has_fill)

    def extremes(self, pixels: np.ndarray, reach: float = 0.0) -> tuple[float, float] | None:
        """The least and greatest height among these (..., 2) and `reach` metres around; None if it has none there."""
        window = window_around(pixels[..., 0], pixels[..., 1])
        window = window and window.grown(math.ceil(reach / self.pixel_metres)).overlap(self.surveyed)
        if window is None or self.cells is None:
            return None
        rows, columns = (slice(part.start // _CELL, -(-part.stop // _CELL)) for part in window.within(self.surveyed))
        low, high = self.cells[:, rows, columns]
        return None if np.isnan(low).all() else (float(np.nanmin(low)), float(np.nanmax(high)))


def _cell_extremes(dem: Dem, window: Window) -> np.ndarray:
    lines = dem.read(window).reshape(-1, _CELL, window.columns)
    return np.array(
        [f.reduce(f.reduce(lines, axis=1).reshape(len(lines), -1, _CELL), axis=2) for f in (np.fmin, np.fmax)]
    )


def _has_straight_cliff(heights: np.ndarray) -> bool:
    """Whether exact zeros meet high ground along a row or a column, as no coast does."""
    if not (heights == 0).any():
        return False
    for image in (heights, heights[::-1], heights.T, heights.T[::-1]):
        at_cliff = (image[:-2] == 0) & (image[2:] > _FILL_CLIFF)  # the pixel between may be a mean of both
        for line in at_cliff[at_cliff.sum(axis=1) >= _FILL_STRAIGHT]:
            if np.convolve(line, np.ones(_FILL_STRAIGHT, int)).max() == _FILL_STRAIGHT:
                return True
    return False


def _surveyed_part(dem: Dem, window: Window) -> tuple[np.ndarray, bool]:
    return _cell_extremes(dem, window), _has_straight_cliff(dem.source.read(window.grown(1))[0])


@dataclass(frozen=True)
class OpenedDem:
    dem: Dem
    files: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def open_dem(layer: Layer, datum: str, place: tuple[float, float]) -> OpenedDem:
    """Opens a DEM for a scene at that longitude and latitude."""
    contents = read_contents(layer)
    grid = contents.grid
    bands = contents.bands
    is_ours = metadata.MATRIX in contents.items or metadata.CLASSES in contents.items
    if not bands or bands[0].is_complex or contents.is_picture or contents.has_palette or is_ours:
        raise PolsarError(f"{layer} is no DEM. Choose a raster whose first band holds heights, not colours or a scene.")
    if not grid.transform or not is_defined(grid.crs):
        raise PolsarError(f"The DEM {layer} has no CRS or no geotransform. Assign it its CRS, or warp it onto a map.")
    with opened(bands[0].path) as dataset:
        unit_name = (dataset.GetRasterBand(bands[0].index).GetUnitType() or "").lower()
        system = dataset.GetSpatialRef() if layer.crs is None else None
        stated = vertical(system.ExportToWkt(["FORMAT=WKT2_2018"]) if system else grid.crs)
    grid = replace(grid, crs=stated.horizontal)
    unit = _FEET.get(unit_name, stated.metres_a_unit)
    projection = Projection.around(grid.crs, place[0])
    turn = 0
    if projection.middle_longitude is not None and grid.transform:
        west, step = grid.transform[:2]
        middle = west + step * grid.columns / 2
        projection = Projection(grid.crs, place[0] - 360 * round((place[0] - middle) / 360))
        turn = round(360 / abs(step)) if abs(step) * (grid.columns + 1) >= 360 else 0
    above_geoid = datum == GEOID or (datum == AS_STATED and not stated.is_ellipsoidal)
    tiles = next(((grid, mask) for mask in contents.masks if isinstance(mask, Coverage)), None)
    masks = tuple(mask for mask in contents.masks if not isinstance(mask, Coverage))
    source = _Metres(Masked(Stack(grid, (bands[0],)), masks), unit)
    dem = Dem(str(layer), source, projection, above_geoid, 1, turn, tiles=tiles)
    nearest = np.clip(np.nan_to_num(dem.pixels_at(np.array(place))), 0, (grid.rows - 1, grid.columns - 1))
    metres = min(pixel_metres(grid, *nearest))
    if not metres > 0:
        raise PolsarError(f"The DEM {layer} lies outside the area of its CRS. Assign it its true CRS.")
    level = "sea level (EGM96)" if above_geoid else "the ellipsoid"
    assumed = " Its CRS does not say so; if they are ellipsoidal, set HEIGHTS." * (
        datum == AS_STATED and stated.is_ellipsoidal is None
    )
    notes = [f"The DEM's heights are taken as {'metres' if unit == 1 else 'feet'} above {level}.{assumed}"]
    warnings = [f"The DEM {layer} has {len(bands)} bands, and the first was read."] * (len(bands) > 1)
    if stated.is_ellipsoidal is not None and stated.is_ellipsoidal == above_geoid:
        warnings.append(f"The DEM's CRS says otherwise, but its heights are taken as above {level}, as HEIGHTS says.")
    return OpenedDem(replace(dem, pixel_metres=metres), contents.files, tuple(notes), tuple(warnings))
