"""The superpixels with which models of version 2 are applied."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from made_matrices import planes_of, random_matrices, speckle
from polsar_toolbox.core.classifiers.contextual.earlier import superpixels
from polsar_toolbox.core.classifiers.contextual.earlier.cell_features import View
from polsar_toolbox.core.classifiers.contextual.earlier.superpixels import (
    NEIGHBOURS,
    as_image,
    by_cell,
    memberships,
    unmixed,
    wishart_terms,
)
from polsar_toolbox.core.classifiers.contextual.measurements import Plain
from polsar_toolbox.core.classifiers.edges import edge_weights
from polsar_toolbox.core.matrices import to_matrices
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


def test_the_terms_of_plain_bands_give_gaussian_log_likelihoods():
    means, pixel = np.random.default_rng(0).normal(size=(2, 1, 5)).astype("f4"), np.array([0.3, -1.0])
    terms = View(Plain((0, 0), (0, 0), (1, 1), (0.5, 2.0)), 1, 0, (), (), 1).terms(means)[:, 0]
    expected = stats.norm.logpdf(pixel, means[:, 0].T, np.sqrt([0.5, 2])).sum(axis=1)
    np.testing.assert_allclose(softmax(np.append(pixel, 1) @ terms), softmax(expected), rtol=1e-5)


def test_an_edge_in_any_guide_breaks_the_bond():
    flat, step = np.zeros((1, 3, 4), "f4"), np.tile(np.float32([0, 0, 5, 5]), (1, 3, 1))
    assert edge_weights([flat, step], 1, [1, 1])[0][1, :3].tolist() == [1, 0, 1]


def test_a_road_loses_a_share_of_the_excess_around_it_and_the_fields_keep_their_power():
    means = np.full((2, 5, 4), 4, np.float32)
    means[:, 2], means[:, 0, 0] = [[1], [2.5]], np.nan
    expected = means.copy()
    expected[:, 2] = [[1 - 0.15 * 2], [2.5 - 0.15 * 1]]
    np.testing.assert_allclose(unmixed(means, 0.15), expected, 1e-6)


def test_a_very_dark_road_keeps_some_power():
    means = np.full((1, 3, 3), 1000, np.float32)
    means[0, 1] = 1
    np.testing.assert_allclose(unmixed(means, 0.15)[0, 1], 0.3, 1e-4)
