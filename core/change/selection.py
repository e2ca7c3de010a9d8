"""Keeps only the changes of one direction or of some size, and looks at how large the changes are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..steps import crop
from ..windows import box_mean
from .legends import UNCHANGED
from .log_ratio import differences
from .log_ratio.detector import log_ratios, magnitude
from .log_ratio.thresholds import Interval
from .omnibus.sequence import Omnibus
from .series import Detector, Found, ReadDate, Wanted, first_of

BIN_DB = 0.25
BINS = 160

# Changes form two groups if the weaker and the stronger have these shares of them, if the stronger is that many times
# as large, and if the histogram between them falls below that share of both peaks. Fewer weak ones may be mere rims.
_LEAST_SHARES = (0.2, 0.02)
_LEAST_RATIO = 1.7
_VALLEY = 0.5


def _cropped(read: ReadDate, margin: int, date: int) -> np.ndarray:
    return np.ascontiguousarray(crop(read(date), margin))


@dataclass(frozen=True)
class Measured:
    """The significance test, with the size of each change. A change below `least_db` does not count."""

    test: Omnibus
    intervals: tuple[Interval, ...]
    least_db: float

    @property
    def halo(self) -> int:
        return self.test.halo + differences.HALO

    def depth(self, planes: int) -> int:
        return self.test.depth(planes)

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        found = self.test(partial(_cropped, read, differences.HALO), wanted._replace(kinds=True))
        sizes = np.array([magnitude(box_mean(each, self.test.window)) for each in log_ratios(read, self.intervals)])
        kinds = np.where(sizes < self.least_db, np.minimum(np.asarray(found.kinds), UNCHANGED), np.asarray(found.kinds))
        return found._replace(first=first_of(kinds), kinds=kinds, magnitudes=sizes)


@dataclass(frozen=True)
class OneKind:
    """A detector for which only one kind of change counts."""

    detector: Detector
    kind: int

    @property
    def halo(self) -> int:
        return self.detector.halo

    def depth(self, planes: int) -> int:
        return self.detector.depth(planes)

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        found = self.detector(read, wanted._replace(kinds=True))
        kinds = np.asarray(found.kinds)
        kinds = np.where(kinds == self.kind, kinds, np.minimum(kinds, UNCHANGED))
        return found._replace(first=first_of(kinds), kinds=kinds)


def size_counts(found: Found, kinds: int) -> np.ndarray:
    """Counts the changed pixels of all intervals by their kind and size, as (kinds, `BINS`)."""
    if found.kinds is None or found.magnitudes is None:
        return np.zeros((kinds + 1, BINS), np.int64)
    is_changed = found.kinds > UNCHANGED
    bins = np.minimum(np.nan_to_num(found.magnitudes[is_changed]) / BIN_DB, BINS - 1).astype(np.intp)
    return np.bincount(BINS * found.kinds[is_changed].astype(np.intp) + bins, minlength=(kinds + 1) * BINS).reshape(
        -1, BINS
    )


def gap_between_groups(counts: np.ndarray) -> float | None:
    """The decibels that part a weaker group of changes from a much stronger one. None if there is one group."""
    smooth = np.convolve(counts, np.hanning(9), "same")
    sizes = (np.arange(BINS) + 0.5) * BIN_DB
    below = np.cumsum(counts) / max(counts.sum(), 1)
    found = []
    for valley in np.flatnonzero((below > _LEAST_SHARES[0]) & (below < 1 - _LEAST_SHARES[1])):
        weaker, stronger = smooth[: valley + 1].argmax(), valley + smooth[valley:].argmax()
        depth = smooth[valley] / min(smooth[weaker], smooth[stronger])
        if depth < _VALLEY and sizes[stronger] > _LEAST_RATIO * sizes[weaker]:
            found.append((abs(2 * valley - weaker - stronger), float(sizes[valley])))
    return min(found)[1] if found else None  # as near to half way as the valley allows
