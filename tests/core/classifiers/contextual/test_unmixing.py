import numpy as np

from polsar_toolbox.core.classifiers.contextual.unmixing import unmixed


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
