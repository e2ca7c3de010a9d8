"""Averaging among like pixels, and the features that it gives."""

import numpy as np
import pytest
from scipy import ndimage

from made_matrices import speckle
from polsar_toolbox.core.classifiers.contextual import bonds
from polsar_toolbox.core.classifiers.contextual.bonds import Bonds, squared_steps
from polsar_toolbox.core.classifiers.contextual.clusters import merged
from polsar_toolbox.core.classifiers.contextual.description import Describer
from polsar_toolbox.core.classifiers.contextual.labelling import labels_of, majority
from polsar_toolbox.core.classifiers.contextual.measurements import Kind, Plain
from polsar_toolbox.core.classifiers.contextual.roughness import remove_ridges, roughness_of
from polsar_toolbox.core.simulation.landscape import MEANS


@pytest.mark.parametrize(("rows", "columns", "distance"), [(50, 90, 1), (50, 90, 4), (3, 40, 8), (1, 1, 16)])
def test_the_mean_agrees_with_its_definition(executor, monkeypatch, rows, columns, distance):
    monkeypatch.setattr(bonds, "_VALUES_AT_ONCE", 1000)
    values, guide = np.random.default_rng(0).random((2, 2, rows, columns), np.float32)
    guide[:, 2:3, 4:9] = np.nan
    found = Bonds.of(squared_steps(guide, distance), 0.3, distance).average(values.copy())
    for axis in (2, 1):
        places = np.indices(values.shape)[axis]
        change = 0
        for step in (distance, -distance):
            ratios = np.square(guide - np.roll(guide, step, axis)).sum(axis=0) / (2.25 * 0.3)
            weights = np.where(ratios < 1, (1 - ratios**2) ** 2 / 3, 0)
            weights = weights * (places - step >= 0) * (places - step < values.shape[axis])
            change = change + weights * (np.roll(values, step, axis) - values)
        values = values + change
    np.testing.assert_allclose(found, values, rtol=1e-4)


def described(image, kinds=(Kind(9, True, True),)):  # noqa: B008
    return Describer.measure(kinds, [image]).describe(image).features


def test_neither_the_field_s_mean_nor_the_texture_reaches_across_an_edge():
    rows, columns = np.indices((160, 160))
    is_bright = (rows - 80) ** 2 + (columns - 80) ** 2 < 40**2
    features = described(speckle(MEANS[np.where(is_bright, 5, 0)], 160, 160))
    offshore = ndimage.distance_transform_edt(~is_bright)
    near, far = (features[:, part].mean(axis=1) for part in ((offshore > 1) & (offshore < 6), offshore > 30))
    assert abs(near - far).max() < 0.2 and features[0, is_bright].mean() > far[0] + 2


def test_many_dates_show_an_edge_that_one_date_hides():
    random = np.random.default_rng(0)
    fields = np.arange(120) // 5 % 2
    levels = random.choice([-0.25, 0.25], (40, 1, 1)) * (2 * fields - 1)
    image = (np.exp(levels) * random.gamma(4, 0.25, (40, 60, 120))).astype("f4")
    together = described(image, [Kind(2, True, True)] * 20)[0]
    alone = described(image[:2], [Kind(2, True, True)])[0]
    errors = [np.square(each - levels[0] - np.mean(each - levels[0])).mean() for each in (together, alone)]
    assert errors[0] < 0.7 * errors[1], errors


def test_a_description_is_the_same_wherever_the_image_begins(executor):
    image = speckle(MEANS[np.arange(150) // 20], 130, 150)
    describer = Describer.measure([Kind(9, True, True)], [image])
    inner = np.s_[:, describer.halo :, describer.halo :]
    whole, clipped = (describer.describe(each).features for each in (image, image[:, 1:, 2:].copy()))
    np.testing.assert_allclose(clipped[inner], whole[:, 1:, 2:][inner], atol=1e-5)


def test_the_prior_removes_a_grain_of_speckle_and_keeps_an_island(executor):
    """They are 3 dB and 10 dB brighter than the sea, and the classifier is equally sure of both."""
    image = np.ones((1, 40, 40), np.float32)
    image[:, 10:13, 10:13] = 2
    image[:, 30:33, 30:33] = 10
    second = np.where(image[0] > 1, 0.9, 0.02).astype("f4")
    bonds = Describer.measure([Kind(1, True, True)], [image]).describe(image).bonds
    labels = labels_of(np.array([1 - second, second]), bonds, 1.0)
    assert labels[30:33, 30:33].all() and labels.sum() == 9


@pytest.mark.parametrize("smoothing", [0, 0.3, 1, 10])
def test_the_prior_agrees_with_its_definition(executor, smoothing):
    random = np.random.default_rng(0)
    evidence = np.ascontiguousarray(random.dirichlet([0.5] * 5, (70, 90)).transpose(2, 0, 1), "f4")
    guide = random.random((1, 70, 90), np.float32)
    bonds = {distance: Bonds.of(squared_steps(guide, distance), 0.3, distance) for distance in (24, 4, 2)}
    posterior = evidence
    for own in bonds.values() if smoothing else ():
        votes = own.average(posterior.astype("f4")).astype(float)
        posterior = (evidence + 0.001) * (1 + votes * np.expm1(9 * smoothing / 16)) ** 16
        posterior /= posterior.sum(axis=0)
    assert (labels_of(evidence, bonds, smoothing) == posterior.argmax(axis=0)).mean() > 0.999


def test_the_roughness_agrees_with_its_definition(executor):
    levels = np.random.default_rng(0).normal(0, 0.7, (2, 30, 40)).astype("f4")
    steps = [
        abs(levels - np.roll(levels, offset, (1, 2))) + abs(levels - np.roll(levels, np.negative(offset), (1, 2)))
        for offset in ((0, 3), (3, 0), (2, 2), (2, -2))
    ]
    expected = np.minimum(np.min(steps, axis=0) / 2, 0.6)
    np.testing.assert_allclose(roughness_of(levels, None)[:, 3:-3, 3:-3], expected[:, 3:-3, 3:-3], rtol=1e-5)


@pytest.mark.parametrize("shape", [(2, 30, 41), (1, 1, 1), (1, 3, 20)])
def test_removing_ridges_is_a_grey_opening(shape):
    texture = np.random.default_rng(0).uniform(0, 0.6, shape).astype("f4")
    padded = np.pad(texture, ((0, 0), (9, 9), (9, 9)), constant_values=0.6)
    remove_ridges(texture)
    np.testing.assert_array_equal(texture, ndimage.grey_opening(padded, (1, 5, 5))[:, 9:-9, 9:-9])


def test_the_mixed_pixels_of_a_blurred_coast_are_no_rougher_than_its_sides():
    rows, columns = np.indices((160, 160))
    offshore = columns - 80 - 20 * np.sin(rows / 15)
    means = ndimage.gaussian_filter(np.where(offshore > 0, 0.01, 0.3), 0.8)
    image = (means * np.random.default_rng(0).gamma(8, 1 / 8, (2, 160, 160))).astype("f4")
    texture = described(image, [Kind(2, True, True)])[-1]
    assert texture[(offshore > 0) & (offshore < 2.5)].mean() < texture[abs(offshore) > 10].mean() + 0.25


def test_the_pieces_of_a_slope_are_merged_before_two_compact_clusters():
    random = np.random.default_rng(0)
    points = np.concatenate([np.linspace(0, 24, 400), random.normal(40, 0.3, 200), random.normal(48, 0.3, 200)])
    members = np.kron(np.eye(4), np.ones(200))
    assert merged(points[None], members, 3).sum(axis=1).tolist() == [400, 200, 200]


@pytest.mark.parametrize("window", [1, 3, 5])
def test_the_majority(window):
    def most_frequent(values):
        counts, own = np.bincount(values.astype(int), minlength=5), int(values[len(values) // 2])
        counts[0] = 0
        return own if own == 0 or counts[own] == counts.max() else counts.argmax()

    labels = np.random.default_rng(0).integers(0, 5, (20, 30)).astype(np.uint16)
    expected = ndimage.generic_filter(labels, most_frequent, window, mode="constant")
    assert (majority(np.pad(labels, window // 2), window) == expected).all()


def test_a_band_with_a_long_tail_counts_by_its_logarithm():
    logarithms = np.random.default_rng(0).normal(0, 1.2, (1, 60, 60))
    for band in (np.exp(logarithms), 500 + 30 * logarithms):
        image = band.astype("f4")
        Plain.measure([image]).standardise(image)
        assert np.corrcoef(image.ravel(), logarithms.ravel())[0, 1] > 0.99 and image.std() == pytest.approx(1, abs=0.01)


def test_the_rim_of_the_data_is_no_rougher_than_its_middle():
    image = np.random.default_rng(0).gamma(4, 0.25, (2, 600, 60)).astype("f4")
    image[:, :, 50:] = np.nan
    texture = Describer.measure([Kind(2, True, True)], [image]).describe(image).features[-1].mean(axis=0)
    np.testing.assert_allclose(texture[[0, 1, 48, 49]], texture[20:30].mean(), atol=0.06)
