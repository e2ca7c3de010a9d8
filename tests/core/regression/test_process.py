import numpy as np
import pytest
from scipy.stats import multivariate_normal

from polsar_toolbox.core.regression import process
from polsar_toolbox.core.regression.regressor import Margin
from polsar_toolbox.core.regression.validation import spatial_folds


def test_with_every_plot_a_landmark_it_is_the_textbook_gaussian_process():
    generator = np.random.default_rng(0)
    points = generator.normal(size=(3, 40))
    targets = np.sin(points[0]) + 0.2 * generator.normal(size=40)
    squares = 0.2 * np.square(points[:, :, None] - points[:, None]).sum(axis=0)
    kernel = np.exp(-squares)

    def cost(noise):
        covariance = kernel + noise * np.eye(40)
        return -2 * multivariate_normal.logpdf(
            targets, cov=covariance * (targets @ np.linalg.solve(covariance, targets)) / 40
        )

    noise = min(process._NOISES, key=cost)
    found, coefficients = process._solved(squares, np.arange(40), targets)
    assert found == pytest.approx(cost(noise) - 40 * (1 + np.log(2 * np.pi / 40)), abs=0.01)
    np.testing.assert_allclose(
        kernel @ coefficients, kernel @ np.linalg.solve(kernel + noise * np.eye(40), targets), atol=1e-3
    )


def test_the_margin_follows_errors_that_grow():
    generator = np.random.default_rng(0)
    fitted = generator.uniform(0, 10, 20_000)
    margin = Margin.fit(fitted, generator.normal(0, 1 + fitted / 5), np.ones(20_000))
    # 88% of a normal distribution lies within 1.555 standard deviations.
    np.testing.assert_allclose(margin.at(np.array([1, 9])), 1.555 * np.array([1.2, 2.8]), rtol=0.06)


def test_plots_of_one_cluster_share_a_fold():
    generator = np.random.default_rng(0)
    places = np.repeat(generator.uniform(0, 1000, (2, 30)), 4, axis=1) + generator.normal(0, 2, (2, 120))
    folds = spatial_folds(places).reshape(30, 4)
    assert (folds == folds[:, :1]).all() and len(np.unique(folds)) == 5


def test_a_group_that_explains_nothing_gets_no_weight():
    random = np.random.default_rng(0)
    features = random.normal(size=(7, 80))
    identity = np.eye(7)
    fitted = process.Process.fit(
        [identity[:1], identity[1:]], features, np.sin(2 * features[0]) + random.normal(0, 0.1, 80)
    )
    assert abs(fitted.projection[:, 1:]).max() < 1e-9 < abs(fitted.projection[:, 0]).max()
