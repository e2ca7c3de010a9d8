import numpy as np
import pytest

from made_matrices import PAULI_FROM_LEXICOGRAPHIC, planes_of, random_matrices, rotated
from polsar_toolbox.core.classifiers.cameron import cameron
from polsar_toolbox.core.decompositions.freeman import freeman, improved_freeman
from polsar_toolbox.core.decompositions.orientation import deorient, orientation_angle
from polsar_toolbox.core.matrices import span, to_matrices

MODELS = {"freeman": freeman(), "improved": improved_freeman()}


def pure(hh, vv):
    k = np.array([hh + vv, hh - vv, 0])
    return np.outer(k, k.conj()) / (abs(k) ** 2).sum()


@pytest.mark.parametrize(("double", "surface"), [(1, 5), (5, 1)])
def test_the_models_recover_their_own_mixtures(executor, double, surface):
    wall, ground = (pure(-1, 1), pure(0.6 + 0.1j, 1)) if surface > double else (pure(-0.7 + 0.2j, 1), pure(1, 1))
    dipoles = (
        PAULI_FROM_LEXICOGRAPHIC
        @ np.array([[1, 0, 1 / 3], [0, 2 / 3, 0], [1 / 3, 0, 1]])
        @ PAULI_FROM_LEXICOGRAPHIC.T
        * 3
        / 8
    )
    mixture, expected = double * wall + surface * ground, [double, 2, surface]
    np.testing.assert_allclose(freeman()(planes_of([mixture + 2 * dipoles]))[:, 0], expected, rtol=1e-5)
    for angle in (0, 20, -40):
        turned = rotated(mixture + 2 * np.eye(3) / 3, angle)
        np.testing.assert_allclose(improved_freeman()(planes_of([turned]))[:, 0], expected, rtol=1e-5)


@pytest.mark.parametrize("step", MODELS.values(), ids=MODELS)
def test_powers_are_never_negative_and_sum_to_the_span(executor, step):
    awkward = [np.diag(d) for d in ((1e-4, 1e-4, 1), (0, 0, 1), (1, 1, -0.1), (-0.1, 1, 1), (1, -0.1, 0.5), (1, 0, 0))]
    planes = planes_of(np.concatenate([random_matrices(2000, looks=2) - 0.02 * np.eye(3), awkward]))
    powers = step(planes)
    assert (powers >= 0).all()
    np.testing.assert_allclose(powers.sum(axis=0), span(planes), rtol=1e-5)


def test_deorientation_finds_the_least_cross_pol_power(executor):
    planes = planes_of(random_matrices(200))
    matrices, result = to_matrices(planes), deorient()(planes)
    searched = np.min([rotated(matrices, angle)[:, 2, 2].real for angle in np.arange(-45, 45, 0.05)], axis=0)
    np.testing.assert_allclose(result[8], searched, atol=1e-4)
    turned = [rotated(matrix, angle) for matrix, angle in zip(matrices, orientation_angle()(planes)[0])]
    np.testing.assert_allclose(result, planes_of(turned), atol=1e-4)


SCATTERERS = {
    1: [[1, 0], [0, 1]],
    2: [[1, 0], [0, -1]],
    3: [[1, 0], [0, 0]],
    4: [[1, 0], [0, 0.5]],
    5: [[1, 0], [0, -0.5]],
    6: [[1, 0], [0, 1j]],
    7: [[1, 1j], [1j, -1]],
    8: [[1, -1j], [-1j, -1]],
    9: [[1.6, 1j], [1j, -0.4]],
    10: [[0, 1], [-1, 0]],
}


@pytest.mark.parametrize("value", SCATTERERS)
def test_cameron_names_each_scatterer_at_any_rotation_and_phase(executor, value):
    angles = np.radians([0, 10, 22.5, 45, 67, 90, 135, -30])
    turns = np.moveaxis([[np.cos(angles), -np.sin(angles)], [np.sin(angles), np.cos(angles)]], 2, 0)
    channels = (turns @ SCATTERERS[value] @ turns.swapaxes(1, 2)).reshape(-1, 4).T * np.exp(3j * angles)
    assert (cameron(np.stack([channels.real, channels.imag], axis=1).reshape(8, -1)) == value).all()
