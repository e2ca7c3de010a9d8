"""The test's mathematics, against the paper's formulas in NumPy's linear algebra and against exact distributions."""

import numpy as np
import pytest
from made_dates import fields, ground, speckled
from scipy import stats

from made_matrices import random_matrices
from polsar_toolbox.core.change.omnibus.equality import Equality
from polsar_toolbox.core.change.omnibus.sequence import Omnibus
from polsar_toolbox.core.change.omnibus.unevenness import Unevenness, unevenness
from polsar_toolbox.core.change.series import Wanted
from polsar_toolbox.core.matrices import to_matrices, to_planes
from polsar_toolbox.core.polarimetry.determinants import log_determinant


def found_in(dates, looks, significance=0.01, wanted=Wanted(True, True)):  # noqa: B008
    return Omnibus(tuple(looks), 1, significance, Unevenness())(lambda date: dates[date].copy(), wanted)


def by_the_paper(matrices, n):
    """The p-values of Q and of R₂ to Rₖ."""
    k, p = len(matrices), matrices.shape[-1]
    a, b = p * (2 * p**2 - 1), p**2 * (p**2 - 1)
    own, sums = (np.linalg.slogdet(each)[1] for each in (matrices, matrices.cumsum(axis=0)))

    def p_value(statistic, f, rho, term):
        omega, z = -f / 4 * (1 - 1 / rho) ** 2 + term / (24 * rho**2), -2 * rho * statistic
        return 1 - (1 - omega) * stats.chi2.cdf(z, f) - omega * stats.chi2.cdf(z, f + 4)

    f, q = (k - 1) * p**2, n * (p * k * np.log(k) + own.sum(axis=0) - k * sums[-1])
    values = [p_value(q, f, 1 - a * (k / n - 1 / (n * k)) / (6 * f), b * (k / n**2 - 1 / (n * k) ** 2))]
    for j in range(2, k + 1):
        r = n * (p * (j * np.log(j) - (j - 1) * np.log(j - 1)) + (j - 1) * sums[j - 2] + own[j - 1] - j * sums[j - 1])
        rho = 1 - a * (1 + 1 / (j * (j - 1))) / (6 * p**2 * n)
        values.append(p_value(r, p**2, rho, b * (1 + (2 * j - 1) / (j**2 * (j - 1) ** 2)) / n**2))
    return np.array(values)


@pytest.mark.parametrize("size", [2, 3])
def test_the_log_determinant(executor, size):
    matrices = random_matrices(7, 9, size=size)
    planes = to_planes(matrices).astype(np.float32)
    np.testing.assert_allclose(log_determinant(planes), np.linalg.slogdet(matrices)[1], atol=2e-3)
    assert np.isnan(log_determinant(to_planes(random_matrices(5, 5, size=size, looks=1)).astype(np.float32))).all()


@pytest.mark.parametrize("planes", [range(9), [0, 1, 2, 5], [0]], ids=["3x3", "2x2", "1x1"])
@pytest.mark.parametrize("count", [2, 9])
def test_p_values_and_every_change_follow_the_paper(executor, planes, count):
    gains = np.random.default_rng(1).choice([1, 1, 1, 5], (count, 24, 24, 1, 1))
    dates = [speckled(ground(24, 24) * gain, 6, seed)[list(planes)] for seed, gain in enumerate(gains)]
    matrices, found = np.array([to_matrices(date.astype(float)) for date in dates]), found_in(dates, [6.0] * count)
    from_date = [by_the_paper(matrices[start:], 6) for start in range(count - 1)]
    # With one degree of freedom, p is so steep near 1 that float32's rounding shows.
    assert (abs(found.p_values - from_date[0].clip(0, 1)) < np.where(from_date[0] > 0.95, 5e-3, 2e-4)).all()
    expected = np.zeros((count - 1, 24, 24), bool)
    for row, column in np.ndindex(24, 24):
        start = 0
        for date in range(1, count):
            if (from_date[start][[0, date - start], row, column] <= 0.01).all():
                expected[date - 1, row, column], start = True, date
    assert expected.mean() > 0.1 and ((found.kinds > 1) == expected).all()
    assert (found_in(dates, [6.0] * count, wanted=Wanted()).first == found.first).all()


def test_unequal_looks_against_the_exact_distribution_of_a_ratio():
    ratios = np.linspace(1.2, 6, 30)
    found = found_in([np.ones((1, 1, 30), np.float32), ratios.astype(np.float32)[None, None]], [12.0, 4.0])

    def gap(ratio):
        return 16 * np.log((12 + 4 * ratio) / 16) - 4 * np.log(ratio)

    below = np.geomspace(1, 1e-3, 5000)
    mirrored = np.interp(gap(ratios), gap(below), below)
    exact = stats.f.sf(ratios, 8, 24) + stats.f.cdf(mirrored, 8, 24)
    np.testing.assert_allclose(found.p_values[0, 0], exact, atol=5e-4)


@pytest.mark.parametrize(("planes", "groups"), [(1, 2), (4, 30), (9, 2), (9, 250)])
@pytest.mark.parametrize("significance", [1e-6, 0.01, 0.3])
def test_the_quick_verdict_is_the_p_value_s(planes, groups, significance):
    random, test = np.random.default_rng(0), Equality.of(planes, *[1.0] * groups)
    critical = stats.chi2.isf(significance, test.freedom)
    fewer = (1 / random.uniform(3, 300, 20_000)).astype(np.float32)
    gap = (critical / 2 * fewer * random.uniform(0.7, 1.8, 20_000)).astype(np.float32)
    rejected = test.is_rejected(gap, fewer, significance)
    assert 0.2 < rejected.mean() < 0.95 and (rejected == (test.p_values(gap, fewer) <= significance)).all()


def test_unevenness_counts_the_pixels_that_matter():
    powers = np.ones((1, 3, 5), np.float32)
    powers[0, 0, 0], powers[0, 0, 4] = 10, np.nan
    np.testing.assert_allclose(unevenness(powers, 3), [[9 * 108 / 18**2, 1, 9 / 8]], rtol=1e-6)


def test_edges_raise_no_false_alarms():
    dates = [np.pad(speckled(fields(), 4, seed), ((0, 0), (2, 2), (2, 2)), constant_values=np.nan) for seed in range(4)]
    heeded, ignored = (
        (
            Omnibus((100.0,) * 4, 5, 0.01, Unevenness(1.06, exponent))(
                dates.__getitem__, Wanted(p_values=True)
            ).p_values[0]
            <= 0.01
        ).mean()
        for exponent in (1, 0)
    )
    assert 0.006 < heeded < 0.016 and ignored > 0.05
