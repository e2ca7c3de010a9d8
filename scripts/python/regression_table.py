"""The regression on lidar biomass."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from headless import FLEVOLAND
from osgeo import gdal
from scipy import ndimage
from tables import Rows

from polsar_toolbox import methods
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.writing.vectors import polygon, write_features


def write_plots(path: Path, grid: Grid, places: np.ndarray, values: np.ndarray) -> Path:
    """Writes squares of 3 x 3 pixels around rows of (row, column)."""
    ring = np.array([(-1, -1), (-1, 2), (2, 2), (2, -1), (-1, -1)])
    features = [(polygon([grid.to_map(ring + place)]), (value,)) for place, value in zip(places, values.tolist())]
    path.unlink(missing_ok=True)
    write_features(path, "plots", grid.crs, {"value": float}, features, "")
    return path


def _chip() -> tuple[Path, list[Path], np.ndarray]:
    """The first layer, the others, and the biomass as plots of 3 x 3 pixels would measure it."""
    warnings.simplefilter("ignore")
    data = FLEVOLAND.parent / "biomass"
    first, *others = sorted(data.glob("*/*.tif"))
    lidar = gdal.Open(str(data / "biomass.tif")).ReadAsArray().astype(float)
    return first, others, np.maximum(ndimage.uniform_filter(lidar, 3), 0)


def stands(folder: Path) -> Rows:
    first, others, truth = _chip()
    grid, ring = open_scene(first).grid, np.array([(0, 0), (0, 1), (1, 1), (1, 0), (0, 0)])
    sides = (8, 32, 64)
    for side in sides:
        squares = [(polygon([grid.to_map(side * (ring + at))]), ()) for at in np.ndindex(256 // side, 256 // side)]
        write_features(folder / f"stands{side}.gpkg", "stands", grid.crs, {}, squares, "")
    yield "layers", "plots", *(f"stands of {side} × {side}" for side in sides)
    for extra, count in ((others, 30), (others, 100), (others, 300), ([], 100)):
        scores = []
        for seed in range(5):
            places = np.random.default_rng(seed).integers(2, 254, (2, count))
            plots = write_plots(folder / "plots.gpkg", grid, places.T, truth[tuple(places)])
            methods.regression(first, plots, value_field="value", extra=extra).save(folder / "agb.tif")
            _, lower, upper = gdal.Open(str(folder / "agb.tif")).ReadAsArray()
            for side in sides:
                found = methods.zonestatistics(folder / "agb.tif", folder / f"stands{side}.gpkg").columns
                true = truth.reshape(-1, side, 256 // side, side).mean(axis=(1, 3)).ravel()
                is_covered = (found["mean_lower"] <= true + 1e-6) & (true <= found["mean_upper"])
                width = np.nanmean(found["mean_upper"] - found["mean_lower"]) / np.nanmean(upper - lower)
                scores.append((is_covered[found["mapped"] > 0].mean(), width))
        by_side = np.reshape(scores, (-1, len(sides), 2)).transpose(1, 2, 0)
        cells = (f"{own.mean():.0%} ({own.min():.0%} to {own.max():.0%}); {width.mean():.2f}" for own, width in by_side)
        yield len(extra) + 1, count, *cells


def rows(folder: Path, seeds: range = range(5)) -> Rows:
    first, others, truth = _chip()
    yield "layers", "plots", "R²", "the report's R²", "in the interval", "left empty"
    for extra, count in ((others, 20), (others, 60), (others, 200), ([], 200)):
        scores = []
        for seed in seeds:
            places = np.random.default_rng(seed).integers(2, 254, (2, count))
            plots = write_plots(folder / "plots.gpkg", open_scene(first).grid, places.T, truth[tuple(places)])
            result = methods.regression(first, plots, value_field="value", extra=extra)
            is_elsewhere = np.ones(truth.shape, bool)
            is_elsewhere[tuple(places)] = False
            is_far = ndimage.distance_transform_edt(is_elsewhere) > 5
            is_empty = np.isnan(result.array[0])
            (estimate, lower, upper), true = result.array[:, is_far & ~is_empty], truth[is_far & ~is_empty]
            covered = np.mean((lower <= true + 1e-6) & (true <= upper))
            scores.append(
                (1 - np.mean((estimate - true) ** 2) / true.var(), result.figures["r2"], covered, is_empty.mean())
            )
        r2, reported, covered, empty = np.transpose(scores)
        spread = f"{covered.mean():.0%} ({covered.min():.0%} to {covered.max():.0%})"
        yield len(extra) + 1, count, f"{r2.mean():.2f}", f"{reported.mean():.2f}", spread, f"{empty.mean():.1%}"
