"""Made matrices and speckle. Needs neither QGIS nor GDAL, like the tests of `core`."""

import numpy as np

from polsar_toolbox.core.matrices import to_planes

PAULI_FROM_LEXICOGRAPHIC = np.array([[1, 0, 1], [1, 0, -1], [0, 2**0.5, 0]]) / 2**0.5


def complex_noise(*shape, seed=0):
    random = np.random.default_rng(seed)
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / 2**0.5


def random_matrices(*shape, size=3, looks=5, seed=0):
    """Positive definite, each with a covariance of its own."""
    vectors = complex_noise(*shape, size, size, seed=seed) @ complex_noise(*shape, size, looks, seed=seed + 1)
    return vectors @ vectors.conj().swapaxes(-1, -2) / looks


def speckle(mean, rows, columns, looks=4, seed=0):
    """Wishart samples as planes, made from Gaussian vectors and not by the product's simulator."""
    vectors = np.linalg.cholesky(mean) @ complex_noise(rows, columns, np.shape(mean)[-1], looks, seed=seed)
    return planes_of(vectors @ vectors.conj().swapaxes(-1, -2) / looks)


def planes_of(matrices):
    return to_planes(np.asarray(matrices, complex)).astype(np.float32)


def rotation(degrees):
    cos, sin = np.cos(np.radians(2 * degrees)), np.sin(np.radians(2 * degrees))
    return np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])


def rotated(matrices, degrees):
    return rotation(degrees) @ matrices @ rotation(degrees).T
