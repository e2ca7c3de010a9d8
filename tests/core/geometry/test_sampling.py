import numpy as np
import pytest
from scipy import ndimage

from polsar_toolbox.core.geometry.lattice import Lattice
from polsar_toolbox.core.geometry.profiles import LAYOVER, SHADOW, bridge, scan
from polsar_toolbox.core.geometry.sampling import bilinear, refined, side_weight, smoothed


def test_bilinear_is_scipy_s_over_the_valid_pixels(executor):
    random = np.random.default_rng(0)
    planes, places = random.random((3, 20, 30)), random.uniform(-2, 31, (2, 4000))
    valid = random.random((20, 30)) > 0.2
    weights = ndimage.map_coordinates(1.0 * valid, places, order=1)
    known = ndimage.map_coordinates(valid, places, order=0) & (weights > 0)
    expected = [
        ndimage.map_coordinates(plane * valid, places, order=1) / np.where(known, weights, np.nan) for plane in planes
    ]
    np.testing.assert_allclose(bilinear(np.where(valid, planes, np.nan), *places), expected, rtol=1e-5)


def test_smoothing_has_the_variance_of_the_mean_that_it_stands_for():
    point = np.zeros((1, 7, 7), "f4")
    point[0, 3, 3] = 1
    spread, offsets = smoothed(point, (side_weight(3), side_weight(2)))[0], np.arange(-2, 3)
    assert (spread.sum(axis=1) @ offsets**2, spread.sum(axis=0) @ offsets**2) == pytest.approx(
        (np.var([0, 1, 2]), np.var([0, 1]))
    )
    holed = np.where(point > 0, np.nan, 5).astype("f4")
    np.testing.assert_allclose(smoothed(holed, (0.3, 0.1)), holed[:, 1:-1, 1:-1], rtol=1e-6)


@pytest.mark.parametrize("factor", [2, 4])
def test_refining_is_exact_for_a_bowl_and_keeps_holes(factor):
    rows, columns = np.indices((12, 14), "f4")
    fine_rows, fine_columns = (np.indices((8 * factor, 10 * factor)) + 0.5) / factor + 1.5
    np.testing.assert_allclose(refined(rows**2 + rows * columns, factor), fine_rows**2 + fine_rows * fine_columns, 1e-5)
    slope = 3 * rows - columns
    slope[5:7, 6] = slope[:3] = np.nan
    holes = np.kron(slope[2:-2, 2:-2], np.zeros((factor, factor)))
    np.testing.assert_allclose(refined(slope, factor), 3 * fine_rows - fine_columns + holes, atol=1e-4)


@pytest.mark.parametrize("steps", [(1, 1), (7, 5), (64, 64)])
def test_a_lattice_is_exact_for_what_is_bilinear(steps):
    lattice, (rows, columns) = (
        Lattice((-9, 13, 70, 600), steps),
        np.indices((70, 600)) + np.array([-9, 13])[:, None, None],
    )
    down, across = lattice.nodes()
    np.testing.assert_allclose(
        lattice.spread(np.array([down * across, down - across])), [rows * columns, rows - columns], atol=1e-8
    )


def test_a_profile_s_areas_are_those_that_rays_find(executor):
    """Even rays from the sensor each stop at the first ground that they meet, and are counted by their range."""
    ground = np.arange(4000.0, 7000, 5)
    heights = np.interp(ground, [4000, 4800, 5000, 5150, 6000, 6400, 7000], [0, 0, 450, 0, 0, 100, 60])
    ranges, angles = np.hypot(ground, 6000 - heights), np.arctan2(ground, 6000 - heights)
    areas, bits = scan(ranges[None], angles[None], (ranges[None] - 7250) / 20, 90)
    fine = np.linspace(4000, 6995, 600_000)
    depth = 6000 - np.interp(fine, ground, heights)
    rays = np.linspace(angles[0], angles[-1], 400_000)
    hits = np.hypot(fine, depth)[np.searchsorted(np.maximum.accumulate(np.arctan2(fine, depth)), rays[:-1])]
    counted = np.histogram(hits, 7240 + 20 * np.arange(91), weights=hits * (rays[1] - rays[0]) / 20)[0]
    np.testing.assert_allclose(areas[0], counted, rtol=0.01, atol=0.005)
    assert areas.max() > 3 and areas.min() < 1e-6
    crest, foot = np.hypot(5000, 5550), np.hypot(4800, 6000)
    assert ((bits[0] & LAYOVER > 0) == ((ranges >= crest) & (ranges <= foot))).mean() > 0.99
    assert ((bits[0] & SHADOW > 0) == ((ground > 5000) & (ground < 5000 * 6000 / 5550))).all()
    np.testing.assert_allclose(
        scan(ranges[None], angles[None], (9030 - ranges[None]) / 20, 90)[0], areas[:, ::-1], atol=1e-5
    )


def test_holes_are_bridged():
    heights = np.array([[np.nan, 1, np.nan, np.nan, 7, np.nan], [np.nan] * 6])
    assert bridge(heights).tolist() == [False, True] and heights[0].tolist() == [1, 1, 3, 5, 7, 7]
