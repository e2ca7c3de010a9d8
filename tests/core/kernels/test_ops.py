import numpy as np

from polsar_toolbox.core.kernels import ops
from polsar_toolbox.core.kernels.formula import evaluate
from polsar_toolbox.core.kernels.jit import inline
from polsar_toolbox.core.kernels.ops import acos, atan2, exp, log, single_log


@inline
def elementary(pixel):
    a, b = pixel
    return log(abs(a) + 1e-300), exp(b), atan2(a, b), acos(b / 50.0)


def test_series_agree_with_the_c_library(executor):
    random = np.random.default_rng(0)
    a = (random.choice([-1, 1], 5000) * 10 ** random.uniform(-30, 30, 5000)).astype(np.float32)
    a[:2500] = random.uniform(-50, 50, 2500)
    b = random.uniform(-50, 50, 5000).astype(np.float32)
    a[:4], b[:4] = (0, 0, 1, -1), (0, -50, 0, 50)
    x, y = a.astype(float), b.astype(float)
    expected = [np.log(abs(x) + ops.TINY), np.exp(y), np.arctan2(x, y), np.arccos(y / 50)]
    np.testing.assert_allclose(evaluate(elementary, np.array([a, b])), expected, rtol=2e-7, atol=1e-35)


@inline
def single_logs(pixel):
    return single_log(pixel[0]), single_log(pixel[1])


def test_the_logarithm_in_single_precision(executor):
    random = np.random.default_rng(0)
    values = np.array([10 ** random.uniform(-37, 38, 5000), random.uniform(0.5, 2, 5000)], np.float32)
    np.testing.assert_allclose(evaluate(single_logs, values, is_single=True), np.log(values, dtype=float), 3e-7, 2e-7)


def test_no_data_stays_no_data(executor):
    result = evaluate(elementary, np.array([[np.nan, 1], [np.nan, 1]]))
    assert np.isnan(result[:, 0]).all() and np.isfinite(result[:, 1]).all()
