"""The part of an assessment that takes its labels for a stratified sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.classes.accuracy import Pairs
from ...core.classes.legend import Legend
from ...core.classes.stratified import StratifiedSample
from ...core.classes.table import cell_text, listed
from ...core.errors import PolsarError
from ...rasters.grids.ground_area import has_ground_area
from ...rasters.labels.classmaps import ClassMap
from ...rasters.labels.strata import strata_of
from ..common.labelled import Labelled
from ..common.session import Session

_FEW = 20  # points, below which the normal approximation is poor
_MOST_STRAYS = 0.02  # of the points


def is_stratified(session: Session, mapped: ClassMap, labelled: Labelled, *, stratified: bool) -> bool:
    """Whether the labels are a stratified sample of this map: as the user says, or as their own strata show."""
    if stratified and any(area.polygons for area in labelled.areas):
        raise PolsarError(
            "A stratified sample is made of points, but the validation areas are polygons, whose pixels are not "
            "independent. Draw points with Sample points for validation, or untick Stratified sample."
        )
    drawn = [
        (cell_text(feature.attributes["stratum"]), area.points[0])
        for feature, area in zip(labelled.features, labelled.areas)
        if feature.attributes.get("stratum") is not None and area.points is not None
    ]
    if not drawn:
        return stratified
    values = mapped.values_at(np.floor([place for _, place in drawn]))
    firsts = {str(value): str(first) for value, first in mapped.merged.items()}
    strays = sum(firsts.get(stratum, stratum) != str(value) for (stratum, _), value in zip(drawn, values.tolist()))
    moved = f"{strays:,} points have a stratum that is not the map's class there"
    if strays > _MOST_STRAYS * len(drawn):
        cause = f"{moved}, so they were drawn from another map"
        if stratified:
            raise PolsarError(f"{cause}, and give no areas of this one. Draw a sample from this map.")
        session.warn(f"{cause}. The figures are of these points, and not of the map. Draw a sample from this map.")
        return False
    if strays:
        session.warn(f"{moved}. They were moved, or the map was edited, and they count where they lie now.")
    if not stratified:
        session.warn("The points were drawn class by class, so they were taken as a stratified sample, and weighted.")
    return True


def was_drawn_by_value(named: ClassMap, pairs: Pairs, labelled: Labelled | None) -> bool:
    """Whether the strata are the map's stored values, although some of those share a name and are one class."""
    recorded = {cell_text(feature.attributes.get("stratum")) for feature in (labelled.features if labelled else ())}
    if recorded - {""}:
        return any(str(value) in recorded for value in named.merged)
    # The finer strata are right however the points were drawn, if each of them has enough points.
    parts = {*named.merged, *named.merged.values()}
    return all(sum(count for (_, value), count in pairs.items() if value == part) > 1 for part in parts)


def check_intervals(session: Session, sample: StratifiedSample, legend: Legend, unit: str) -> None:
    """Warns where errors that the sample missed make the usual intervals too narrow."""
    if doubtful := [index for index in range(len(legend)) if sample.is_too_narrow(index)]:
        digits = 0 if sample.sizes.sum() > 1000 else 2
        bounds = {legend[index].name: sample.area_bounds(index) for index in doubtful}
        ranges = listed(f"{name} {low:,.{digits}f} to {high:,.{digits}f}" for name, (low, high) in bounds.items())
        session.warn(
            "Where no error was sampled, the usual ± intervals take it that there is none. So they are too narrow, "
            f"and cover the truth in fewer than 95% of samples. Report the cautious intervals, in {unit}: {ranges}; "
            f"overall accuracy {sample.overall_bounds[0]:.1%} to {sample.overall_bounds[1]:.1%}."
        )


def stratified_sample(
    session: Session, mapped: ClassMap, pairs: Pairs, values: Sequence[int], majorities: Mapping[int, int], lowest: int
) -> StratifiedSample:
    """Weighs the sample by the sizes of its strata.

    `values` are the confusion matrix's classes, and `majorities` those that strata count as. One pass.
    """
    strata = strata_of(session.runner, mapped, lowest)
    names = {entry.value: entry.name for entry in mapped.legend}
    counts = np.array([[pairs.get((truth, stratum), 0) for truth in values] for stratum in strata.values])
    points = dict(zip(strata.values, counts.sum(axis=1).tolist()))

    def having(least: int, most: int) -> str:
        return listed(names.get(value, value) for value, number in points.items() if least <= number <= most)

    if having(0, 0):
        raise PolsarError(
            f"These classes of the map have no labelled point, so no area can be estimated: {having(0, 0)}. Label "
            "points in every class."
        )
    if having(1, 1):
        session.warn(f"These have a single point, so most intervals are unknown: {having(1, 1)}. Label more.")
    if having(2, _FEW - 1):
        session.warn(f"These have under {_FEW} points, so the intervals are rough: {having(2, _FEW - 1)}.")
    if not has_ground_area(mapped.grid):
        session.warn("The map is not geocoded, so its areas are in pixels, which are taken to be of one size.")
    mapped_as = np.array([values.index(majorities.get(stratum, stratum)) for stratum in strata.values])
    return StratifiedSample(counts, mapped_as, strata.sizes)
