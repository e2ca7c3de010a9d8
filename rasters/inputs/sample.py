"""A sample of a product's stored values. It is read once, and all that the values decide is decided from it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.cancelling import stop_if_cancelled
from ...core.fills import is_fill
from ...core.matrices import DIAGONAL
from ...core.tiles import Window
from ..files.servers import is_remote
from ..grids.grid import Grid
from ..images.bands import ArrayBand, decode_together, read_band
from ..readers.product import Product
from ..scenes.sources import probe_windows
from .assembly import assemble

_SIDE = 24
_ENOUGH = 500  # pixels
_FEWEST_VALUES = 30  # different ones, in an image with speckle
_LEAST_SPECKLE = 0.005  # the median step between neighbours, as a share of their value


@dataclass(frozen=True)
class Sample:
    values: dict[str, np.ndarray]  # of each band, at the pixels that have data in any
    has_speckle: bool = False
    windows: Sequence[Window] = ()
    repeats: float = 0.0  # the share of the pixels that equal their neighbour
    zeros: float = 0.0  # the share of zeros in the first band

    @classmethod
    def _at(cls, product: Product, windows: Sequence[Window]) -> Sample:
        stop_if_cancelled()
        read = [[read_band(band, window) for band in product.bands.values()] for window in windows]
        images = dict(zip(product.bands, map(np.array, zip(*read))))
        judged = [images[name] for name in product.powers or images]
        has_data = np.any([np.isfinite(image) & ~is_fill(image) for image in judged], axis=0)
        for mask in product.masks:
            has_data &= abs(np.array([read_band(mask, each) for each in windows])) > 0
        repeats = np.zeros_like(has_data)
        repeats[..., 1:] = np.all([image[..., 1:] == image[..., :-1] for image in judged], axis=0)
        # Any constant may be a fill, so it is left out of an image that has more than constants.
        varies = has_data & ~repeats
        first = next((image for image in judged if np.isfinite(image[varies]).any()), judged[0])
        with np.errstate(all="ignore"):
            steps = abs(np.diff(first) / first[..., 1:])[varies[..., 1:]]
        steps = steps[np.isfinite(steps)]
        has_speckle = (
            len(np.unique(first[varies][:2000])) > _FEWEST_VALUES and steps.size and np.median(steps) > _LEAST_SPECKLE
        )
        values = {name: image[varies if has_speckle else has_data] for name, image in images.items()}
        return cls(values, bool(has_speckle), windows, float(np.mean(repeats & has_data)), float(np.mean(first == 0)))

    @classmethod
    def of(cls, product: Product, counts: Iterable[int] = (), *, search: bool = False) -> Sample:
        """Tries ever more windows a side until it has enough. With `search`, it finds data however little there is.

        One window comes first where each costs a download, or the decoding of a whole stack.
        """
        decode_together(product.bands.values())
        for count in counts or ((1, 3, 12) if product.part or is_remote(product.path) else (2, 3, 12)):
            sample = cls._at(product, probe_windows(product.grid, _SIDE, count))
            if sample.size >= _ENOUGH and (sample.has_speckle or count > 2):
                break
        tiles = product.grid.whole.tiles(256, 2048) if search and not sample.size else []
        return next((found for tile in tiles if (found := cls._at(product, [tile])).size), sample)

    @property
    def size(self) -> int:
        return len(next(iter(self.values.values()), ()))

    def data_in(self, name: str) -> np.ndarray:
        """One band's values, without no-data and fills."""
        values = self.values[name]
        return values[np.isfinite(values) & ~is_fill(values)]

    def planes(self, product: Product) -> tuple[np.ndarray, np.ndarray]:
        """The scene's planes at the pixels that have them all, and the powers among those planes."""
        bands = {name: ArrayBand(self.values[name][None]) for name in product.bands}
        _, source = assemble(replace(product, bands=bands, grid=Grid(1, self.size)))
        planes = source.read(source.grid.whole)[:, 0]
        planes = planes[:, np.isfinite(planes).all(axis=0)]
        return planes, planes[list(DIAGONAL[len(planes)])]
