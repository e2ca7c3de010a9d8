"""Decides what counts as a strong change between two dates, from how much the rest of the scene differs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...matrices import DIAGONAL, powers_of
from ...steps import crop
from ...windows import box_mean
from ..gain import Finding, Gain, cell_levels, common_gain
from ..series import lacks_speckle
from . import constants, differences
from .differences import length, log_features
from .open_water import Pair, without_open_water
from .unchanged import STRIDE, Mode, WindowMeans, in_medians

DECIBELS = 10 / np.log(10)  # in one unit of the natural logarithm

_LEAST_VARIANCE = 1e-4
_SPECKLE_WINDOW = 3  # pixels a side; small, so that it holds little but speckle
_ONE_DEVIATION_TAIL = 0.3173


@dataclass(frozen=True)
class Interval:
    """What is known of the time between two consecutive dates. Changes are natural logarithms of power ratios."""

    offset: float = 0.0  # taken off the log-ratio: the bias of unequal looks, and the gain if that is levelled
    gain: float = 0.0  # of the ground that changed least
    is_uniform: bool = True  # whether the ground agrees on that gain; if not, much of it has changed
    has_mostly_changed: bool = False  # whether the median change is a strong one
    is_levelled: bool = False  # whether changes are measured from that gain
    threshold: float = constants.LEAST_THRESHOLD  # at which a window mean is a seed
    wide_threshold: float = np.inf  # at which a wide mean is one
    lowest: float = constants.SPREAD_OF_LEAST * constants.LEAST_THRESHOLD  # down to which a region may spread
    variance: float = _LEAST_VARIANCE  # of one pixel's speckle, in each direction
    coverage: float = 1.0  # the share of the usual window that has data

    def from_threshold(self, decibels: float) -> Interval:
        """With a threshold that the user gave, in place of all that were found."""
        threshold = decibels / DECIBELS
        return replace(self, threshold=threshold, wide_threshold=np.inf, lowest=constants.SPREAD_OF_OTSU * threshold)


def margin(window: int) -> int:
    """The pixels that the widest mean of a log-ratio consumes. `fit_interval` needs them around its probes."""
    return max(window, constants.WIDE_WINDOW) // 2 + differences.HALO


def _otsu(values: np.ndarray) -> float:
    """The threshold that gives the two groups the most variance between them (Otsu 1979)."""
    ordered = np.sort(values).astype(np.float64)
    below = np.arange(1, len(ordered))
    between = (ordered.mean() * below - np.cumsum(ordered)[:-1]) ** 2 / (below * (len(ordered) - below))
    return float(ordered[between.argmax()]) if len(below) else 0.0


def _limited_otsu(own: WindowMeans, wide: WindowMeans, unchanged: Mode, offset: float) -> float:
    """Otsu's threshold, as far as the unchanged ground varies by more than its speckle."""
    speckle_share = 1 - constants.SPECKLE_REMAINDER / len(DIAGONAL[wide.planes])
    variation = max(unchanged.spread**2 - speckle_share * wide.speckle**2, 0) ** 0.5
    deviation = variation * in_medians(_ONE_DEVIATION_TAIL, 1)
    return min(_otsu(own.distances_from(offset)), constants.OTSU_DEVIATIONS * deviation)


def _usual_coverage(log_ratios: Sequence[np.ndarray], window: int) -> float:
    """The median share of a window that has data."""
    masks = [~np.isnan(image[:1]) for image in log_ratios]
    shares = [box_mean(valid, window)[crop(valid, window // 2)][::STRIDE] for valid in masks]
    return float(np.median(np.concatenate(shares)))


def _gains_and_flatness(pair: Pair, window: int) -> tuple[np.ndarray, np.ndarray]:
    """For each wide window of the sample: the log-ratio of its mean powers, and whether the earlier date is flat there.

    Unlike the mean of the pixels' log-ratios, that ratio has no bias where the dates differ in looks.
    """
    earlier, later = pair
    wide = constants.WIDE_WINDOW
    powers = np.where(np.isnan(earlier[0] + later[0]), np.float32(np.nan), [powers_of(earlier), powers_of(later)])
    before, after = (box_mean(crop(each, margin(window) - wide // 2), wide)[:, ::STRIDE, ::STRIDE] for each in powers)
    with np.errstate(all="ignore"):
        gains = np.nan_to_num(np.log(after / before), posinf=0, neginf=0).mean(axis=0)
    centres = crop(powers[0], margin(window))[0, ::STRIDE, ::STRIDE]
    is_flat = np.isclose(before[0], centres, 1e-5, 0) & (not lacks_speckle(earlier))
    return gains.ravel(), is_flat.ravel()


def _with_thresholds(
    interval: Interval, own: WindowMeans, wide: WindowMeans, spread: float, unchanged: Mode, wind: float
) -> Interval:
    """Adds the thresholds.

    `spread` is that of the unchanged ground's `own` means. `wind` is how much more open water changed than the land.
    """
    least = constants.LEAST_THRESHOLD
    speckle_reach = in_medians(constants.SPECKLE_TAIL, own.planes)
    ground_reach = in_medians(constants.GROUND_TAIL, own.planes)
    by_speckle = speckle_reach * own.speckle
    by_ground = min(ground_reach * spread, constants.MOST_GROUND_THRESHOLD)
    by_otsu = _limited_otsu(own, wide, unchanged, interval.offset)

    threshold = max(least, by_speckle, by_ground, by_otsu)
    wide_threshold = max(least, ground_reach * unchanged.spread, by_otsu)
    lowest = max(constants.SPREAD_OF_LEAST * least, constants.SPREAD_OF_OTSU * by_otsu)
    if 0 < wind < threshold:  # no strong change by the land's measure, so speckle must not make the water one
        threshold = max(threshold, wind + by_speckle)
        wide_threshold = max(wide_threshold, wind + ground_reach * wide.speckle)
        lowest = max(lowest, wind)
    if wide_threshold >= constants.WIDE_ADVANTAGE * threshold:
        wide_threshold = np.inf
    return replace(interval, threshold=threshold, wide_threshold=wide_threshold, lowest=lowest)


def _common_gain(probes: Sequence[Pair]) -> Gain:
    return common_gain(*(cell_levels(list(map(powers_of, images))) for images in zip(*probes)))


def fit_interval(probes: Iterable[Pair], window: int, *, level: bool = True, with_thresholds: bool = True) -> Interval:
    """Measures an interval on the same windows of its two dates.

    With `level`, a gain on which the ground agrees counts as no change.
    """
    on_land, wind_db = without_open_water(list(probes))
    log_ratios = [log_features(later) - log_features(earlier) for earlier, later in on_land]
    gains, is_flat = map(np.concatenate, zip(*(_gains_and_flatness(pair, window) for pair in on_land)))

    def sampled(side: int) -> WindowMeans:
        return WindowMeans.of(log_ratios, side, margin(window) - differences.HALO)

    wide = sampled(constants.WIDE_WINDOW)
    differs = length(wide.means) > 0
    # Where the dates are the same, one is an edited copy of the other; unless they are flat there, as if clipped.
    is_copy = (length(wide.means) == 0) & ~is_flat
    if is_copy.sum() >= differs.sum():
        return Interval(variance=max(sampled(1).pixel_variance, _LEAST_VARIANCE))

    wide = wide._replace(means=wide.means[:, differs])
    gains = gains[differs]
    has_mostly_changed = bool(abs(np.median(gains)) > constants.LEAST_THRESHOLD)
    found = _common_gain(on_land) if has_mostly_changed else Gain()
    start = {Finding.NONE: None, Finding.PATTERN_ERASED: 0.0}.get(found.finding, found.decibels / DECIBELS)
    unchanged = wide.least_changed(start)
    gain = float(np.median(gains[unchanged.members]))
    has_all_changed = found.finding is Finding.PATTERN_ERASED and abs(gain) > constants.LEAST_THRESHOLD
    if has_all_changed:
        unchanged, gain = unchanged._replace(centre=0.0, spread=0.0), 0.0
    is_uniform = bool(
        in_medians(constants.GROUND_TAIL, wide.planes) * unchanged.spread < constants.MOST_GROUND_THRESHOLD
        and is_copy.sum() < constants.FEWEST_UNCHANGED * differs.sum()
        and not has_all_changed
    )
    is_levelled = level and is_uniform
    interval = Interval(
        offset=unchanged.centre if is_levelled else unchanged.centre - gain,
        gain=gain,
        is_uniform=is_uniform,
        has_mostly_changed=has_mostly_changed,
        is_levelled=is_levelled,
    )
    if not with_thresholds:
        return interval
    own = sampled(window)
    own = own._replace(means=own.means[:, differs])
    variance = max(sampled(_SPECKLE_WINDOW).pixel_variance, _LEAST_VARIANCE)
    interval = replace(interval, variance=variance, coverage=_usual_coverage(log_ratios, window))
    if has_all_changed:  # nothing but speckle is known of unchanged ground
        return _with_thresholds(interval, own, wide, 0.0, unchanged._replace(spread=wide.speckle), 0.0)
    return _with_thresholds(interval, own, wide, own.least_changed(start).spread, unchanged, wind_db / DECIBELS)
