"""Default colours, styles and the opening of reports."""

import base64
import itertools
import re

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QImage

from helpers import band_names, info, read, write_raster
from made_matrices import speckle
from polsar_toolbox import methods
from polsar_toolbox.algorithms.catalogue import DECLARATIONS
from polsar_toolbox.core.classes.colours import lab, rgb_of, suited_colour
from polsar_toolbox.core.classes.legend import colours_for, shades
from polsar_toolbox.core.classifiers.wishart.growing import grow
from polsar_toolbox.core.simulation.landscape import MEANS
from polsar_toolbox.core.windows import boxcar


def least_gap(colours):
    return min(np.linalg.norm(a - b) for a, b in itertools.combinations(lab([rgb_of(c) for c in colours]), 2))


def test_cielab_of_known_colours():
    assert lab([[255, 255, 255], [255, 0, 0]]) == pytest.approx(np.array([[100, 0, 0], [53.24, 80.09, 67.2]]), abs=0.1)


@pytest.mark.parametrize("count", [3, 8, 15, 24])
def test_classes_of_one_mechanism_can_be_told_apart(count):
    assert least_gap(shades(["surface"] * count, np.arange(count), np.ones(count))) > 19


def test_names_get_colours_that_suit_them_and_differ(run, landscape, tmp_path):
    names = "Other, Open water, FORESTS, town, Flooded field, non-forest"
    layer = QgsVectorLayer(
        run("newtraininglayer", INPUT=landscape["OUTPUT"], CLASS_NAMES=names, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    )
    colours = [category.symbol().color().name() for category in layer.renderer().categories()]
    assert [np.argmax(rgb_of(colour)) for colour in colours[1:5]] == [2, 1, 0, 2] and least_gap(colours) > 19
    assert (
        not suited_colour("non-forest")
        and not suited_colour("Streetlight")
        and len(set(colours_for(["x"] * 200))) == 200
    )


def test_entropy_anisotropy_and_alpha_come_alone_with_their_ramps(run, landscape, tmp_path):
    outputs = {name: tmp_path / f"{name}.tif" for name in ("ENTROPY", "ANISOTROPY", "ALPHA")}
    together = read(run("haalpha", INPUT=landscape["OUTPUT"], **outputs)["OUTPUT"])
    for plane, top, (name, path) in zip(together, (1, 1, 90), outputs.items()):
        layer = QgsRasterLayer(str(path))
        assert (read(path) == plane).all() and band_names(path) == [name.lower()]
        assert (layer.renderer().type(), layer.renderer().classificationMax()) == ("singlebandpseudocolor", top)


@pytest.mark.parametrize("land", [0.05, 0.1, 0.5])
def test_a_little_land_in_much_water_does_not_burn_out(run, tmp_path, land):
    is_land = np.arange(200) < 200 * land
    powers = np.random.default_rng(0).gamma(4, 1 / 4, (2, 200, 200)) * np.where(is_land, 1, 0.02) * [[[0.1]], [[0.02]]]
    shown = QgsRasterLayer(run("convert", INPUT=write_raster(tmp_path / "s.tif", powers, ("VV", "VH")))["OUTPUT"])
    assert (powers[0][:, is_land] > shown.renderer().redContrastEnhancement().maximumValue()).mean() < 0.15


def test_reports_have_labels_of_their_own():
    labels = [parameter.label for each in DECLARATIONS for parameter in each.parameters if parameter.name == "REPORT"]
    assert len(set(labels)) == len(labels) > 10


@pytest.mark.parametrize("algorithm", ["contextual", "wishartsupervised", "halphazones", "gmm", "divisive"])
def test_a_report_opens_with_the_verdict_and_the_map(run, landscape, tmp_path, algorithm):
    result = run(algorithm, INPUT=landscape["OUTPUT"], TRAINING=landscape["TRAINING"], REPORT=tmp_path / "r.html")
    opening = (tmp_path / "r.html").read_text("utf-8").split("<h2>")[0]
    picture = QImage.fromData(base64.b64decode(re.search('class="verdict".*base64,([^"]+)', opening, re.S)[1]))
    colours = info(result["OUTPUT"])["bands"][0]["colorTable"]["entries"]
    assert list(picture.pixelColor(20, 100).getRgb()) == colours[read(result["OUTPUT"])[0, 100, 20]]
    assert algorithm != "halphazones" or "28,500 pixels" in (tmp_path / "r.html").read_text("utf-8")


def test_a_high_accuracy_does_not_hide_a_class_that_was_missed(run, landscape, tmp_path):
    truth = read(landscape["TRUTH"])
    classes = write_raster(tmp_path / "map.tif", np.where(truth == 1, 2, truth))
    assert run("accuracy", INPUT=classes, REFERENCE=landscape["TRUTH"], REPORT=tmp_path / "r.html")["OVERALL"] > 0.85
    assert "Water (0%)" in (tmp_path / "r.html").read_text("utf-8").split("<img")[0] and "Water (0%)" in run.warnings


def test_a_grown_region_is_solid_but_leaves_an_island_out():
    cover = np.full((100, 100), 5)
    cover[10:90, 10:90], cover[20:35, 20:35] = 3, 0
    region = grow(boxcar(3).apply(speckle(MEANS[cover], 100, 100, looks=2)), (60, 60), 0.4)
    assert region[42:82, 18:82].all() and not region[23:32, 23:32].any() and not region[cover == 5].any()


def test_rasters_with_polsarpro_s_dummy_crs_still_align_with_results(shared):
    folder = shared / "data/flevoland"
    part = methods.wishartsupervised(folder / "T3", folder / "training_polygons.gpkg", extent=(300, -400, 600, -200))
    assert not part.grid.crs and methods.accuracy(part, folder / "labels.tif").figures["overall"] > 0.6
