"""The exact share of each pixel that polygons cover, as runs along the rows, and sums over those runs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-9  # of a pixel


class Spans(NamedTuple):
    """Runs of pixels within a row of an image. Each covers the same share of all its pixels."""

    zones: np.ndarray
    starts: np.ndarray  # in the flattened image
    lengths: np.ndarray
    shares: np.ndarray


class ZoneSums(NamedTuple):
    """A row for each pair of a zone and a class that meet."""

    zones: np.ndarray
    classes: np.ndarray
    sums: np.ndarray  # (pairs, 1 + planes): the pixels, and then each plane's sum

    @classmethod
    def merged(cls, zones: np.ndarray, classes: np.ndarray, sums: Sequence[np.ndarray]) -> ZoneSums:
        """Adds up the rows of each pair. `sums` has the columns."""
        lowest = int(classes.min(initial=0))
        count = int(classes.max(initial=0)) - lowest + 1
        pairs, places = _numbered(zones.astype(np.int64) * count + (classes - lowest))
        totals = np.column_stack([np.bincount(places, column, len(pairs)) for column in sums])
        return cls(pairs // count, pairs % count + lowest, totals)


def _numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different keys, and each one's position among them. Counting is faster than sorting, if they lie close."""
    if not keys.size or np.ptp(keys) > 8 * keys.size:
        return np.unique(keys, return_inverse=True)
    offsets = keys - keys.min()
    is_present = np.bincount(offsets) > 0
    return np.flatnonzero(is_present) + keys.min(), (np.cumsum(is_present) - 1)[offsets]


def joined_ranges(firsts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Joins `range(first, first + count)` of all pairs. Gives the pair of each number, and then the numbers."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners]


def spans_of_edges(starts: np.ndarray, ends: np.ndarray, zones: np.ndarray, shape: tuple[int, int]) -> Spans:
    """Covers an image with polygons, given as the edges of closed rings in rows of (row, column).

    An edge that runs down adds all that lies right of it, and one that runs up takes that away again.
    """
    rows, columns = shape
    tops, bottoms = (pick(starts[:, 0], ends[:, 0]).clip(0, rows) for pick in (np.minimum, np.maximum))
    counts = np.where(bottoms > tops, np.ceil(bottoms) - np.floor(tops), 0).astype(np.intp)
    edge, row = joined_ranges(np.floor(tops).astype(np.intp), counts)
    upper, lower = np.maximum(tops[edge], row), np.minimum(bottoms[edge], row + 1)
    drops, origins = (ends - starts)[edge], starts[edge]
    one, other = (origins[:, 1] + (at - origins[:, 0]) / drops[:, 0] * drops[:, 1] for at in (upper, lower))
    lefts, rights = np.minimum(one, other), np.maximum(one, other)
    heights = (lower - upper) * np.sign(drops[:, 0])

    # Each piece is cut again at the columns. One column on either side of the image stands for all beyond.
    first, last = (np.floor(each.clip(-1, columns)).astype(np.intp) for each in (lefts, rights))
    piece, column = joined_ranges(first, last - first + 1)
    left = np.where(column == first[piece], lefts[piece], column)
    right = np.where(column == last[piece], rights[piece], column + 1)
    widths = (rights - lefts)[piece]
    height = heights[piece] * np.divide(right - left, widths, out=np.ones_like(widths), where=widths > 0)

    keys = (zones[edge].astype(np.int64) * rows + row)[piece] * (columns + 2) + column + 1
    keys, places = np.unique(keys, return_inverse=True)
    beyond = np.cumsum(np.bincount(places, height))
    within = beyond - np.bincount(places, height * ((left + right) / 2 - column).clip(0, 1))
    lines, column = np.divmod(keys, columns + 2)
    zone, row = np.divmod(lines, rows)
    flat = row * columns + column - 1
    to_next = np.diff(keys, append=keys[-1:]) - 1
    is_cell = (column > 0) & (column <= columns) & (within > _ROUNDING)
    is_run = (to_next > 0) & (beyond > _ROUNDING) & (np.diff(lines, append=lines[-1:]) == 0)
    return Spans(
        np.concatenate([zone[is_cell], zone[is_run]]),
        np.concatenate([flat[is_cell], flat[is_run] + 1]),
        np.concatenate([np.ones(np.count_nonzero(is_cell), np.intp), to_next[is_run]]),
        np.concatenate([within[is_cell], beyond[is_run]]).clip(0, 1),
    )


def _runs(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of one value starts in the flattened image, and then its end; and the runs' values."""
    flat = image.ravel()
    starts = np.concatenate([[0], np.flatnonzero(flat[1:] != flat[:-1]) + 1, [flat.size]])
    return starts, flat[starts[:-1]]


def spans_of_map(zones: np.ndarray) -> Spans:
    """The runs of an image of zones, in which a negative number is none."""
    starts, values = _runs(zones)
    is_zone = values >= 0
    return Spans(values[is_zone], starts[:-1][is_zone], np.diff(starts)[is_zone], np.ones(np.count_nonzero(is_zone)))


def zone_sums(spans: Spans, classes: np.ndarray, planes: Sequence[np.ndarray]) -> ZoneSums:
    """Sums the pixels and the planes, which must be finite, for each zone and class."""
    bounds, values = _runs(classes)
    run_at = np.repeat(np.arange(len(values), dtype=np.int32), np.diff(bounds))
    ends = spans.starts + spans.lengths
    first = run_at[spans.starts]
    span, run = joined_ranges(first, run_at[ends - 1] - first + 1)
    start, end = np.maximum(spans.starts[span], bounds[run]), np.minimum(ends[span], bounds[run + 1])
    running = (np.concatenate([[0], np.cumsum(plane, dtype=np.float64)]) for plane in planes)
    sums = [spans.shares[span] * each for each in (end - start, *(own[end] - own[start] for own in running))]
    return ZoneSums.merged(spans.zones[span], values[run], sums)
