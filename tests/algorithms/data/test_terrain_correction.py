"""Terrain correction over a made Earth."""

import json

import numpy as np
import pytest
from made_flight import HEIGHT, Flight, cartesian
from made_radar import MadeSafe, gain, transformed, write_dem
from osgeo import gdal
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsRasterLayer
from qgis.PyQt.QtGui import QColor
from safe_products import blob
from scipy import ndimage

from helpers import Log, band_names, class_names, info, read, with_gdal, write_raster
from made_matrices import complex_noise
from polsar_toolbox import methods
from polsar_toolbox.core.matrices import to_matrices
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files import machine
from polsar_toolbox.rasters.images.contents import read_contents
from polsar_toolbox.rasters.images.layers import Layer
from polsar_toolbox.rasters.running import runner
from polsar_toolbox.rasters.terrain.geoid import undulation

ELLIPSOID = 2
TARGET = (90.3, 200.6)  # in the first swath's TIFF


def with_target(swath, channel, shape, target=TARGET):
    image, (top, left, patch) = np.full(shape, 40.0), blob(*target, (20, 40), (1, 3))
    image[top : top + 20, left : left + 40] = patch if swath == 0 else 40
    return image


def even(swath, channel, shape):
    """σ⁰ is 400 everywhere."""
    return 20 * gain(swath, channel, *np.indices(shape))


def speckled(swath, channel, shape):
    """Stripes in range, and a phase of 90° between the channels."""
    common = complex_noise(*shape, seed=swath) * np.where(np.arange(shape[1]) // 60 % 2, 900, 200)
    values = common if channel == "VV" else -0.3j * common + 40 * complex_noise(*shape, seed=7)
    return np.round(values * gain(swath, channel, *np.indices(shape)) / 300)


def grid_of(path):
    return read_contents(Layer(str(path))).grid


def target_miss(path, place, epsg):
    """In the units of that CRS."""
    power = np.nan_to_num(read(path)[0])
    centre = ndimage.center_of_mass(np.where(power > power.max() / 50, power, 0))
    miss = grid_of(path).to_map(np.array([centre]) + 0.5)[0] - transformed(place, 4326, epsg)
    return np.hypot((miss[0] + 180) % 360 - 180 if epsg == 4326 else miss[0], miss[1])


def zone(place):
    return (32601 if place[1] > 0 else 32701) + int((place[0] + 180) // 6)


@pytest.fixture(scope="module")
def made(plugin, tmp_path_factory):
    """A speckled product, its import, and hills under it."""
    from helpers import Runs

    folder = tmp_path_factory.mktemp("made")
    safe = MadeSafe(folder, speckled)
    safe.imported = Runs(folder)("import", SOURCE=safe.folder, LOOKS_COLUMNS=3)["OUTPUT"]
    safe.centre = safe.place(0, 90, 380)
    safe.dem = write_dem(
        folder / "dem.tif", safe.centre, lambda e, n: 250 + 70 * np.sin(e / 90) * np.cos(n / 300), pixel=30, side=200
    )
    return safe


@pytest.mark.parametrize(
    "flight",
    [Flight(), Flight(120, 220), Flight(-176.5, 5), Flight(20, 100)],
    ids=["up", "down", "antimeridian", "polar"],
)
@pytest.mark.parametrize("kind", ["SLC", "GRD"])
def test_a_target_on_a_slope_lands_on_its_place(run, tmp_path, flight, kind):
    target = TARGET if kind == "SLC" else (90.3, 100.6)
    safe = MadeSafe(tmp_path, lambda *image: with_target(*image, target), kind, flight=flight)
    place = safe.place(0, *target, height=1700)
    epsg = zone(place) if place[1] < 84 else 32661
    dem = write_dem(tmp_path / "dem.tif", place, lambda e, n: 1700 + 0.1 * e - 0.05 * n, epsg, 30, 200)
    output = run(
        "terraincorrection",
        INPUT=safe.zipped(),
        DEM=dem,
        HEIGHTS=ELLIPSOID,
        PIXEL_SIZE=4,
        FLATTEN=False,
        CRS=f"EPSG:{epsg}",
    )
    assert target_miss(output["OUTPUT"], place, epsg) < 0.5 and not run.warnings


@pytest.mark.parametrize("step", ["subset", "looks", "filter", "decomposition", "export", "translate"])
def test_whatever_is_made_from_the_import_keeps_its_orbit(run, tmp_path, step):
    safe = MadeSafe(tmp_path, with_target)
    place, scene = safe.place(0, *TARGET), run("import", SOURCE=safe.folder)["OUTPUT"]
    extent = f"{place[0] - 0.004},{place[0] + 0.006},{place[1] - 0.003},{place[1] + 0.002} [EPSG:4326]"
    scene = {
        "subset": lambda: run("convert", INPUT=run("convert", INPUT=scene, LOOKS_COLUMNS=2)["OUTPUT"], EXTENT=extent)[
            "OUTPUT"
        ],
        "looks": lambda: run("import", SOURCE=safe.folder, EXTENT=extent, LOOKS_ROWS=2, LOOKS_COLUMNS=4)["OUTPUT"],
        "filter": lambda: run("boxcar", INPUT=scene, WINDOW=3)["OUTPUT"],
        "decomposition": lambda: with_gdal(
            gdal.Translate, tmp_path / "span.tif", span_of(run, scene)[0], bandList=[span_of(run, scene)[1]]
        ),
        "export": lambda: run("exportpolsarpro", INPUT=scene)["OUTPUT"] + "/C11.bin",
        "translate": lambda: with_gdal(
            gdal.Translate,
            tmp_path / "t.tif",
            scene,
            srcWin=(101, 33, 200, 80),
            width=100,
            height=80,
            resampleAlg="average",
        ),
    }[step]()
    output = run("terraincorrection", INPUT=scene, PIXEL_SIZE=4, FLATTEN=False)["OUTPUT"]
    assert target_miss(output, place, 32632) < 1 and "300 m above the ellipsoid (the product's mean" in run.warnings


def span_of(run, scene):
    output = run("indices", INPUT=scene, WINDOW=3)["OUTPUT"]
    return output, band_names(output).index("span") + 1


@pytest.mark.parametrize(
    ("crs", "size", "within"), [(4326, 4, 6e-6), (4326, 5e-5, 6e-6), (3857, 5, 0.7), (3035, 4, 0.5)]
)
def test_the_map_and_the_dem_may_have_any_crs(run, tmp_path, crs, size, within):
    safe = MadeSafe(tmp_path, with_target)
    place = safe.place(0, *TARGET, height=900)
    geoid = undulation(*np.array(place)[:, None])[0]
    dem = write_dem(
        tmp_path / "dem.tif", place, lambda e, n: 900 - geoid + 0.1 * e, 3035 if crs == 4326 else 3857, 40, 300
    )
    dem = (
        with_gdal(
            gdal.Warp,
            tmp_path / "geographic.tif",
            dem,
            dstSRS="EPSG:4326",
            resampleAlg="bilinear",
            dstNodata=-32768,
            errorThreshold=0,
        )
        if crs == 3035
        else dem
    )
    system = QgsCoordinateReferenceSystem(f"EPSG:{crs}")
    output = run(
        "terraincorrection", INPUT=safe.folder, DEM=QgsRasterLayer(str(dem)), CRS=system, PIXEL_SIZE=size, FLATTEN=False
    )
    assert target_miss(output["OUTPUT"], place, crs) < within and abs(geoid) > 30
    assert any("above sea level (EGM96). Its CRS does not say so" in line for line in run.log.infos)


@pytest.mark.parametrize(
    ("crs", "unit", "above_geoid"),
    [("EPSG:4979", 1, False), ("EPSG:4326+3855", 1, True), ("EPSG:4326+8228", 0.3048, True)],
)
def test_the_dem_s_crs_says_what_its_heights_are(run, tmp_path, crs, unit, above_geoid):
    safe = MadeSafe(tmp_path, with_target)
    place = safe.place(0, *TARGET, height=900)
    height = (900 - above_geoid * undulation(*np.array(place)[:, None])[0]) / unit
    plain = write_dem(tmp_path / "plain.tif", place, lambda e, n: height, 4326, 0.01, 20)
    dem = with_gdal(gdal.Translate, tmp_path / "dem.tif", plain, outputSRS=crs)
    assert target_miss(run("terraincorrection", INPUT=safe.folder, DEM=dem, PIXEL_SIZE=4)["OUTPUT"], place, 32632) < 0.5
    assert not run.warnings


def test_a_dem_of_the_whole_earth_serves_across_the_antimeridian(run, tmp_path):
    safe = MadeSafe(tmp_path, with_target, flight=Flight(180 - Flight(0, 5).ground(0.16, 850_500)[0], 5))
    dem = write_raster(
        tmp_path / "dem.tif", np.full((1, 180, 360), HEIGHT, "f4"), transform=(-180, 1, 0, 90, 0, -1), epsg=4326
    )
    found = run("terraincorrection", INPUT=safe.folder, DEM=dem, HEIGHTS=ELLIPSOID, CRS="EPSG:4326", PIXEL_SIZE=4)
    west, east = grid_of(found["OUTPUT"]).to_map(np.array([[0, 0], [0, read(found["OUTPUT"]).shape[2]]]))[:, 0] % 360
    assert west < 180 < east and target_miss(found["OUTPUT"], safe.place(0, *TARGET), 4326) < 1e-5 and not run.warnings


def test_the_geoid():
    """NGA's own test values for EGM96."""
    latitudes, longitudes, heights = np.array(
        [
            (38.628155, 269.779155, -31.628),
            (-14.621217, 305.021114, -2.969),
            (46.874319, 102.448729, -43.575),
            (-23.617446, 133.874712, 15.871),
            (38.625473, 359.9995, 50.066),
            (-0.466744, 0.0023, 17.329),
        ]
    ).T
    np.testing.assert_allclose(undulation(longitudes, latitudes), heights, atol=0.1)


@pytest.mark.parametrize(("east", "north"), [(0, 0), (0.3, 0), (-0.5, 0.2), (0.1, -0.6)])
@pytest.mark.parametrize("size", [0, 50])
def test_flattening_and_the_incidence_on_a_plane_are_the_closed_forms(run, executor, tmp_path, east, north, size):
    """γ⁰ = β⁰ cos ψ / cos θ, where ψ is the angle between the normals of the ground and of the slant plane."""
    safe = MadeSafe(tmp_path, even)
    place = safe.place(0, 90, 380)
    dem = write_dem(tmp_path / "dem.tif", place, lambda e, n: HEIGHT + east * e + north * n, pixel=20, side=140)
    found = run(
        "terraincorrection",
        INPUT=run("import", SOURCE=safe.folder, DENOISE=False)["OUTPUT"],
        DEM=dem,
        HEIGHTS=ELLIPSOID,
        PIXEL_SIZE=size,
        INCIDENCE=tmp_path / "i.tif",
    )
    centre, point, time = (
        transformed(place, 4326, 32632),
        cartesian(*place, HEIGHT),
        safe.flight.sees(*place, HEIGHT)[0],
    )
    beside = [
        cartesian(*transformed(centre + step, 32632, 4326), HEIGHT + step @ (east, north)) - point for step in np.eye(2)
    ]
    back = safe.flight.position(time) - point
    normal, back, across = (
        v / np.linalg.norm(v) for v in (np.cross(*beside), back, np.cross(back, safe.flight.velocity(time)))
    )
    row, column = grid_of(found["OUTPUT"]).to_pixels(centre[None])[0].astype(int)
    near = np.s_[row - 3 : row + 4, column - 3 : column + 4]
    beta = 400 / np.sin(safe.flight.incidence(*place, HEIGHT))
    np.testing.assert_allclose(read(found["OUTPUT"])[0][near], beta * abs(normal @ across) / (normal @ back), rtol=0.01)
    np.testing.assert_allclose(read(found["INCIDENCE"])[0][near], np.degrees(np.arccos(normal @ back)), atol=0.05)
    assert open_scene(found["OUTPUT"]).facts.calibration == "gamma0, terrain corrected"


@pytest.mark.parametrize("kind", ["SLC", "GRD"])
def test_a_ridge_has_the_layover_and_shadow_that_geometry_gives(run, executor, tmp_path, kind, monkeypatch):
    monkeypatch.setattr(runner, "TILE", (16, 128))  # far narrower than the ridge's reach
    safe = MadeSafe(tmp_path, even, kind)
    place = safe.place(0, 75, 380 if kind == "SLC" else 100)
    centre = transformed(place, 4326, 32632)
    away = transformed(safe.place(0, 75, 390 if kind == "SLC" else 110), 4326, 32632) - centre
    away, tangent, top, foot = away / np.hypot(*away), np.tan(safe.flight.incidence(*place, HEIGHT)), 300, 100

    def ridge(distance):
        return np.interp(distance, (-foot, 0, foot), (0, top, 0))

    dem = write_dem(
        tmp_path / "dem.tif", place, lambda e, n: HEIGHT + ridge(e * away[0] + n * away[1]), pixel=5, side=900
    )
    found = run(
        "terraincorrection", INPUT=safe.folder, DEM=dem, HEIGHTS=ELLIPSOID, PIXEL_SIZE=5, MASK=tmp_path / "m.tif"
    )
    distance = np.arange(-700.0, 700)
    rows, columns = grid_of(found["MASK"]).to_pixels(centre + distance[:, None] * away).astype(int).T
    shown_at = distance - ridge(distance) / tangent
    layover, shadow = (shown_at > -top / tangent) & (shown_at < -foot), (distance > 0) & (distance < top * tangent)
    expected = 1 + layover + 2 * shadow
    sure = ndimage.maximum_filter1d(expected, 31) == ndimage.minimum_filter1d(expected, 31)
    assert (read(found["MASK"])[0, rows, columns] == expected)[sure].all() and set(expected[sure]) == {1, 2, 3, 4}
    assert (np.isnan(read(found["OUTPUT"])[0, rows, columns]) == shadow)[sure].all() and "radar shadow" in run.warnings
    assert class_names(found["MASK"]) == {1: "Clear", 2: "Layover", 3: "Shadow", 4: "Layover and shadow"}


@pytest.mark.parametrize("size", [7, 14, 25, 40, 100])
def test_matrices_keep_their_mean_and_phase_and_gain_looks(run, made, size):
    scene = run("import", SOURCE=made.folder, DENOISE=False)["OUTPUT"]
    before, after = read(scene), run.pixels("terraincorrection", INPUT=scene, PIXEL_SIZE=size, FLATTEN=False)
    before, after = (planes[:, ~np.isnan(planes[0])] for planes in (before, after))
    np.testing.assert_allclose(after.mean(axis=1), before.mean(axis=1), rtol=0.04, atol=0.003)
    assert (np.linalg.eigvalsh(to_matrices(after))[:, 0] > -1e-6 * after[0]).all()
    # The part of VH that is not in VV is plain speckle, whose looks are its squared mean over its variance.
    own = after[3] + 0.09 * after[0] - 0.6 * after[2]
    pixels = size**2 / (13.6 * 4.1)
    assert 0.8 * pixels < own.mean() ** 2 / own.var() < 3 * pixels + 2


def test_flattening_scales_the_whole_matrix(run, made):
    flat, plain = (
        run.pixels("terraincorrection", INPUT=made.imported, DEM=made.dem, FLATTEN=each) for each in (True, False)
    )
    np.testing.assert_allclose(flat / flat[0], plain / plain[0], rtol=1e-5)
    assert np.nanstd(flat[0] / plain[0]) > 0.3 and "pixels of 14 m" in " ".join(run.log.infos)


def test_tiles_threads_and_executor_change_nothing(run, made, monkeypatch, tmp_path):
    def results():
        found = run(
            "terraincorrection",
            INPUT=made.imported,
            DEM=made.dem,
            PIXEL_SIZE=20,
            MASK=tmp_path / "m.tif",
            INCIDENCE=tmp_path / "i.tif",
        )
        return np.concatenate([read(found[name]) for name in ("OUTPUT", "INCIDENCE", "MASK")])

    expected = results()
    assert set(np.unique(expected[-1])) == {0, 1, 2}
    monkeypatch.setattr(runner, "TILE", (9, 170))
    monkeypatch.setattr(machine, "cores", lambda: 3)
    np.testing.assert_allclose(results(), expected, rtol=1e-4, atol=1e-6)
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    np.testing.assert_allclose(results(), expected, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("size", [8, 45])
def test_classes_and_angles_are_never_mixed(run, made, size, monkeypatch):
    classes, angles = (run(name, INPUT=made.imported)["OUTPUT"] for name in ("wishartkmeans", "haalpha"))
    for path in (classes, angles):
        output = run("terraincorrection", INPUT=path, DEM=made.dem, PIXEL_SIZE=size)["OUTPUT"]
        before, after = (np.nan_to_num(read(each)).reshape(len(read(each)), -1).T for each in (path, output))
        assert set(map(tuple, after)) <= set(map(tuple, before)) and len(np.unique(after)) > 3
        assert band_names(output) == band_names(path) and "It is not flattened: only scenes are." in run.log.infos
        styles = [QgsRasterLayer(each) for each in (path, output)]
        assert styles[0].renderer().legendSymbologyItems() == styles[1].renderer().legendSymbologyItems()
        monkeypatch.setattr("polsar_toolbox.rasters.terrain.correction._MOST_PIXELS_AT_ONCE", 0)
        np.testing.assert_array_equal(
            run.pixels("terraincorrection", INPUT=path, DEM=made.dem, PIXEL_SIZE=size), read(output)
        )
        monkeypatch.undo()


def test_the_class_map_lies_where_the_scene_does(run, made):
    classes = methods.wishartkmeans(made.imported, classes=2, window=3)
    corrected = methods.terraincorrection(classes, dem=made.dem, flatten=False)
    power = methods.terraincorrection(made.imported, dem=made.dem, flatten=False).scene.read()[0]
    assert corrected.legend == tuple(classes.legend) and ((corrected.array == 0) == np.isnan(power)).all()
    means = [power[corrected.array == value].mean() for value in (1, 2)]
    assert max(means) > 8 * min(means)


def test_powers_are_averaged(run, made):
    span, band = span_of(run, made.imported)
    scene = run("boxcar", INPUT=made.imported, WINDOW=3)["OUTPUT"]
    expected = run.pixels("terraincorrection", INPUT=scene, PIXEL_SIZE=50, FLATTEN=False)[[0, 3]].sum(axis=0)
    np.testing.assert_allclose(
        run.pixels("terraincorrection", INPUT=span, PIXEL_SIZE=50)[band - 1], expected, rtol=1e-4
    )


def test_a_layer_s_own_legend_and_large_values_carry_over(run, made, tmp_path):
    grid, top = grid_of(made.imported), 2**31 - 2
    legend = json.dumps([{"value": top, "name": "<b>x</b>", "colour": "#010203"}])
    items = {**info(made.imported)["metadata"][""], "POLSAR_CLASSES": legend, "POLSAR_MATRIX": ""}
    path = write_raster(
        tmp_path / "c.tif",
        np.full((1, grid.rows, grid.columns), top),
        gcps=[p[:4] for p in grid.gcps],
        epsg=4326,
        items=items,
    )
    assert set(np.unique(run.pixels("terraincorrection", INPUT=path))) == {0, top}
    layer = QgsRasterLayer(run("wishartkmeans", INPUT=made.imported, CLASSES=2)["OUTPUT"])
    classes = layer.renderer().classes()
    classes[0].label, classes[0].color = "Wasser & <Eis>", QColor("#123456")
    layer.setRenderer(type(layer.renderer())(layer.dataProvider(), 1, classes))
    output = run("terraincorrection", INPUT=layer)["OUTPUT"]
    shown = QgsRasterLayer(output)
    assert class_names(output)[1] == "Wasser & <Eis>" and shown.renderer().classes()[0].color.name() == "#123456"


@pytest.mark.parametrize("hole", [-9999, -32768, np.nan])
def test_where_the_dem_has_no_height_is_no_data_and_is_counted(run, tmp_path, made, hole):
    def holed(east, north):
        return np.where((np.hypot(east + 500, north) < 300) | (north > 600), hole, HEIGHT)

    whole, holed = (
        write_dem(tmp_path / f"{i}.tif", made.centre, f, pixel=20, side=260)
        for i, f in enumerate((lambda e, n: HEIGHT, holed))
    )
    holed = with_gdal(gdal.Translate, tmp_path / "part.tif", holed, srcWin=(0, 0, 170, 260))
    full = run("terraincorrection", INPUT=made.imported, DEM=whole, HEIGHTS=ELLIPSOID)
    found = run("terraincorrection", INPUT=made.imported, DEM=holed, HEIGHTS=ELLIPSOID)
    full, part, grid = read(full["OUTPUT"])[0], read(found["OUTPUT"])[0], grid_of(found["OUTPUT"])
    east, north = (grid.to_map(np.argwhere(~np.isnan(full)) + 0.5) - transformed(made.centre, 4326, 32632)).T
    inside = np.min([np.hypot(east + 500, north) - 300, 600 - north, 800 - east], axis=0)
    full, part = full[~np.isnan(full)], part[~np.isnan(full)]
    assert np.isnan(part[inside < -15]).all() and found["WITHOUT_HEIGHT"] == pytest.approx(
        (inside < 0).mean(), abs=0.04
    )
    np.testing.assert_allclose(part[inside > 15], full[inside > 15], rtol=1e-3)
    assert f"no height for {100 * found['WITHOUT_HEIGHT']:.1f}% of the scene" in run.warnings


def test_an_extent_in_the_map_s_crs_is_the_grid(run, made):
    x, y = transformed(made.centre, 4326, 32632).round() + 0.25
    output = run(
        "terraincorrection",
        INPUT=made.imported,
        DEM=made.dem,
        PIXEL_SIZE=20,
        EXTENT=f"{x},{x + 600},{y},{y + 400} [EPSG:32632]",
    )
    assert grid_of(output["OUTPUT"]).transform == (x, 20, 0, y + 400, 0, -20) and read(output["OUTPUT"]).shape == (
        4,
        20,
        30,
    )
    whole, world = (
        run("terraincorrection", INPUT=made.imported, EXTENT=each)["OUTPUT"]
        for each in (None, "-180,180,-90,90 [EPSG:4326]")
    )
    assert (
        np.isfinite(read(whole)).sum() == np.isfinite(read(world)).sum()
        and grid_of(world).pixels < 1.2 * grid_of(whole).pixels
    )


def test_refusals_name_the_cause_and_the_cure(run, made, landscape, tmp_path):
    def refusal(**changes):
        return run.error("terraincorrection", **{"INPUT": made.imported, "DEM": made.dem, **changes})

    grid, items = grid_of(made.imported), info(made.imported)["metadata"][""]

    def stored(name, **changes):
        kept = {key: value for key, value in {**items, **changes}.items() if value}
        return write_raster(
            tmp_path / name, read(made.imported), "C2", gcps=[p[:4] for p in grid.gcps], epsg=4326, items=kept
        )

    assert "must be imported again" in refusal(INPUT=stored("old.tif", POLSAR_GEOMETRY=""))
    assert "is damaged. Import" in refusal(INPUT=stored("bad.tif", POLSAR_GEOMETRY=items["POLSAR_GEOMETRY"][:-9]))
    assert "Update the plugin" in refusal(INPUT=stored("new.tif", POLSAR_GEOMETRY='{"version": 2}'))
    assert "warped, clipped or placed by another tool" in refusal(
        INPUT=with_gdal(gdal.Warp, tmp_path / "w.tif", made.imported)
    )
    assert "on a map already" in refusal(INPUT=landscape["OUTPUT"]) + refusal(
        INPUT=run("terraincorrection", INPUT=made.imported)["OUTPUT"]
    )
    assert "no heights under the scene" in refusal(DEM=write_dem(tmp_path / "far.tif", (9, 40), lambda e, n: 5, side=9))
    assert "no CRS" in refusal(DEM=write_raster(tmp_path / "bare.tif", np.ones((1, 9, 9), "f4")))
    assert "is no DEM" in refusal(DEM=landscape["TRUTH"])
    assert "outside the image" in refusal(EXTENT="20,21,5,6 [EPSG:4326]")
    assert "larger pixel size" in refusal(PIXEL_SIZE=1e-4)
    assert "CRS" in refusal(CRS="EPSG:99999")
    assert "also an input" in refusal(OUTPUT=made.dem)
    log = Log()
    log.progressChanged.connect(lambda _: log.cancel())
    assert "Cancelled" in refusal(log=log)


def test_an_orbit_that_contradicts_the_tie_points_is_refused(run, tmp_path):
    safe = MadeSafe(tmp_path, with_target)
    for file in safe.folder.glob("annotation/*.xml"):
        file.write_text(
            file.read_text().replace("<latitude>44.", "<latitude>43.").replace("<latitude>45.", "<latitude>43.")
        )
    assert "km from its own tie points" in run.error("terraincorrection", INPUT=safe.folder)


@pytest.mark.parametrize("with_extent", [True, False])
def test_the_workflow_goes_from_the_zip_to_a_styled_map(run, project, tmp_path, with_extent):
    import processing

    safe = MadeSafe(tmp_path, with_target)
    place = safe.place(0, *TARGET, height=1500)  # far above the tie points
    dem = write_dem(
        tmp_path / "dem.tif", place, lambda e, n: 1500 - undulation(*np.array(place)[:, None])[0], pixel=100, side=99
    )
    x, y = transformed(place, 4326, 32632)
    QgsApplication.processingRegistry().providerById("polsar").refreshAlgorithms()
    values = {"SOURCE": str(safe.zipped()), "terraincorrection:Geocoded": str(tmp_path / "map.tif")}
    values.update(
        {"DEM": str(dem), "EXTENT": f"{x - 280},{x + 280},{y - 210},{y + 210} [EPSG:32632]"} if with_extent else {}
    )
    processing.runAndLoadResults("polsar:Geocoded scene from a product", values, feedback=Log())
    (layer,) = project.mapLayers().values()
    assert (
        layer.crs().authid() == "EPSG:32632"
        and layer.rasterUnitsPerPixelX() == pytest.approx(14) == layer.rasterUnitsPerPixelY()
    )
    assert layer.renderer().greenBand() == 4
    if with_extent:
        assert read(tmp_path / "map.tif").shape == (4, 30, 40) and np.isfinite(read(tmp_path / "map.tif")).all()
        assert target_miss(tmp_path / "map.tif", place, 32632) < 1


def test_a_dem_of_a_few_huge_pixels_still_follows_the_geoid(run, tmp_path):
    safe = MadeSafe(tmp_path, with_target)
    place = safe.place(0, *TARGET)
    sea = undulation(*np.array(place)[:, None])[0]
    dem = write_dem(tmp_path / "dem.tif", place, lambda east, north: HEIGHT - sea, 4326, 4, 2)
    assert target_miss(run("terraincorrection", INPUT=safe.folder, DEM=dem, PIXEL_SIZE=4)["OUTPUT"], place, 32632) < 0.5


def test_an_extent_without_a_crs_is_in_degrees_or_in_the_map_s_units(run, made):
    for (x, y), half in ((made.centre, 0.002), (transformed(made.centre, 4326, 32632), 200)):
        output = run("terraincorrection", INPUT=made.imported, EXTENT=f"{x - half},{x + half},{y - half},{y + half}")
        assert np.isfinite(read(output["OUTPUT"])).all() and 500 < grid_of(output["OUTPUT"]).pixels < 1000


def test_a_target_far_above_the_rest_of_the_terrain(run, tmp_path):
    safe = MadeSafe(tmp_path, with_target)
    place = safe.place(0, *TARGET, height=4000)
    dem = write_dem(
        tmp_path / "dem.tif", place, lambda east, north: 4000 * (np.hypot(east, north) < 300), pixel=50, side=300
    )
    output = run("terraincorrection", INPUT=safe.folder, DEM=dem, HEIGHTS=ELLIPSOID, PIXEL_SIZE=5, FLATTEN=False)[
        "OUTPUT"
    ]
    power, grid = read(output), grid_of(output)
    away = np.hypot(
        *(grid.to_map(np.indices(power.shape[1:]).reshape(2, -1).T + 0.5) - transformed(place, 4326, 32632)).T
    )
    power[0, away.reshape(power.shape[1:]) > 120] = 0  # the ground at the foot shows the target too
    top = write_raster(tmp_path / "top.tif", power[:1], transform=grid.transform, epsg=32632)
    assert target_miss(top, place, 32632) < 0.3


def test_averaging_for_a_coarser_map_moves_nothing(run, tmp_path):
    def broad(swath, channel, shape):
        return blob(90, 200, shape, (4, 25))[2] if swath == 0 else 40

    safe = MadeSafe(tmp_path, broad)
    output = run("terraincorrection", INPUT=safe.folder, PIXEL_SIZE=45, FLATTEN=False)["OUTPUT"]
    assert target_miss(output, safe.place(0, 90, 200), 32632) < 3


def test_a_missing_tile_of_the_dem_is_no_data_unless_it_may_be_sea(run, tmp_path):
    safe = MadeSafe(tmp_path, even, "GRD", channels=("VV",))
    dem = write_dem(tmp_path / "dem.tif", safe.place(0, 75, 100), lambda east, north: HEIGHT + 0 * east)
    windows = [(0, 0, 250, 250), (250, 0, 250, 250), (0, 250, 250, 250), (250, 250, 250, 250)]
    tiles = [with_gdal(gdal.Translate, tmp_path / f"{i}.tif", dem, srcWin=each) for i, each in enumerate(windows)]
    whole, holed = (with_gdal(gdal.BuildVRT, tmp_path / f"{count}.vrt", tiles[:count]) for count in (4, 3))
    expected = run.pixels("terraincorrection", INPUT=safe.folder, DEM=dem)
    np.testing.assert_array_equal(run.pixels("terraincorrection", INPUT=safe.folder, DEM=whole), expected)
    assert not run.warnings
    declared = with_gdal(gdal.BuildVRT, tmp_path / "declared.vrt", tiles[:3], VRTNodata=0)
    without_it = run.pixels("terraincorrection", INPUT=safe.folder, DEM=declared)
    assert "no height for 2" in run.warnings and "tile" not in run.warnings
    for undeclared in (holed, with_gdal(gdal.Translate, tmp_path / "merged.tif", holed)):
        np.testing.assert_array_equal(run.pixels("terraincorrection", INPUT=safe.folder, DEM=undeclared), without_it)
        assert "a tile seems to be missing" in run.warnings
    island = write_dem(
        tmp_path / "island.tif", safe.place(0, 75, 100), lambda e, n: np.maximum(300 - np.hypot(e, n) / 3, 0)
    )
    run("terraincorrection", INPUT=safe.folder, DEM=island)
    assert "missing" not in run.warnings
    flat = write_dem(tmp_path / "flat.tif", safe.place(0, 75, 100), lambda east, north: 2 + 0 * east)
    tiles = [with_gdal(gdal.Translate, tmp_path / f"f{i}.tif", flat, srcWin=each) for i, each in enumerate(windows)]
    run("terraincorrection", INPUT=safe.folder, DEM=with_gdal(gdal.BuildVRT, tmp_path / "coast.vrt", tiles[:3]))
    assert "taken as sea" in run.warnings and "no height" not in run.warnings
