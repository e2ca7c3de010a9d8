import numpy as np
import pytest
from scipy.stats import multivariate_normal

from polsar_toolbox.core.classifiers.mixture import fit_mixture
from polsar_toolbox.core.classifiers.wishart.clustering import Stopping
from polsar_toolbox.core.streaming import ArrayBlocks

MEANS, COVARIANCES, COUNTS = [[0, 0], [5, 1]], [[[1, 0.8], [0.8, 1]], [[2, -0.5], [-0.5, 0.5]]], [6000, 2000]


def test_em_recovers_a_known_mixture_and_agrees_with_scipy(executor):
    random = np.random.default_rng(0)
    pixels = np.concatenate([random.multivariate_normal(*part) for part in zip(MEANS, COVARIANCES, COUNTS)]).T.astype(
        np.float32
    )
    mixture = fit_mixture(ArrayBlocks(pixels[:, None]), 2, Stopping())
    mixture = mixture.subset(np.argsort(mixture.means[:, 0]))
    covariances = mixture.covariances * np.outer(mixture.unit, mixture.unit)
    np.testing.assert_allclose(mixture.shares, [0.75, 0.25], atol=0.01)
    np.testing.assert_allclose(mixture.centres, MEANS, atol=0.1)
    np.testing.assert_allclose(covariances, COVARIANCES, atol=0.15)
    densities = np.array(
        [s * multivariate_normal(m, c).pdf(pixels.T) for s, m, c in zip(mixture.shares, mixture.centres, covariances)]
    )
    labels, _, likelihood = mixture.expect(pixels)
    assert (labels == densities.argmax(axis=0) + 1).all()
    assert likelihood == pytest.approx(np.log(densities.sum(axis=0) * mixture.unit.prod()).sum())


def test_a_spike_of_equal_pixels_does_not_collapse_a_component(executor):
    pixels = np.random.default_rng(0).normal(10, 1, (3, 1, 3000))
    pixels[:, :, :1000], pixels[2] = 0, 7
    mixture = fit_mixture(ArrayBlocks(pixels), 3, Stopping())
    labels = mixture.label(pixels)
    assert np.linalg.eigvalsh(mixture.covariances).min() > 5e-5
    assert set(labels[:1000]).isdisjoint(labels[1000:]) and labels.all()
