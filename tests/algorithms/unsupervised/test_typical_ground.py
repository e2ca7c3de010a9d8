"""Names say what a class's usual pixel is, and zones say when it is only noise."""

import re

import numpy as np
import pytest

from helpers import class_names, read, write_raster
from made_matrices import speckle
from polsar_toolbox.core.classifiers.naming import typical_matrices


def halves(left, right, looks=5):
    return np.concatenate([speckle(np.diag(mean), 90, 60, looks, seed) for seed, mean in enumerate((left, right))], 2)


@pytest.mark.parametrize("algorithm", ["contextualclusters", "gmm"])
def test_a_few_bright_targets_do_not_make_dark_ground_bright(run, tmp_path, algorithm):
    planes = halves([0.01, 0.0004], [0.08, 0.03])
    planes[:, 45, 30] *= 1e5
    output = run(algorithm, INPUT=write_raster(tmp_path / "s.tif", planes, "C2"), CLASSES=3)["OUTPUT"]
    classes, names = read(output)[0], class_names(output)
    flood, land = (np.bincount(classes[:, part].ravel()).argmax() for part in (np.s_[:60], np.s_[60:]))
    levels = [float(re.search(r"(-?[0-9.]+) dB", names[value])[1]) for value in (flood, land)]
    assert flood < land and levels == pytest.approx([-19.8, -9.6], abs=0.4)


@pytest.mark.parametrize("algorithm", ["wishartkmeans", "freemanwishart"])
def test_the_legend_runs_from_dark_to_bright(run, shared, algorithm):
    names = class_names(run(algorithm, INPUT=shared / "data/flevoland", CLASSES=15)["OUTPUT"]).values()
    levels = [(name.split(",")[0], float(re.search(r"(-?[0-9.]+) dB", name)[1])) for name in names]
    is_grouped = algorithm == "freemanwishart"
    assert all(a[1] <= b[1] or (is_grouped and a[0] != b[0]) for a, b in zip(levels, levels[1:]))


def test_the_typical_matrix_is_not_the_mean():
    pixels, labels = np.tile([[4.0], [1.0]], 110), np.repeat([0, 1], (100, 10))
    pixels[:, 0] = 1e3, 1e6
    typical = typical_matrices(pixels, labels, np.array([[14.0, 1e4], [7.0, 7.0]]))
    np.testing.assert_allclose(typical, [[3.96, 1.04], [7, 7]], atol=1e-3)


@pytest.mark.parametrize("algorithm", ["halphazones", "halphaplane"])
def test_ground_at_the_noise_floor_is_told(run, tmp_path, algorithm):
    def warnings(planes, **items):
        run(
            algorithm, INPUT=write_raster(tmp_path / "s.tif", planes, "C2", items={"POLSAR_CHANNELS": "VV,VH", **items})
        )
        return run.warnings

    calm, rough, forest = [0.0045, 0.003], [0.05, 0.003], [0.12, 0.07]
    assert "about -21 dB, lies at the radar's noise floor" in warnings(halves(calm, forest))
    assert "noise floor" in warnings(halves(calm, calm), POLSAR_CALIBRATION="sigma0")
    assert "noise floor" not in warnings(halves(rough, forest)) + warnings(
        halves(forest, forest), POLSAR_CALIBRATION="sigma0"
    )


def test_the_real_scenes(run, shared):
    run("halphazones", INPUT=shared / "data/sentinel1_snap")
    assert "noise floor" in run.warnings
    for scene in ("flevoland", "san_francisco"):
        run("halphazones", INPUT=shared / "data" / scene)
        assert not run.warnings
    clusters = run.pixels("contextualclusters", INPUT=shared / "data/spain_flood/s1.tif", CLASSES=2)
    assert np.mean(clusters[read(shared / "data/spain_flood/labels.tif") == 2] == 1) > 0.6
