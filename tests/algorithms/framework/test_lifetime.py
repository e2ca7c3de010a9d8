"""Loading, unloading and quitting. Each runs in a process of its own, since the fault would be a crash."""

import os
import shutil
import subprocess
import sys
import textwrap
import zipfile

import pytest
from qgis.core import QgsApplication

from helpers import ROOT, class_names, run_script


@pytest.fixture(scope="module")
def qgis_process(tmp_path_factory):
    """In a fresh profile, with the plugin's ZIP installed and enabled."""
    profile = tmp_path_factory.mktemp("profile")
    subprocess.run([sys.executable, ROOT / "scripts/package", profile / "p.zip"], check=True)
    zipfile.ZipFile(profile / "p.zip").extractall(profile / "profiles/default/python/plugins")
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(profile), "PYTHONPATH": ""}
    environment["PATH"] = f"{sys.base_prefix}/bin:/usr/bin:/bin"

    def call(*arguments, status=0):
        program = shutil.which("qgis_process.bin", path=f"{sys.base_prefix}/bin") or "qgis_process"
        done = subprocess.run([program, *arguments], env=environment, capture_output=True, text=True, cwd=profile)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    call("plugins", "enable", "polsar_toolbox")
    return call


def test_the_zip_works_through_qgis_process(qgis_process, landscape, tmp_path):
    qgis_process("run", "polsar:wisharthalpha", "--", f"INPUT={landscape['OUTPUT']}", f"OUTPUT={tmp_path}/map.tif")
    assert len(class_names(tmp_path / "map.tif")) > 3 and "paletted" in (tmp_path / "map.qml").read_text()
    page = ("run", "polsar:printlayout", "--", f"INPUT={tmp_path}/map.tif", f"ZONES={landscape['TRAINING']}")
    qgis_process(*page, f"OUTPUT={tmp_path}/page.pdf")
    assert (tmp_path / "page.pdf").stat().st_size > 10_000


def test_qgis_process_exits_with_the_right_status(qgis_process, landscape, tmp_path):
    assert "polsar:Unsupervised Wishart map" in qgis_process("list")
    qgis_process("run", "native:centroids", "--", f"INPUT={landscape['TRAINING']}", f"OUTPUT={tmp_path}/c.gpkg")
    refused = ("run", "polsar:boxcar", "--", f"INPUT={landscape['OUTPUT']}", "WINDOW=4", f"OUTPUT={tmp_path}/b.tif")
    assert "Choose an odd size" in qgis_process(*refused, status=1)


DIALOG = """
import gc, importlib, time
from qgis.PyQt.QtWidgets import QMainWindow, QMessageBox, QTextEdit
from qgis.gui import QgsLayerTreeView, QgsMapCanvas, QgsMessageBar
from unittest.mock import MagicMock
import qgis.utils

window = QMainWindow()
canvas, bar = QgsMapCanvas(window), QgsMessageBar(window)
tree, model = QgsLayerTreeView(window), QgsLayerTreeModel(QgsProject.instance().layerTreeRoot())
tree.setModel(model)
qgis.utils.iface = MagicMock(
    mainWindow=lambda: window, mapCanvas=lambda: canvas, messageBar=lambda: bar, activeLayer=lambda: None,
    browserModel=lambda: None, layerTreeView=lambda: tree,
)
start()
from processing.gui.AlgorithmDialog import AlgorithmDialog
QMessageBox.warning = lambda *words: print(words[-1])

def press_run(dialog):
    ended = []
    dialog.show()
    dialog.algorithmFinished.connect(lambda succeeded, _: ended.append(succeeded))
    dialog.runAlgorithm()
    deadline = time.monotonic() + 120
    while not ended:
        application.processEvents()
        assert time.monotonic() < deadline, "the dialog hangs"
    return ended
"""


@pytest.mark.parametrize("name", ["Unsupervised Wishart map", "wisharthalpha"])
@pytest.mark.parametrize("reinstall", [False, True])
def test_an_open_dialog_outlives_the_provider(landscape, name, reinstall):
    body = f"""
        dialog = AlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("polsar:{name}"))
        dialog.setParameters({{"INPUT": {landscape["OUTPUT"]!r}}})
        plugins.pop().unload()
        if {reinstall}:
            for module in [module for module in sys.modules if module.startswith("polsar_toolbox")]:
                del sys.modules[module]
        gc.collect()
        scribbles = [QgsProcessingContext() for _ in range(500)]  # over the memory that was freed
        assert dialog.algorithm().id() == "polsar:{name}"
        load_plugin()
        assert press_run(dialog) == [True]
        print([layer.renderer().type() for layer in QgsProject.instance().mapLayers().values()])
    """
    assert "paletted" in run_script(DIALOG + textwrap.dedent(body))


@pytest.mark.parametrize("name", ["Unsupervised Wishart map", "wisharthalpha"])
def test_a_dialog_of_a_plugin_that_is_off_says_so(landscape, name):
    body = f"""
        dialog = AlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById("polsar:{name}"))
        dialog.setParameters({{"INPUT": {landscape["OUTPUT"]!r}}})
        plugins.pop().unload()
        assert press_run(dialog) == [False]
        application.processEvents()
        print(dialog.findChild(QTextEdit, "txtLog").toPlainText())
    """
    assert "PolSAR Toolbox is switched off" in run_script(DIALOG + textwrap.dedent(body))


def test_algorithms_run_on_threads_with_macos_s_small_stack(landscape):
    output = run_script(f"""
        import threading
        start()
        import processing
        threading.stack_size(512 * 1024)

        class Feedback(QgsProcessingFeedback):
            def pushInfo(self, text):
                users.add(threading.current_thread().name)

        def work():
            inputs = {{"INPUT": {landscape["OUTPUT"]!r}, "TRAINING": {landscape["TRAINING"]!r}}}
            for name in ("contextual", "gmm", "agglomerative"):
                context, outputs = QgsProcessingContext(), dict.fromkeys(("OUTPUT", "REPORT"), "TEMPORARY_OUTPUT")
                processing.run("polsar:" + name, {{**inputs, **outputs}}, context=context, feedback=Feedback())
                print("ran", name)

        users, thread = set(), threading.Thread(target=work, name="task")
        thread.start()
        thread.join()
        print(users, threading.stack_size())
    """)
    assert output.count("ran ") == 3 and "{'task'} 524288" in output


def test_qgis_4_is_told_the_output_formats(plugin):
    provider = QgsApplication.processingRegistry().algorithmById("polsar:boxcar").provider()
    assert provider.supportedOutputRasterLayerFormatAndExtensions() == [("GTiff", "tif"), ("GTiff", "tiff")]
