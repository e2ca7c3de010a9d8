"""Outputs harm nothing: other datasets, protected files, loaded layers, and what a killed run left."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import products
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsPointXY,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtTest import QTest

from helpers import ROOT, UTM, Log, class_names, memory_layer, read, square, stripes, with_gdal, write_raster
from polsar_toolbox.algorithms.framework import loaded_outputs
from polsar_toolbox.rasters.files.gdal_calls import opened
from polsar_toolbox.rasters.running import runner
from polsar_toolbox.rasters.writing import staging

USERS_STYLE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n<qgis><renderer-v2/></qgis>"


@pytest.fixture
def scene(tmp_path):
    return write_raster(tmp_path / "scene.tif", stripes(), "T3", **UTM)


def is_open(path):
    """In this process, as a file or as a memory map."""
    links = set()
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            links.add(os.readlink(descriptor))
    return str(path) in links or f" {path}\n" in Path("/proc/self/maps").read_text()


@pytest.fixture
def windows(monkeypatch):
    """An open file can be neither moved, replaced nor deleted."""

    def guarded(function):
        def call(*paths, **options):
            folder = f"/proc/self/fd/{options['dir_fd']}" if options.get("dir_fd") else ""
            for path in (os.path.realpath(os.path.join(folder, path)) for path in paths):
                if os.path.isfile(path) and is_open(path) and "polsar-" not in os.path.basename(path):
                    raise PermissionError(13, "The process cannot access the file", path)
            return function(*paths, **options)

        return call

    for name in ("replace", "rename", "remove", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    monkeypatch.setattr(staging, "_PATIENCE_SECONDS", 0.1)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def classes(*names):
    return memory_layer(
        [(square(5, 20 * i + 7), n) for i, n in enumerate(names)], fields="class_id:string", crs="EPSG:32631"
    )


def labels(layer):
    return [entry.label for entry in layer.renderer().classes()]


def loaded(algorithm, **parameters):
    import processing

    processing.runAndLoadResults(f"polsar:{algorithm}", parameters, feedback=Log())


def test_simulated_dates_can_be_told_apart(plugin, project):
    for date in (None, 2):
        loaded("simulate", ROWS=16, COLUMNS=16, DATE=date, OUTPUT="TEMPORARY_OUTPUT")
    first, second = sorted(layer.name() for layer in project.mapLayers().values())
    assert second == f"{first}, date 2"


@pytest.mark.parametrize("names", ["abc", "cba", "bca"])
def test_the_main_class_map_lands_above_the_others(run, scene, project, qgis_iface, monkeypatch, names):
    chosen = []
    monkeypatch.setattr("qgis.utils.iface", qgis_iface)
    monkeypatch.setattr(qgis_iface, "setActiveLayer", chosen.append)
    outputs = {key: str(run.folder / f"{name}.tif") for key, name in zip(("OUTPUT", "CHANGES", "P_VALUE"), names)}
    loaded("changedetection", INPUTS=[str(scene)] * 2, LOOKS=4, **outputs)
    assert [node.layer().source() for node in project.layerTreeRoot().findLayers()] == list(outputs.values())
    assert chosen[-1].source() == outputs["OUTPUT"]


def test_a_shapefile_keeps_its_style_and_the_raster_gets_its_own(run, scene, project):
    run("newtraininglayer", INPUT=scene, OUTPUT=run.folder / "landcover.shp")
    before = contents(run.folder)
    for _ in range(2):
        run("pauli", INPUT=scene, OUTPUT=run.folder / "landcover.tif")
        assert before.items() <= contents(run.folder).items() and "style is in landcover.tif.qml" in run.warnings
    loaded("wishartsupervised", INPUT=str(scene), TRAINING=classes("a", "b"), OUTPUT=str(run.folder / "landcover.tif"))
    assert [labels(layer) for layer in project.mapLayers().values()] == [["a", "b"]]


@pytest.mark.parametrize("others", [("x.gpkg", "x.qml"), ("x.qml",), ("X.SHP",), ("x.vrt",), ("x.tiff", "x.tfw")])
def test_no_other_dataset_gains_or_loses_a_style(run, scene, others):
    for name in others:
        (run.folder / name).write_text(USERS_STYLE)
    before = contents(run.folder)
    run("pauli", INPUT=scene, OUTPUT=run.folder / "x.tif")
    after = contents(run.folder)
    assert before.items() <= after.items() and set(after) - set(before) == {"x.tif", "x.tif.qml"}


def test_our_own_style_is_replaced_beside_a_later_namesake_and_a_report(run, scene):
    outputs = {"OUTPUT": run.folder / "x.tif", "REPORT": run.folder / "x.html", "MODEL": run.folder / "x.json"}
    run("wishartsupervised", INPUT=scene, TRAINING=classes("a", "b"), **outputs)
    (run.folder / "x.gpkg").write_text("polygonized")
    run("wishartsupervised", INPUT=scene, TRAINING=classes("second", "b"), **outputs)
    assert "second" in (run.folder / "x.qml").read_text() and not run.warnings


def test_two_outputs_of_one_stem_keep_both_styles(run):
    run("simulate", ROWS=60, COLUMNS=60, OUTPUT=run.folder / "x.tif", TRAINING=run.folder / "x.shp")
    assert "<pipe" in (run.folder / "x.tif.qml").read_text() and "Water" in (run.folder / "x.shp.qml").read_text()


def test_the_side_files_of_a_replaced_raster_go_with_it(run, scene, tmp_path):
    run("import", SOURCE=write_raster(tmp_path / "s2.tif", products.S2, "S2"), OUTPUT=run.folder / "x.tif")
    for name in ("x.tif.aux.xml", "x.tif.ovr", "x.tfw"):
        (run.folder / name).write_text("stale")
    run("import", SOURCE=scene, OUTPUT=run.folder / "x.tif")
    assert set(contents(run.folder)) == {"x.tif", "x.qml"}


def test_a_shapefile_takes_no_other_dataset_s_parts(run, scene):
    (run.folder / "x.dbf").write_text("a table")
    assert "x.dbf belongs to another dataset" in run.error("newtraininglayer", INPUT=scene, OUTPUT=run.folder / "x.shp")


def test_a_geopackage_with_other_data_is_never_replaced(run, scene, tmp_path):
    rasters = with_gdal(gdal.Translate, run.folder / "dem.gpkg", write_raster(tmp_path / "d.tif", stripes()[:1], **UTM))
    tables = run("growregion", INPUT=scene, POINT="500100,5799900")["OUTPUT"]
    run("growregion", INPUT=scene, POINT="500300,5799900", OUTPUT=tables)
    with closing(sqlite3.connect(tables)) as database:
        database.execute("CREATE TABLE notes (text)")
    before = contents(run.folder)
    assert "holds other data (dem)" in run.error("newtraininglayer", INPUT=scene, OUTPUT=rasters)
    assert "holds other data (dem)" in run.error("divisive", INPUT=scene, SEGMENTS=rasters)
    assert "(notes)" in run.error("growregion", INPUT=scene, POINT="500100,5799900", OUTPUT=tables)
    assert contents(run.folder) == before


def test_a_write_protected_file_is_refused_before_the_work(run, scene):
    output, folder = run("pauli", INPUT=scene)["OUTPUT"], run("exportpolsarpro", INPUT=scene)["OUTPUT"]
    for algorithm, target, file in (("pauli", output, output), ("exportpolsarpro", folder, f"{folder}/T22.bin")):
        os.chmod(file, 0o444)
        assert "is write-protected" in run.error(algorithm, INPUT=scene, OUTPUT=target) and not run.log.steps


def test_an_export_keeps_another_program_s_config(run, scene):
    (run.folder / "config.txt").write_text("mine")
    assert "(config.txt)" in run.error("exportpolsarpro", INPUT=scene, OUTPUT=run.folder)


def in_background(algorithm, **parameters):
    """As a dialog runs it."""
    context, log, outcome = QgsProcessingContext(), Log(), []
    context.setProject(QgsProject.instance())
    declared = QgsApplication.processingRegistry().algorithmById(f"polsar:{algorithm}")
    task = QgsProcessingAlgRunnerTask(declared, parameters, context, log)
    task.executed.connect(lambda succeeded, _: outcome.append(succeeded))
    QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 120
    while not outcome and time.monotonic() < deadline:
        QTest.qWait(10)
    assert outcome == [True]


def shown(layer):
    return layer.dataProvider().sample(QgsPointXY(500_100, 5_799_900), 1)[0]


@pytest.mark.parametrize("how", [loaded, in_background])
def test_a_loaded_output_shows_the_new_pixels_and_legend(run, scene, project, windows, how):
    output = str(run.folder / "map.tif")
    loaded("wishartsupervised", INPUT=str(scene), TRAINING=classes("a", "b", "c"), OUTPUT=output)
    (layer,) = project.mapLayers().values()
    view = QgsRasterLayer(str(with_gdal(gdal.BuildVRT, run.folder / "view.vrt", [output])), "view")
    project.addMapLayer(view)
    assert (shown(layer), shown(view)) == (1, 1) and is_open(output)
    how("wishartsupervised", INPUT=str(scene), TRAINING=classes("z", "y", "x"), OUTPUT=output)
    assert (shown(layer), shown(view), labels(layer), project.count()) == (3, 3, ["x", "y", "z"], 2)
    assert class_names(output)[3] == "z" and layer.crs().authid() == "EPSG:32631"


def test_a_refused_run_leaves_the_loaded_layer_as_it_was(run, scene, project, windows):
    output = run("wishartsupervised", INPUT=scene, TRAINING=classes("a", "b"))["OUTPUT"]
    layer = project.addMapLayer(QgsRasterLayer(output, "mine"))
    layer.renderer().setOpacity(0.5)
    with pytest.raises(Exception, match="at least 2 are needed"):
        run("wishartsupervised", INPUT=scene, TRAINING=classes("a"), OUTPUT=output)
    assert (layer.name(), layer.source(), layer.renderer().opacity(), labels(layer)) == (
        "mine",
        output,
        0.5,
        ["a", "b"],
    )


def test_a_loaded_colour_view_follows_its_matrix(run, scene, tmp_path, project, windows):
    output = str(run.folder / "x.tif")
    loaded("import", SOURCE=str(write_raster(tmp_path / "s2.tif", products.S2, "S2")), OUTPUT=output)
    (layer,) = project.mapLayers().values()
    run("import", SOURCE=scene, OUTPUT=output)
    assert (layer.source(), layer.bandCount()) == (output, 9)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_loaded_polygons_are_replaced_unless_they_are_being_edited(run, scene, project, windows, suffix):
    output = run("growregion", INPUT=scene, POINT="500100,5799900", OUTPUT=run.folder / f"r{suffix}")["OUTPUT"]
    layer = project.addMapLayer(QgsVectorLayer(output, "region"))
    assert next(layer.getFeatures()).geometry().centroid().asPoint().x() < 500_200
    run("growregion", INPUT=scene, POINT="500500,5799900", OUTPUT=output)
    assert next(layer.getFeatures()).geometry().centroid().asPoint().x() > 500_400
    layer.startEditing()
    assert "is being edited" in run.error("growregion", INPUT=scene, POINT="500100,5799900", OUTPUT=output)
    assert layer.isEditable() and layer.rollBack()


def test_a_file_that_cannot_be_released_is_refused_before_the_work(run, scene, project, windows, monkeypatch):
    output = run("pauli", INPUT=scene)["OUTPUT"]
    with open(output, "rb"):
        assert "is open in QGIS or another" in run.error("pauli", INPUT=scene, OUTPUT=output) and not run.log.steps
    layer = project.addMapLayer(QgsRasterLayer(output, "pauli"))
    monkeypatch.setattr(loaded_outputs, "WAIT_SECONDS", 0.2)
    algorithm, context = QgsApplication.processingRegistry().createAlgorithmById("polsar:pauli"), QgsProcessingContext()
    arguments = {"INPUT": str(scene), "OUTPUT": output}, context, Log()
    assert algorithm.prepare(*arguments)
    with ThreadPoolExecutor(1) as pool:  # this thread waits, and so cannot release the layer
        assert "too busy" in str(pool.submit(algorithm.processAlgorithm, *arguments).exception())
    QTest.qWait(20)
    assert layer.isValid()


def test_a_result_is_kept_if_its_place_is_taken_meanwhile(run, scene, windows):
    output, log, held = run("pauli", INPUT=scene, OUTPUT=run.folder / "x.tif")["OUTPUT"], Log(), []
    before = contents(run.folder)
    log.progressChanged.connect(lambda _: held.append(open(output, "rb")))  # noqa: SIM115
    with pytest.raises(Exception, match=r"the new result is in .*x_tif_new"):
        run("haalpha", log=log, INPUT=scene, OUTPUT=output)
    [file.close() for file in held]
    assert all((run.folder / name).read_bytes() == data for name, data in before.items())
    assert read(run.folder / "x_tif_new/x.tif")[2].max() > 10


def test_no_file_stays_open_after_a_run_or_a_refusal(run, scene, windows, monkeypatch):
    monkeypatch.setattr(runner, "CACHE_BYTES", 0)
    for _ in range(2):
        run("divisive", INPUT=scene, **{k: run.folder / n for k, n in (("OUTPUT", "d.tif"), ("SEGMENTS", "s.gpkg"))})
        run("wisharthalpha", INPUT=scene, OUTPUT=run.folder / "w.tif")
    run.error("accuracy", INPUT=scene, REFERENCE=run.folder / "w.tif")
    assert not [file for file in (scene, *run.folder.iterdir()) if is_open(file) or file.name.startswith(".")]


@pytest.mark.parametrize("algorithm", ["boxcar", "halphazones"])
def test_blocks_of_no_data_are_in_the_file(run, tmp_path, algorithm):
    planes = np.zeros((9, 500, 760), np.float32)
    planes[:, :30, :60] = stripes()
    with opened(run(algorithm, INPUT=write_raster(tmp_path / "p.tif", planes, "T3"))["OUTPUT"]) as dataset:
        bands = map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1))
        assert all(
            b.GetMetadataItem(f"BLOCK_OFFSET_{x}_{y}", "TIFF") for b in bands for x in range(3) for y in range(2)
        )


KILLED = """
import os, signal, sys
from polsar_toolbox.rasters.writing import staging
move, moves = staging._move, []

def move_or_die(source, target):
    moves.extend([source] * (source != target))
    if len(moves) > int(sys.argv[2]):
        os.kill(os.getpid(), signal.SIGKILL)
    move(source, target)

staging._move = move_or_die
with staging.Staging() as outputs:
    for name in ("a.txt", "b.txt"):
        outputs.reserve(f"{sys.argv[1]}/{name}").write_text("new")
"""


@pytest.mark.parametrize(("moves", "survivor"), [(0, "old"), (1, "old"), (2, "new"), (3, "new")])
def test_a_later_run_clears_what_a_killed_one_left(run, scene, tmp_path, moves, survivor):
    (tmp_path / "polsar_toolbox").symlink_to(ROOT)
    for name in ("a.txt", "b.txt"):
        (run.folder / name).write_text("old")
    with staging.Staging() as live:
        in_progress = live.reserve(run.folder / "live.txt")
        in_progress.write_text("live")
        killed = subprocess.run([sys.executable, "-c", KILLED, run.folder, str(moves)], cwd=tmp_path)
        assert killed.returncode == -signal.SIGKILL and len(list(run.folder.glob(".partial-*"))) == 3
        run("pauli", INPUT=scene)
        assert len(list(run.folder.glob(".partial-*"))) == 1
    assert [(run.folder / name).read_text() for name in ("a.txt", "b.txt", "live.txt")] == [survivor, survivor, "live"]
