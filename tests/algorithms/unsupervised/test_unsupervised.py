import numpy as np
import pytest

from helpers import class_names, info, planes_of, read, speckle, write_raster


def test_zones_with_each_convention_the_split_and_own_boundaries(run, tmp_path):
    diagonals = [(1, 0.01, 0.01), (0.01, 1, 0), (2, 1, 1), (1, 1, 1)]
    scene = write_raster(tmp_path / "t.tif", planes_of([[np.diag(d) for d in diagonals]]), "T3")

    def zones(**parameters):
        return run.pixels("halphazones", INPUT=scene, WINDOW=1, **parameters).ravel().tolist()

    assert zones() == [9, 7, 2, 1]
    assert zones(CONVENTION=1) == [3, 1, 8, 7]
    assert zones(ANISOTROPY=True) == [9, 16, 2, 1]
    assert zones(ENTROPY_UPPER=0.96) == [9, 7, 5, 1]
    assert "out of order" in run.error("halphazones", INPUT=scene, ALPHA_LOW_LOWER=60)


def test_clusters_are_named_and_coloured_by_what_they_are(run, landscape):
    output = run("wisharthaalpha", INPUT=landscape["OUTPUT"])["OUTPUT"]
    classes, truth, names = read(output), read(landscape["TRUTH"]), class_names(output)
    colours = info(output)["bands"][0]["colorTable"]["entries"]
    for cover, words, channel in ((1, "Surface, very dark", 2), (6, "Volume", 1), (7, "Double bounce, very bright", 0)):
        value = np.bincount(classes[truth == cover]).argmax()
        assert names[value].startswith(words) and np.argmax(colours[value][:3]) == channel


def test_kmeans_refines_an_initial_map_and_keeps_its_values(run, landscape, tmp_path):
    truth = read(landscape["TRUTH"]).astype(int) * 1000
    shuffled = np.where(np.random.default_rng(0).random(truth.shape) < 0.02, 1000 * (truth // 1000 % 8) + 1000, truth)
    initial = write_raster(tmp_path / "initial.tif", np.where(truth == 1000, truth, shuffled))
    assert (run.pixels("wishartkmeans", INPUT=landscape["OUTPUT"], INITIAL=initial, WINDOW=3) == truth).mean() > 0.8


def test_tolerance_stops_early(run, landscape, tmp_path):
    for tolerance, iterations in ((0, 4), (100, 1)):
        run("wisharthalpha", INPUT=landscape["OUTPUT"], ITERATIONS=4, TOLERANCE=tolerance, REPORT=tmp_path / "r.html")
        assert f"the last of {iterations} iterations" in (tmp_path / "r.html").read_text()


def test_more_than_255_classes_get_a_wider_type(run, landscape):
    classes = run.pixels("wishartkmeans", INPUT=landscape["OUTPUT"], CLASSES=300, ITERATIONS=1, WINDOW=3)
    assert classes.dtype == np.uint16 and classes.max() > 255


def test_freeman_wishart_keeps_each_pixel_in_its_mechanism(run, executor, landscape):
    output = run("freemanwishart", INPUT=landscape["OUTPUT"], CLASSES=9)["OUTPUT"]
    classes, names = read(output)[0], class_names(output)
    dominant, span = (
        run.pixels("freeman", INPUT=landscape["OUTPUT"]).argmax(axis=0),
        run.pixels("pauli", INPUT=landscape["OUTPUT"], WINDOW=5).sum(axis=0),
    )
    order = []
    for value, name in names.items():
        (mechanism,) = np.unique(dominant[classes == value])
        assert name.startswith(("Double bounce", "Volume", "Surface")[mechanism])
        order.append((mechanism, span[classes == value].mean()))
    assert len(names) == 9 and order == sorted(order)


def test_rotated_buildings_leave_the_forest_class_with_freeman_features(run, tmp_path):
    scene = run("simulate", ROWS=300, COLUMNS=300, TEXTURE=0.5, TRUTH=tmp_path / "truth.tif")
    truth, shares = read(scene["TRUTH"]), []
    for features in (0, 1):
        classes = run.pixels("gmm", INPUT=scene["OUTPUT"], FEATURES=features)
        shares.append((classes[truth == 8] == np.bincount(classes[truth == 6]).argmax()).mean())
    assert shares[0] < 0.1 and shares[1] > 0.6, shares


def test_gmm_takes_any_feature_raster(run, landscape, tmp_path):
    features = np.random.default_rng(0).normal(size=(5, 30, 40)) - 3
    features[3, :, 20:] += 12
    features[1, 4, 4] = -9999
    raster = write_raster(tmp_path / "f.tif", features, ("a", "b", "c", "height"), no_data=-9999)
    output = run("gmm", INPUT=raster, CLASSES=2, WINDOW=1)["OUTPUT"]
    assert (read(output)[0] == np.repeat([1, 2], 20) * (features[1] != -9999)).all()
    assert class_names(output) == {1: "Low height", 2: "High height"}
    powers = run("improvedfreeman", INPUT=landscape["OUTPUT"])["OUTPUT"]
    direct = run("gmm", INPUT=landscape["OUTPUT"])["OUTPUT"]
    assert (
        run("accuracy", INPUT=run("gmm", INPUT=powers, WINDOW=1)["OUTPUT"], REFERENCE=direct, MATCH=True)["OVERALL"]
        > 0.99
    )


def test_indices_are_features_and_no_scene(run, landscape):
    indices = run("indices", INPUT=landscape["OUTPUT"])["OUTPUT"]
    assert len(np.unique(run.pixels("gmm", INPUT=indices, WINDOW=1, ITERATIONS=1))) == 5
    assert "a result of polsar:indices" in run.error("boxcar", INPUT=indices)


def test_freeman_features_refuse_dual_pol(run, landscape):
    assert "choose channel amplitudes" in run.error(
        "gmm", INPUT=run("convert", INPUT=landscape["OUTPUT"], CHANNELS=1)["OUTPUT"]
    )


@pytest.mark.parametrize("window", [1, 5])
def test_agglomerative_finds_the_number_of_separate_classes(run, tmp_path, window):
    diagonals = [(1, 0.1, 0.02), (0.5, 3, 0.3), (2, 1.2, 1.2), (0.2, 0.02, 0.01)]
    planes = np.concatenate([speckle(np.diag(d), 100, 100, 9, seed) for seed, d in enumerate(diagonals)], axis=2)
    result = run(
        "agglomerative", INPUT=write_raster(tmp_path / "t.tif", planes, "T3"), WINDOW=window, REPORT=tmp_path / "r.html"
    )
    assert result["CLASS_COUNT"] == 4 and "Dendrogram" in (tmp_path / "r.html").read_text()
    assert np.median(read(result["OUTPUT"]).reshape(100, 4, 100), axis=(0, 2)).tolist() == [2, 3, 4, 1]


@pytest.mark.parametrize(("side", "looks"), [(180, 4), (300, 4), (300, 16)])
def test_agglomerative_counts_the_landscape_s_classes_and_not_its_edges(run, side, looks):
    scene = run("simulate", ROWS=side, COLUMNS=side, LOOKS=looks, SEED=7)["OUTPUT"]
    assert abs(run("agglomerative", INPUT=scene)["CLASS_COUNT"] - 8) <= 1
