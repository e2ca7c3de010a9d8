import numpy as np
import pytest
from scipy import ndimage

from polsar_toolbox.core.segmentation.connected import areas_in, count_areas
from polsar_toolbox.core.segmentation.delon import grenander, rise_rejection, separators
from polsar_toolbox.core.segmentation.histograms import narrowed, threshold
from polsar_toolbox.core.segmentation.speckle import cell_side, measure_speckle
from polsar_toolbox.core.segmentation.tree import Cutting, divide_by_channels, divide_by_mechanism
from polsar_toolbox.core.streaming import ArrayBlocks


def test_grenander_is_the_min_max_of_interval_means():
    counts = np.random.default_rng(0).poisson(np.linspace(3, 9, 25))
    expected = [max(min(counts[a : b + 1].mean() for b in range(i, 25)) for a in range(i + 1)) for i in range(25)]
    np.testing.assert_allclose(grenander(counts), expected)


def test_a_dip_inside_an_interval_is_rejected_although_the_total_fits():
    assert (
        rise_rejection(np.array([100.0, 200, 300, 100, 400, 500]))
        > 0
        > rise_rejection(np.array([10.0, 20, 30, 22, 40, 50]))
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("samples", [2000, 1_000_000])
@pytest.mark.parametrize("modes", [[0], [-2.5, 2.5], [-7, -1, 5, 10]])
def test_each_mode_gets_one_interval(modes, samples, seed):
    random = np.random.default_rng(seed)
    counts, edges = np.histogram(random.normal(random.choice(modes, samples)), 80)
    cuts = edges[separators(counts)]
    assert len(cuts) == len(modes) - 1
    np.testing.assert_allclose(cuts, np.add(modes[1:], modes[:-1]) / 2, atol=1.2)


def test_a_flat_histogram_gives_no_threshold():
    assert separators(np.random.default_rng(0).poisson(500, 90)) == separators(np.ones(50)) == []


def test_bright_targets_do_not_squeeze_the_histogram():
    random = np.random.default_rng(0)
    amplitudes = np.concatenate([random.normal(1, 0.05, 5000), random.normal(1.5, 0.05, 5000), [1e6] * 8])
    assert threshold(amplitudes, 0, 1).thresholds == pytest.approx([1.25], abs=0.1)


@pytest.mark.parametrize("window", [1, 9, 41])
def test_the_correlation_area_of_a_boxcar_in_closed_form(window):
    image = ndimage.uniform_filter(np.random.default_rng(0).gamma(4, size=(500, 500)), window) ** 0.5
    assert measure_speckle([image[None]], cell_side(window)).area == pytest.approx(
        ((1 - abs(np.arange(-window, window)) / window) ** 64).sum() ** 2, rel=0.45
    )


@pytest.mark.parametrize("field", [25, 40, 500])
def test_fields_are_not_taken_for_speckle(field):
    random = np.random.default_rng(0)
    fields = np.kron(10 ** random.uniform(-1, 1, (500 // field + 1,) * 2), np.ones((field, field)))[:500, :500]
    speckle = measure_speckle([ndimage.uniform_filter(fields * random.gamma(4, size=(500, 500)), 5)[None] ** 0.5], 16)
    assert speckle.area < 1.2 and speckle.spread == pytest.approx(10 / np.log(10) / 100**0.5, rel=0.25)


def test_a_wide_mode_is_halved_until_it_is_narrow():
    amplitudes = 10 ** (np.random.default_rng(0).uniform(0, 16, 100_000) / 20)  # its quarters deviate by 1.15 dB
    assert not len(threshold(amplitudes, 0, 1).thresholds)
    assert 20 * np.log10(narrowed(threshold(amplitudes, 0, 1), 1.5).thresholds) == pytest.approx([4, 8, 12], abs=0.3)


def test_the_first_two_levels_follow_the_thesis(executor):
    amplitudes = np.float32([[8, 1, 1], [4, 3, 3], [1, 5, 4], [4, 5, 1], [1, 1, 8], [2, 3, 5]]).T[:, None]
    tree = divide_by_mechanism(ArrayBlocks(amplitudes), 2, lambda *_: True, Cutting())
    assert tree.significance == pytest.approx((0.6 + 0.5 + 0.65) / 3, rel=1e-5)
    ids = tree.label(amplitudes)
    assert [tree.segments[i].mechanisms for i in ids] == [(0, 0), (0, 1), (1, 2), (1, 0), (2, 2), (2, 1)]
    assert tree.at_level(1)[ids].tolist() == [1, 1, 2, 2, 3, 3]


def test_both_stopping_criteria():
    """Three modes in the second channel overlap in the whole scene, and part once the first has been cut."""
    random = np.random.default_rng(0)
    first = np.repeat([1, 1, 10], [4000, 4000, 30_000]) * random.normal(1, 0.02, 38_000)
    second = np.concatenate(
        [random.normal(1, 0.1, 4000), random.normal(1.6, 0.16, 4000), random.normal(1.27, 0.17, 30_000)]
    )

    def leaves(least_share):
        amplitudes = np.float32([first, second])[:, None]
        return len(np.unique(divide_by_channels(ArrayBlocks(amplitudes), 3, least_share, Cutting()).label(amplitudes)))

    assert leaves(0.03) == 3 and leaves(0.25) == 2
    # Here each child's spread is far below half its mother's in both channels.
    tree = divide_by_channels(ArrayBlocks(np.float32([first, first])[:, None]), 3, 0.03, Cutting())
    assert not any(segment.histograms for segment in tree.segments[1:])


@pytest.mark.parametrize("tile", [(50, 60), (7, 11), (1, 60)])
def test_connected_areas_agree_with_scipy_on_any_tiling(tile):
    labels = np.digitize(ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(50, 60)), 1), (-0.3, 0, 0.2))
    tiles = (
        areas_in(labels[r : r + tile[0], c : c + tile[1]], r, c)
        for r in range(0, 50, tile[0])
        for c in range(0, 60, tile[1])
    )
    assert count_areas(tiles) == sum(ndimage.label(labels == value)[1] for value in (1, 2, 3))
