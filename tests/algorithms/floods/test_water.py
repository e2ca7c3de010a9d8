import numpy as np
import pytest
from made_radar import MadeSafe, gain, noise, transformed, write_dem
from osgeo import gdal
from qgis.core import QgsApplication, QgsRasterLayer, QgsVectorLayer

from helpers import UTM, Log, class_names, read, write_raster
from polsar_toolbox import methods
from polsar_toolbox.core.water.slopes import is_shadow
from polsar_toolbox.rasters.running import runner

LAND, LAKE, WINDY, SAND, RUNWAY = (-9, -15), (-21, -28), (-9, -25.5), (-17, -24), (-15, -21)
FIELD = (-13, -22)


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
    """Windy water is known by its width. A narrow stripe of it may be a bare field."""
    path = scene([LAND, LAKE, LAND, WINDY, LAND, WINDY, WINDY, WINDY], looks=looks)
    results = run("water", INPUT=QgsRasterLayer(str(path)), REPORT=tmp_path / "r.html")
    (classes,) = read(results["OUTPUT"])
    assert stripes_of(classes) == [1, 2, 1, 4, 1, 2, 2, 2] and class_names(results["OUTPUT"])[4] == "Possible water"
    assert results["HECTARES"] == pytest.approx((classes == 2).sum() / 100)
    assert results["POSSIBLE_HECTARES"] == pytest.approx((classes == 4).sum() / 100)
    page = (tmp_path / "r.html").read_text()
    assert f"{results['HECTARES']:.1f} hectares are water" in page and "under trees" in page and "threshold -1" in page
    assert page.index("shadow looks like water") < page.index('"The radar image"') < page.index('"The class map"')
    assert page.count('"The class map"') == 1


def test_a_dry_scene_gives_nothing_and_a_windy_sea_the_sea(run, scene):
    assert run("water", INPUT=scene([LAND, (-12, -18), (-5, -12)]))["HECTARES"] == 0
    assert (run.pixels("water", INPUT=scene([WINDY] * 3, "sea")) == 2).mean() > 0.99 and "whole scene" in run.warnings


def test_a_dark_field_is_possible_water_even_beside_a_lake(run, scene):
    assert stripes_of(run.pixels("water", INPUT=scene([LAND, FIELD, LAND]))[0]) == [1, 4, 1] and not run.warnings
    (classes,) = run.pixels("water", INPUT=scene([LAND, LAKE, FIELD, FIELD, LAND]))
    assert (classes[:, 31:59] == 2).all() and (classes[:, 68:] == 2).mean() < 0.01


def test_very_dark_water_needs_neither_a_shore_nor_evenness(run, scene):
    assert (run.pixels("water", INPUT=scene([(-19.5, -26.5), (-20, -29.5)] * 3)) == 2).all()


def test_a_windy_sea_is_even_where_noise_was_removed(run, scene):
    assert (run.pixels("water", INPUT=scene([(-13, -29), (-13, -33)] * 3)) == 2).all()


def test_two_crops_that_differ_in_one_channel_have_no_shore(run, scene):
    assert stripes_of(run.pixels("water", INPUT=scene([(-9, -20), (-17, -21), (-9, -20)]))[0])[1] == 4
    assert stripes_of(run.pixels("water", INPUT=scene([(-9, -14), (-17, -21), (-9, -14)]))[0])[1] == 2


def test_a_river_of_three_pixels_keeps_its_width(run, tmp_path):
    powers = speckled([LAND] * 3)
    powers[..., 44:47] = speckled([LAKE], 1)[..., :3]
    (classes,) = run.pixels("water", INPUT=write_raster(tmp_path / "river.tif", powers, ("VV", "VH"), **UTM))
    assert (classes[:, 44:47] == 2).mean() > 0.95 and (classes == 2).sum() < 1.25 * 3 * 90


def test_longer_waves_see_darker_land(run, scene, tmp_path):
    """At L-band, grass is as dark as water is at C-band."""
    path = scene([(-12, -19), (-18, -26), (-12, -19), (-24, -33), (-12, -19)])
    assert stripes_of(run.pixels("water", INPUT=path)[0])[1::2] == [2, 2]
    assert stripes_of(run.pixels("water", INPUT=path, BAND=2)[0])[1::2] == [4, 2]
    stated = gdal.Translate(str(tmp_path / "l.tif"), str(path), metadataOptions=["RADAR_BAND=L"]).GetDescription()
    imported = run("import", SOURCE=stated)["OUTPUT"]
    assert stripes_of(run.pixels("water", INPUT=imported)[0])[1::2] == [4, 2]
    assert stripes_of(run.pixels("water", INPUT=imported, BAND=1)[0])[1::2] == [2, 2]


@pytest.mark.parametrize("channels", [("VV", "VH"), ("VV",), ("VH",)])
def test_unnamed_amplitudes_give_the_map_of_their_powers(run, tmp_path, channels):
    powers = speckled([LAND, LAKE, LAND])[[("VV", "VH").index(name) for name in channels]]
    power, amplitude = (
        write_raster(tmp_path / f"{name}.tif", values, channels, **UTM)
        for name, values in zip("ab", (powers, powers**0.5))
    )
    assert stripes_of(run.pixels("water", INPUT=power)[0]) == [1, 2, 1] and "amplitudes" not in run.warnings
    assert stripes_of(run.pixels("water", INPUT=amplitude)[0]) == [1, 2, 1] and "as amplitudes" in run.warnings
    assert (run.pixels("water", INPUT=amplitude, SCALE=1) == 1).all()


def test_bright_slopes_without_a_dem_bring_a_warning_of_shadow(run, scene, tmp_path):
    path = scene([LAND, (0, -6), LAKE, LAND, LAND])
    run("water", INPUT=path)
    assert run.warnings.startswith("In hills, radar shadow looks like water")
    run("water", INPUT=path, DEM=write_raster(tmp_path / "dem.tif", np.ones((1, 90, 120)), **UTM))
    assert "shadow" not in run.warnings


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
    assert "shows no shore" in run.error("water", INPUT=dry) and "Threshold" in run.error("water", INPUT=dry)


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


def test_earlier_dates_settle_what_one_date_cannot(run, scene):
    """A windy flood has never been so dark. A harvested field has, though its mean is bright."""
    today = scene([LAND, WINDY, LAND, FIELD, LAND, (-15.5, -23), LAND])
    green = [str(scene([LAND] * 7, f"green{seed}", seed)) for seed in (1, 2, 3, 4)]
    bare = str(scene([LAND, LAND, LAND, (-12, -23), LAND, (-14, -24), LAND], "bare", 5))
    assert stripes_of(run.pixels("water", INPUT=today)[0])[1::2] == [4, 4, 2]
    assert stripes_of(run.pixels("water", INPUT=today, BEFORE=green)[0])[1::2] == [2, 4, 2]
    assert stripes_of(run.pixels("water", INPUT=today, BEFORE=[*green, bare])[0])[1::2] == [2, 1, 1]


def test_a_flood_that_comes_again_is_new_and_a_lake_that_was_windy_is_not(run, scene):
    today = scene([LAND, LAKE, LAND, (-21, -26), LAND])
    earlier = [
        str(scene([LAND, LAND if seed > 1 else LAKE, LAND, WINDY, LAND], f"b{seed}", seed)) for seed in (1, 2, 3)
    ]
    assert stripes_of(run.pixels("water", INPUT=today, BEFORE=earlier)[0]) == [1, 2, 1, 3, 1]


def test_a_frost_that_darkens_all_is_no_flood(run, scene):
    before = str(scene([LAND, (-10, -21), LAND], "before", 1))
    assert run("water", INPUT=scene([(-13, -19), (-14, -25), (-13, -19)]), BEFORE=[before])["HECTARES"] < 0.3


def test_the_scene_itself_and_later_dates_hide_no_flood(run, scene):
    dates = [str(scene([LAND, LAKE if day > 1 else LAND], f"s_2020010{day}", day)) for day in (1, 2, 3)]
    expected = run.pixels("water", INPUT=dates[1], BEFORE=dates[:1])
    assert (run.pixels("water", INPUT=dates[1], BEFORE=dates) == expected).all() and (expected == 2).mean() > 0.4
    assert "left out: s_20200102, s_20200103" in run.warnings


def test_doubtful_earlier_dates_are_said(run, scene, tmp_path):
    today = scene([LAND, LAKE], "s_20200101")
    half = write_raster(tmp_path / "s_20200201.tif", speckled([LAND, LAND], rows=40), ("VV", "VH"), **UTM)
    (values,) = run.pixels("water", INPUT=today, BEFORE=[str(half)])
    assert (values[5:35, -20:] == 2).all() and (values[45:, -20:] == 4).all()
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


@pytest.mark.parametrize(("degrees", "value"), [(7, 2), (13, 1)])
def test_water_lies_on_no_slope_above_ten_degrees(run, scene, tmp_path, degrees, value):
    heights = np.tile(10 * np.tan(np.radians(degrees)) * np.arange(90)[:, None], (1, 1, 90))
    dem = write_raster(tmp_path / "dem.tif", heights, **UTM)
    assert (run.pixels("water", INPUT=scene([LAND, LAKE, LAND]), DEM=dem)[0, 5:-5, 33:57] == value).all()


def test_a_shadow_is_as_long_as_the_beam_makes_it():
    heights = np.zeros((1, 100), "f4")
    heights[0, 50] = 200
    assert np.flatnonzero(is_shadow(heights, 10, 40, looks_right=True)).tolist() == list(range(51, 71))
    assert np.flatnonzero(is_shadow(heights, 10, 40, looks_right=False)).tolist() == list(range(30, 50))


def test_phase_tells_water_from_bare_soil():
    made = methods.simulate(rows=200, columns=240, seed=1)
    found, truth = methods.water(made.scene).array == 2, made.truth.array == 1
    assert (found & truth).sum() / (found | truth).sum() > 0.9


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
    table, page = tmp_path / "table.csv", tmp_path / "page.png"
    answers = {"zonestatistics:Table by zone": str(table), "printlayout:Page": str(page)}
    processing.run("polsar:Flood polygons from two Sentinel-1 products", {**values, **answers}, feedback=Log())
    assert "Whole map,2,New water," in table.read_text("utf-8") and page.stat().st_size > 10_000
    project.clear()
    processing.runAndLoadResults("polsar:Flood polygons from two Sentinel-1 products", values, feedback=Log())
    (layer,) = (each for each in project.mapLayers().values() if isinstance(each, QgsVectorLayer))
    (flood,) = layer.getFeatures()
    corners = np.array([transformed(flooded.place(0, *at), 4326, 32632) for at in ((55, 60), (95, 60), (55, 100))])
    assert flood["class_name"] == "New water" and layer.renderer().classAttribute() == "class_id"
    assert flood["hectares"] == pytest.approx(abs(np.linalg.det(corners[1:] - corners[0])) / 1e4, rel=0.25)
