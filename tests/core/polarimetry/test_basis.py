import numpy as np
import pytest

from made_matrices import complex_noise, planes_of, random_matrices
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.matrices import Layout, mark_no_data, to_matrices, to_planes
from polsar_toolbox.core.polarimetry.basis import convert

HH, HV, VH, VV = CHANNELS = complex_noise(4, 50)
S2 = np.stack([part for channel in CHANNELS for part in (channel.real, channel.imag)])
CROSS = (HV + VH) / 2
VECTORS = {
    Layout("T3"): np.array([HH + VV, HH - VV, 2 * CROSS]) / 2**0.5,
    Layout("C3"): np.array([HH, 2**0.5 * CROSS, VV]),
    Layout("T2"): np.array([HH + VV, HH - VV]) / 2**0.5,
    Layout("C2", ("HH", "HV")): np.array([HH, CROSS]),
    Layout("C2", ("VV", "VH")): np.array([VV, CROSS]),
    Layout("C2", ("HH", "VV")): np.array([HH, VV]),
    Layout("C2", ("RH", "RV")): np.array([HH - 1j * CROSS, CROSS - 1j * VV]) / 2**0.5,
}


def outer(vector):
    return planes_of(np.einsum("in,jn->nij", vector, vector.conj()))


@pytest.mark.parametrize("target", VECTORS, ids=str)
def test_every_matrix_is_the_outer_product_of_its_vector(executor, target):
    np.testing.assert_allclose(convert(S2, Layout("S2"), target), outer(VECTORS[target]), atol=2e-6)
    covariance = outer(VECTORS[Layout("C3")])
    np.testing.assert_allclose(convert(covariance, Layout("C3"), target), outer(VECTORS[target]), atol=2e-6)


@pytest.mark.parametrize("source", [Layout("C2", ("HH", "HV")), Layout("C2"), Layout("I3")], ids=str)
def test_channels_are_never_invented(source):
    with pytest.raises(PolsarError, match="cannot be computed"):
        convert(np.ones((source.planes, 1)), source, Layout("T2"))


def test_planes_round_trip():
    matrices = random_matrices(4, 5)
    np.testing.assert_allclose(to_matrices(to_planes(matrices)), matrices, atol=1e-12)
    assert to_planes(matrices)[4, 1, 2] == matrices[1, 2, 0, 2].imag


def test_what_counts_as_no_data(executor):
    planes = planes_of(np.tile(np.diag([2.0, 1, 1]), (6, 1, 1)))
    planes[:, 1], planes[3, 2], planes[8, 3], planes[5, 4], planes[5:, 5] = 0, np.nan, np.inf, -0.1, 0
    missing = np.isnan(mark_no_data(planes))
    assert (missing == [False, True, True, True, False, False]).all()
