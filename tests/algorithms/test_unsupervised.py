import numpy as np

from helpers import class_names, info, planes_of, read, write_raster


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
