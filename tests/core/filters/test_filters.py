import numpy as np
import pytest
from scipy import ndimage

from made_matrices import PAULI_FROM_LEXICOGRAPHIC, planes_of, random_matrices, speckle
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.filters.idan import idan
from polsar_toolbox.core.filters.lee import additive_lee, lee, noise_deviation
from polsar_toolbox.core.filters.lee_sigma import lee_sigma, sigma_range
from polsar_toolbox.core.filters.non_local import non_local
from polsar_toolbox.core.filters.refined_lee import refined_lee
from polsar_toolbox.core.kernels import backend
from polsar_toolbox.core.matrices import span, to_matrices
from polsar_toolbox.core.windows import boxcar, multilook

MEAN = np.array([[2, 0.5 + 0.7j, 0], [0.5 - 0.7j, 1, 0], [0, 0, 0.4]])
FILTERS = {
    "boxcar": lambda looks: boxcar(7),
    "lee": lambda looks: lee(7, looks=looks),
    "leesigma": lambda looks: lee_sigma(7, looks=looks),
    "idan": lambda looks: idan(7, looks=looks),
    "nonlocal": lambda looks: non_local(7, looks=looks),
    "refinedlee": lambda looks: refined_lee(7, looks=looks),
}
each_filter = pytest.mark.parametrize("make", FILTERS.values(), ids=FILTERS)


def test_boxcar_is_the_mean_of_the_valid_pixels(executor):
    planes = speckle(MEAN, 20, 23)
    planes[:, 5, 6] = planes[:, 0, :3] = np.nan
    expected = [ndimage.generic_filter(plane, np.nanmean, 5, mode="constant", cval=np.nan) for plane in planes]
    np.testing.assert_allclose(boxcar(5).apply(planes), np.where(np.isnan(planes), np.nan, expected), atol=1e-6)


def test_a_bright_pixel_leaves_no_trace_beyond_its_window(executor):
    planes = np.full((1, 9, 40), 1e-8, np.float32)
    planes[0, 4, 3] = 1e9
    np.testing.assert_allclose(boxcar(3).apply(planes)[:, :, 5:], 1e-8, rtol=1e-6)


def test_multilook_averages_whole_cells():
    planes = np.arange(35, dtype=np.float32).reshape(1, 5, 7)
    planes[0, 0, 0] = np.nan
    np.testing.assert_allclose(multilook(planes, 2, 3)[0], [[27 / 5, 7.5], [18.5, 21.5]])


@pytest.mark.parametrize("window", [0, 4, 101])
def test_a_bad_window_is_refused(window):
    with pytest.raises(PolsarError, match="odd size"):
        boxcar(window)


@each_filter
@pytest.mark.parametrize("looks", [1, 4])
def test_a_flat_area_keeps_its_power_and_phase_and_loses_speckle(executor, make, looks):
    planes = speckle(MEAN, 150, 150, looks)
    result = make(looks).apply(planes)
    assert span(result).mean() == pytest.approx(span(planes).mean(), rel=0.02)
    assert np.arctan2(result[2].mean(), result[1].mean()) == pytest.approx(np.angle(MEAN[0, 1]), abs=0.02)
    assert span(result).std() < 0.5 * span(planes).std()
    assert np.linalg.eigvalsh(to_matrices(result)).min() > -1e-5


@each_filter
@pytest.mark.parametrize("size", [2, 3])
def test_executors_agree(make, size):
    planes = planes_of(random_matrices(30, 40, size=size))
    planes[:, 7, 9] = planes[:, 20:, 30:] = np.nan
    results = []
    for choice in ("numpy", "numba"):
        with backend.using(choice):
            results.append(make(4).apply(planes))
    assert (np.isnan(results[0]) == np.isnan(planes)).all()
    assert np.isclose(*results, rtol=1e-3, atol=1e-3, equal_nan=True).mean() > 0.999


@each_filter
def test_flips_scale_and_basis_change_nothing(executor, make):
    planes, step = speckle(MEAN, 40, 40) * np.repeat(np.float32([1, 5]), 20), make(4)
    expected, basis = step.apply(planes), PAULI_FROM_LEXICOGRAPHIC
    as_covariance = step.apply(planes_of(basis.T @ to_matrices(planes) @ basis))
    for result in (
        step.apply(planes[:, ::-1])[:, ::-1],
        step.apply(planes.swapaxes(1, 2)).swapaxes(1, 2),
        step.apply(planes * 1e-8) * 1e8,
        step.apply(planes * 1e9) * 1e-9,
        *(
            []
            if make in (FILTERS["idan"], FILTERS["leesigma"])
            else [planes_of(basis @ to_matrices(as_covariance) @ basis.T)]
        ),
    ):
        assert np.isclose(result, expected, rtol=1e-3, atol=1e-3)[:, 3:-3, 3:-3].mean() > 0.995


@pytest.mark.parametrize("down, right", [(0, 1), (1, 0), (1, 1), (1, -1)])
def test_refined_lee_keeps_a_clean_edge_in_each_direction(executor, down, right):
    rows, columns = np.indices((24, 24)) - 12
    distance = down * rows + right * columns
    planes = planes_of(MEAN)[:, None, None] * np.where(distance > 0, 10, 1).astype(np.float32)
    beside_the_edge = (abs(distance - 0.5) < 2) & (abs(rows) < 8) & (abs(columns) < 8)
    result = refined_lee(7, looks=4).apply(planes)
    np.testing.assert_allclose(result[:, beside_the_edge], planes[:, beside_the_edge], rtol=1e-4)


@pytest.mark.parametrize(("make", "pixels"), [(lee, 49), (refined_lee, 28)])
def test_lee_weight_in_closed_form(executor, make, pixels):
    planes = np.ones((2, 7, 7), np.float32) / 2
    planes[:, 3, 3] = 10
    mean, variance = (pixels + 19) / pixels, (pixels + 399) / pixels - ((pixels + 19) / pixels) ** 2
    weight = (variance - mean**2 / 4) / (variance * 1.25)
    assert span(make(7, looks=4)(planes)) == pytest.approx(mean + weight * (20 - mean), rel=1e-5)


@pytest.mark.parametrize(("looks", "expected"), [(1, (0.084, 3.941, 0.8191)), (4, (0.378, 2.094, 0.3991))])
def test_the_sigma_range_is_that_of_the_paper_s_table(looks, expected):
    lower, upper, variance = sigma_range(looks, 0.9)
    assert (lower, upper, variance**0.5) == pytest.approx(expected, rel=0.01)


def test_lee_sigma_leaves_point_targets_and_their_surroundings_alone(executor):
    planes = speckle(MEAN, 40, 40)
    planes[:, 10:13, 10:13] *= 300
    planes[:, 30, 30] *= 300
    result = lee_sigma(7, looks=4, bright=np.quantile(span(planes), 0.98)).apply(planes)
    assert (result[:, 11, 10:13] == planes[:, 11, 10:13]).all()
    assert span(result)[30, 30] == pytest.approx(span(planes)[30, 30], rel=0.01) and span(result)[30, 32] < 6


@pytest.mark.parametrize("name", ["leesigma", "idan", "nonlocal"])
def test_the_dark_side_of_an_edge_stays_dark(executor, name):
    planes = speckle(MEAN, 200, 20) * np.repeat(np.float32([1, 20]), 10)
    assert span(FILTERS[name](4).apply(planes))[:, 7:9].mean() == pytest.approx(3.4, rel=0.1)


def test_idan_does_not_reach_across_a_barrier(executor):
    planes = (
        planes_of(MEAN)[:, None, None] * np.ones((9, 9), np.float32) * np.float32([1, 1, 1, 1, 1, 99, 1.2, 1.2, 1.2])
    )
    np.testing.assert_allclose(idan(9, looks=4)(planes)[:, 0, 0], planes[:, 4, 4], rtol=1e-5)


@pytest.mark.parametrize("name", ["leesigma", "idan", "nonlocal"])
def test_single_look_water_keeps_its_power(executor, name):
    planes = speckle(np.diag([1, 0.02, 0.01]), 200, 200, looks=1)
    assert span(FILTERS[name](1).apply(planes)).mean() == pytest.approx(span(planes).mean(), rel=0.02)


@pytest.mark.parametrize("name", ["leesigma", "idan", "nonlocal"])
def test_an_edge_between_mechanisms_of_equal_power_stays_sharp(executor, name):
    halves = [speckle(np.diag(powers), 300, 10, seed=seed) for seed, powers in enumerate(([10, 1, 1], [1, 10, 1]))]
    profile = FILTERS[name](4).apply(np.concatenate(halves, axis=2))[0].mean(axis=0)
    assert profile[8] > 9 and profile[9] > 8 and profile[10] < 2.5 and profile[11] < 1.5  # a boxcar has 7.4 to 3.6


def test_the_additive_lee_weight_in_closed_form(executor):
    planes = np.ones((2, 7, 7), np.float32) / 2
    planes[:, 3, 3] = 10
    mean, variance = 68 / 49, 448 / 49 - (68 / 49) ** 2
    assert span(additive_lee(7, noise=2)(planes)) == pytest.approx(mean + (1 - 4 / variance) * (20 - mean), rel=1e-5)
    assert span(additive_lee(7, noise=3)(planes)) == pytest.approx(mean, rel=1e-5)
    noisy = np.random.default_rng(0).normal(10, 0.5, (1, 99, 99)).astype(np.float32)
    assert noise_deviation([noisy], 7) == pytest.approx(0.5, rel=0.04)


def test_non_local_means_follow_their_formula(executor):
    """Pixel by pixel, with the level and spread of the weights taken from independent pairs of patches."""

    def unlike(first, second):
        a, b = (m + 0.1 / 4 * np.trace(m, axis1=-1, axis2=-2)[..., None, None] * np.eye(3) for m in (first, second))
        logs = [np.linalg.slogdet(m)[1] for m in ((a + b) / 2, a, b)]
        return (logs[0] - (logs[1] + logs[2]) / 2).mean(axis=(-1, -2))

    null = unlike(
        *(to_matrices(speckle(np.diag([1, 0.5, 0.25]), 9000, 9, seed=s)).reshape(-1, 3, 3, 3, 3) for s in (1, 2))
    )
    planes = speckle(MEAN, 9, 9) * np.repeat(np.float32([1, 6]), [6, 3])
    matrices = to_matrices(planes)
    patches = np.array([matrices[row : row + 3, column : column + 3] for row in range(7) for column in range(7)])
    weights = np.exp(-np.maximum(unlike(patches, patches[24]) - null.mean() - null.std(), 0) / null.std())
    expected = planes_of(np.average(patches[:, 1, 1], axis=0, weights=weights))
    assert 5 < weights.sum() < 40
    np.testing.assert_allclose(non_local(7, looks=4)(planes)[:, 0, 0], expected, atol=0.02 * span(expected))
