import numpy as np
import pytest

from made_matrices import planes_of, speckle
from polsar_toolbox.core.polarimetry.looks import looks_of_areas, looks_of_images
from polsar_toolbox.core.simulation.landscape import MEANS, Landscape


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("looks", [1, 2, 3, 4, 25])
def test_flat_speckle_gives_its_looks(size, looks):
    planes = speckle(MEANS[3][:size, :size], 96, 96, looks)
    assert looks_of_images([planes]) == pytest.approx(looks, rel=0.05)
    assert looks_of_areas([1e-8 * planes.reshape(size * size, -1)]) == pytest.approx(looks, rel=0.03)


def test_tiny_areas_are_not_biased():
    planes = speckle(MEANS[3], 2000, 4, looks=8)
    assert looks_of_areas(planes.swapaxes(0, 1)) == pytest.approx(8, rel=0.03)


@pytest.mark.parametrize("looks", [1, 4, 16])
def test_edges_between_fields_do_not_mislead(looks):
    assert looks_of_images([Landscape(250, 250, looks).coherency(0, 0, 250, 250)]) == pytest.approx(looks, rel=0.05)


def test_the_simulator_draws_wishart_samples_of_the_stated_means():
    landscape = Landscape(300, 300, looks=4, seed=3)
    planes, truth = landscape.coherency(0, 0, 300, 300), landscape.truth(0, 0, 300, 300)
    for value, mean in enumerate(MEANS, 1):
        pixels = planes[:, truth == value]
        np.testing.assert_allclose(pixels.mean(axis=1), planes_of(mean), atol=0.02 * np.trace(mean).real)
        assert pixels[0].mean() ** 2 / pixels[0].var() == pytest.approx(4, rel=0.1)
    assert (landscape.coherency(100, 130, 50, 160) == planes[:, 100:150, 130:290]).all()
