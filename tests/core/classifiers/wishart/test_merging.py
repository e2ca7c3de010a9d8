import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from made_matrices import complex_noise, planes_of, random_matrices, speckle
from polsar_toolbox.core.classifiers.wishart.agglomerative import agglomerate, log_likelihood
from polsar_toolbox.core.classifiers.wishart.clustering import Stopping
from polsar_toolbox.core.classifiers.wishart.merging import bartlett, between_class, chernoff, wishart_test
from polsar_toolbox.core.matrices import to_matrices, to_planes
from polsar_toolbox.core.streaming import ArrayBlocks

SEPARATE = [(1, 0.1, 0.02), (0.5, 6, 0.3), (8, 5, 5), (0.05, 0.004, 0.001), (60, 3, 0.5), (0.2, 0.1, 0.1)]


def sums_of(matrices, count=1):
    return count * np.column_stack([to_planes(np.asarray(matrices, complex)).T, np.ones(len(matrices))])


def log_det(matrix):
    return np.linalg.slogdet(matrix)[1]


@pytest.mark.parametrize("size", [2, 3])
def test_distances_agree_with_their_definitions(size):
    a, b = random_matrices(2, size=size)

    def exponent(beta):
        return (
            log_det(beta * np.linalg.inv(a) + (1 - beta) * np.linalg.inv(b))
            + beta * log_det(a)
            + (1 - beta) * log_det(b)
        )

    expected = -minimize_scalar(lambda beta: -exponent(beta), bounds=(0, 1), method="bounded").fun
    basis = complex_noise(size, size)
    for first, second in (
        (a, b),
        (b, a),
        (1e-8 * a, 1e-8 * b),
        (basis @ a @ basis.conj().T, basis @ b @ basis.conj().T),
    ):
        assert chernoff(sums_of([first], 7), sums_of([second], 900)) == pytest.approx(expected, rel=1e-6)
    assert chernoff(sums_of([a]), sums_of([a])) == pytest.approx(0, abs=1e-12)
    assert bartlett(sums_of([a]), sums_of([b])) == pytest.approx(
        2 * log_det(a + b) - log_det(a) - log_det(b) - 2 * size * np.log(2)
    )
    assert wishart_test(sums_of([a], 3), sums_of([b], 5)) == pytest.approx(
        8 * log_det((3 * a + 5 * b) / 8) - 3 * log_det(a) - 5 * log_det(b)
    )
    assert between_class(sums_of([a], 3), sums_of([b], 5)) == pytest.approx(
        (log_det(a) + log_det(b) + np.trace(np.linalg.solve(a, b) + np.linalg.solve(b, a)).real) / 2
    )


def test_chernoff_of_a_scaled_matrix_in_closed_form():
    a, c = random_matrices(1), 9.0
    beta = 1 / np.log(c) - 1 / (c - 1)
    assert chernoff(sums_of(a), sums_of(c * a)) == pytest.approx(
        3 * (np.log(beta + (1 - beta) / c) + (1 - beta) * np.log(c))
    )


def test_the_log_likelihood_survives_many_looks():
    centres, pixels = 1e-8 * random_matrices(2), planes_of(1e-8 * random_matrices(50, seed=4))
    distances = log_det(centres)[:, None] + np.einsum("kij,nji->kn", np.linalg.inv(centres), to_matrices(pixels)).real
    expected = logsumexp(-500 * distances, axis=0, b=np.array([[0.25], [0.75]])).mean()
    assert log_likelihood(pixels, 500, sums_of(centres) * [[1], [3]]) == pytest.approx(expected)


def scene_of(diagonals, pixels, size=3):
    parts = [speckle(np.diag(d[:size]), 1, n, 16, seed) for seed, (d, n) in enumerate(zip(diagonals, pixels))]
    return np.concatenate(parts, axis=2), np.repeat(np.arange(len(parts)), pixels[: len(parts)])


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("distance", [chernoff, wishart_test, bartlett])
@pytest.mark.parametrize("classes", [1, 2, 3, 6])
def test_separate_classes_give_their_number(classes, distance, size):
    planes, truth = scene_of(SEPARATE[:classes], [2000, 3000, 1000, 2500, 1500, 2000], size)
    result = agglomerate(ArrayBlocks(planes), distance, 16, 0, Stopping())
    labels = result.label(planes)
    assert len(result.clusters.values) == classes
    assert sum(np.bincount(truth[labels == value]).max() for value in result.clusters.values) > 0.98 * len(truth)


@pytest.mark.parametrize("classes", [0, 4])
def test_a_class_of_two_in_a_thousand_survives_chernoff_merging(classes):
    planes, truth = scene_of([SEPARATE[i] for i in (0, 2, 3, 1)], [10_000, 10_000, 10_000, 60])
    labels = agglomerate(ArrayBlocks(planes), chernoff, 16, classes, Stopping()).label(planes)
    assert ((labels == np.median(labels[truth == 3])) != (truth == 3)).sum() < 6
