"""Several rasters of one place, each described on its own, on the same cells."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..documents import number_array
from .cell_prior import CellPrior, Guide
from .measurements import Measurement, Plain, Speckled
from .superpixels import CELL
from .surroundings import Surroundings


class Kind(NamedTuple):
    planes: int
    is_radar: bool

    @property
    def measurement(self) -> type[Measurement]:
        return Speckled if self.is_radar else Plain


@dataclass(frozen=True)
class View:
    """How one raster is seen. One of weight 0 has no say in a class."""

    surroundings: Surroundings
    prior_scales: tuple[float, ...]
    weight: float = 1.0

    @classmethod
    def measure(cls, kind: Kind, images: Sequence[np.ndarray]) -> tuple[View, list[np.ndarray]]:
        """On samples of a raster, whose descriptions it also gives."""
        images = [np.pad(i, [(0, 0), *((0, -n % CELL) for n in i.shape[1:])], constant_values=np.nan) for i in images]
        measurement = kind.measurement.measure(images)
        for image in images:
            measurement.standardise(image)
        surroundings, described = Surroundings.measure(measurement, images)
        scales = CellPrior.scales_of([each[kind.planes : 2 * kind.planes] for each in described])
        return cls(surroundings, tuple(max(scale, measurement.least_edge) for scale in scales)), described

    @property
    def measurement(self) -> Measurement:
        return self.surroundings.measurement

    def to_document(self) -> dict[str, Any]:
        return {**self.surroundings.to_document(), "prior_scales": self.prior_scales, "weight": self.weight}

    @classmethod
    def from_document(cls, document: dict[str, Any], kind: Kind) -> View:
        scales = number_array(document, "prior_scales", len(CellPrior.distances))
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
    """Their planes follow each other, and so do their descriptions. The first is the scene."""

    each: tuple[View, ...]

    def __iter__(self) -> Iterator[Placed]:
        plane = row = 0
        for view in self.each:
            planes, features = view.measurement.planes, view.surroundings.feature_count
            rows = slice(row, row + planes), slice(row + planes, row + planes + features)
            yield Placed(view, slice(plane, plane + planes), *rows)
            plane, row = plane + planes, row + planes + features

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
        """The features that have a say."""
        parts = [description[placed.features] for placed in self.active]
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    @property
    def owners(self) -> np.ndarray:
        """For each row of `vectors`, its view's position in `active`."""
        return np.repeat(np.arange(len(self.active)), [each.view.surroundings.feature_count for each in self.active])

    @property
    def is_slope(self) -> np.ndarray:
        """For each row of `vectors`."""
        described = (placed.view.surroundings for placed in self.active)
        return np.concatenate([np.arange(s.feature_count) >= s.feature_count - s.slope_count for s in described])

    @property
    def is_own(self) -> np.ndarray:
        """For each row of `vectors`: whether it is one of the guide's, which hold all of a cell's own mean."""
        return np.concatenate([np.arange(v.surroundings.feature_count) < v.measurement.planes for v, *_ in self.active])

    def terms(self, description: np.ndarray) -> np.ndarray:
        """For `superpixels.shares_in`: the views' log-likelihoods add up."""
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
    """What samples of the rasters say, before any class is known."""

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
        """Without the extra rasters."""
        views = self.views.only([0])
        return Survey(views, tuple(each[: views.rows] for each in self.descriptions))

    def cells(self, most: int, seed: int) -> np.ndarray:
        """The descriptions of random cells, in random order."""
        cells = np.concatenate([each[:, ~np.isnan(each).any(axis=0)] for each in self.descriptions], axis=1)
        return cells[:, np.random.default_rng(seed).permutation(cells.shape[1])[:most]]
