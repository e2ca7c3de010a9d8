"""Polygons and points in pixel coordinates, and the pixels that they cover."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.limits import MAX_SIDE
from ...core.tiles import Window
from ...core.zones.coverage import joined_ranges


def _inside(rings: Sequence[np.ndarray], window: Window) -> np.ndarray:
    """Which pixel centres lie in a polygon, by counting the edges to their left."""
    origin = np.array([window.row + 0.5, window.column + 0.5])
    start = np.concatenate(rings) - origin
    end = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings]) - origin
    first = np.clip(np.ceil(np.minimum(start[:, 0], end[:, 0])), 0, window.rows).astype(int)
    lengths = np.clip(np.ceil(np.maximum(start[:, 0], end[:, 0])), 0, window.rows).astype(int) - first
    edge, rows = joined_ranges(first, lengths)
    along = (rows - start[edge, 0]) / (end[edge, 0] - start[edge, 0])
    columns = np.floor(start[edge, 1] + along * (end[edge, 1] - start[edge, 1])) + 1
    crossings = np.zeros((window.rows, window.columns + 1), np.uint8)
    np.add.at(crossings, (rows, np.clip(columns, 0, window.columns).astype(int)), 1)
    return (np.cumsum(crossings[:, :-1], axis=1, dtype=np.uint8) & 1).astype(bool)


@dataclass(frozen=True)
class LabelledArea:
    """One feature. Coordinates are rows of (row, column); a polygon is a list of rings."""

    label: int
    polygons: Sequence[Sequence[np.ndarray]] = ()
    points: np.ndarray | None = None

    @cached_property
    def bounds(self) -> Window:
        rings = [ring for polygon in self.polygons for ring in polygon]
        vertices = np.concatenate(rings if self.points is None else [*rings, self.points])
        vertices = np.floor(np.clip(vertices, -2, MAX_SIDE + 2)).astype(int)
        corner = vertices.min(axis=0)
        return Window(*corner.tolist(), *(vertices.max(axis=0) - corner + 1).tolist())

    def mask(self, window: Window) -> np.ndarray:
        mask = np.zeros((window.rows, window.columns), bool)
        for polygon in self.polygons:
            mask |= _inside(polygon, window)
        if self.points is not None:
            cells = np.floor(self.points) - (window.row, window.column)
            cells = cells[((cells >= 0) & (cells < mask.shape)).all(axis=1)].astype(int)
            mask[cells[:, 0], cells[:, 1]] = True
        return mask


NumberedAreas = list[tuple[int, LabelledArea]]


def by_tile(areas: Sequence[LabelledArea], tiles: Sequence[Window]) -> list[tuple[Window, NumberedAreas]]:
    """For each tile that an area touches: the part of it that matters, and those areas with their indices."""
    corners = np.array([area.bounds for area in areas]).reshape(-1, 4)
    starts = corners[:, :2]
    ends = corners[:, :2] + corners[:, 2:]
    jobs = []
    for tile in tiles:
        near = np.flatnonzero(((starts < np.add(tile[:2], tile[2:])) & (ends > tile[:2])).all(axis=1))
        if len(near):
            start = starts[near].min(axis=0)
            end = ends[near].max(axis=0)
            part = tile.overlap(Window(*start.tolist(), *(end - start).tolist())) or tile
            jobs.append((part, [(index, areas[index]) for index in near.tolist()]))
    return jobs


@dataclass(frozen=True)
class Coverage:
    """Areas drawn onto a window.

    `labels` is 0 outside the areas and where classes overlap. `owners` holds the areas' indices.
    """

    labels: np.ndarray
    owners: np.ndarray
    masks: list[tuple[int, tuple[slice, slice], np.ndarray]]
    contested: np.ndarray

    def tallies(self, valid: np.ndarray) -> np.ndarray:
        """A row for each area: its index, and its share of `Tallies`."""
        rows = []
        for index, place, mask in self.masks:
            contested = mask & self.contested[place]
            shared = mask & ~contested & (self.owners[place] != index)
            rows.append((index, mask.sum(), (mask & valid[place]).sum(), contested.sum(), shared.sum()))
        return np.array(rows, np.int64).reshape(-1, 5)


@dataclass(frozen=True)
class Tallies:
    """For each area, numbers of its pixels."""

    on_image: np.ndarray
    valid: np.ndarray
    contested: np.ndarray  # that another class covers too
    shared: np.ndarray  # that count for another area of its class

    @classmethod
    def of(cls, areas: int, parts: Iterable[np.ndarray]) -> Tallies:
        totals = np.zeros((areas, 4), np.int64)
        for part in parts:
            totals[part[:, 0]] += part[:, 1:]
        return cls(*totals.T)


def _reaches_beyond(area: LabelledArea, image: Window) -> bool:
    """Whether an area leaves the image: by a whole pixel for polygons, which are often drawn to the image's edge."""
    size = np.array(image[2:])
    corners = [polygon[0] for polygon in area.polygons]
    points = np.zeros((0, 2)) if area.points is None else area.points
    return any(((c < -1) | (c > size + 1)).any() for c in corners) or bool(((points < 0) | (points >= size)).any())


def losses(areas: Sequence[LabelledArea], tallies: Tallies, image: Window) -> dict[str, list[int]]:
    """The indices of the areas of which something was dropped or merged, by what happened."""
    on_image = tallies.on_image
    points = np.array([area.points is not None for area in areas])
    doubled = [a.points is not None and len(np.unique(np.floor(a.points), axis=0)) < len(a.points) for a in areas]
    found = {
        "off the image or too small to hold a pixel's centre, left out": on_image == 0,
        "partly off the image, where that part is left out": (on_image > 0)
        & [_reaches_beyond(a, image) for a in areas],
        "on no-data only, left out": (on_image > 0) & (tallies.valid == 0),
        "partly on no-data, where those pixels are left out": (tallies.valid > 0) & (tallies.valid < on_image),
        "overlapping another class, where the shared pixels are left out": tallies.contested > 0,
        "overlapping another area of their class, where the shared pixels count once": ~points & (tallies.shared > 0),
        "in the same pixel as another point of their class, counted once": points & ((tallies.shared > 0) | doubled),
    }
    return {problem: np.flatnonzero(chosen).tolist() for problem, chosen in found.items()}


def cover(window: Window, areas: NumberedAreas) -> Coverage:
    labels = np.zeros((window.rows, window.columns), np.int32)
    owners = np.zeros_like(labels)
    contested = np.zeros(labels.shape, bool)
    masks = []
    for index, area in areas:
        part = area.bounds.overlap(window)
        if part:
            place = part.within(window)
            mask = area.mask(part)
            contested[place] |= mask & (labels[place] != 0) & (labels[place] != area.label)
            labels[place][mask] = area.label
            owners[place][mask] = index
            masks.append((index, place, mask))
    labels[contested] = 0
    return Coverage(labels, owners, masks, contested)


def count_pixels(areas: Sequence[LabelledArea], image: Window) -> dict[int, int]:
    """Counts, by label: the pixels on the image that areas of only that label cover."""
    counts: Counter[int] = Counter()
    for job in by_tile(areas, image.tiles(1024, 1024)):
        labels = cover(*job).labels
        counts.update(dict(zip(*(part.tolist() for part in np.unique(labels[labels > 0], return_counts=True)))))
    return counts
