import numpy as np
import pytest

from made_matrices import complex_noise, planes_of, random_matrices, rotated
from polsar_toolbox.core.classifiers.zones import Zones
from polsar_toolbox.core.decompositions.haalpha import feasible_boundary, haalpha
from polsar_toolbox.core.matrices import to_matrices


def by_linalg(planes):
    values, vectors = np.linalg.eigh(to_matrices(planes))
    values, vectors = np.maximum(values[:, ::-1], 0), vectors[:, :, ::-1]
    p = values / values.sum(axis=1, keepdims=True)
    entropy = -(p * np.log(p + 1e-300)).sum(axis=1) / np.log(p.shape[1])
    alphas = np.degrees(np.arccos(np.minimum(abs(vectors[:, 0]), 1)))
    return p, vectors, alphas, [entropy, (p[:, -2] - p[:, -1]) / (p[:, -2] + p[:, -1]), (p * alphas).sum(axis=1)]


@pytest.mark.parametrize(
    ("diagonal", "expected"),
    [
        ((1, 0, 0), (0, 0, 0)),
        ((0, 1, 0), (0, 0, 90)),
        ((0, 1, 1), (0.63093, 1, 90)),
        ((1, 1, 0), (0.63093, 1, 45)),
        ((2, 1, 1), (0.94639, 0, 45)),
        ((1, 2, 1), (0.94639, 0, 67.5)),
        ((1, 1, 1), (1, 0, 60)),
        ((1, 1, -0.01), (0.63093, 1, 45)),
    ],
)
@pytest.mark.parametrize("scale", [1e-8, 1, 1e9])
def test_known_answers(executor, diagonal, expected, scale):
    result = haalpha(extras=True)(planes_of([scale * np.diag(diagonal)]))[:, 0]
    np.testing.assert_allclose(result[:3], expected, atol=1e-4)
    assert np.isfinite(result).all()
    assert result[6:9] @ result[9:12] / result[12] == pytest.approx(expected[2], abs=1e-3)


def test_quad_pol_agrees_with_linalg(executor):
    planes = planes_of(random_matrices(3000))
    p, u, alphas, expected = by_linalg(planes)
    result = haalpha(extras=True)(planes)
    np.testing.assert_allclose(result[:3], expected, atol=2e-4)
    angles = [np.arctan2(abs(u[:, 2]), abs(u[:, 1])), np.angle(u[:, 1] / u[:, 0]), np.angle(u[:, 2] / u[:, 0])]
    np.testing.assert_allclose(result[3:6], (np.degrees(angles) * p).sum(axis=2), atol=1e-3)
    np.testing.assert_allclose(result[6:9] / result[12], p.T, atol=1e-6)
    np.testing.assert_allclose(result[9:12], alphas.T, atol=1e-3)


def test_dual_pol_agrees_with_linalg(executor):
    planes = planes_of(random_matrices(500, size=2))
    p, u, alphas, expected = by_linalg(planes)
    result = haalpha(quad=False, extras=True)(planes)
    np.testing.assert_allclose(result[:3], expected, atol=1e-4)
    np.testing.assert_allclose(result[3], (np.angle(u[:, 1] / u[:, 0], deg=True) * p).sum(axis=1), atol=1e-3)
    np.testing.assert_allclose(result[6:8], alphas.T, atol=1e-3)


def test_rank_one_gives_the_vector_s_own_alpha(executor):
    k = complex_noise(500, 3)
    entropy, anisotropy, alpha = haalpha()(planes_of(k[:, :, None] * k[:, None].conj()))
    assert entropy.max() < 1e-5 and not anisotropy.any()
    np.testing.assert_allclose(alpha, np.degrees(np.arccos(abs(k[:, 0]) / np.linalg.norm(k, axis=1))), atol=1e-3)


def test_rotation_about_the_line_of_sight_changes_nothing(executor):
    matrices = random_matrices(300)
    np.testing.assert_allclose(haalpha()(planes_of(rotated(matrices, 17))), haalpha()(planes_of(matrices)), atol=2e-3)


def test_every_point_lies_between_curves_one_and_two():
    entropy, _, alpha = haalpha()(planes_of(random_matrices(5000)))
    lower, upper = feasible_boundary(points=400)
    assert (alpha >= np.interp(entropy, *lower.T) - 0.01).all()
    assert (alpha <= np.interp(entropy, *upper.T) + 0.01).all()


@pytest.mark.parametrize(
    ("entropy", "alpha", "paper", "polsarpro"),
    [
        (0.1, 10, 9, 3),
        (0.5, 42.5, 9, 2),
        (0.2, 47.8, 7, 2),
        (0.9, 50, 5, 5),
        (0.6, 40, 6, 6),
        (0.95, 56, 1, 7),
        (0.95, 55, 2, 8),
    ],
)
def test_zone_numbers_and_boundaries(entropy, alpha, paper, polsarpro):
    for zones, number in ((Zones(), paper), (Zones.of_polsarpro(), polsarpro)):
        assert zones.numbers[zones.cells(np.float32([entropy]), np.float32([alpha]))] == number
