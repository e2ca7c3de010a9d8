"""Grows a region from a seed pixel by Wishart distance."""

from __future__ import annotations

import numpy as np

from ..errors import PolsarError
from ..kernels.formula import flat
from ..matrices import DIAGONAL
from .wishart import Distances


def grow(planes: np.ndarray, seed: tuple[int, int], tolerance: float) -> np.ndarray:
    """The pixels connected to the seed with tr(Σ⁻¹T) - ln|Σ⁻¹T| - q within the tolerance; holes are filled.

    Σ starts as the mean around the seed and is then the region's mean, so that one noisy pixel does not decide.
    """
    from scipy import ndimage

    valid = ~np.isnan(planes[0])
    if not valid[seed]:
        raise PolsarError("The point lies on no-data. Choose one on the scene's data.")
    pixels = flat(planes)[:, valid.ravel()]
    own = Distances.to(pixels.T.astype(np.float64)).offsets + len(DIAGONAL[len(planes)])
    start = np.zeros(valid.shape, bool)
    start[max(seed[0] - 1, 0) : seed[0] + 2, max(seed[1] - 1, 0) : seed[1] + 2] = True
    region = start = start & valid
    for _ in range(3):
        close = start.copy()
        close[valid] |= (
            Distances.to(planes[:, region].mean(axis=1, dtype=np.float64)[None]).of(pixels)[0] - own <= tolerance
        )
        # Opening cuts the thin bridges of speckle that would leak into the next field.
        parts, _ = ndimage.label(ndimage.binary_opening(close, np.ones((3, 3))) | start)
        region = parts == parts[seed]
    holes, _ = ndimage.label(ndimage.binary_fill_holes(region) & ~region)
    return region | ((holes > 0) & (np.bincount(holes.ravel())[holes] <= 50) & valid)
