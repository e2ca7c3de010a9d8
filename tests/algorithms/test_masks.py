"""A mask limits any map."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer

from helpers import UTM, memory_layer, read, square, write_raster
from polsar_toolbox import methods
from polsar_toolbox.algorithms.catalogue import DECLARATIONS
from polsar_toolbox.core.simulation.landscape import MEANS, wishart_speckle
from polsar_toolbox.methods.common.needs import Needs
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.running import runner
from polsar_toolbox.rasters.scenes.sources import Stack

COVER = np.broadcast_to(np.repeat([0, 2, 5, 6], 24), (64, 96))
INSIDE = np.zeros(COVER.shape, bool)
INSIDE[8:56, 30:78] = True
MASKED = {d.id: d for d in DECLARATIONS if any(p.name == "INVERT_MASK" for p in d.parameters)}
ONLY_CUT = (
    "halphazones",
    "cameron",
    "contextual",
    "wishartsupervised",
    "regression",
    "applymodel",
    "water",
    "changedetection",
)


def scene(path, seed=0, cover=COVER):
    return write_raster(path, wishart_speckle(MEANS[cover], 4, np.random.default_rng(seed)), "T3", **UTM)


def district():
    return memory_layer([(square(8, 30, 48), 1), (square(20, 40, 9), 2)], crs="EPSG:32631")


@pytest.fixture
def values(run, tmp_path):
    def of(name):
        found = {"INPUT": scene(tmp_path / "s.tif")}
        areas = memory_layer(
            [(square(r, 24 * i + 6, 3), i + 1) for i in range(4) for r in range(4, 60, 12)], crs="EPSG:32631"
        )
        if MASKED[name].needs == Needs.SCATTERING:
            real, imaginary = np.random.default_rng(0).normal(size=(2, 4, *COVER.shape))
            found["INPUT"] = write_raster(tmp_path / "s2.tif", (real + 1j * imaginary).astype("c8"), "S2", **UTM)
        if name == "applymodel":
            return {**found, "MODEL": run("contextual", **found, TRAINING=areas, MODEL=tmp_path / "m.json")["MODEL"]}
        if name == "changedetection":
            return {
                "INPUTS": [
                    found["INPUT"],
                    scene(tmp_path / "later.tif", 1, np.roll(COVER.T[:64], 9, 0).repeat(2, 1)[:, :96]),
                ]
            }
        return {**found, "TRAINING": areas, "VALUE_FIELD": "class_id"}

    return of


def test_every_map_takes_one():
    assert len(MASKED) == 17


@pytest.mark.parametrize("name", MASKED)
def test_outside_is_no_data_and_inside_is_as_without(run, values, monkeypatch, tmp_path, name):
    monkeypatch.setattr(runner, "TILE", (8, 32))
    given = values(name)
    outputs = {p.name for p in MASKED[name].parameters} & {"CONFIDENCE", "CHANGES", "MAGNITUDE", "P_VALUE", "HIERARCHY"}
    report = {"REPORT": tmp_path / "r.html"}
    results = run(name, **given, MASK=district(), **{own: tmp_path / f"{own}.tif" for own in outputs}, **report)
    for output in ("OUTPUT", *outputs):
        pixels = read(results[output])
        has_data = pixels > 0 if pixels.dtype.kind == "u" else ~np.isnan(pixels)
        assert not has_data[:, ~INSIDE].any() and has_data[:, INSIDE].mean() > 0.9
    if name in ONLY_CUT:
        np.testing.assert_array_equal(read(results["OUTPUT"])[:, INSIDE], run.pixels(name, **given)[:, INSIDE])


@pytest.mark.parametrize("name", ["wishartkmeans", "gmm", "contextualclusters"])
def test_clusters_are_found_inside_it_alone(run, values, name):
    """Two clusters of the whole scene would set the water apart."""
    (classes,) = run.pixels(
        name, **values(name), CLASSES=2, MASK=memory_layer([(square(0, 50, 64), 1)], crs="EPSG:32631")
    )
    assert len({np.median(classes[:, 52:68]), np.median(classes[:, 76:])}) == 2


def test_a_raster_s_values_names_and_inverse_on_another_grid(run, tmp_path):
    path = scene(tmp_path / "s.tif")
    legend = '[{"value":10,"name":"Tree cover","colour":"#006400"},{"value":40,"name":"Crops","colour":"#f096ff"}]'
    place = {"transform": (500_000, 160, 0, 5_800_000, 0, -320), "epsg": 32631}
    cover = write_raster(
        tmp_path / "c.tif", np.uint8([[[0, 10, 20, 40, 80]]]), items={"POLSAR_CLASSES": legend}, **place
    )
    for values, columns in (("", [1, 2, 3, 4]), ("10, 40", [1, 3]), ("15-40;80", [2, 3, 4]), ("tree cover", [1])):
        expected = np.zeros((2, 6), bool)
        expected[0, columns] = True
        for invert in (False, True):
            (classes,) = run.pixels(
                "halphazones", INPUT=path, MASK=QgsRasterLayer(str(cover)), MASK_VALUES=values, INVERT_MASK=invert
            )
            assert ((classes > 0) == (np.kron(expected, np.ones((32, 16))) != invert)).all()
    assert "Crops" in run.error("halphazones", INPUT=path, MASK=cover, MASK_VALUES="forest")
    assert "covers none" in run.error("halphazones", INPUT=path, MASK=cover, MASK_VALUES="11")
    run("halphazones", INPUT=path, MASK=cover, MASK_VALUES="11", INVERT_MASK=True)
    assert "covers none" in run.warnings
    assert "need a Mask" in run.error("halphazones", INPUT=path, MASK_VALUES="10")
    assert run.error("halphazones", INPUT=path, MASK=cover, OUTPUT=cover)


def test_paths_arrays_and_results_are_masks_too(run, tmp_path):
    import processing

    path = scene(tmp_path / "s.tif")
    options = {"INPUT": district(), "TARGET_CRS": "EPSG:4326", "OUTPUT": str(tmp_path / "d.gpkg")}
    polygons = processing.run("native:reprojectlayer", options)["OUTPUT"]
    assert ((run.pixels("halphazones", INPUT=path, MASK=polygons)[0] > 0) == INSIDE).all()
    first = methods.halphazones(path, mask=polygons)
    for mask in (INSIDE, first, methods.classpolygons(first)):
        assert (methods.halphazones(path, mask=mask).array == first.array).all()
    part = methods.water(path, mask=polygons, extent=(500_200, 5_799_500, 500_900, 5_799_900)).array
    assert ((part > 0) == INSIDE[10:50, 20:90]).all()


def test_tiles_outside_it_are_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "TILE", (8, 32))
    result, windows, read_stack = (
        methods.halphazones(open_scene(scene(tmp_path / "s.tif")), mask=INSIDE),
        [],
        Stack.read,
    )
    monkeypatch.setattr(
        Stack, "read", lambda own, window: windows.extend([window] * (own.depth > 1)) or read_stack(own, window)
    )
    assert result.array.any() and len(windows) == 6 * 3


def test_a_gain_is_still_judged_by_the_surroundings(tmp_path):
    flooded = np.where(INSIDE, 0, COVER)
    dates = [scene(tmp_path / "a.tif"), scene(tmp_path / "b.tif", 1, flooded)]
    assert methods.changedetection(dates, mask=INSIDE).figures["changed"] > 95
