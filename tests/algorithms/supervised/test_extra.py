"""More rasters as features."""

import json
import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsRasterLayer,
)

from helpers import UTM, Log, info, memory_layer, read, square, with_gdal, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.classifiers.contextual.extras import Extra, band_budgets, paired
from polsar_toolbox.core.classifiers.contextual.plain_bands import fill_in
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.matrices import Layout
from polsar_toolbox.core.simulation.landscape import MEANS, wishart_speckle
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.images.contents import read_contents
from polsar_toolbox.rasters.images.layers import Layer
from polsar_toolbox.rasters.running import runner
from polsar_toolbox.rasters.scenes.regridding import onto
from polsar_toolbox.rasters.scenes.sources import Stack

SIDE = 24
FIELDS = np.random.default_rng(0).permutation(np.arange(48) % 6).reshape(6, 8)
TRUTH = np.kron(FIELDS, np.ones((SIDE, SIDE), int)) + 1


def date(path, covers, seed):
    """`covers` has each field's cover. The fields differ by up to 3 dB besides."""
    random, field = np.random.default_rng(seed), np.ones((SIDE, SIDE), int)
    gains = np.kron(10 ** random.uniform(-0.15, 0.15, FIELDS.shape), field)
    return write_raster(
        path, wishart_speckle(MEANS[np.kron(covers, field)], 4, random) * gains.astype("f4"), "T3", **UTM
    )


def one_polygon_a_class():
    firsts = (np.argwhere(value == FIELDS)[0] * SIDE + 5 for value in range(6))
    return memory_layer([(square(*at, 14), value) for value, at in enumerate(firsts, 1)], crs="EPSG:32631")


def accuracy(run, scene, **values):
    return (run.pixels("contextual", INPUT=scene, TRAINING=one_polygon_a_class(), **values) == TRUTH).mean()


@pytest.mark.parametrize("useful", [0, 3])
@pytest.mark.parametrize("covers", [(2, 3), (1, 5), (0, 8)], ids=["one cover", "random crops", "anything"])
def test_five_dates_do_as_well_as_the_only_useful_one(run, tmp_path, useful, covers):
    random = np.random.default_rng(1)
    dates = [
        date(tmp_path / f"date{i}.tif", FIELDS + 1 if i == useful else random.integers(*covers, FIELDS.shape), i)
        for i in range(5)
    ]
    best = accuracy(run, dates[useful])
    assert accuracy(run, dates[0], EXTRA=dates[1:]) > best - 0.01 > 0.96, run.log.infos
    assert "date1" in run.warnings and "date3" not in run.warnings[: None if useful else 0]


@pytest.fixture
def two_halves(tmp_path):
    """Each date tells only some of the classes apart."""
    return date(tmp_path / "may.tif", 1 + FIELDS // 2 * 2, 0), date(tmp_path / "july.tif", 2 + FIELDS % 2 * 3, 1)


@pytest.fixture
def heights(tmp_path):
    """Terraces that tell apart what May does not, on a finer grid."""
    planes = np.kron(300 + 40 * ((TRUTH - 1) % 2), np.ones((2, 2))) + np.linspace(0, 9, 2 * TRUTH.shape[1])
    return write_raster(
        tmp_path / "dem.tif", planes[None], ("",), transform=(500_000, 5, 0, 5_800_000, 0, -5), epsg=32631
    )


def test_dates_that_each_show_half_are_joined_in_any_basis_and_tiling(run, two_halves, monkeypatch, tmp_path):
    may, july = two_halves
    values = {"INPUT": may, "TRAINING": one_polygon_a_class()}
    expected = run.pixels("contextual", EXTRA=[QgsRasterLayer(str(july))], REPORT=tmp_path / "r.html", **values)
    assert "july [T3 (quad-pol)]" in " ".join(run.log.infos) and "july" in (tmp_path / "r.html").read_text()
    assert (expected == TRUTH).mean() > 0.97 and accuracy(run, may) < 0.75
    monkeypatch.setattr(runner, "TILE", (40, 200))
    july_as_c3 = run("convert", INPUT=july, MATRIX=1)["OUTPUT"]
    assert (run.pixels("contextual", EXTRA=july_as_c3, **values) == expected).mean() > 0.999


def test_a_dem_on_another_grid_helps_whatever_its_unit_and_crs(run, two_halves, heights, tmp_path):
    assert accuracy(run, two_halves[0], EXTRA=[heights]) > 0.97 and not run.warnings
    assert "dem [1 plain band]" in " ".join(run.log.infos) and "means of 2 x 2" in " ".join(run.log.infos)
    warped = with_gdal(gdal.Warp, tmp_path / "warped.tif", heights, dstSRS="EPSG:4326", dstNodata=np.nan)
    with_gdal(gdal.Translate, tmp_path / "other.tif", warped, scaleParams=[[0, 1, -5, -4.999]])
    assert accuracy(run, two_halves[0], EXTRA=[tmp_path / "other.tif"]) > 0.95


def test_a_decomposition_counts_as_plain_bands(run, two_halves):
    powers = run("freeman", INPUT=two_halves[1], WINDOW=3)["OUTPUT"]
    assert accuracy(run, two_halves[0], EXTRA=[powers]) > 0.93 and "3 plain bands" in " ".join(run.log.infos)


def test_a_model_names_what_it_lacks_and_takes_its_rasters_in_any_order(run, two_halves, heights, tmp_path):
    (may, july), noise = two_halves, date(tmp_path / "noise.tif", 0 * FIELDS + 2, 5)
    made = run(
        "contextual", INPUT=may, TRAINING=one_polygon_a_class(), EXTRA=[noise, july, heights], MODEL=tmp_path / "m.json"
    )
    assert [each["name"] for each in json.loads((tmp_path / "m.json").read_text())["extra"]] == ["noise", "july", "dem"]
    values = {"INPUT": may, "MODEL": made["MODEL"]}
    for extra in ([noise, july, heights], [heights, july, noise], [july, heights]):
        assert (run.pixels("applymodel", EXTRA=extra, **values) == read(made["OUTPUT"])).all() and not run.warnings
    message = run.error("applymodel", EXTRA=[july], **values)
    assert "dem [1 plain band]" in message and "july" not in message and "noise" not in message
    brighter = write_raster(tmp_path / "august.tif", read(july) * 10, "T3", **UTM)
    feet = with_gdal(gdal.Translate, tmp_path / "feet.tif", heights, scaleParams=[[0, 1, 0, 3.28]])
    assert re.search(
        "august is about (9|10|11) dB brighter", run.error("applymodel", EXTRA=[brighter, heights], **values)
    )
    assert "values of feet are unlike" in run.error("applymodel", EXTRA=[july, feet], **values)


def test_rasters_that_a_model_never_saw_are_refused(run, two_halves, tmp_path):
    model = run("wishartsupervised", INPUT=two_halves[0], TRAINING=one_polygon_a_class(), MODEL=tmp_path / "m.json")
    assert "no use for july" in run.error(
        "applymodel", INPUT=two_halves[0], MODEL=model["MODEL"], EXTRA=[two_halves[1]]
    )


def test_unnamed_rasters_pair_in_order_and_the_unused_may_be_left_out():
    recorded, given = ([Extra(name, Layout("T3")) for name in names] for names in ("abc", "xyz"))
    assert paired(recorded, [False, True, True], given) == {0: 0, 1: 1, 2: 2}
    assert paired(recorded, [False, True, True], given[:2]) == {1: 0, 2: 1}
    with pytest.raises(PolsarError, match=r"also needs c \[T3"):
        paired(recorded, [False, True, True], given[:1])


def test_gaps_are_told_and_rasters_elsewhere_refused(run, two_halves, tmp_path):
    may, july = two_halves
    with_gdal(gdal.Translate, tmp_path / "most.tif", july, srcWin=[0, 0, 7 * SIDE, 6 * SIDE])
    values = {"INPUT": may, "TRAINING": one_polygon_a_class()}
    classes = run.pixels("contextual", EXTRA=[tmp_path / "most.tif"], **values)[0]
    assert "most has no data on about 1" in run.warnings and "other rasters decide" in run.warnings
    assert ((classes + 1) // 2 == (TRUTH + 1) // 2)[:, 7 * SIDE :].mean() > 0.95
    with_gdal(gdal.Translate, tmp_path / "far.tif", july, outputBounds=[100, 50, 101, 49])
    assert "far has no data where the scene has" in run.error("contextual", EXTRA=[tmp_path / "far.tif"], **values)
    assert "does not exist" in run.error("contextual", EXTRA=[tmp_path / "none.tif"], **values)
    before = read(july)
    assert run.error("contextual", EXTRA=[july], OUTPUT=july, **values) and (read(july) == before).all()


def test_a_constant_band_changes_nothing(two_halves, tmp_path):
    areas = np.where((np.indices(TRUTH.shape) % SIDE // 8 == 1).all(axis=0), (TRUTH + 1) // 2, 0)
    flat = write_raster(tmp_path / "flat.tif", np.full((1, *TRUTH.shape), 7.0), ("",), **UTM)
    assert (methods.contextual(two_halves[0], areas, extra=flat).array == (TRUTH + 1) // 2).mean() > 0.98


@pytest.mark.parametrize("size", [0.25, 1, 3])
def test_a_plane_stays_a_plane_on_another_grid(two_halves, tmp_path, size):
    grid = open_scene(two_halves[0]).grid
    rows, columns = (np.indices([int(side / size) + 8 for side in TRUTH.shape]) + 0.5 - 4) * size
    transform = (500_000 - 40 * size, 10 * size, 0, 5_800_000 + 40 * size, 0, -10 * size)
    write_raster(tmp_path / "p.tif", (2 * rows + columns)[None], ("",), transform=transform, epsg=32631)
    found = onto(
        grid, Stack((stored := read_contents(Layer(str(tmp_path / "p.tif")))).grid, tuple(stored.bands)), 1, "p"
    ).source.read(grid.whole)
    rows, columns = np.indices(TRUTH.shape) + 0.5
    np.testing.assert_allclose(found[0], 2 * rows + columns, atol=1e-3)


def test_a_model_of_the_modeler_may_feed_its_own_results_in_as_extra(run, two_halves):
    import processing

    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    powers, clusters = (QgsProcessingModelChildAlgorithm(f"polsar:{name}") for name in ("pauli", "contextualclusters"))
    powers.setChildId("powers")
    powers.addParameterSources("INPUT", [source.fromStaticValue(str(two_halves[1]))])
    clusters.setChildId("clusters")
    clusters.addParameterSources("INPUT", [source.fromStaticValue(str(two_halves[0]))])
    clusters.addParameterSources(
        "EXTRA", [source.fromChildOutput("powers", "OUTPUT"), source.fromStaticValue(str(two_halves[1]))]
    )
    for child in (powers, clusters):
        model.addChildAlgorithm(child)
    output = QgsProcessingModelOutput("map")
    output.setChildId("clusters")
    output.setChildOutputName("OUTPUT")
    model.childAlgorithm("clusters").setModelOutputs({"map": output})
    model.updateDestinationParameters()
    name = model.destinationParameterDefinitions()[0].name()
    classes = processing.run(model, {name: "TEMPORARY_OUTPUT"}, feedback=Log())[name]
    assert json.loads(info(classes)["metadata"][""]["POLSAR_PARAMETERS"])["EXTRA"].count(".tif") == 2
    assert methods.accuracy(classes, TRUTH, match=True).figures["overall"] > 0.95


def optical(seed=0, bands=4):
    """Reflectances that tell apart what May does not."""
    random = np.random.default_rng(seed)
    means = random.uniform(500, 3000, (bands, 2))[:, (TRUTH - 1) % 2]
    return (means + random.normal(0, 100, means.shape)).astype("f4")


def test_every_band_and_part_of_a_stack_is_used(run, two_halves, tmp_path):
    may, july = two_halves
    same, other = read(may)[[0, 8]], read(july)[[0, 8]]
    mixed = write_raster(tmp_path / "mixed.tif", [*optical(), *same], ("B2", "B3", "B4", "B8", "VV", "VH"), **UTM)
    assert accuracy(run, may, EXTRA=[mixed]) > 0.97
    assert (
        "mixed (other bands) [4 plain bands: B2, B3, B4, B8]" in " ".join(run.log.infos)
        and "Take it out" not in run.warnings
    )
    stack = write_raster(tmp_path / "stack.tif", [*same, *other], ("0_VV", "0_VH", "1_VV", "1_VH"), **UTM)
    assert accuracy(run, may, EXTRA=[stack]) > 0.95 and "stack 1 [" in " ".join(run.log.infos)


def test_a_model_from_before_all_bands_were_used_takes_the_same_stack(run, two_halves, tmp_path):
    radar = read(two_halves[1])[[0, 8]]
    alone = write_raster(tmp_path / "radar.tif", radar, ("VV", "VH"), **UTM)
    mixed = write_raster(tmp_path / "mixed.tif", [*optical(), *radar], ("B2", "B3", "B4", "B8", "VV", "VH"), **UTM)
    made = run(
        "contextual", INPUT=two_halves[0], TRAINING=one_polygon_a_class(), EXTRA=[alone], MODEL=tmp_path / "m.json"
    )
    applied = run.pixels("applymodel", INPUT=two_halves[0], MODEL=made["MODEL"], EXTRA=[mixed])
    assert (applied == read(made["OUTPUT"])).all() and "those bands are not used" in run.warnings


def test_a_model_without_extras_names_the_bands_that_it_does_not_use(run, two_halves, tmp_path):
    radar = read(two_halves[0])[[0, 8]]
    alone = write_raster(tmp_path / "radar.tif", radar, ("VV", "VH"), **UTM)
    mixed = write_raster(tmp_path / "mixed.tif", [*optical(), *radar], ("B2", "B3", "B4", "B8", "VV", "VH"), **UTM)
    made = run("contextual", INPUT=alone, TRAINING=one_polygon_a_class(), MODEL=tmp_path / "m.json")
    applied = run.pixels("applymodel", INPUT=alone, MODEL=made["MODEL"], EXTRA=[mixed])
    assert (applied == read(made["OUTPUT"])).all() and "B2, B3, B4, B8" in run.warnings


@pytest.mark.parametrize(("fill", "bands"), [(0, 4), (-9999, 4), (0, 1)])
def test_under_a_cloud_the_radar_decides(run, two_halves, tmp_path, fill, bands):
    planes, cloud = optical(bands=4)[:bands], np.s_[96:, 70:150]
    planes[(..., *cloud)] = fill
    values = {"INPUT": two_halves[0], "EXTRA": [write_raster(tmp_path / "optical.tif", planes, **UTM)]}
    made = run(
        "contextual", **values, TRAINING=one_polygon_a_class(), CONFIDENCE=tmp_path / "c.tif", MODEL=tmp_path / "m.json"
    )
    assert f"optical has solid patches of {fill}" in run.warnings and "other rasters decide" in run.warnings
    (classes,), (confidence,) = read(made["OUTPUT"]), read(made["CONFIDENCE"])
    assert ((classes[cloud] + 1) // 2 == (TRUTH[cloud] + 1) // 2).mean() > 0.95  # all that May tells apart
    assert (classes[:90] == TRUTH[:90]).mean() > 0.95 and confidence[cloud].mean() < confidence[:90].mean()
    assert (run.pixels("applymodel", **values, MODEL=made["MODEL"]) == classes).all()
    (clusters,) = run.pixels("contextualclusters", **values, CLASSES=6)
    covers = np.array(
        [np.bincount((TRUTH[:90] + 1)[clusters[:90] == value] // 2, minlength=1).argmax() for value in range(7)]
    )
    assert (covers[clusters[cloud]] == (TRUTH[cloud] + 1) // 2).mean() > 0.9


def test_the_sea_of_a_dem_and_the_zeros_of_a_mask_are_no_fill():
    heights = np.maximum(np.linspace(-100, 300, 400) + np.arange(4)[:, None] / 9, 0)[None]
    assert fill_in([heights]) is None and fill_in([1.0 * (heights > 0)]) is None
    assert fill_in([np.where(heights > 0, heights + 900, 0)]) == 0


def test_the_scene_as_its_own_extra_is_left_out(run, two_halves, tmp_path):
    may, july = two_halves
    expected = run.pixels("contextualclusters", INPUT=may, EXTRA=[july])
    twice = [july, QgsRasterLayer(str(may)), july]
    assert (run.pixels("contextualclusters", INPUT=may, EXTRA=twice) == expected).all()
    assert "may is the same as the scene itself" in run.warnings and "july is the same as july" in run.warnings
    made = run("contextual", INPUT=may, TRAINING=one_polygon_a_class(), EXTRA=twice, MODEL=tmp_path / "m.json")
    assert len(json.loads((tmp_path / "m.json").read_text())["extra"]) == 1
    for extra in (twice, [july]):
        assert (run.pixels("applymodel", INPUT=may, MODEL=made["MODEL"], EXTRA=extra) == read(made["OUTPUT"])).all()


def test_bands_are_found_by_their_names_or_refused(run, two_halves, tmp_path):
    def applied(name, order, bands):
        return {"EXTRA": [write_raster(tmp_path / f"{name}.tif", optical()[order], bands.split(), **UTM)], **values}

    values = {"INPUT": two_halves[0], "MODEL": tmp_path / "m.json"}
    trained = applied("a", [0, 1, 2, 3], "B2_2020-05-01 B3_2020-05-01 B4_2020-05-01 B8_2020-05-01")
    expected = run.pixels("contextual", TRAINING=one_polygon_a_class(), **trained)
    assert (run.pixels("applymodel", **applied("b", [3, 1, 0, 2], "b08 b03 b02 b04")) == expected).all()
    assert "the same bands" in run.error("applymodel", **applied("c", [0, 1, 2, 3], "B2 B3 B4 B11"))
    small = write_raster(tmp_path / "reflectance.tif", optical() / 1e4, **UTM)
    assert "another unit" in run.error("applymodel", EXTRA=[small], **values)


def test_a_date_that_lies_off_the_scene_is_shifted(run, two_halves, tmp_path):
    may = two_halves[0]
    june = read(date(tmp_path / "june.tif", FIELDS + 1, 7))
    off = write_raster(tmp_path / "off.tif", np.roll(june, 6, axis=2), "T3", **UTM)
    shifted = accuracy(run, may, EXTRA=[off])
    assert "off lies" in run.warnings and "-6 columns" in run.warnings
    assert shifted > 0.97 > accuracy(run, may, EXTRA=[off], ALIGN=False)


def test_too_many_bands_become_their_principal_components(run, two_halves, tmp_path):
    extras = [write_raster(tmp_path / f"{i}.tif", optical(i, 32), **UTM) for i in range(4)]
    made = run(
        "contextual", INPUT=two_halves[0], TRAINING=one_polygon_a_class(), EXTRA=extras, MODEL=tmp_path / "m.json"
    )
    assert "128 plain bands" in run.warnings and "first 24 principal" in run.warnings
    assert (read(made["OUTPUT"]) == TRUTH).mean() > 0.97
    assert (
        run.pixels("applymodel", INPUT=two_halves[0], MODEL=made["MODEL"], EXTRA=extras) == read(made["OUTPUT"])
    ).all()
    assert band_budgets([32] * 32) == [3] * 32 and band_budgets([1, 32, 32, 32, 32]) == [1, 23, 23, 23, 23]
