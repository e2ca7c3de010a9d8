"""Tells a gain of a whole date from a change of most of its ground.

A gain, as from another unit or calibration, keeps the ground's pattern. A flood erases it. And where some ground is as
bright as before, the rest has changed. All values are decibels.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

# Rain, frost and growth changed no real scene of the tests' by more than 5.4 dB between two dates.
BEYOND_WEATHER = 7.0
_BEYOND_ANY_GROUND = 25.0  # more than lies between land and calm water
_WITHIN_RAIN = 2.2

_CELL = 8  # pixels a side; half of that in a small sample
_SMALL_SAMPLE = 10_000  # pixels
_FEWEST_CELLS = 16
_DENSEST_SHARE = 0.3  # of the cells, whose range is 0.77 standard deviations of a Gaussian
_KEPT, _ERASED = 0.5, 0.3  # the concordance of the two dates' patterns
_LEAST_PATTERN = 2.5  # times the variance that speckle gives a cell
_CHANNELS_APART = 2.0  # wind changes the sea's co-pol channel far more than its cross-pol one
_FEW_UNCHANGED, _MANY_UNCHANGED = 0.02, 0.1  # shares of the cells
_UNIT_TOLERANCE = 1.5  # within which a gain is taken to be a power of ten, and the rest to be weather


class Finding(Enum):
    UNCHANGED_GROUND = auto()  # some ground is as bright as before
    PATTERN_KEPT = auto()
    PATTERN_ERASED = auto()
    NONE = auto()


class Gain(NamedTuple):
    finding: Finding = Finding.NONE
    decibels: float = 0.0  # the change of the ground that the finding is about


def cell_levels(images: Sequence[np.ndarray]) -> np.ndarray:
    """The levels of cells in some images of powers, as (upper and lower half, channels, cells). NaN in a gap."""
    side = _CELL if sum(image[0].size for image in images) > _SMALL_SAMPLE else _CELL // 2
    found = []
    for image in images:
        rows, columns = (length // side for length in image.shape[1:])
        halves = image[:, : rows * side, : columns * side].reshape(len(image), rows, 2, side // 2, columns, side)
        found.append(halves.mean(axis=3).mean(axis=-1).transpose(2, 0, 1, 3).reshape(2, len(image), rows * columns))
    means = np.concatenate(found, axis=2)
    with np.errstate(all="ignore"):
        return 10 * np.log10(np.maximum(means, 1e-4 * means.sum(axis=1, keepdims=True)))


def _unchanged_level(changes: np.ndarray, usual: float) -> float | None:
    """The change of a distinct group of cells that are about as bright as before, if there is one."""
    centre = 0.0
    for _ in range(4):
        is_near = abs(changes - centre) < 1
        centre = float(np.median(changes[is_near] if is_near.any() else changes[abs(changes).argmin()]))
    near, beside = np.mean(abs(changes - centre) < 1), np.mean(abs(abs(changes - centre) - 2) <= 1)
    # A little ground must agree closely, or it may be a change that happens to undo the gain.
    tolerance = _WITHIN_RAIN if near >= _MANY_UNCHANGED else min(_WITHIN_RAIN, abs(usual) / 8)
    return centre if near >= _FEW_UNCHANGED and near > beside and abs(centre) < tolerance else None


def _densest(changes: np.ndarray) -> np.ndarray:
    """Which cells lie within three standard deviations of the commonest change."""
    ordered = np.sort(changes)
    count = int(_DENSEST_SHARE * len(ordered))
    widths = ordered[count:] - ordered[:-count]
    start = widths.argmin()
    return abs(changes - ordered[start + count // 2]) <= 3 * max(widths[start] / 0.77, 0.1)


def _has_pattern(halves: np.ndarray) -> bool:
    speckle = (np.median(abs(halves[0] - halves[1])) / 0.6745) ** 2 / 4
    return bool(halves.mean(axis=0).var() > _LEAST_PATTERN * max(speckle, 0.01))


def common_gain(earlier: np.ndarray, later: np.ndarray) -> Gain:
    """Finds out why most of the ground differs, from the `cell_levels` of two dates."""
    is_shared = np.isfinite(earlier + later).all(axis=(0, 1))
    if np.count_nonzero(is_shared) < _FEWEST_CELLS:
        return Gain()
    earlier, later = earlier[..., is_shared], later[..., is_shared]
    by_channel = (later - earlier).mean(axis=0)
    changes = by_channel.mean(axis=0)
    if (unchanged := _unchanged_level(changes, float(np.median(changes)))) is not None:
        return Gain(Finding.UNCHANGED_GROUND, unchanged)
    is_usual = _densest(changes)
    gain = float(np.median(changes[is_usual]))
    halves = [each.mean(axis=1)[:, is_usual] for each in (earlier, later)]
    if not any(map(_has_pattern, halves)):
        return Gain(Finding.NONE, gain)
    covariances = np.cov([each.mean(axis=0) for each in halves])
    concordance = 2 * covariances[0, 1] / np.trace(covariances)  # Lin 1989
    if concordance < _ERASED:
        return Gain(Finding.PATTERN_ERASED, gain)
    channels_agree = np.ptp(np.median(by_channel[:, is_usual], axis=1)) < _CHANNELS_APART
    is_kept = channels_agree and concordance > max(_KEPT, 3 / np.sqrt(np.count_nonzero(is_usual)))
    return Gain(Finding.PATTERN_KEPT if is_kept else Finding.NONE, gain)


def gross_error(gains: Sequence[Gain]) -> float:
    """A date's gain over some others, if nothing on the ground can explain it; else 0.

    A gain near a power of ten is taken to be exactly that.
    """
    findings = {gain.finding for gain in gains}
    decibels = float(np.median([gain.decibels for gain in gains]))
    least = BEYOND_WEATHER if Finding.PATTERN_KEPT in findings else _BEYOND_ANY_GROUND
    if abs(decibels) < least:
        return 0.0
    unit = round(decibels, -1)
    return unit if abs(decibels - unit) <= _UNIT_TOLERANCE else decibels
