"""Series of dates, made without the product's simulator."""

import itertools

import numpy as np
from scipy import ndimage

from made_matrices import complex_noise, planes_of

GROUND = np.array([[0.06, 0.01 + 0.005j, 0], [0.01 - 0.005j, 0.02, 0], [0, 0, 0.01]])
OTHER_KIND = np.array([[0.015, 0, 0], [0, 0.07, 0.004j], [0, -0.004j, 0.005]])  # of the same span
PATCHES = {"brighter": np.s_[10:34, 10:40], "darker": np.s_[10:34, 56:86], "kind": np.s_[50:74, 10:40]}
PLANES = {"T3": range(9), "C2": [0, 1, 2, 5], "I2": [0, 5], "I1": [0]}

_count = itertools.count()


def speckled(means, looks=4, seed=0, response=(1,)):
    """From means (rows, columns, 3, 3). The `response` spreads each scatterer over its neighbours."""
    noise = complex_noise(*means.shape[:-1], looks, seed=seed)
    for axis in (0, 1):
        noise = ndimage.convolve1d(noise, np.divide(response, np.linalg.norm(response)), axis, mode="wrap")
    vectors = np.linalg.cholesky(means) @ noise
    return planes_of(vectors @ vectors.conj().swapaxes(-1, -2) / looks)


def ground(rows=96, columns=96, *changed):
    means = np.tile(GROUND, (rows, columns, 1, 1))
    for name in changed:
        means[PATCHES[name]] = {"brighter": 5 * GROUND, "darker": GROUND / 8, "kind": OTHER_KIND}[name]
    return means


def fields(rows=160, columns=160, seed=0):
    """Of 16 x 20 pixels, over 15 dB."""
    gains = 10 ** np.random.default_rng(seed).uniform(-0.75, 0.75, (rows // 16 + 1, columns // 20 + 1))
    return ground(rows, columns) * np.kron(gains, np.ones((16, 20)))[:rows, :columns, None, None]


def four_dates():
    """One patch brightens on date 2, and is back on date 4; another darkens on date 3; a third changes in kind on 4."""
    changed = [(), ("brighter",), ("brighter", "darker"), ("darker", "kind")]
    return [speckled(ground(96, 96, *names), seed=seed) for seed, names in enumerate(changed)]


def written(folder, dates, kind="T3", names=None, **place):
    from helpers import write_raster  # here, so that the tests of core need no GDAL

    folder = folder / f"series{next(_count)}"
    folder.mkdir()
    names = names or [f"scene_{chr(97 + index % 26) * (1 + index // 26)}" for index in range(len(dates))]
    return [
        write_raster(
            folder / f"{name}.tif",
            planes[list(PLANES[kind])] if len(planes) == 9 and kind in PLANES else planes,
            kind,
            **place,
        )
        for name, planes in zip(names, dates)
    ]


def kappa(found, truth):
    chance = found.mean() * truth.mean() + (1 - found.mean()) * (1 - truth.mean())
    return ((found == truth).mean() - chance) / (1 - chance)
