import numpy as np
import pytest
from scipy import ndimage, stats
from scipy.special import softmax

from made_matrices import planes_of, random_matrices, speckle
from polsar_toolbox.core.classifiers.contextual import superpixels
from polsar_toolbox.core.classifiers.contextual.discriminants import Discriminants, RidgeSettings, TrainingSet
from polsar_toolbox.core.classifiers.contextual.measurements import Plain
from polsar_toolbox.core.classifiers.contextual.pixel_labels import majority
from polsar_toolbox.core.classifiers.contextual.self_training import self_trained
from polsar_toolbox.core.classifiers.contextual.superpixels import (
    NEIGHBOURS,
    as_image,
    by_cell,
    memberships,
    wishart_terms,
)
from polsar_toolbox.core.classifiers.edges import edge_weights
from polsar_toolbox.core.polarimetry.matrices import to_matrices
from polsar_toolbox.core.simulation.landscape import MEANS


def distances(means, pixels):
    """With the loading of each power."""
    loaded = means + 3e-3 * np.trace(means, axis1=-2, axis2=-1)[..., None, None] * np.eye(means.shape[-1])
    return np.trace(np.linalg.solve(loaded, pixels), axis1=-2, axis2=-1).real + np.linalg.slogdet(loaded)[1]


@pytest.mark.parametrize("size", [2, 3])
def test_the_terms_give_the_wishart_distance(executor, size):
    means, pixels = (random_matrices(200, size=size, looks=6, seed=seed) for seed in (0, 5))
    terms = wishart_terms(planes_of(means))
    np.testing.assert_allclose((terms[:-1] * planes_of(pixels)).sum(axis=0) + terms[-1], distances(means, pixels), 1e-3)


def test_a_mean_with_a_negative_eigenvalue_gives_a_positive_definite_weight(executor):
    terms = wishart_terms(planes_of([[[1, 1.2, 0], [1.2, 1, 0.3j], [0, -0.3j, -0.01]]]))
    halved = terms[:-1] * np.array([1, 0.5, 0.5, 0.5, 0.5, 1, 0.5, 0.5, 1])[:, None]
    assert np.isfinite(terms).all() and np.linalg.eigvalsh(to_matrices(halved)).min() > 0


def test_shares_agree_with_their_definition(executor):
    image, means = random_matrices(9, 12, seed=1), random_matrices(3, 4, looks=9, seed=3)
    ((_, shares),) = memberships(by_cell(planes_of(image)), -2 * wishart_terms(planes_of(means)))
    some = superpixels.shares_in(
        by_cell(planes_of(image)), -2 * wishart_terms(planes_of(means)), *np.array([[1, 2], [2, 0]])
    )
    np.testing.assert_allclose(some, shares[:, :, [1, 2], [2, 0]], atol=1e-5)
    row, column = 5, 6
    away = [(row - (3 * (1 + down) + 1)) ** 2 + (column - (3 * (2 + right) + 1)) ** 2 for down, right in NEIGHBOURS]
    scores = -2 * distances(means[:, 1:].reshape(9, 3, 3), image[row, column][None]) - np.divide(away, 2 * 2.6**2)
    np.testing.assert_allclose([as_image(share)[row, column] for share in shares], softmax(scores), atol=1e-4)


def test_superpixels_keep_the_total_and_find_a_road_between_their_rows(executor, monkeypatch):
    monkeypatch.setattr(superpixels, "_CELLS_AT_ONCE", 70)
    cover = np.full((30, 90), 5)
    cover[14:17] = 1
    image = speckle(MEANS[cover], 30, 90)
    image[:, :2, :7] = np.nan
    means, counts = superpixels.superpixels(by_cell(image), 4.0)
    np.testing.assert_allclose(
        np.nansum(means * counts, axis=(1, 2)), np.nansum(image, axis=(1, 2)), rtol=1e-3, atol=0.01
    )
    plain = image[8, 15:18].mean()
    assert np.nanmedian(means[8, 5]) == pytest.approx(MEANS[1, 2, 2].real, rel=0.3) and plain > 20 * MEANS[1, 2, 2].real


@pytest.mark.parametrize("looks", [1, 2, 4])
def test_the_looks_are_about_right(looks):
    assert superpixels.pixel_looks([speckle(MEANS[5], 90, 90, looks)]) == pytest.approx(looks, rel=0.3)


@pytest.mark.parametrize("window", [1, 3, 5])
def test_the_majority(window):
    def most_frequent(values):
        counts, own = np.bincount(values.astype(int), minlength=5), int(values[len(values) // 2])
        counts[0] = 0
        return own if own == 0 or counts[own] == counts.max() else counts.argmax()

    labels = np.random.default_rng(0).integers(0, 5, (20, 30)).astype(np.uint16)
    expected = ndimage.generic_filter(labels, most_frequent, window, mode="constant")
    assert (majority(np.pad(labels, window // 2), window) == expected).all()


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
    gram, cross = (np.exp(-np.square(each[:, None] - points).sum(axis=2)) for each in (points, others))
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


def test_the_terms_of_plain_bands_give_gaussian_log_likelihoods():
    means, pixel = np.random.default_rng(0).normal(size=(2, 1, 5)).astype("f4"), np.array([0.3, -1.0])
    terms = Plain((0, 0), (0, 0), (1, 1), (0.5, 2.0)).terms(means)[:, 0]
    expected = stats.norm.logpdf(pixel, means[:, 0].T, np.sqrt([0.5, 2])).sum(axis=1)
    np.testing.assert_allclose(softmax(np.append(pixel, 1) @ terms), softmax(expected), rtol=1e-5)


def test_a_band_with_a_long_tail_counts_by_its_logarithm():
    logarithms = np.random.default_rng(0).normal(0, 1.2, (1, 60, 60))
    for band in (np.exp(logarithms), 500 + 30 * logarithms):
        image = band.astype("f4")
        Plain.measure([image]).standardise(image)
        assert np.corrcoef(image.ravel(), logarithms.ravel())[0, 1] > 0.99 and image.std() == pytest.approx(1, abs=0.01)


def test_an_edge_in_any_guide_breaks_the_bond():
    flat, step = np.zeros((1, 3, 4), "f4"), np.tile(np.float32([0, 0, 5, 5]), (1, 3, 1))
    assert edge_weights([flat, step], 1, [1, 1])[0][1, :3].tolist() == [1, 0, 1]


def test_the_unlabelled_cells_show_along_which_feature_fields_of_a_class_differ():
    random, labels = np.random.default_rng(0), np.repeat([0, 1], 50)
    unlabelled = random.normal([np.arange(2000) % 2 * 6, np.zeros(2000)], [[0.1], [1.5]]).astype("f4")
    training_set = TrainingSet(random.normal([6 * labels, 0 * labels], 0.1), labels, np.full(100, 20.0))
    projection = self_trained(training_set, unlabelled, np.full(2, 0.02), np.full(2, 0.9), 0).projection
    assert abs(projection[0, 0] / projection[1, 1]) > 5
