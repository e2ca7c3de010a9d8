import numpy as np
import pytest

from made_matrices import complex_noise, planes_of, random_matrices, speckle
from polsar_toolbox.core.classes.accuracy import confusion
from polsar_toolbox.core.classifiers.decision import decision
from polsar_toolbox.core.classifiers.training import Samples, area_folds
from polsar_toolbox.core.classifiers.wishart.clustering import Stopping, wishart_kmeans
from polsar_toolbox.core.classifiers.wishart.distance import Distances, class_sums
from polsar_toolbox.core.classifiers.wishart.supervised import WishartClassifier
from polsar_toolbox.core.matrices import to_matrices
from polsar_toolbox.core.streaming import ArrayBlocks

MEANS = [np.diag([1, 0.1, 0.02]), np.diag([0.3, 2, 0.1]), np.diag([4, 3, 3.0])]


def samples_of(means, pixels=400, looks=4):
    features = np.concatenate([speckle(mean, 1, pixels, looks, seed)[:, 0] for seed, mean in enumerate(means)], axis=1)
    labels = np.repeat(np.arange(len(means)) + 1, pixels)
    return Samples(features, labels, np.arange(len(labels)) // 100)


@pytest.mark.parametrize("size", [2, 3])
def test_distances_agree_with_linalg(executor, size):
    centres, pixels = random_matrices(5, size=size), planes_of(random_matrices(700, size=size, seed=5))
    traces = np.einsum("kij,nji->kn", np.linalg.inv(centres), to_matrices(pixels)).real
    expected = np.log(np.linalg.det(centres).real)[:, None] + traces
    distances = Distances.to(planes_of(centres).T.astype(float))
    np.testing.assert_allclose(distances.of(pixels), expected, rtol=1e-3)
    pixels[:, 0] = np.nan
    labels = distances.nearest(pixels)
    assert labels[0] == 0 and (labels[1:] == expected.argmin(axis=0)[1:] + 1).all()
    np.testing.assert_allclose(class_sums(pixels, labels, 5)[2, :-1], pixels[:, labels == 3].sum(axis=1, dtype=float))


def test_the_single_look_rule_is_the_gaussian_one(executor):
    classifier, k = WishartClassifier.fit(samples_of(MEANS, looks=1)), complex_noise(300, 3)
    densities = [
        np.exp(-np.einsum("ni,ij,nj->n", k.conj(), np.linalg.inv(centre), k).real) / np.linalg.det(centre).real
        for centre in to_matrices(classifier.centres.T)
    ]
    assert (classifier.label(planes_of(k[:, :, None] * k[:, None].conj())) == np.argmax(densities, axis=0) + 1).all()
    assert classifier.looks == pytest.approx(1, rel=0.1)


def test_priors_and_confidence_in_closed_form(executor):
    # For Σ = I and 2I and T = tI, the log-odds of the first are L (3 ln 2 - 1.5 t) + ln(P₁/P₂).
    classifier = WishartClassifier(planes_of([np.eye(3), 2 * np.eye(3)]).T.astype(float), np.array([0.9, 0.1]), 4.0)
    t = np.linspace(0.5, 3, 40)
    odds = 4 * (3 * np.log(2) - 1.5 * t) + np.log(9)
    labels, confidence = decision(classifier, confidence=True)(planes_of(t[None, :, None, None] * np.eye(3)))[:, 0]
    assert (labels == np.where(odds > 0, 1, 2)).all()
    np.testing.assert_allclose(confidence, 1 / (1 + np.exp(-abs(odds))), rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-8, 1, 1e9])
def test_the_reject_rule_does_not_depend_on_scale(executor, scale):
    samples = samples_of([scale * mean for mean in MEANS])
    classifier = WishartClassifier.fit(samples, reject=3)
    assert 0 < (classifier.label(samples.features) == 4).mean() < 0.02
    assert classifier.label(planes_of([100 * scale * np.eye(3)])) == 4


def test_kmeans_finds_separate_classes_and_numbers_them_by_power(executor):
    samples = samples_of(MEANS, looks=30)
    clusters = wishart_kmeans(ArrayBlocks(samples.features[:, None]), 3, Stopping())
    assert (clusters.label(samples.features) == samples.labels).all()


def test_folds_hold_out_whole_areas_and_never_a_whole_class():
    samples = Samples(np.zeros((1, 7)), np.array([1, 1, 1, 1, 2, 2, 1]), np.array([0, 0, 1, 1, 2, 2, 3]))
    folds = area_folds(samples, 5)
    assert folds[0] == folds[1] != folds[2] == folds[3] != folds[6] and (folds[4:6] == -1).all()


def test_accuracy_measures_in_closed_form():
    reference = np.repeat([1, 1, 2, 2, 0, 1], [20, 5, 10, 15, 7, 3])
    result = confusion(reference, np.repeat([1, 2, 1, 2, 1, 0], [20, 5, 10, 15, 7, 3]))
    assert (result.overall, result.kappa, result.unmapped) == pytest.approx((0.7, 0.4, 3))
    np.testing.assert_allclose([result.producers, result.users], [[0.8, 0.6], [2 / 3, 0.75]])
    assert confusion(np.array([1, 1, 2, 2, 2]), np.array([9, 8, 7, 7, 9]), match=True).overall == 0.8
