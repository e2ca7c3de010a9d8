"""Several rasters of one place, each described on its own, on the same cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..documents import number_array
from ..edges import edge_scale
from ..potts import DISTANCES, Guide
from . import constants
from .measurements import Measurement, Plain, Speckled
from .superpixels import CELL
from .surroundings import Surroundings


def _prior_scales(guides: Sequence[np.ndarray]) -> tuple[float, ...]:
    """Measures the edge scale at each of the prior's distances.

    Among small fields most distant neighbours lie across an edge. So a scale, which is a squared difference, may only
    grow as on a steady slope: fourfold for twice the distance.
    """
    scales: dict[int, float] = {}
    for distance in sorted(set(DISTANCES)):
        measured = edge_scale(guides, distance, typical=constants.PRIOR_EDGE_QUANTILE)
        scales[distance] = min(measured, 4 * scales.get(distance // 2, np.inf))
    return tuple(scales[distance] for distance in DISTANCES)


class Kind(NamedTuple):
    """What a raster holds: that many planes of a matrix, or that many plain bands."""

    planes: int
    is_radar: bool

    @property
    def measurement(self) -> type[Measurement]:
        return Speckled if self.is_radar else Plain


@dataclass(frozen=True)
class View:
    """The measured scales of one raster, and its weight. A raster of weight 0 is not used."""

    surroundings: Surroundings
    prior_scales: tuple[float, ...]
    weight: float = 1.0

    @classmethod
    def measure(cls, kind: Kind, images: Sequence[np.ndarray]) -> tuple[View, list[np.ndarray]]:
        """Measures the scales on samples of a raster, and also gives their descriptions."""
        images = [np.pad(i, [(0, 0), *((0, -n % CELL) for n in i.shape[1:])], constant_values=np.nan) for i in images]
        measurement = kind.measurement.measure(images)
        for image in images:
            measurement.standardise(image)
        surroundings, described = Surroundings.measure(measurement, images)
        scales = _prior_scales([each[kind.planes : 2 * kind.planes] for each in described])
        return cls(surroundings, tuple(max(scale, measurement.least_edge) for scale in scales)), described

    @property
    def measurement(self) -> Measurement:
        return self.surroundings.measurement

    def to_document(self) -> dict[str, Any]:
        return {**self.surroundings.to_document(), "prior_scales": self.prior_scales, "weight": self.weight}

    @classmethod
    def from_document(cls, document: dict[str, Any], kind: Kind) -> View:
        scales = number_array(document, "prior_scales", len(DISTANCES))
        weight = float(number_array(document, "weight"))
        if (scales <= 0).any() or not 0 <= weight <= 1:
            raise ValueError("its prior scales or weights are out of range")
        measurement = kind.measurement.from_document(document, kind.planes)
        return cls(Surroundings.from_document(document, measurement), tuple(scales.tolist()), weight)


class Placed(NamedTuple):
    """A view's rows among the pixels' planes, and among those of the description."""

    view: View
    planes: slice
    means: slice
    features: slice


@dataclass(frozen=True)
class Views:
    """The views of all rasters, with the scene first. Their planes are stacked, and so are their descriptions."""

    each: tuple[View, ...]

    def __iter__(self) -> Iterator[Placed]:
        plane = row = 0
        for view in self.each:
            planes = view.measurement.planes
            features = view.surroundings.feature_count
            rows = slice(row, row + planes), slice(row + planes, row + planes + features)
            yield Placed(view, slice(plane, plane + planes), *rows)
            plane = plane + planes
            row = row + planes + features

    @property
    def active(self) -> list[Placed]:
        return [placed for placed in self if placed.view.weight]

    @property
    def needed(self) -> list[int]:
        """The positions of those that are read. The scene always is, since it says where there is data."""
        return [index for index, view in enumerate(self.each) if view.weight or not index]

    def only(self, positions: Sequence[int]) -> Views:
        return Views(tuple(self.each[position] for position in positions))

    def weighed(self, weights: Sequence[float]) -> Views:
        return Views(tuple(replace(view, weight=weight) for view, weight in zip(self.each, weights)))

    @property
    def planes(self) -> int:
        return list(self)[-1].planes.stop

    @property
    def rows(self) -> int:
        return list(self)[-1].features.stop

    def means(self, description: np.ndarray) -> np.ndarray:
        return np.concatenate([description[placed.means] for placed in self])

    def vectors(self, description: np.ndarray) -> np.ndarray:
        """The features of the rasters that are used."""
        parts = [description[placed.features] for placed in self.active]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    @property
    def owners(self) -> np.ndarray:
        """For each row of `vectors`, its view's position in `active`."""
        return np.repeat(np.arange(len(self.active)), [each.view.surroundings.feature_count for each in self.active])

    @property
    def is_slope(self) -> np.ndarray:
        """Whether each row of `vectors` is a slope."""
        described = (placed.view.surroundings for placed in self.active)
        return np.concatenate([np.arange(s.feature_count) >= s.feature_count - s.slope_count for s in described])

    @property
    def is_own(self) -> np.ndarray:
        """Whether each row of `vectors` describes the cell's own mean, and not its texture or surroundings."""
        return np.concatenate([np.arange(v.surroundings.feature_count) < v.measurement.planes for v, *_ in self.active])

    def terms(self, description: np.ndarray) -> np.ndarray:
        """The weights that give a pixel's log-likelihood in each cell, summed over the views."""
        terms = np.zeros((self.planes + 1, *description.shape[1:]), np.float32)
        for view, planes, means, _ in self.active:
            own = view.measurement.terms(description[means]) * np.float32(view.weight)
            terms[planes] = own[:-1]
            terms[-1] += own[-1]
        return terms

    def guides(self, description: np.ndarray) -> list[Guide]:
        return [
            Guide(description[features][: view.measurement.planes], np.divide(view.prior_scales, view.weight**0.5))
            for view, _, _, features in self.active
        ]


@dataclass(frozen=True)
class Survey:
    """The views, and the descriptions of sample windows. It needs no classes."""

    views: Views
    descriptions: tuple[np.ndarray, ...]  # of each sample

    @classmethod
    def of(cls, kinds: Sequence[Kind], images: Sequence[np.ndarray]) -> Survey:
        ends = np.cumsum([kind.planes for kind in kinds])
        found = [View.measure(kind, [i[end - kind.planes : end] for i in images]) for kind, end in zip(kinds, ends)]
        views, descriptions = zip(*found)
        return cls(Views(views), tuple(map(np.concatenate, zip(*descriptions))))

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self.descriptions)

    def of_scene(self) -> Survey:
        """The survey without the extra rasters."""
        views = self.views.only([0])
        return Survey(views, tuple(each[: views.rows] for each in self.descriptions))

    def cells(self, most: int, seed: int) -> np.ndarray:
        """The descriptions of random cells, in random order."""
        cells = np.concatenate([each[:, ~np.isnan(each).any(axis=0)] for each in self.descriptions], axis=1)
        return cells[:, np.random.default_rng(seed).permutation(cells.shape[1])[:most]]
