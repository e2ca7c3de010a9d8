import numpy as np
import pytest
from qgis.core import QgsPalettedRasterRenderer, QgsRasterLayer
from qgis.PyQt.QtGui import QColor
from scipy import ndimage

from helpers import UTM, class_names, memory_layer, read, square, write_raster
from polsar_toolbox import methods
from polsar_toolbox.rasters.labels.classmaps import ClassMap
from polsar_toolbox.rasters.running import runner

STRIPES = np.tile(np.repeat([1, 2, 3, 7], 10), (30, 1)).astype("u1")


@pytest.fixture
def mapped(tmp_path):
    return write_raster(tmp_path / "map.tif", STRIPES[None], no_data=0, **UTM)


def legend(path):
    return [(entry.value, entry.name, entry.colour) for entry in ClassMap.open(path).legend]


def test_rows_of_one_name_merge_and_a_blank_keeps_what_was(run, mapped):
    first = run(
        "editclasses", INPUT=mapped, CLASSES=[1, "<b>Sea</b>", "#0000FF", 2, "Oak", "0,128,0", 3, "Ash", "#f00"]
    )
    table = ["7", "oak ", "", 3, "", "#123456", "", "", "", 9, "Absent", ""]
    second = run("editclasses", INPUT=first["OUTPUT"], CLASSES=table)
    assert legend(second["OUTPUT"]) == [(1, "<b>Sea</b>", "#0000ff"), (2, "Oak", "#008000"), (3, "Ash", "#123456")]
    assert (read(second["OUTPUT"])[0] == np.where(STRIPES == 7, 2, STRIPES)).all() and "not used: 9" in run.warnings
    assert (read(mapped)[0] == STRIPES).all()


def test_with_no_table_the_symbology_decides(run, mapped):
    layer = QgsRasterLayer(str(mapped))
    entries = (1, "#112233", "Water"), (2, "#445566", "2"), (3, "#778899", "Land"), (7, "#aabbcc", "Land")
    classes = [QgsPalettedRasterRenderer.Class(value, QColor(colour), name) for value, colour, name in entries]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    output = run("editclasses", INPUT=layer)["OUTPUT"]
    assert legend(output) == [(1, "Water", "#112233"), (2, "Class 2", "#445566"), (3, "Land", "#778899")]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ([1, "a", "bluish"], "#2b6fd1"),
        (["x", "a", ""], "rows of a value"),
        ([1, "a"], "rows of a value"),
        ([1, "a", "", 1, "b", ""], "two different"),
    ],
)
def test_a_wrong_table_is_refused(run, mapped, table, words):
    assert words in run.error("editclasses", INPUT=mapped, CLASSES=table)


def test_corrections_go_by_name_or_value_and_the_later_one_wins(run, mapped):
    shapes = [(square(0, 0), "Pond"), (square(3, 3), "land"), (square(10, 0), "Pond"), (square(100, 0), "Pond")]
    areas = memory_layer(shapes, fields="cover:string", crs="EPSG:32631")
    output = run("editclasses", INPUT=mapped, CLASSES=[3, "Land", ""], CORRECTIONS=areas, CLASS_FIELD="cover")["OUTPUT"]
    expected = STRIPES.copy()
    expected[:6, :6] = expected[10:16, :6] = 8
    expected[3:9, 3:9] = 3
    assert (read(output)[0] == expected).all() and class_names(output)[8] == "Pond"
    assert all(words in run.warnings for words in ("no class Pond", "later one", "off the image"))
    areas = memory_layer([(square(0, 0), 7)], crs="EPSG:32631")
    assert run.pixels("editclasses", INPUT=mapped, CLASSES=[2, "A", "", 7, "A", ""], CORRECTIONS=areas)[0, 0, 0] == 2


def test_no_patch_stays_below_the_minimum_but_a_correction(run, tmp_path, monkeypatch):
    generator = np.random.default_rng(0)
    noisy = np.tile(np.repeat([1, 2, 3], 40), (90, 1)).astype("u1")
    noisy[20:70, 10:110] = generator.integers(1, 6, (50, 100))
    noisy[5:8, 5:15], noisy[10:13, 5:15], noisy[10, 5], noisy[80:, :9] = 4, 5, 1, 0
    path = write_raster(tmp_path / "noisy.tif", noisy[None], no_data=0, **UTM)
    (clean,) = run.pixels("editclasses", INPUT=path, MINIMUM_AREA=0.3)
    assert min(np.bincount(ndimage.label(clean == v)[0].ravel()).min() for v in np.unique(clean)) >= 30
    assert (clean[5:8, 5:15] == 4).all() and (clean[10:13, 5:15] == 1).all() and ((clean == 0) == (noisy == 0)).all()
    monkeypatch.setattr(runner, "TILE", (20, 32))
    assert (methods.editclasses(path, minimum_area=0.3).array == clean).all()
    areas = memory_layer([(square(0, 50, 2), 5)], crs="EPSG:32631")
    assert (run.pixels("editclasses", INPUT=path, MINIMUM_AREA=0.3, CORRECTIONS=areas) != clean).sum() == 4


def test_the_minimum_is_in_hectares_in_degrees_too_and_else_in_pixels(run, tmp_path):
    labels = np.ones((1, 30, 30), "u1")
    labels[0, 2:6, 2:6], labels[0, 10:15, 10:15] = 2, 3
    degrees = write_raster(tmp_path / "d.tif", labels, transform=(10, 1e-3, 0, 60, 0, -1e-3), epsg=4326)  # 0.62 ha
    assert np.unique(run.pixels("editclasses", INPUT=degrees, MINIMUM_AREA=12)).tolist() == [1, 3]
    bare = write_raster(tmp_path / "b.tif", labels)
    assert np.unique(run.pixels("editclasses", INPUT=bare, MINIMUM_AREA=17)).tolist() == [1, 3]
    assert "17 pixels, not as hectares" in run.warnings


def test_zero_is_kept_if_it_is_named_and_else_said(run, tmp_path):
    path = write_raster(tmp_path / "flood.tif", (STRIPES[None] > 1).astype("u1"), **UTM)
    assert run.pixels("editclasses", INPUT=path).min() == 0 and "300 pixels of the map are 0" in run.warnings
    output = run("editclasses", INPUT=path, CLASSES=[0, "Dry", "", 1, "Wet", ""])["OUTPUT"]
    assert class_names(output) == {1: "Wet", 2: "Dry"} and read(output)[0, 0, 0] == 2


def test_plain_names_of_colours_are_those_of_qgis():
    names = ["Red", "green", "BLUE", "gray", "brown", "orange", "pink", "purple"]
    table = [(value, "", name) for value, name in enumerate(names, 1)]
    legend = methods.editclasses(np.arange(1, 9).reshape(2, 4), classes=table).legend
    assert [entry.colour for entry in legend] == [QColor(name).name() for name in names]
