import json
import os
import re
import resource
import signal
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsSettings,
)
from qgis.PyQt.QtCore import QUrl

from helpers import ROOT, Log, class_names, read
from polsar_toolbox.algorithms.catalogue import DECLARATIONS
from polsar_toolbox.scripts.python import help_pages, manual


@pytest.mark.parametrize("name", [declaration.id for declaration in DECLARATIONS])
def test_every_algorithm_has_an_icon_and_help(plugin, name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"polsar:{name}")
    assert not algorithm.icon().pixmap(24, 24).isNull()
    assert all(f"<h3>{title}</h3>" in algorithm.shortHelpString() for title in ("Method", "Output"))
    assert all(len(parameter.help()) > 15 for parameter in algorithm.parameterDefinitions())


@pytest.mark.parametrize("made", [manual, help_pages])
def test_the_manual_is_current(made):
    assert {page.name: page.read_text("utf-8") for page in made.FOLDER.iterdir()} == made.pages(), "run scripts/manual"


def test_every_help_button_opens_a_page_that_is_in_the_zip(plugin, tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/package", tmp_path / "p.zip"], check=True)
    with zipfile.ZipFile(tmp_path / "p.zip") as archive:
        for algorithm in QgsApplication.processingRegistry().providerById("polsar").algorithms():
            page = Path(QUrl(algorithm.helpUrl()).toLocalFile()).relative_to(ROOT)
            text = archive.read(f"polsar_toolbox/{page.as_posix()}").decode()
            assert algorithm.displayName() in text and not re.search(r"\bthesis", text + algorithm.shortHelpString())
            assert "<h2>Method" not in text.split("<h2>Output")[0]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_workflow_s_class_map_lands_on_top(plugin, landscape, project, tmp_path, order):
    import processing

    outputs = {
        "wisharthaalpha:Classes": tmp_path / f"{order[0]}.tif",
        "refinedlee:Filtered": tmp_path / f"{order[1]}.tif",
    }
    values = {"INPUT": landscape["OUTPUT"], **{name: str(path) for name, path in outputs.items()}}
    processing.runAndLoadResults("polsar:Unsupervised Wishart map", values, feedback=Log())
    assert [Path(node.layer().source()) for node in project.layerTreeRoot().findLayers()] == list(outputs.values())


def test_a_model_s_output_arrives_styled(plugin, landscape, project):
    import processing

    model, child = QgsProcessingModelAlgorithm(), QgsProcessingModelChildAlgorithm("polsar:wisharthalpha")
    child.setChildId("classify")
    child.addParameterSources("INPUT", [QgsProcessingModelChildParameterSource.fromStaticValue(landscape["OUTPUT"])])
    output = QgsProcessingModelOutput("map")
    output.setChildId("classify")
    output.setChildOutputName("OUTPUT")
    child.setModelOutputs({"map": output})
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    name = model.destinationParameterDefinitions()[0].name()
    processing.runAndLoadResults(model, {name: "TEMPORARY_OUTPUT"}, feedback=Log(), context=context)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert [entry.label for entry in layer.renderer().classes()] == list(class_names(layer.source()).values())
    QgsProject.instance().clear()


def test_the_setting_chooses_the_executor(run, landscape, monkeypatch):
    from processing.core.ProcessingConfig import ProcessingConfig

    monkeypatch.delenv("POLSAR_BACKEND", raising=False)
    ProcessingConfig.setSettingValue("POLSAR_BACKEND", 1)
    try:
        run("pauli", INPUT=landscape["OUTPUT"])
    finally:
        QgsSettings().remove("Processing/Configuration/POLSAR_BACKEND")
    assert "Executor: NumPy" in run.log.infos


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"WINDOW": 4}, "Choose an odd size"),
        ({"WINDOW": 1001}, "from 1 to 99"),
        ({"INPUT": "/no/such/T11.bin"}, "does not exist"),
        ({"INPUT": None}, "(INPUT) is missing"),
        ({"INPUT": __file__}, "test_provider.py"),
        ({"OUTPUT": "/proc/x.tif"}, "Choose a folder that you may write to"),
        ({"OUTPUT": "x.png"}, "End the name x.png with .tif"),
    ],
)
def test_bad_parameters_name_cause_and_cure(run, landscape, parameters, words, monkeypatch):
    monkeypatch.chdir(run.folder)
    assert words in run.error("haalpha", **{"INPUT": landscape["OUTPUT"], **parameters})


@pytest.mark.parametrize("exceptions", [gdal.UseExceptions, gdal.DontUseExceptions])
def test_a_full_disk_leaves_the_earlier_file_and_gdal_s_settings(run, landscape, exceptions):
    earlier = run("boxcar", INPUT=landscape["OUTPUT"])["OUTPUT"]
    size, limits, was_on = os.path.getsize(earlier), resource.getrlimit(resource.RLIMIT_FSIZE), gdal.GetUseExceptions()
    exceptions()
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size // 2, limits[1]))
    try:
        message = run.error("boxcar", INPUT=landscape["OUTPUT"], OUTPUT=earlier)
        assert gdal.GetUseExceptions() == (exceptions is gdal.UseExceptions)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
        (gdal.UseExceptions if was_on else gdal.DontUseExceptions)()
    assert "disk is not full" in message and os.path.getsize(earlier) == size


# The names that the record of the interface has for QGIS's types of parameter.
TYPES = {
    "raster": "Raster", "number": "Number", "enum": "Choice", "boolean": "Switch", "string": "Text", "field": "Field",
    "file": "File", "source": "Features", "extent": "Area", "point": "Point", "rasterDestination": "RasterOutput",
    "vectorDestination": "PolygonOutput", "fileDestination": "FileOutput", "folderDestination": "FolderOutput",
    "crs": "Crs", "multilayer": "RasterList", "datetime": "Day", "matrix": "Table", "layer": "Layer",
}  # fmt: skip


def interface():
    def described(parameter):
        options = {"options": list(parameter.options)} if hasattr(parameter, "options") else {}
        return {"type": TYPES[parameter.definition().type()], "default": parameter.default, **options}

    return {
        f"{d.id}.{name}": description
        for d in DECLARATIONS
        for name, description in [*((p.name, described(p)) for p in d.parameters), *((n, {}) for n, _ in d.numbers)]
    }


def test_the_released_interface_still_stands():
    """Options may be appended, and parameters added with a default. Add each release's new lines to the file."""
    released, current = json.loads((ROOT / "tests/formats/interface.json").read_text("utf-8")), interface()
    for name, promised in released.items():
        now = dict(current[name])
        if "options" in promised:
            now["options"] = now["options"][: len(promised["options"])]
        assert now == promised, name
    known = {name.split(".")[0] for name in released}
    for declaration in (d for d in DECLARATIONS if d.id in known):
        added = [p for p in declaration.parameters if f"{declaration.id}.{p.name}" not in released]
        assert all(p.optional or p.default is not None for p in added)


def test_two_algorithms_run_at_once(run, landscape, executor):
    names, tasks = ("wisharthaalpha", "refinedlee"), []
    for name in names:
        algorithm, context, log = (
            QgsApplication.processingRegistry().algorithmById(f"polsar:{name}"),
            QgsProcessingContext(),
            Log(),
        )
        parameters = {"INPUT": landscape["OUTPUT"], "OUTPUT": str(run.folder / f"{name}.tif")}
        tasks.append((algorithm.create(), parameters, context, log))
        assert tasks[-1][0].prepare(parameters, context, log)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda task: task[0].processAlgorithm(*task[1:]), tasks))
    for name in names:
        assert (read(run.folder / f"{name}.tif") == run.pixels(name, INPUT=landscape["OUTPUT"])).all()
