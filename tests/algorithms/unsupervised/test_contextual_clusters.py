import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

from helpers import class_names, write_raster
from made_matrices import speckle
from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.contextual.clusters import Gaussians, k_means
from polsar_toolbox.core.kernels import backend
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.core.simulation.landscape import MEANS


def test_the_scores_are_gaussian_log_densities():
    random = np.random.default_rng(0)
    means, roots, points = random.normal(size=(3, 4)), random.normal(size=(3, 4, 9)), random.normal(size=(4, 700))
    covariances = roots @ roots.swapaxes(1, 2)
    expected = [stats.multivariate_normal(*each).logpdf(points.T) for each in zip(means, covariances)]
    np.testing.assert_allclose(softmax(Gaussians(means, covariances).scores(points), 0), softmax(expected, 0))


def test_k_means_ends_with_each_point_at_its_nearest_mean():
    points = np.random.default_rng(0).normal(np.repeat([0, 6, 12], 100), 1, (2, 300))
    labels = k_means(points, 3, 0, 3)
    means = np.array([points[:, labels == label].mean(axis=1) for label in range(3)])
    distances = np.square(points.T[:, None] - means).sum(axis=2)
    assert (distances.argmin(axis=1) == labels).all() and np.bincount(labels).tolist() == [100] * 3


@pytest.mark.parametrize("count", [2, 3, 5, 8])
def test_the_automatic_count_is_that_of_the_covers(run, tmp_path, count):
    truth = np.kron(np.random.default_rng(0).permutation(np.arange(24) % count).reshape(4, 6), np.ones((40, 40), int))
    scene = write_raster(tmp_path / "t.tif", speckle(MEANS[truth], *truth.shape), "T3")
    result = run("contextualclusters", INPUT=scene, CLASSES=0, REPORT=tmp_path / "r.html")
    reference = write_raster(tmp_path / "truth.tif", truth[None] + 1)
    assert result["CLASS_COUNT"] == count and f"Found {count} distinct classes." in run.log.infos
    assert run("accuracy", INPUT=result["OUTPUT"], REFERENCE=reference, MATCH=True)["OVERALL"] > 0.97
    assert class_names(result["OUTPUT"])[1].startswith("Surface") and "Surface" in (tmp_path / "r.html").read_text()


def test_an_extra_raster_splits_what_the_scene_cannot(run, tmp_path):
    rows, columns = np.indices((90, 120))
    scene = write_raster(tmp_path / "t.tif", speckle(MEANS[2 + 3 * (rows >= 45)], 90, 120), "T3")
    greenness = write_raster(tmp_path / "ndvi.tif", np.random.default_rng(0).normal(columns >= 60, 0.2)[None], ("",))
    classes = run.pixels("contextualclusters", INPUT=scene, EXTRA=[greenness], CLASSES=4)[0]
    quarters = [classes[r : r + 45, c : c + 60] for r in (0, 45) for c in (0, 60)]
    assert len({np.median(each) for each in quarters}) == 4
    assert min((each == np.median(each)).mean() for each in quarters) > 0.95


def test_a_constant_scene_has_one_class_and_one_cannot_be_asked_for(run, tmp_path):
    scene = write_raster(tmp_path / "t.tif", np.ones((2, 30, 30)) * [[[1]], [[0.1]]], ("VV", "VH"))
    assert (run.pixels("contextualclusters", INPUT=scene) == 1).all() and "only 1 of the 8" in run.warnings
    assert "Choose 2 or more" in run.error("contextualclusters", INPUT=scene, CLASSES=1)


@pytest.mark.parametrize(
    ("folder", "scene", "classes", "target"), [("flevoland", "T3", 15, 0.86), ("san_francisco", "T3.tif", 8, 0.89)]
)
def test_real_scenes(shared, folder, scene, classes, target):
    result = methods.contextualclusters(shared / "data" / folder / scene, classes=classes)
    assert (
        methods.accuracy(result, reference=shared / "data" / folder / "labels.tif", match=True).figures["overall"]
        > target
    )


@pytest.mark.parametrize("layout", [Layout("T3"), Layout("C2", ("VV", "VH"))], ids=str)
def test_both_executors_give_the_same_probabilities(layout):
    mixture = methods.contextualclusters(methods.simulate(rows=90, columns=90).scene.converted(layout), classes=3).model
    vectors = np.random.default_rng(0).normal(mixture.origin, 0.2, (300, len(mixture.origin))).T.astype("f4")
    with backend.using("numpy"):
        expected = mixture.evidence(vectors)
    with backend.using("numba"):
        np.testing.assert_allclose(mixture.evidence(vectors), expected, atol=1e-3)
    assert expected.std() > 0.1
