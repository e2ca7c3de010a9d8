"""The Wishart methods take intensities as a diagonal matrix."""

import numpy as np
import pytest
from scipy import stats

from helpers import UTM, memory_layer, read, square, write_raster

MEANS = np.array([[0.02, 0.004, 0.03], [0.1, 0.03, 0.08], [0.5, 0.01, 0.05]])


@pytest.fixture(params=[1, 2, 3])
def powers(request):
    means = np.repeat(MEANS.T[: request.param], 20, axis=1)[:, None]
    return (means * np.random.default_rng(0).gamma(9, 1 / 9, (request.param, 30, 60))).astype(np.float32)


@pytest.fixture
def scene(powers, tmp_path):
    return write_raster(tmp_path / "i.tif", powers, f"I{len(powers)}", **UTM)


@pytest.fixture
def areas():
    return memory_layer([(square(5, 20 * i + 4, 12), i + 1) for i in range(3)], crs="EPSG:32631")


def centres(powers):
    return [powers[:, 5:17, 20 * i + 4 : 20 * i + 16].mean(axis=(1, 2), dtype=float) for i in range(3)]


def test_the_supervised_rule_is_that_of_independent_gamma_laws(run, executor, powers, scene, areas, tmp_path):
    files = {"MODEL": tmp_path / "m.json", "CONFIDENCE": tmp_path / "c.tif", "REPORT": tmp_path / "r.html"}
    classes = run.pixels("wishartsupervised", INPUT=scene, TRAINING=areas, WINDOW=1, LOOKS=9, **files)
    densities = np.array([stats.gamma(9, scale=c[:, None, None] / 9).pdf(powers).prod(axis=0) for c in centres(powers)])
    assert (classes[0] == densities.argmax(axis=0) + 1).all()
    np.testing.assert_allclose(read(files["CONFIDENCE"])[0], densities.max(axis=0) / densities.sum(axis=0), atol=1e-4)
    assert (run.pixels("applymodel", INPUT=scene, MODEL=files["MODEL"]) == classes).all() and not run.warnings


def test_separability_in_closed_form(run, powers, scene, areas, tmp_path):
    a, b, c = centres(powers)
    least = min(np.log((x + y) / 2 / np.sqrt(x * y)).sum() for x, y in ((a, b), (a, c), (b, c)))
    result = run("separability", INPUT=scene, TRAINING=areas, WINDOW=1, DISTANCE=1, REPORT=tmp_path / "r.html")
    assert result["LEAST_DISTANCE"] == pytest.approx(least, rel=1e-5)


def test_a_region_fills_its_stripe(run, scene):
    assert run("growregion", INPUT=scene, POINT="500100,5799850", WINDOW=3)["PIXELS"] == pytest.approx(570, abs=30)


@pytest.mark.parametrize("algorithm", ["wishartkmeans", "agglomerative"])
def test_clusters_are_the_stripes(run, scene, tmp_path, algorithm):
    classes = run.pixels(algorithm, INPUT=scene, CLASSES=3, SMOOTHING=1, REPORT=tmp_path / "r.html")[0]
    assert [np.unique(classes[:, 20 * i + 3 : 20 * i + 17]).tolist() for i in range(3)] == [[1], [2], [3]]
