"""Finds the changes of a series of several tracks: each date is compared with earlier ones of its own track."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .legends import UNCHANGED
from .series import Detector, Found, ReadDate, Wanted

Track = tuple[int, ...]  # the positions of its dates in the series


def consecutive(tracks: Sequence[Track]) -> list[tuple[int, int]]:
    """The intervals of a series, in the order of their later dates. Each is a date and the next of its track."""
    return sorted((pair for track in tracks for pair in zip(track, track[1:])), key=lambda pair: pair[1])


def _read_own(read: ReadDate, track: Track, date: int) -> np.ndarray:
    return read(track[date])


def _least_of(p_values: np.ndarray) -> np.ndarray:
    """The p-value of the least of several independent ones (Šidák 1967). NaN takes no part."""
    counts = np.count_nonzero(~np.isnan(p_values), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (-np.expm1(counts * np.log1p(-np.fmin.reduce(p_values)))).astype(np.float32)


@dataclass(frozen=True)
class ByTrack:
    """A detector for each track. What they find of the intervals is put in the order of `consecutive`."""

    tracks: tuple[Track, ...]
    detectors: tuple[Detector, ...]

    @property
    def halo(self) -> int:
        return self.detectors[0].halo

    def depth(self, planes: int) -> int:
        return max(detector.depth(planes) for detector in self.detectors)

    def _first(self, found: Sequence[Found]) -> np.ndarray:
        """The earliest date on which any track shows a change."""
        values = (np.array([0, UNCHANGED, *np.add(track[1:], 1)], np.uint8) for track in self.tracks)
        firsts = np.array([own[each.first] for own, each in zip(values, found)])
        latest = firsts.max(axis=0)
        return np.where(firsts > UNCHANGED, firsts, latest).min(axis=0)

    def __call__(self, read: ReadDate, wanted: Wanted) -> Found:
        found = [detector(partial(_read_own, read, own), wanted) for own, detector in zip(self.tracks, self.detectors)]
        order = np.argsort([date for track in self.tracks for date in track[1:]])

        def joined(parts: Sequence[np.ndarray | None], start: int = 0) -> np.ndarray | None:
            return None if parts[0] is None else np.concatenate([np.asarray(part)[start:] for part in parts])[order]

        p_values = joined([each.p_values for each in found], start=1)
        if p_values is not None:
            omnibus = _least_of(np.array([np.asarray(each.p_values)[0] for each in found]))
            p_values = np.concatenate([omnibus[None], p_values])
        return Found(
            self._first(found),
            joined([each.kinds for each in found]),
            p_values,
            max(each.singular for each in found),
            joined([each.magnitudes for each in found]),
        )


def by_track(tracks: Sequence[Track], detectors: Sequence[Detector]) -> Detector:
    """One detector of those for these tracks."""
    is_whole = len(tracks) == 1 and tracks[0] == tuple(range(len(tracks[0])))
    return detectors[0] if is_whole else ByTrack(tuple(tracks), tuple(detectors))
