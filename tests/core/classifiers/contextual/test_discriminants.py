"""The discriminants, with all features and with gaps."""

import numpy as np
import pytest
from scipy.special import softmax

from polsar_toolbox.core.classifiers.contextual.confidence import ConfidenceCurve, probability_of
from polsar_toolbox.core.classifiers.contextual.discriminants import Discriminants, RidgeSettings, TrainingSet
from polsar_toolbox.core.classifiers.contextual.gaps import by_gaps, filled
from polsar_toolbox.core.classifiers.contextual.self_training import self_trained


def test_with_every_sample_a_landmark_the_machine_is_kernel_ridge_regression(executor):
    random = np.random.default_rng(0)
    labels = np.repeat([0, 1, 2], 20)
    vectors, unseen = random.normal(labels, 0.8, (4, 60)), random.normal(1, 1, (4, 30))
    discriminants = Discriminants.fit(
        TrainingSet(vectors, labels, np.ones(60)), 0.02 * np.eye(4), RidgeSettings(60, 0.2, 0.02, 3.0), 0
    )
    points, others = (
        (discriminants.projection @ (each - discriminants.origin[:, None])).T for each in (vectors, unseen)
    )
    gram, cross = ((1 + np.square(each[:, None] - points).sum(axis=2) / 2) ** -2 for each in (points, others))
    regressed = cross @ np.linalg.solve(gram @ (gram + 0.02 * np.eye(60)) + 1e-4 * np.eye(60), gram @ np.eye(3)[labels])
    means = np.array([vectors[:, labels == label].mean(axis=1) for label in range(3)])
    within, offsets = np.cov(vectors - means[labels].T, bias=True) + 0.02 * np.eye(4), unseen.T[:, None] - means
    squared = np.einsum("uki,ij,ukj->ku", offsets, np.linalg.inv(within), offsets)
    linear, kernel = discriminants.probabilities(unseen)
    np.testing.assert_allclose(linear, softmax(-squared / 6, axis=0), atol=1e-4)
    np.testing.assert_allclose(kernel, softmax(3 * regressed.T, axis=0), atol=2e-3)


def test_a_raster_s_relevance_scales_its_squared_distances():
    vectors, labels = np.array([[0.0, 1], [0, 1]]), np.arange(2)
    training_set = TrainingSet(vectors, labels, np.ones(2), np.arange(2), np.array([1, 0.1]))
    projection = Discriminants.fit(training_set, np.eye(2), RidgeSettings(2, 0.2, 0.02, 3.0), 0).projection
    assert (projection[1, 1] / projection[0, 0]) ** 2 == pytest.approx(0.1)


def test_the_unlabelled_cells_show_along_which_feature_fields_of_a_class_differ():
    random, labels = np.random.default_rng(0), np.repeat([0, 1], 50)
    unlabelled = random.normal([np.arange(2000) % 2 * 6, np.zeros(2000)], [[0.1], [1.5]]).astype("f4")
    training_set = TrainingSet(random.normal([6 * labels, 0 * labels], 0.1), labels, np.full(100, 20.0))
    projection = self_trained(training_set, unlabelled, np.full(2, 0.02), np.full(2, 0.9), 0).projection
    assert abs(projection[0, 0] / projection[1, 1]) > 4


@pytest.mark.parametrize("size", [5, 40])
def test_in_a_gap_the_discriminant_is_that_of_the_other_features(executor, size):
    """Of 40 features only 32 directions are kept, and those hold the classes' means."""
    random = np.random.default_rng(0)
    labels = np.repeat([0, 1, 2], 200)
    mixing = np.eye(size) + random.normal(0, 0.2, (size, size))
    vectors = mixing @ (random.normal(0, 1, (size, 600)) + 2 * np.eye(size, 3)[:, labels])
    discriminants = Discriminants.fit(
        TrainingSet(vectors, labels, np.ones(600)), np.zeros((size, size)), RidgeSettings(60, 0.2, 0.02, 3.0), 0
    )
    means = np.array([vectors[:, labels == label].mean(axis=1) for label in range(3)])
    within = np.cov(vectors - means[labels].T, bias=True)

    def expected(known):
        offsets = (vectors.T[:, None] - means)[..., known]
        return softmax(
            -np.einsum("uki,ij,ukj->ku", offsets, np.linalg.inv(within[np.ix_(known, known)]), offsets) / 6, 0
        )

    is_missing = np.isin(np.arange(size), (1, 4))
    linear, regressed = discriminants.in_gap(np.where(is_missing[:, None], np.nan, vectors).astype("f4"), is_missing)
    np.testing.assert_allclose(linear, expected(~is_missing), atol=2e-3)
    np.testing.assert_allclose(discriminants.probabilities(vectors)[0], expected(np.ones(size, bool)), atol=2e-3)
    assert (regressed.argmax(axis=0) == labels).mean() > 0.55 and len(discriminants.kept) == min(size, 32)


def test_pixels_are_grouped_by_the_rasters_that_they_lack():
    vectors = np.ones((3, 5))
    vectors[1:, [1, 4]] = vectors[:, 2] = np.nan
    found = [(missing.tolist(), pixels.tolist()) for missing, pixels in by_gaps(vectors, np.array([0, 1, 1]))]
    assert found == [([False] * 3, [0, 3]), ([False, True, True], [1, 4])]


def test_a_gap_is_filled_from_its_own_class_or_else_from_the_nearest_unlabelled_pixel():
    vectors = np.array([[0, 5, 0.1, 9, 9.1, 8, 0], [np.nan, 10, 20, np.nan, 30, 40, 50]])
    labels = np.array([1, 1, 2, 3, 2, 0, 0])
    assert filled(vectors, np.arange(2), labels)[1].tolist() == [10, 10, 20, 40, 30, 40, 50]


def test_an_outvoted_pixel_is_a_toss_up_but_no_surer_than_its_best_class():
    probabilities = np.array([[0.9, 0.9, 0.4], [0.05, 0.05, 0.25], [0.05, 0.05, 0.35]], "f4")
    np.testing.assert_allclose(probability_of(np.array([0, 1, 1]), probabilities), [0.9, 0.5, 0.4])


def test_the_mean_confidence_is_the_held_out_accuracy_with_what_the_prior_mends():
    probability = np.linspace(0.4, 0.99, 1000)
    curve = ConfidenceCurve(0.0, 0.8).through(probability, np.arange(1000) % 5 > 0, np.ones(1000))
    assert abs(curve.confidence(probability, 0 * probability).mean() - (1 - 0.2 * 0.75)) < 0.003
