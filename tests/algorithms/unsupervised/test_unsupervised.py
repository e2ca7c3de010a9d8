import numpy as np
import pytest
from scipy import spatial, stats

from helpers import band_names, class_names, info, read, write_raster
from made_matrices import planes_of, random_matrices, speckle
from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.zones import Zones
from polsar_toolbox.core.decompositions.haalpha import haalpha_of
from polsar_toolbox.core.matrices import Layout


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


@pytest.mark.parametrize(
    ("pair", "powers", "zones"),
    [
        (
            3,
            [(1, 0.01), (0.01, 1), (1, 0.3), (1, 0.6)],
            [9, 7, 6, 2],
        ),  # H, α: 0.08, 1°; 0.08, 89°; 0.78, 21°; 0.95, 34°
        (1, [(1, 0.03), (1, 0.1), (1, 0.2), (1, 0.4)], [9, 6, 2, 1]),  # with twice HV: 0.49; 0.86; 0.99, 40°; 0.96, 55°
        (2, [(1, 0.05), (1, 0.1), (1, 0.35), (0.01, 1)], [9, 6, 2, 7]),  # 0.65; 0.86; 0.98, 52.5°; 0.03, 90°
    ],
)
def test_dual_pol_data_has_zones_of_its_own(run, tmp_path, pair, powers, zones):
    items = {"POLSAR_CHANNELS": ("HH,HV", "VV,VH", "HH,VV")[pair - 1]}
    scene = write_raster(
        tmp_path / "c.tif", planes_of([list(map(np.diag, powers))]), "T2" if pair == 3 else "C2", items=items
    )
    output = run("halphazones", INPUT=scene, WINDOW=1, REPORT=tmp_path / "r.html")["OUTPUT"]
    assert read(output).ravel().tolist() == zones and len(class_names(output)) == 8
    assert "needs quad-pol" in run.error("halphazones", INPUT=scene, ANISOTROPY=True)
    run("halphaplane", INPUT=scene, REPORT=tmp_path / "p.html")
    assert "Z9" in (tmp_path / "p.html").read_text("utf-8")


def test_the_plotted_lines_of_a_cross_pol_pair_are_where_the_zones_change():
    zones = Zones().for_layout(Layout("C2", ("VV", "VH")))
    planes = planes_of(random_matrices(20_000, size=2)) * np.float32([[1], [0.5], [0.5], [0.25]])
    plotted, classes = haalpha_of(planes)[::2].T / (1, 90), zones.classify(planes)
    distances, neighbours = spatial.KDTree(plotted).query(plotted, 2)
    on_a_border = plotted[(classes != classes[neighbours[:, 1]]) & (distances[:, 1] < 0.003)]
    assert (
        len(on_a_border) > 50
        and spatial.KDTree(np.concatenate(zones.lines()) / (1, 90)).query(on_a_border)[0].max() < 0.03
    )


def test_freeman_wishart_keeps_mixed_pixels_apart_if_asked(run, tmp_path):
    means = [
        np.diag(d) for d in ((1, 0.05, 0.01), (0.05, 1, 0.01), (0.5, 0.25, 0.25), (1.5, 1.25, 0.25))
    ]  # the last: thirds
    scene = write_raster(
        tmp_path / "t.tif", np.concatenate([speckle(m, 30, 20, 200, i) for i, m in enumerate(means)], 2), "T3"
    )
    for mixed, expected in ((0, False), (0.5, True)):
        output = run("freemanwishart", INPUT=scene, WINDOW=1, CLASSES=4, MIXED=mixed)["OUTPUT"]
        is_mixed = np.isin(read(output), [v for v, name in class_names(output).items() if name.startswith("Mixed")])
        assert not is_mixed[..., :60].any() and (is_mixed[..., 60:] == expected).all()


def test_the_mixture_s_probabilities_are_the_posteriors(run, executor, tmp_path):
    features = np.random.default_rng(0).normal(size=(2, 40, 60)).astype(np.float32) + np.repeat([0, 2], 30)
    features[:, 3, 4] = np.nan
    scene = write_raster(tmp_path / "f.tif", features, ("a", "b"))
    outputs, model = (
        run("gmm", INPUT=scene, CLASSES=2, WINDOW=1, PROBABILITIES=tmp_path / "p.tif"),
        methods.gmm(scene, classes=2, window=1).model,
    )
    standard = (np.moveaxis(features, 0, -1) - model.origin) / model.unit
    densities = np.array(
        [
            share * stats.multivariate_normal(mean, spread).pdf(standard)
            for share, mean, spread in zip(model.shares, model.means, model.covariances)
        ]
    )
    np.testing.assert_allclose(read(outputs["PROBABILITIES"]), densities / densities.sum(axis=0), atol=1e-4)
    assert band_names(outputs["PROBABILITIES"]) == ["class_1", "class_2"]
    assert (read(outputs["OUTPUT"])[0, 4:] == densities.argmax(axis=0)[4:] + 1).all()


def test_the_likelihood_tolerance_ends_the_mixture(landscape):
    steps = [len(methods.gmm(landscape["OUTPUT"], likelihood_tolerance=gain).changes) for gain in (0, 0.01)]
    assert steps == [10, 2]


def test_the_mixture_takes_dual_pol_data_unasked(run, landscape):
    scene = run("convert", INPUT=landscape["OUTPUT"], CHANNELS=2)["OUTPUT"]
    asked = run.pixels("gmm", INPUT=scene, FEATURES=1)
    assert (run.pixels("gmm", INPUT=scene) == asked).all() and "channel amplitudes" in run.warnings


def test_a_mixture_s_class_is_named_after_its_strongest_feature(shared):
    result = methods.gmm(shared / "data/flevoland/T3", classes=15, iterations=1)
    strongest = [result.bands[index].split(" ")[0].replace("_", " ") for index in result.model.centres.argmax(axis=1)]
    names = [entry.name.split(",")[0].lower().split(" + ") for entry in result.legend]
    gaps = np.diff(np.sort(result.model.centres))[:, -1]
    assert [words[0] for words in names] == strongest
    assert [len(words) for words in names] == list(1 + (gaps < 3.0103)) and gaps.min() < 3 < gaps.max()


def test_water_at_the_noise_floor_is_not_called_volume(run, tmp_path):
    sea, forest = (
        speckle(np.diag(d), 40, columns, 9)[[0, 3]] for d, columns in (((0.011, 0.0032), 60), ((0.1, 0.025), 20))
    )
    scene = write_raster(tmp_path / "i.tif", np.concatenate([sea, forest], axis=2), "I2")
    for algorithm in ("gmm", "wishartkmeans"):
        names = class_names(run(algorithm, INPUT=scene, CLASSES=2, WINDOW=1)["OUTPUT"])
        assert [name.split(",")[0] for name in names.values()] == ["Surface-like", "Volume-like"]
