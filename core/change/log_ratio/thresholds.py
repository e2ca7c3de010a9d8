"""What counts as a strong change between two dates, from how much the rest of the scene differs between them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...polarimetry.matrices import DIAGONAL, powers_of
from ...steps import crop
from ...windows import box_mean
from .. import differences
from ..differences import description, lacks_speckle, length, of_gain
from .open_water import without_open_water

DECIBELS = 10 / np.log(10)

_LEAST, _ALWAYS_STRONG = 0.5, 1.4  # 2.2 and 6.1 dB
_BY_SPECKLE, _BY_GROUND = 4.7e-4, 6.3e-5  # the tails beyond 3.5 and 4 standard deviations
_OTSU_REACH = 10  # standard deviations of the unchanged ground, up to which the strongest changes raise the threshold
_NARROW, WIDE = 3, 9
_STRIDE = 3
_FEWEST_ALIKE = 0.1  # if less of the scene is as bright as before, the gain is sought at the median


@dataclass(frozen=True)
class Interval:
    """In natural logarithms of power."""

    offset: float = 0.0  # taken off the log-ratio: what unequal looks add to it, and the gain if that is levelled
    gain: float = 0.0  # of the ground that changed least
    is_uniform: bool = True  # whether the ground agrees on that gain; if not, much of it has changed
    is_levelled: bool = False
    threshold: float = _LEAST  # at which a window mean starts a changed region
    lowest: float = 0.6 * _LEAST  # down to which the region may spread
    variance: float = 1e-4  # of one pixel's speckle, in each direction
    fullness: float = 1.0  # the share of the usual window that has data
    wide_threshold: float = np.inf  # at which a wide mean starts one, where speckle hides changes in the others


class _Sample(NamedTuple):
    means: np.ndarray  # of the difference, (planes, pixels)
    speckle: float  # the median length that speckle alone would give them


def _samples(images: list[np.ndarray], window: int, reach: int) -> _Sample:
    means, steps, lag = [], [], window + 2
    for image in images:
        mean = box_mean(np.ascontiguousarray(crop(image, reach - window // 2)), window)
        means.append(mean[:, ::_STRIDE, ::_STRIDE].reshape(len(mean), -1))
        down, across = mean[:, :, ::_STRIDE], mean[:, ::_STRIDE]
        steps.append(length(down[:, lag::_STRIDE] - down[:, :-lag:_STRIDE]).ravel())
        steps.append(length(across[:, :, lag::_STRIDE] - across[:, :, :-lag:_STRIDE]).ravel())
    lengths = np.concatenate(steps)
    lengths = lengths[lengths > 0]
    return _Sample(np.concatenate(means, axis=1), float(np.median(lengths)) / 2**0.5 if lengths.size else 0.0)


def _in_medians(tail: float, planes: int) -> float:
    """The length that so few unchanged pixels pass. Each channel is given one direction in which to vary."""
    from scipy.special import chdtri

    size = len(DIAGONAL[planes])
    return float(np.sqrt(chdtri(size, tail) / chdtri(size, 0.5)))


def _nearest_mode(sample: _Sample) -> tuple[float, float, np.ndarray]:
    """Of the pixels that changed least, however few: their log-ratio, their median distance from it, and which."""
    unit, planes = of_gain(len(sample.means) - 1)[:, 0], len(sample.means) - 1
    ratios, reach = differences.dot(sample.means, unit), _in_medians(0.0124, planes)
    for centre in (0.0, float(np.median(ratios))):
        spread = least = max(sample.speckle, 1e-3)
        distances = length(sample.means - centre * unit)
        for _ in range(12):
            alike = distances <= max(reach * spread, np.quantile(distances, 0.02))
            centre = float(np.median(ratios[alike]))
            distances = length(sample.means - centre * unit)
            spread = max(1.014 * float(np.median(distances[alike])), least)  # 1.014 makes up for the cut tail
        if alike.mean() >= _FEWEST_ALIKE:
            break
    return centre, spread, alike


def _otsu(values: np.ndarray) -> float:
    ordered = np.sort(values).astype(np.float64)
    below = np.arange(1, len(ordered))
    between = (ordered.mean() * below - np.cumsum(ordered)[:-1]) ** 2 / (below * (len(ordered) - below))
    return float(ordered[between.argmax()]) if len(below) else 0.0


def _variance(sample: _Sample, window: int) -> float:
    planes = len(sample.means) - 1
    return max((window * sample.speckle) ** 2 / (planes * (1 - 2 / (9 * planes)) ** 3), Interval.variance)


def _fullness(difference: np.ndarray, window: int) -> np.ndarray:
    valid = ~np.isnan(difference[:1])
    return box_mean(valid, window)[crop(valid, window // 2)][::_STRIDE]


def margin(window: int) -> int:
    """That the widest means of a difference consume, and so `fit_interval` needs around its probes."""
    return max(window, WIDE) // 2 + differences.HALO


def fit_interval(probes: Iterable[tuple[np.ndarray, np.ndarray]], window: int, *, level: bool = True) -> Interval:
    """From the same windows on two dates. With `level`, a gain on which the ground agrees is no change."""
    images, gains, is_flat, reach = [], [], [], margin(window) - differences.HALO
    on_land, wind_db = without_open_water(list(probes))
    for earlier, later in on_land:
        images.append(description(later) - description(earlier))
        both = np.where(np.isnan(earlier[0] + later[0]), np.float32(np.nan), [powers_of(earlier), powers_of(later)])
        before, after = (
            box_mean(crop(powers, margin(window) - WIDE // 2), WIDE)[:, ::_STRIDE, ::_STRIDE] for powers in both
        )
        with np.errstate(all="ignore"):
            gains.append(np.nan_to_num(np.log(after / before), posinf=0, neginf=0).mean(axis=0).ravel())
        own_power = crop(both[0], margin(window))[0, ::_STRIDE, ::_STRIDE]
        is_flat.append(np.isclose(before[0], own_power, 1e-5, 0).ravel() & (not lacks_speckle(earlier)))
    narrow, own, wide = (_samples(images, side, reach) for side in (_NARROW, window, WIDE))
    # Where the dates are the same, one is an edited copy of the other; unless they are flat there, as if clipped.
    usable, is_copy = length(wide.means) > 0, (length(wide.means) == 0) & ~np.concatenate(is_flat)
    if is_copy.sum() >= usable.sum():
        return Interval(variance=_variance(_samples(images, 1, reach), 1))
    own, wide = (sample._replace(means=sample.means[:, usable]) for sample in (own, wide))
    planes, (centre, spread, alike) = len(wide.means) - 1, _nearest_mode(wide)
    gain = float(np.median(np.concatenate(gains)[usable][alike]))
    is_uniform = bool(
        _in_medians(_BY_GROUND, planes) * spread < _ALWAYS_STRONG and is_copy.sum() < _FEWEST_ALIKE * usable.sum()
    )
    offset = centre if level and is_uniform else centre - gain
    by_ground = _in_medians(_BY_GROUND, planes) * _nearest_mode(own)[1]
    # Nearly all of the speckle is taken off; with several channels, a remainder would raise the threshold by itself.
    ground = max(spread**2 - (1 - 0.2 / len(DIAGONAL[planes])) * wide.speckle**2, 0) ** 0.5 * _in_medians(0.3173, 1)
    otsu = min(_otsu(length(own.means - offset * of_gain(planes)[:, 0])), _OTSU_REACH * ground)
    threshold = max(_LEAST, _in_medians(_BY_SPECKLE, planes) * own.speckle, min(by_ground, _ALWAYS_STRONG), otsu)
    of_wide = max(_LEAST, _in_medians(_BY_GROUND, planes) * spread, otsu)
    lowest, wind = max(0.6 * _LEAST, 0.8 * otsu), wind_db / DECIBELS
    if 0 < wind < threshold:  # no strong change by the land's measure, so speckle must not make the water one
        threshold = max(threshold, wind + _in_medians(_BY_SPECKLE, planes) * own.speckle)
        of_wide, lowest = max(of_wide, wind + _in_medians(_BY_GROUND, planes) * wide.speckle), max(lowest, wind)
    return Interval(
        offset,
        gain,
        is_uniform,
        level and is_uniform,
        threshold,
        lowest,
        _variance(narrow, _NARROW),
        float(np.median(np.concatenate([_fullness(image, window) for image in images]))),
        of_wide if of_wide < 0.8 * threshold else np.inf,
    )
