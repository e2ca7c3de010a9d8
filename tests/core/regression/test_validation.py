import numpy as np
import pytest

from polsar_toolbox.core.classifiers.contextual.description import Describer
from polsar_toolbox.core.classifiers.contextual.measurements import Kind, Speckled
from polsar_toolbox.core.regression.regressor import Plots
from polsar_toolbox.core.regression.validation import fit_regressor, spatial_folds

DUAL_POL = Describer((Kind(2, True, True),), (Speckled(2),), (1.0,) * 4)


def held_out(values, places, features):
    return fit_regressor("agb", DUAL_POL, Plots(values, places, features, features, np.arange(len(values))))[1]


def test_neighbours_do_not_stand_in_for_a_held_out_plot():
    """Each site has five like plots, whose value has nothing to do with the radar. A fit can only recognise sites."""
    random = np.random.default_rng(0)
    places, features, values = (np.repeat(random.uniform(0, top, (2, 16)), 5, axis=1) for top in (900, 3, 400))
    assert (
        held_out(values[0] + random.uniform(0, 5, 80), places + random.uniform(0, 3, (2, 80)), features).errors.r2 < 0.1
    )


def test_the_baselines_are_the_other_folds_mean_and_their_line_on_the_cross_pol_power():
    random = np.random.default_rng(0)
    places = 20.0 * np.indices((6, 10)).reshape(2, -1)
    features = random.normal(size=(2, 60))
    values = 200 + 30 * features[1] + random.normal(0, 10, 60)
    found = held_out(values, places, features)
    folds = spatial_folds(places)
    for held in (folds == fold for fold in np.unique(folds)):
        line = np.polyfit(features[1, ~held], values[~held], 1)
        np.testing.assert_allclose(found.by_line[held], np.polyval(line, features[1, held]))
        np.testing.assert_allclose(found.by_mean[held], values[~held].mean())


@pytest.mark.filterwarnings("error")
def test_a_negative_gross_error_among_values_far_from_zero_is_the_only_one_left_out():
    random = np.random.default_rng(0)
    features = random.normal(size=(2, 60))
    values = 290 + 3 * features[1] + random.normal(0, 1, 60)
    values[7] = -500
    plots = Plots(values, 20.0 * np.indices((6, 10)).reshape(2, -1), features, features, np.arange(60))
    assert np.flatnonzero(~fit_regressor("kelvin", DUAL_POL, plots)[2]).tolist() == [7]
