"""Looks at a contextual map as its tiles pass: for ground unlike the training areas, and for classes that vanish."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.classes.legend import MapClass
from ...core.classes.table import listed
from ...core.tiles import Window
from ...rasters.grids.grid import Grid

_PICTURE_SIDE = 640
_NOTABLE_SHARE = 0.1  # of the map
_FEWEST_KEPT = 2 / 3  # of a class's own training pixels, which it keeps more easily than its others


def picture_step(grid: Grid) -> int:
    """The spacing in pixels of the sample in which ground unlike the training areas is sought."""
    return -(-max(grid.rows, grid.columns) // _PICTURE_SIDE)


class MapWatch:
    """`picture` is a sample of the map: 0 is no-data, 1 familiar ground and 2 unlike ground."""

    def __init__(
        self,
        grid: Grid,
        places: np.ndarray | None = None,
        labels: np.ndarray | None = None,
        classes: Sequence[MapClass] = (),
    ) -> None:
        """The training pixels lie at these rows and columns of the grid, or beside it, and have these labels."""
        self._step = picture_step(grid)
        self.picture = np.zeros((-(-grid.rows // self._step), -(-grid.columns // self._step)), np.uint8)
        self.mapped = 0
        self._places = np.zeros((2, 0), int) if places is None else places
        self._labels = np.zeros(0, int) if labels is None else labels
        self._found = np.zeros_like(self._labels)
        self._classes = classes

    @property
    def share(self) -> float:
        """The share of the sampled pixels that are unlike every training area."""
        return np.count_nonzero(self.picture == 2) / max(np.count_nonzero(self.picture), 1)

    def see(self, window: Window, planes: np.ndarray) -> None:
        labels, _, is_unlike = planes
        self.mapped += np.count_nonzero(labels)
        sampled = np.s_[-window.row % self._step :: self._step, -window.column % self._step :: self._step]
        part = (labels[sampled] > 0) + is_unlike[sampled]
        self.picture[-(-window.row // self._step) :, -(-window.column // self._step) :][
            : len(part), : part.shape[1]
        ] = part
        rows, columns = self._places - np.array(window[:2])[:, None]
        is_here = (rows >= 0) & (rows < window.rows) & (columns >= 0) & (columns < window.columns)
        self._found[is_here] = labels[rows[is_here], columns[is_here]]

    def warnings(self) -> Iterator[str]:
        if self.share >= _NOTABLE_SHARE:
            yield (
                f"{self.share:.0%} of the map is unlike every training area, and has a low confidence. The report "
                "shows where. Draw areas there, of a new class if need be."
            )
        size = len(self._classes) + 1
        seen = np.bincount(self._labels, self._found > 0, size)[1:]
        kept = np.bincount(self._labels, self._found == self._labels, size)[1:]
        lost = [
            f"{entry.name} ({1 - right / count:.0%})"
            for entry, count, right in zip(self._classes, seen, kept)
            if right < _FEWEST_KEPT * count
        ]
        if lost:
            yield (
                f"These classes may nearly vanish from the map, which gives many of their own training pixels to "
                f"other classes: {listed(lost)}. Draw more areas of them, set Priors to equal, or lower the smoothing."
            )
