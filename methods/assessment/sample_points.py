"""A stratified random sample of a class map, for someone to label."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...core.classes.legend import Legend, MapClass, distinct_colour
from ...core.classes.stratified import MAX_POINTS, Z95, allocation, expected_error, points_for
from ...core.classes.table import listed
from ...core.errors import PolsarError
from ...rasters.grids.grid import Grid
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.strata import Strata, draw_pixels, strata_of
from ...rasters.labels.training_places import places_of
from ...rasters.writing.vectors import SAMPLE_FIELDS, SAMPLE_ITEMS, SAMPLE_LAYER, feature_count, point, write_features
from ..common.class_maps import Labels, by_name, class_map
from ..common.keywords import Flag, Quantity, declares
from ..common.results import PathLike, Result
from ..common.session import Progress, Session, session_for
from ..common.shared_keywords import SEED


def refuse_to_replace_features(path: Path) -> None:
    """Refuses an output file that has features. They may have been drawn or labelled by hand."""
    if feature_count(path):
        raise PolsarError(f"{path} already holds features, which would be lost. Choose a new name.")


class Sample(Result):
    """Points to validate. `array` has a row of (map value, row, column) for each point, in random order."""

    def __init__(self, session: Session, grid: Grid, legend: Legend, drawn: np.ndarray, error: float) -> None:
        super().__init__(session)
        self._grid = grid
        self.legend = legend
        self._drawn = drawn
        self._error = error

    @property
    def array(self) -> np.ndarray:
        return self._drawn

    @property
    def figures(self) -> dict[str, Any]:
        return {"points": len(self._drawn), "expected_error": self._error}

    def write(self, path: Path, style: str = "") -> None:
        places = places_of(self._grid, self._drawn[:, 1:]).points
        features = (
            (point(*place), (number, None, None, None, value))
            for number, (place, value) in enumerate(zip(places, self._drawn[:, 0].tolist()), 1)
        )
        write_features(path, SAMPLE_LAYER, self._grid.crs, SAMPLE_FIELDS, features, style, SAMPLE_ITEMS, points=True)

    def save(self, path: PathLike) -> None:
        """As a GeoPackage, shapefile or GeoJSON. A file that holds features is never replaced."""
        refuse_to_replace_features(Path(path))
        with self._session.staging() as staging:
            self.write(staging.reserve(path, layer=SAMPLE_LAYER))


def _strata(session: Session, mapped: ClassMap, lowest: int) -> Strata:
    """Warns of zeros that are left out although the map does not call them no-data. One pass."""
    if not lowest or not mapped.files:  # an array has no other way to say that a pixel has no class
        return strata_of(session.runner, mapped, lowest)
    strata = strata_of(session.runner, mapped, 0)
    if strata.values[0]:
        return strata
    if len(strata.values) == 1:
        raise PolsarError(f"{mapped.path} has no pixel with a class. Choose a class map, in which 0 is no-data.")
    session.warn(
        f"{strata.pixels[0]:,} pixels of the map are 0, and get no points. If 0 is a class, tick 0 is a class "
        "(ZERO_IS_CLASS) here and in the assessment; if not, make 0 the layer's no-data value."
    )
    return Strata(strata.values[1:], strata.pixels[1:], strata.sizes[1:])


@declares(
    Quantity("count", "How many to draw in all.", 0, MAX_POINTS),
    Quantity(
        "standard_error",
        "Of the overall accuracy, as a fraction: 0.02 gives about ±4 points at 95%. It counts where Points is 0.",
        0.001,
        0.5,
    ),
    Quantity(
        "minimum",
        "As far as the count allows. A rare class needs 50 or more for a useful user's accuracy.",
        2,
        MAX_POINTS,
    ),
    Quantity("expected_accuracy", "A guess at the classes' user's accuracy. A lower one gives more points.", 0.5, 0.99),
    Flag("zero_is_class", "For a map in which 0 is a class, such as dry ground in a map of a flood, and not no-data."),
    SEED,
)
def samplepoints(
    classes: Labels,
    *,
    count: int = 0,
    standard_error: float = 0.02,
    expected_accuracy: float = 0.8,
    minimum: int = 30,
    seed: int = 0,
    zero_is_class: bool = False,
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> Sample:
    """Draws a stratified random sample from a class map (Olofsson et al. 2014).

    Parameters
    ----------
    classes : result, path or array
        The map. Its classes are the strata, and those that share a name are one.

    Returns
    -------
    Sample

    Examples
    --------
    >>> methods.samplepoints("truth.tif", count=100).array.shape
    (100, 3)
    """
    with session_for("samplepoints", locals()) as session:
        mapped = by_name(session, class_map(session, classes))
        lowest = 0 if zero_is_class else 1
        session.runner.expect(2)
        strata = _strata(session, mapped, lowest)
        known = {entry.value: entry for entry in mapped.legend}
        if 0 < count < 2 * len(strata.values):
            raise PolsarError(f"{count} points are too few for {len(strata.values)} classes. Draw two a class or more.")
        known = {**{v: MapClass(v, f"Class {v}", distinct_colour(i)) for i, v in enumerate(strata.values)}, **known}
        shares = np.maximum(strata.sizes / strata.sizes.sum(), 1e-15)
        total = count or points_for(standard_error, expected_accuracy, shares, strata.pixels, minimum)
        counts = allocation(shares, strata.pixels, total, minimum)
        error = expected_error(shares, counts, expected_accuracy)
        names = [known[v].name for v in strata.values]
        session.info(f"Points: {', '.join(f'{name} {number}' for name, number in zip(names, counts))}")
        session.info(f"{counts.sum():,} points should give the overall accuracy within ±{Z95 * error:.1%} at 95%.")
        if counts.sum() < count or (not count and error > standard_error):
            session.warn(f"Only {counts.sum():,} points could be drawn, one a pixel and at most {MAX_POINTS:,}.")
        if few := [name for name, number in zip(names, counts) if number < minimum]:
            session.warn(f"These have fewer than {minimum} points, so their figures will be rough: {listed(few)}.")
        drawn = draw_pixels(session.runner, mapped, dict(zip(strata.values, counts.tolist())), seed)
        return Sample(session, mapped.grid, [known[value] for value in sorted(known) if value >= lowest], drawn, error)
