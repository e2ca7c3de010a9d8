"""What QGIS shows is what is read: sources, layer properties, masks, and what QGIS's own tools make."""

import json
import zipfile
from pathlib import Path

import numpy as np
import products
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

from helpers import UTM, info, memory_layer, read, square, stripes, with_gdal, write_folder, write_raster
from polsar_toolbox.core.matrices import BANDS
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files.gdal_calls import checked

T3 = stripes()
VV, VH = np.full((2, 30, 60), [[[0.15]], [[0.03]]], np.float32)
TRUTH = np.broadcast_to(np.repeat(np.uint8([1, 2, 3]), 20), (30, 60))
AREAS = [(square(5, 20 * i + 7), i + 1) for i in range(3)]
INSIDE = np.add.outer(np.arange(30) * 0, np.arange(60)) < 50


@pytest.fixture
def scene(tmp_path):
    return write_raster(tmp_path / "scene.tif", T3, "T3", **UTM)


def layer_of(path, no_data=None, epsg=None):
    layer = QgsRasterLayer(str(path), "layer")
    assert layer.isValid()
    for band in range(1, layer.bandCount() + 1) if no_data else ():
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(*no_data)])
    if epsg:
        layer.setCrs(QgsCoordinateReferenceSystem(f"EPSG:{epsg}"))
    return layer


def clipped(path, **options):
    """As Clip by mask leaves it, with an alpha band. The last ten columns are outside."""
    ring = [
        [500_000, 5_800_000],
        [500_500, 5_800_000],
        [500_500, 5_799_700],
        [500_000, 5_799_700],
        [500_000, 5_800_000],
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:32631"}}
    path.with_name("mask.json").write_text(json.dumps({"type": "Polygon", "crs": crs, "coordinates": [ring]}))
    options = {"cutlineDSName": str(path.with_name("mask.json")), "dstAlpha": True, **options}
    # Outside, the bands hold a value that only the alpha band hides.
    return with_gdal(gdal.Warp, path.with_name("clipped_" + path.name), path, warpOptions=["INIT_DEST=2"], **options)


def test_an_alpha_band_is_a_mask_in_every_kind_of_input(run, scene, tmp_path):
    ours = Path(run("import", SOURCE=scene)["OUTPUT"])
    np.testing.assert_array_equal(run.pixels("boxcar", INPUT=clipped(ours), WINDOW=1), np.where(INSIDE, T3, np.nan))
    vv, vh = (clipped(write_raster(tmp_path / f"{n}.tif", [image], **UTM)) for n, image in (("a", VV), ("b", VH)))
    np.testing.assert_array_equal(run.pixels("importchannels", VV=vv, VH=vh), np.where(INSIDE, [VV, VH], np.nan))
    truth = write_raster(tmp_path / "truth.tif", [TRUTH], **UTM)
    assert run("accuracy", INPUT=truth, REFERENCE=clipped(truth))["OVERALL"] == 1
    assert run("accuracy", INPUT=clipped(truth), REFERENCE=truth)["OVERALL"] == 1 and "300 reference" in run.warnings
    features = clipped(write_raster(tmp_path / "features.tif", T3[[0, 5]], **UTM))
    assert ((run.pixels("gmm", INPUT=features, CLASSES=3)[0] > 0) == INSIDE).all()


@pytest.mark.parametrize("internal", ["YES", "NO"])
def test_a_mask_band_is_honoured(run, scene, internal):
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", internal)
    with checked("", ""):
        dataset = gdal.Open(str(scene), gdal.GA_Update)
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * INSIDE.astype(np.uint8))
        del dataset
    gdal.SetConfigOption("GDAL_TIFF_INTERNAL_MASK", None)
    np.testing.assert_array_equal(run.pixels("boxcar", INPUT=scene, WINDOW=1), np.where(INSIDE, T3, np.nan))


def test_no_data_set_on_the_layer_is_honoured(run, tmp_path):
    filled = np.where(INSIDE, T3, 7)
    for path in (
        write_raster(tmp_path / "p.tif", filled, "T3"),
        write_folder(tmp_path / "T3", filled, "T3") / "T11.bin",
    ):
        result = run.pixels("boxcar", INPUT=layer_of(path, (7, 7)), WINDOW=1)
        np.testing.assert_array_equal(result, np.where(INSIDE, T3, np.nan))
    vv = layer_of(write_raster(tmp_path / "vv.tif", [np.where(INSIDE, VV, 0)]), (0, 0))
    result = run.pixels("importchannels", VV=vv, VH=write_raster(tmp_path / "vh.tif", [VH]))
    assert (np.isnan(result[1]) != INSIDE).all()
    truth, wrong = (write_raster(tmp_path / f"{i}.tif", [np.where(INSIDE, TRUTH, i)]) for i in (3, 99))
    assert run("accuracy", INPUT=truth, REFERENCE=layer_of(wrong, (99, 99)))["OVERALL"] == 1


def test_a_range_of_no_data_spares_off_diagonal_terms(run, tmp_path):
    path = write_raster(tmp_path / "p.tif", T3, "T3")
    assert (run.pixels("boxcar", INPUT=layer_of(path, (-9999, 0)), WINDOW=1) == T3).all()


def test_a_file_s_no_data_value_can_be_switched_off(run, tmp_path):
    layer = layer_of(write_raster(tmp_path / "r.tif", [TRUTH], no_data=3))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    mapped = write_raster(tmp_path / "m.tif", [np.minimum(TRUTH, 2)])
    assert run("accuracy", INPUT=mapped, REFERENCE=layer)["OVERALL"] == pytest.approx(2 / 3)


@pytest.mark.parametrize("by", ["layer", "id", "path"])
def test_the_crs_set_on_the_layer_places_the_training_and_reaches_the_output(run, tmp_path, by):
    layer = layer_of(write_raster(tmp_path / "p.tif", T3, "T3", **{**UTM, "epsg": 32615}), epsg=32631)
    QgsProject.instance().addMapLayer(layer)
    try:
        given = {"layer": layer, "id": layer.id(), "path": layer.source()}[by]
        output = run("wishartsupervised", INPUT=given, TRAINING=memory_layer(AREAS, crs="EPSG:32631"), WINDOW=1)[
            "OUTPUT"
        ]
    finally:
        QgsProject.instance().clear()
    assert (read(output)[0] == TRUTH).all() and QgsRasterLayer(output).crs().authid() == "EPSG:32631"


def test_the_crs_set_on_an_element_s_layer_or_a_reference_is_honoured(run, tmp_path):
    output = run("pauli", INPUT=layer_of(write_folder(tmp_path / "T3", T3, "T3") / "T11.bin", epsg=32631))["OUTPUT"]
    assert QgsRasterLayer(output).crs().authid() == "EPSG:32631" and info(output)["geoTransform"] == [0, 1, 0, 0, 0, -1]
    reference = layer_of(write_raster(tmp_path / "r.tif", [TRUTH], **{**UTM, "epsg": 32615}), epsg=32631)
    assert run("accuracy", INPUT=write_raster(tmp_path / "m.tif", [TRUTH], **UTM), REFERENCE=reference)["OVERALL"] == 1


def zipped(folder):
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for file in folder.rglob("*"):
            archive.write(file, file.relative_to(folder))
    return folder.with_suffix(".zip")


@pytest.mark.parametrize("name", products.QUAD)
def test_every_product_opens_inside_a_zip(tmp_path, name):
    (tmp_path / "p").mkdir()
    source = products.QUAD[name](tmp_path / "p")
    scene = open_scene(f"/vsizip/{zipped(tmp_path / 'p')}/{source.relative_to(tmp_path / 'p')}")
    np.testing.assert_allclose(scene.canonical().read(), products.T3, atol=3e-6)


def test_layers_in_a_zip_open_and_the_zip_is_protected(run, tmp_path):
    (tmp_path / "channels").mkdir()
    for name, image in (("a_VV", VV), ("a_VH", VH), ("truth", TRUTH)):
        write_raster(tmp_path / f"channels/{name}.tif", [image], **UTM)
    archive = zipped(tmp_path / "channels")
    vv, vh, truth = (layer_of(f"/vsizip/{archive}/{name}.tif") for name in ("a_VV", "a_VH", "truth"))
    assert (run.pixels("importchannels", VV=vv, VH=vh) == [VV, VH]).all()
    assert (run.pixels("import", SOURCE=archive) == [VV, VH]).all()
    assert run("accuracy", INPUT=truth, REFERENCE=truth)["OVERALL"] == 1
    assert "also an input" in run.error("accuracy", INPUT=truth, REFERENCE=truth, REPORT=archive)


def test_subdatasets_and_tables_open(run, tmp_path):
    file = products.hdf5(tmp_path / "p.nc", {"VV": VV, "VH": VH, "angle": 39 + VV})
    for address in (f'NETCDF:"{file}":', f'HDF5:"{file}"://'):
        result = run.pixels("importchannels", VV=layer_of(address + "VV"), VH=layer_of(address + "VH"))
        assert (result == [VV, VH]).all()
    assert (run.pixels("import", SOURCE=file) == [VV, VH]).all()
    package = tmp_path / "maps.gpkg"
    for table, image in (("truth", TRUTH), ("water", 0 * TRUTH + 1)):
        source = write_raster(tmp_path / f"{table}.tif", [image.astype("f4")], **UTM)
        with_gdal(gdal.Translate, package, source, creationOptions=[f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"])
    water, truth = (layer_of(f"GPKG:{package}:{table}") for table in ("water", "truth"))
    assert run("accuracy", INPUT=water, REFERENCE=truth)["OVERALL"] == pytest.approx(1 / 3)
    assert "also an input" in run.error("accuracy", INPUT=water, REFERENCE=truth, REPORT=package)


def test_a_layer_of_a_nisar_product_stands_for_its_frequency(run, tmp_path):
    file = products.nisar_grids(tmp_path, "GSLC", products.CHANNELS, "AB").rename(tmp_path / "p.nc")
    group = f'HDF5:"{file}"://science/LSAR/GSLC/grids/frequencyB'
    assert (run.pixels("import", SOURCE=file) == products.S2).all()
    np.testing.assert_allclose(run.pixels("convert", INPUT=layer_of(f"{group}/HH")), 4 * products.T3, atol=1e-5)
    pair = run("importchannels", VV=layer_of(f"{group}/VV"), VH=layer_of(f"{group}/VH"))["OUTPUT"]
    assert info(pair)["geoTransform"] == [5e5, 20, 0, 6e6, 0, -20]


def test_a_virtual_raster_is_named_after_its_sources(run, tmp_path):
    files = sorted(write_raster(tmp_path / f"{name}.tif", [plane], **UTM) for name, plane in zip(BANDS["T3"], T3))
    stack = with_gdal(gdal.BuildVRT, tmp_path / "stack.vrt", files, separate=True)
    assert (run.pixels("import", SOURCE=stack, KIND=1) == T3).all() and not run.warnings
    assert "also an input" in run.error("pauli", INPUT=stack, OUTPUT=files[3])
    assert "mosaic of different matrices" in run.error(
        "pauli", INPUT=with_gdal(gdal.BuildVRT, tmp_path / "m.vrt", files)
    )


def halves(run, path, algorithm, **parameters):
    extents = (f"{left},{left + 300},5799700,5800000" for left in (500_000, 500_300))
    return [run(algorithm, INPUT=path, EXTENT=extent, **parameters)["OUTPUT"] for extent in extents]


def test_a_mosaic_of_our_outputs_keeps_their_channels_and_legend(run, scene, tmp_path):
    mosaic = with_gdal(gdal.BuildVRT, tmp_path / "pair.vrt", halves(run, scene, "convert", CHANNELS=2))
    assert str(open_scene(mosaic).layout) == "C2 (VV/VH)"
    assert (open_scene(mosaic).read() == run.pixels("convert", INPUT=scene, CHANNELS=2)).all()
    named, renamed = (
        memory_layer([(wkt, name) for (wkt, _), name in zip(AREAS, names)], fields="class_id:string", crs="EPSG:32631")
        for names in ("cab", "xyz")
    )
    maps = halves(run, scene, "wishartsupervised", TRAINING=named)
    assert run("accuracy", INPUT=with_gdal(gdal.BuildVRT, tmp_path / "m.vrt", maps), VALIDATION=named)["OVERALL"] == 1
    assert "no class names" not in run.warnings
    mixed = with_gdal(
        gdal.BuildVRT, tmp_path / "x.vrt", [maps[0], halves(run, scene, "wishartsupervised", TRAINING=renamed)[1]]
    )
    assert "legends disagree" in run.error("accuracy", INPUT=mixed, VALIDATION=named)


@pytest.mark.parametrize("name", ["clip.tif", "clip.vrt", "clip.img"])
def test_a_clip_of_a_scattering_matrix_s_colour_view_is_refused(run, tmp_path, name):
    view = run("import", SOURCE=write_raster(tmp_path / "s2.tif", products.S2, "S2", **UTM))["OUTPUT"] + ".pauli.vrt"
    np.testing.assert_allclose(run.pixels("convert", INPUT=layer_of(view)), products.T3, atol=1e-6)
    driver = {"format": "ENVI"} if name.endswith("img") else {}
    clip = with_gdal(gdal.Translate, run.folder / name, view, srcWin=[0, 0, 5, 5], **driver)
    assert "Convert, multilook or clip" in run.error("haalpha", INPUT=clip)


@pytest.mark.parametrize(
    ("planes", "kind", "options", "words"),
    [
        (products.S2, "S2", {"outputType": gdal.GDT_Float32}, "phase is lost"),
        (100 * T3, "T3", {"outputType": gdal.GDT_Int16}, "fractions are lost"),
        (T3, "T3", {"bandList": [1, 2, 3, 6]}, "lacks T13_real"),
        (T3, "T3", {"bandList": [1]}, "only its element T11"),
    ],
)
def test_a_matrix_raster_that_lost_something_is_refused(run, tmp_path, planes, kind, options, words):
    ours = run("import", SOURCE=write_raster(tmp_path / "p.tif", planes, kind))["OUTPUT"]
    assert words in run.error("boxcar", INPUT=with_gdal(gdal.Translate, tmp_path / "lost.tif", ours, **options))


def test_a_warped_scene_and_a_merged_one(run, scene, tmp_path):
    ours = run("import", SOURCE=scene)["OUTPUT"]
    warped = with_gdal(gdal.Warp, tmp_path / "w.tif", ours, dstSRS="EPSG:4326", dstNodata=-9999)
    areas = memory_layer(AREAS, crs="EPSG:32631")
    classes = run("wishartsupervised", INPUT=warped, TRAINING=areas, WINDOW=1)["OUTPUT"]
    assert run("accuracy", INPUT=classes, REFERENCE=write_raster(tmp_path / "t.tif", [TRUTH], **UTM))["OVERALL"] == 1
    merged = write_raster(tmp_path / "merged.tif", T3, **UTM)  # Merge keeps neither names nor metadata
    assert "such as Merge" in run.error("pauli", INPUT=merged)
    assert (
        run.pixels("import", SOURCE=merged, KIND=1) == T3
    ).all() and "order: T11, T12_real, T12_imag" in run.warnings


def test_layers_that_cannot_be_read_say_why(run, scene, tmp_path):
    assert "did not load" in run.error("pauli", INPUT=QgsRasterLayer(str(tmp_path / "gone.tif"), "gone"))
    (tmp_path / "broken.gpkg").write_text("not a database")
    for training in (QgsVectorLayer(str(tmp_path / "gone.gpkg"), "gone"), tmp_path / "broken.gpkg"):
        assert "(TRAINING) did not load" in run.error("wishartsupervised", INPUT=scene, TRAINING=training)


def test_the_import_dialog_accepts_a_folder(run, tmp_path):
    folder = write_folder(tmp_path / "T3", T3, "T3")
    algorithm = QgsApplication.processingRegistry().algorithmById("polsar:import")
    assert algorithm.parameterDefinition("SOURCE").checkValueIsAcceptable(str(folder))
    assert (run.pixels("import", FOLDER=folder) == T3).all()
    assert "(SOURCE) is missing" in run.error("import") and "twice" in run.error("import", SOURCE=folder, FOLDER=folder)
