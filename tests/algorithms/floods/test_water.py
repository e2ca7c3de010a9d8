import numpy as np
import pytest
from made_radar import MadeSafe, gain, noise, transformed, write_dem
from qgis.core import QgsApplication, QgsRasterLayer, QgsVectorLayer

from helpers import UTM, Log, class_names, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.water.flood import is_shadow
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.running import runner

LAND, LAKE, WINDY, SAND, RUNWAY = (-9, -15), (-21, -28), (-9, -24), (-17, -24), (-15, -21)


def speckled(covers, seed=0, looks=4, rows=90):
    """Stripes of 30 columns, with the decibels of VV and VH."""
    means = 10 ** (np.repeat(np.transpose(covers), 30, axis=1)[:, None] / 10)
    return (means * np.random.default_rng(seed).gamma(looks, 1 / looks, (2, rows, means.shape[2]))).astype("f4")


def stripes_of(classes):
    """The class that holds nearly all of each stripe's middle."""
    middles = [classes[:, start + 4 : start + 26].ravel() for start in range(0, classes.shape[1], 30)]
    return [int(np.bincount(own).argmax()) if np.bincount(own).max() > 0.95 * own.size else None for own in middles]


@pytest.fixture
def scene(tmp_path):
    def written(covers, name="scene", seed=0, **options):
        return write_raster(tmp_path / f"{name}.tif", speckled(covers, seed, **options), ("VV", "VH"), **UTM)

    return written


@pytest.mark.parametrize("looks", [1, 4])
def test_calm_and_windy_water_with_their_hectares(run, scene, tmp_path, looks):
    results = run(
        "water", INPUT=QgsRasterLayer(str(scene([LAND, LAKE, LAND, WINDY], looks=looks))), REPORT=tmp_path / "r.html"
    )
    (classes,) = read(results["OUTPUT"])
    assert stripes_of(classes) == [1, 2, 1, 2] and results["HECTARES"] == pytest.approx((classes == 2).sum() / 100)
    page = (tmp_path / "r.html").read_text()
    assert f"{results['HECTARES']:.1f} hectares are water" in page and "under trees" in page and "threshold -1" in page


def test_a_dry_scene_gives_nothing_and_a_windy_sea_the_sea(run, scene):
    assert run("water", INPUT=scene([LAND, (-12, -18), (-5, -12)]))["HECTARES"] < 0.2
    assert (run.pixels("water", INPUT=scene([WINDY] * 3, "sea")) == 2).mean() > 0.99 and "whole scene" in run.warnings


def test_water_that_is_no_darker_than_bare_fields_is_doubted(run, scene):
    run("water", INPUT=scene([LAND, LAKE, LAND]))
    assert not run.warnings
    fields = scene([LAND, (-14, -22.5), LAND], "fields")
    assert run("water", INPUT=fields)["HECTARES"] > 10 and "bare fields" in run.warnings and "-21 dB" in run.warnings
    assert run("water", INPUT=fields, THRESHOLD=-21)["HECTARES"] < 1.5 and not run.warnings


def test_decibels_need_no_import(run, tmp_path):
    today, before = (
        write_raster(tmp_path / f"{seed}.tif", 10 * np.log10(speckled(covers, seed)), ("VV", "VH"), **UTM)
        for seed, covers in enumerate(([LAND, LAKE, LAND, LAKE], [LAND, LAKE, LAND, LAND]))
    )
    assert stripes_of(run.pixels("water", INPUT=today)[0]) == [1, 2, 1, 2] and "taken as decibels" in run.warnings
    assert stripes_of(run.pixels("water", INPUT=today, BEFORE=[str(before)], SCALE=3)[0]) == [1, 3, 1, 2]
    assert not run.warnings


def test_a_given_threshold_is_taken_as_it_is(run, scene):
    path = scene([LAND, (-12, -18), LAKE])
    assert stripes_of(run.pixels("water", INPUT=path, THRESHOLD=-14.8)[0]) == [1, 2, 2]
    assert stripes_of(run.pixels("water", INPUT=path, THRESHOLD=-29)[0]) == [1, 1, 1]


def test_uncalibrated_data_goes_by_its_shores_or_says_what_it_needs(run, tmp_path):
    for scale in (1e-6, 1e5):
        dates = [
            write_raster(tmp_path / f"{scale}{i}.tif", scale * (1 + 3 * i) * speckled(covers, i)[:1])
            for i, covers in enumerate(([LAND, LAKE, LAND, LAKE], [LAND, LAKE, LAND, LAND]))
        ]
        assert stripes_of(run.pixels("water", INPUT=dates[0], BEFORE=[str(dates[1])])[0]) == [1, 3, 1, 2]
        assert "check the map" in run.warnings
    dry = write_raster(tmp_path / "dry.tif", 1e5 * speckled([LAND] * 3)[:1])
    assert (run.pixels("water", INPUT=dry) == 1).all() and "give a Threshold" in run.warnings


def test_new_water_old_water_and_ground_that_is_always_dark(run, scene, monkeypatch):
    today = scene([LAND, LAKE, RUNWAY, LAKE, LAND, SAND, LAND, (-16, -25)])
    earlier = [
        str(scene([LAKE, LAND, RUNWAY, LAKE, LAND, SAND, LAND, (wind, -25)], f"before{seed}", seed))
        for seed, wind in enumerate((-19, -13, -17), 1)
    ]
    output = run("water", INPUT=today, BEFORE=earlier)["OUTPUT"]
    assert stripes_of(read(output)[0]) == [1, 2, 1, 3, 1, 1, 1, 3] and class_names(output)[2] == "New water"
    assert stripes_of(run.pixels("water", INPUT=today, BEFORE=earlier[:1])[0])[:2] == [1, 2]
    monkeypatch.setattr(runner, "TILE", (20, 64))
    assert (run.pixels("water", INPUT=today, BEFORE=earlier) == read(output)).all()
    polygons = QgsVectorLayer(run("classpolygons", INPUT=output, ONLY="new water")["OUTPUT"])
    assert {each["class_id"] for each in polygons.getFeatures()} == {2}
    assert "Choose among" in run.error("classpolygons", INPUT=output, ONLY="Lava")


def test_doubtful_earlier_dates_are_said(run, scene, tmp_path):
    today = scene([LAND, LAKE], "s_20200101")
    half = write_raster(tmp_path / "s_20200201.tif", speckled([LAND, LAND], rows=40), ("VV", "VH"), **UTM)
    run("water", INPUT=today, BEFORE=[str(half)])
    assert "not from before" in run.warnings and "No earlier date covers" in run.warnings
    one = write_raster(tmp_path / "one.tif", speckled([LAND, LAND])[:1], ("VV",), **UTM)
    assert "Make them alike" in run.error("water", INPUT=today, BEFORE=[str(one)])


def test_a_dem_leaves_out_slopes_and_shadow(run, scene, tmp_path):
    """A ridge of 300 m stands in the second stripe, and shades the third."""
    profile = np.interp(np.arange(180), [30, 50, 60], [0, 300, 0])
    dem = write_raster(tmp_path / "dem.tif", np.tile(profile, (1, 90, 1)), **UTM)
    path = scene([LAND, LAKE, LAKE, LAND, LAKE, LAND])
    (classes,) = run.pixels("water", INPUT=path, DEM=dem, REPORT=tmp_path / "r.html")
    assert (classes[:, 30:80] == 1).all() and (classes[:, 83:88] == 2).all() and stripes_of(classes)[4] == 2
    assert "In radar shadow" in (tmp_path / "r.html").read_text()
    assert "geocoded" in run.error(
        "water", INPUT=write_raster(tmp_path / "bare.tif", speckled([LAND]), ("VV", "VH")), DEM=dem
    )


def test_a_shadow_is_as_long_as_the_beam_makes_it():
    heights = np.zeros((1, 100), "f4")
    heights[0, 50] = 200
    assert np.flatnonzero(is_shadow(heights, 10, 40, looks_right=True)).tolist() == list(range(51, 71))
    assert np.flatnonzero(is_shadow(heights, 10, 40, looks_right=False)).tolist() == list(range(30, 50))


def test_phase_tells_water_from_bare_soil():
    made = methods.simulate(rows=200, columns=240, seed=1)
    found, truth = methods.water(made.scene).array == 2, made.truth.array == 1
    assert (found & truth).sum() / (found | truth).sum() > 0.9


def test_the_five_floods_and_dry_ghana(shared):
    names = [
        "spain_flood",
        *(f"sentinel1_labelled/{n}" for n in ("nigeria", "sri_lanka", "pakistan", "mekong", "ghana_dry")),
    ]
    counts = []
    for folder in (shared / "data" / name for name in names):
        (labels,) = read(folder / "labels.tif")
        found = (methods.water(open_scene(next(p for p in folder.glob("*.tif") if p.stem != "labels"))).array == 2) & (
            labels > 0
        )
        counts.append(((found & (labels == 2)).sum(), (found | (labels == 2)).sum()))
    both, either = np.transpose(counts)
    assert both.sum() / either.sum() >= 0.72 and (both[:5] / either[:5]).mean() >= 0.58 and found.mean() < 0.01


def test_the_workflow_goes_from_two_zips_to_flood_polygons(run, project, tmp_path):
    import processing

    def product(name, flooded):
        def pixels(swath, channel, shape):
            power = np.full(shape, 0.1 if channel == "VV" else 0.03)
            power[55:95, 60:100] /= 30 if flooded else 1
            power[55:95, 110:140] /= 30
            rows, columns = np.indices(shape)
            return np.sqrt(power * gain(swath, channel, rows, columns) ** 2 + noise(swath, 0, rows, columns))

        return MadeSafe(tmp_path / name, pixels, "GRD")

    flooded, before = product("a", True), product("b", False)
    place = flooded.place(0, 75, 100)
    x, y = transformed(place, 4326, 32632)
    dem = write_dem(tmp_path / "dem.tif", place, lambda e, n: 0 * e, pixel=100, side=99)
    QgsApplication.processingRegistry().providerById("polsar").refreshAlgorithms()
    values = {"FLOODED": str(flooded.zipped()), "BEFORE": str(before.zipped()), "DEM": str(dem)}
    values["EXTENT"] = f"{x - 900},{x + 900},{y - 700},{y + 700} [EPSG:32632]"
    values.update(
        dict.fromkeys(("water:Report", "editclasses:Flood map", "classpolygons:Flood polygons"), "TEMPORARY_OUTPUT")
    )
    processing.runAndLoadResults("polsar:Flood polygons from two Sentinel-1 products", values, feedback=Log())
    (layer,) = (each for each in project.mapLayers().values() if isinstance(each, QgsVectorLayer))
    (flood,) = layer.getFeatures()
    corners = np.array([transformed(flooded.place(0, *at), 4326, 32632) for at in ((55, 60), (95, 60), (55, 100))])
    assert flood["class_name"] == "New water" and layer.renderer().classAttribute() == "class_id"
    assert flood["hectares"] == pytest.approx(abs(np.linalg.det(corners[1:] - corners[0])) / 1e4, rel=0.25)
