"""Maps open water, and floods."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.classes.legend import MapClass
from ...core.errors import PolsarError
from ...core.steps import UNCHANGED
from ...core.tiles import Window
from ...core.water import constants
from ...core.water.flood import DRY, EARLIER_WATER, SHADOW, WATER, Earlier, sorted_water
from ...core.water.levels import IMPURITY, LEVEL
from ...core.water.rule import SHORE_RIM, Rule, fit_rule
from ...rasters.files.machine import will_hold
from ...rasters.grids.ground_area import has_ground_area, pixel_hectares
from ...rasters.images.layers import LayerLike
from ...rasters.inputs.catalogue import Catalogue
from ...rasters.inputs.series import Date, Series
from ...rasters.readers.candidates import Hints
from ...rasters.running.probes import probe_images
from ...rasters.scenes.regridding import onto
from ...rasters.scenes.scene import Scene
from ...rasters.scenes.sources import DerivedSource, Source
from ..common.inputs import (
    Inputs,
    SceneLike,
    canonical_series,
    log_series,
    open_inputs,
)
from ..common.keywords import Choice, Quantity, declares
from ..common.results import MapResult
from ..common.series.checks import check_metadata
from ..common.session import Progress, Session, session_for
from .terrain import Terrain, terrain_of

_DRY = MapClass(DRY, "Dry", "#e9e4d4")
_ONE_DATE = (_DRY, MapClass(WATER, "Water", "#2b6fd1"))
_WITH_EARLIER = (
    _DRY,
    MapClass(WATER, "New water", "#e6332a"),
    MapClass(EARLIER_WATER, "Water on both dates", "#2b6fd1"),
)
_LONG_WAVES = ("S", "L", "P")
_SAMPLED = 400_000  # levels, for the histogram
_NEARLY_ALL = 0.999
_NOTABLE_WATER_SHARE = 0.01  # of the scene
_LEAST_SURE_SHARE = 0.5  # of the water; below it, the map is doubted


@dataclass(frozen=True)
class _Labels(DerivedSource):
    """Each pixel's label, its level, 1 where it is water that no earlier date covers, and 1 where it is surely dark."""

    rule: Rule
    earlier: tuple[tuple[Source, float], ...]  # each with the decibels that bring it to today's level
    terrain: Terrain | None

    tile_scale = (2, 1 / 2)

    def _levels(self, source: Source, window: Window, gain: float = 0.0) -> np.ndarray:
        planes = self.rule.levels(source.read(window.grown(self.rule.levels.halo)))
        planes[:IMPURITY] += np.float32(gain)
        return planes

    def read(self, window: Window) -> np.ndarray:
        around = window.grown(constants.REACH + SHORE_RIM).overlap(self.grid.whole) or window
        will_hold(4 * 12 * around.rows * around.columns)
        inner = window.within(around)
        today = self._levels(self.source, around)
        is_water = self.rule.water(today)
        labels = is_water + np.uint8(DRY)
        is_unseen = np.zeros_like(is_water)
        if self.earlier and is_water.any():
            earlier = Earlier.of((self._levels(source, around, gain) for source, gain in self.earlier), today)
            labels = sorted_water(self.rule, today, is_water, earlier)
            is_unseen = is_water & np.isnan(earlier.planes[LEVEL])
        labels = labels[inner]
        level = today[LEVEL][inner]
        is_sure = self.rule.is_sure(today[(..., *inner)])
        if self.terrain and is_water.any():
            excluded = self.terrain.labels(window)
            labels = np.where(is_water[inner] & (excluded > 0), excluded, labels)
        return np.array([labels * ~np.isnan(level), level, is_unseen[inner], is_sure], np.float32)


class WaterMap(MapResult):
    """1 is dry and 2 water. With earlier dates, 2 is new water and 3 water on both. `model` has the limits."""

    model: Rule

    def __init__(self, session: Session, labels: _Labels) -> None:
        values = np.array([0, DRY, WATER, EARLIER_WATER, DRY, DRY, DRY])
        super().__init__(session, labels, UNCHANGED, _WITH_EARLIER if labels.earlier else _ONE_DATE, values)
        self.model = labels.rule
        self._sizes = np.zeros(0)
        self._sample = np.zeros((2, 0), np.float32)

    def _watched(self, tiles: Iterable[tuple[Window, np.ndarray]]) -> Iterable[tuple[Window, np.ndarray]]:
        sizes = np.zeros(SHADOW + 1)
        samples = []
        unseen = sure = water = 0
        step = int((self.grid.pixels / _SAMPLED) ** 0.5) + 1
        for window, planes in tiles:
            if len(planes) > 1:
                hectares = pixel_hectares(self.grid, window).ravel()
                sizes += np.bincount(planes[0].astype(np.intp).ravel(), hectares, len(sizes))
                samples.append(planes[:2, -window.row % step :: step, -window.column % step :: step].reshape(2, -1))
                unseen += np.count_nonzero(planes[2])
                is_water = planes[0] == WATER
                water += np.count_nonzero(is_water)
                sure += np.count_nonzero(planes[3][is_water])
            yield window, planes[:1]
        if samples:
            self._sizes = sizes
            self._sample = np.concatenate(samples, axis=1)
            self._warn_of_doubts(unseen, sure / max(water, 1))

    def _warn_of_doubts(self, unseen: int, sure_share: float) -> None:
        warn = self._session.warn
        shares = self._sizes / max(self._sizes[DRY:].sum(), 1e-30)
        if unseen:
            warn(f"No earlier date covers {unseen:,} pixels of water, which count as new.")
        if shares[WATER] + shares[EARLIER_WATER] > _NEARLY_ALL:
            warn(
                "Nearly the whole scene is taken for water. If it is desert, or is not calibrated, that is wrong: "
                "give a Threshold (THRESHOLD)."
            )
        if (
            self.model.basis == "calibration"
            and shares[WATER] > _NOTABLE_WATER_SHARE
            and sure_share < _LEAST_SURE_SHARE
        ):
            cure = "" if len(self.legend) > 2 else "give an earlier date as Before (BEFORE), or "
            warn(
                f"Only {sure_share:.0%} of the {self.legend[1].name.lower()} is surely dark. The rest may be overgrown "
                "water, but bare fields and frozen ground look the same. Check the map beside the image. To leave such "
                f"ground out, {cure}set Threshold (THRESHOLD) to {self.model.limits.sure:.0f} dB."
            )

    @property
    def sizes(self) -> np.ndarray:
        """The hectares of each label of `core.water.flood`; its pixels where the scene is not geocoded."""
        return self._sizes if self.counts else np.zeros(0)

    @property
    def sample(self) -> np.ndarray:
        """The labels and the levels in decibels of pixels from all over the scene."""
        return self._sample[:, self._sample[0] > 0] if self.counts else self._sample

    @property
    def figures(self) -> dict[str, Any]:
        threshold = self.model.limits.threshold
        return {
            **super().figures,
            "hectares": float(self.sizes[WATER]) if has_ground_area(self.grid) else None,
            "threshold_db": threshold if np.isfinite(threshold) else None,
        }


def _fitted(session: Session, scene: Scene, source: Source, threshold: float | None) -> Rule:
    images = probe_images(session.runner, source, 128, 6, keep_shares=True)
    fit = partial(fit_rule, scene.layout, has_long_waves=scene.facts.wavelength in _LONG_WAVES, threshold=threshold)
    (rule,) = session.runner.map(fit, [images], is_light=True)
    return rule


def _explain(session: Session, scene: Scene, rule: Rule) -> None:
    cure = "Or give a Threshold (THRESHOLD), which you can read from the report's histogram."
    needs = (
        "Calibrate it" if any(scene.layout.channels) else "Name its channel with Import channels, if it is calibrated"
    )
    if rule.basis == "nothing":
        session.warn(
            f"The scene has no known level for water, and shows no shore, so all is taken as dry. {needs}. {cure}"
        )
        return
    session.info(f"Threshold: {rule.limits.threshold:.1f} dB, by {rule.basis}. Sure water: {rule.limits.sure:.1f} dB.")
    if rule.basis == "shores":
        session.warn(
            "The scene has no known level for water, so the dark side of its clearest edges is taken for water. In a "
            f"dry scene that is bare ground: check the map. {needs}. {cure}"
        )
    elif rule.basis == "calibration":
        if not scene.facts.wavelength:
            session.info("The data is taken to be calibrated, and of C-band or shorter waves.")
        if not rule.levels.has_cross_pol:
            session.warn("Without a cross-pol channel, water that the wind has roughened is missed.")


def _built(of_scene: Catalogue, of_before: Catalogue) -> tuple[Series, Series | None]:
    return canonical_series(of_scene), canonical_series(of_before) if of_before.frames else None


def _dates(session: Session, scene: SceneLike, before: Inputs | None) -> tuple[Date, list[Date]]:
    """The date to map, which is the last of a series, and the earlier dates."""
    series, earlier = open_inputs(session, _built, (scene, Hints()), (before, Hints()))
    *dates, today = log_series(session, series).dates
    if dates:
        session.info(f"The input is a series. Its last date, {today.name}, is mapped, with the others as Before.")
    if earlier and log_series(session, earlier, "Before").layout != series.layout:
        raise PolsarError(
            f"The scene is {series.layout}, and Before is {earlier.layout}. Make them alike with Convert, multilook "
            "or clip."
        )
    given = earlier.dates if earlier else ()
    check_metadata(session, [*given, *series.dates])
    day = today.acquired.time[:10]
    if late := [date.name for date in given if day and date.acquired.time[:10] >= day]:
        session.warn(f"{late[0]} is not from before the scene. Check that the scene is the flooded date.")
    return today, [*given, *dates]


def _earlier(session: Session, scene: Scene, rule: Rule, dates: Sequence[Date]) -> tuple[tuple[Source, float], ...]:
    found = []
    for date in dates:
        placement = onto(scene.grid, date.scene.source, scene.layout.planes, date.name)
        if placement.warning:
            session.warn(placement.warning)
        gain = 0.0
        if rule.basis == "shores":  # uncalibrated dates need not share a level
            gain = rule.land - _fitted(session, scene, placement.source, 0.0).land
            session.info(f"{date.name} is shifted by {gain:+.1f} dB, so that its land is as bright as the scene's.")
        found.append((placement.source, gain))
    return tuple(found)


@declares(
    Quantity(
        "threshold",
        "In decibels, as the report's histogram has them: all that is darker is water. Empty finds it.",
        -200.0,
        200.0,
    ),
)
def water(
    scene: SceneLike,
    *,
    before: Inputs | None = None,
    dem: LayerLike | None = None,
    threshold: float | None = None,
    scale: Choice = "",
    threads: int = 0,
    executor: Any = None,
    progress: Progress | None = None,
) -> WaterMap:
    """Maps open water with no training. With earlier dates, it tells a flood from the water that was there.

    Parameters
    ----------
    before : Scene, path or list
        One earlier date or a series, of the same kind, on any grid.
    dem : path
        Heights, by which steep ground and radar shadow are left out. The scene must be geocoded.

    Returns
    -------
    WaterMap
        Its `figures` have the "hectares" of the value 2, and the "threshold_db".

    Examples
    --------
    >>> [entry.name for entry in methods.water(scene).legend]
    ['Dry', 'Water']
    """
    with session_for("water", locals()) as session:
        today, dates = _dates(session, scene, before)
        scene = today.scene
        session.runner.expect(10)
        rule = _fitted(session, scene, scene.source, threshold)
        _explain(session, scene, rule)
        earlier = _earlier(session, scene, rule, dates)
        terrain = None if dem is None else terrain_of(session, scene, dem)
        session.runner.expect(1)
        return WaterMap(session, _Labels(scene.source, rule, earlier, terrain))
