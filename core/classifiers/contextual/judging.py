"""Labels one tile of a scene: the interface of every contextual model, and the steps that today's take."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ...recycling import empty_planes
from ...tiles import Window
from .bonds import Bonds
from .description import Describer, Description
from .labelling import labels_of, majority, prior_halo
from .measurements import Measurement

_PIXELS_AT_ONCE = 2**14


class Ground(Protocol):
    """The scene and its extra rasters, as a classifier reads them."""

    @property
    def whole(self) -> Window: ...

    def read(self, window: Window) -> np.ndarray: ...

    def described(self, describer: Describer, window: Window, classes: int) -> Description: ...


class Tidying(NamedTuple):
    smoothing: float  # the strength of the prior
    window: int  # of the majority filter

    def around(self, tile: Window, ground: Ground) -> Window:
        """The pixels whose evidence reaches the tile."""
        return tile.grown(self.window // 2 + prior_halo(self.smoothing)).overlap(ground.whole) or tile


class TileClassifier(Protocol):
    """A contextual model of any version that takes extra rasters."""

    @property
    def weights(self) -> tuple[float, ...]:
        """Of the scene and of each extra raster."""

    @property
    def planes_held(self) -> int:
        """About how many planes of a tile are in memory at once."""

    def measurement(self, position: int) -> Measurement: ...

    def class_powers(self, channels: int, position: int = 0) -> np.ndarray: ...

    def judge(self, ground: Ground, tile: Window, tidying: Tidying, rows: range | None = None) -> np.ndarray:
        """Gives each pixel's label, its confidence and, if the model can tell, 1 where it is unlike every class.

        Given some `rows` of the scene, it may look for unlike ground only there and give no confidence.
        """


def planes_held(describer: Describer, classes: int = 0) -> int:
    return len(describer.owners) + max(2 * sum(kind.planes for kind in describer.kinds) + 40, 4 * classes + 20)


def of_each_pixel(function: Callable[[np.ndarray], np.ndarray], features: np.ndarray, planes: int) -> np.ndarray:
    """Applies a function of (features, pixels) that gives that many planes, to a few rows at a time."""
    _, rows, columns = features.shape
    found = empty_planes((planes, rows, columns))
    step = max(_PIXELS_AT_ONCE // columns, 1)
    for run in (slice(top, top + step) for top in range(0, rows, step)):
        found[:, run] = function(features[:, run].reshape(len(features), -1)).reshape(planes, -1, columns)
    return found


class Evidence(NamedTuple):
    """All that labelling needs of a description, whose features can then be freed."""

    probabilities: np.ndarray
    bonds: dict[int, Bonds]
    is_mapped: np.ndarray

    @classmethod
    def of(cls, evidence: Callable[[np.ndarray], np.ndarray], classes: int, description: Description) -> Evidence:
        probabilities = of_each_pixel(evidence, description.features, classes)
        return cls(probabilities, description.bonds, ~np.isnan(description.means[0]))

    def labels(self, tidying: Tidying) -> np.ndarray:
        labels = (labels_of(self.probabilities, self.bonds, tidying.smoothing) + 1) * self.is_mapped
        return majority(np.pad(labels, tidying.window // 2), tidying.window)
