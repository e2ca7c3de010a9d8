"""The ready workflows, and every algorithm inside the modeler."""

import os

import numpy as np
import pytest
from products import HH, S2, VV
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)

from helpers import ROOT, UTM, Log, memory_layer, read, square, stripes, write_raster
from polsar_toolbox.algorithms.catalogue import DECLARATIONS
from polsar_toolbox.methods.common.needs import Needs

# The two that geocode are tested with terrain correction and with water, and two more with the page.
WORKFLOWS = [
    "Unsupervised Wishart map",
    "Supervised map with assessment",
    "Improved Freeman mixture map",
    "Three-pass divisive segmentation",
]


def run_model(model, **inputs):
    import processing

    outputs = {parameter.name(): "TEMPORARY_OUTPUT" for parameter in model.destinationParameterDefinitions()}
    results = processing.run(model, {**inputs, **outputs}, feedback=Log())
    return {name.split(":")[-1].lower(): results[name] for name in outputs}


@pytest.mark.parametrize("name", WORKFLOWS)
def test_each_workflow_runs_from_the_toolbox(run, landscape, name):
    QgsApplication.processingRegistry().providerById("polsar").refreshAlgorithms()
    model = QgsApplication.processingRegistry().algorithmById(f"polsar:{name}")
    assert len(WORKFLOWS) + 4 == len(list((ROOT / "workflows").iterdir())) and model.shortHelpString()
    assert model.validate() == (True, [])
    areas = landscape["TRAINING"]
    results = run_model(model, INPUT=landscape["OUTPUT"], TRAINING=areas, VALIDATION=areas, CLASS_FIELD="class_id")
    assert run("accuracy", INPUT=results["classes"], REFERENCE=landscape["TRUTH"], MATCH=True)["OVERALL"] > 0.5
    assert len(read(results["filtered"])) == 9 and os.path.getsize(results["report"]) > 3000


@pytest.mark.parametrize("declaration", DECLARATIONS, ids=lambda declaration: declaration.id)
def test_each_algorithm_runs_in_a_model_with_all_its_outputs(run, project, landscape, tmp_path, declaration):
    scene = (
        write_raster(tmp_path / "s2.tif", S2, "S2") if declaration.needs == Needs.SCATTERING else landscape["OUTPUT"]
    )
    inputs = {"INPUT": scene, "SOURCE": scene, "TRAINING": landscape["TRAINING"], "POINT": "450110,6099900"}
    inputs.update(
        ROWS=20, COLUMNS=20, HH=write_raster(tmp_path / "hh.tif", [HH]), VV=write_raster(tmp_path / "vv.tif", [VV])
    )
    if declaration.parameters[0].name == "INPUTS":
        inputs["INPUTS"] = [scene, run("simulate", ROWS=150, COLUMNS=190, DATE=2)["OUTPUT"]]
    if declaration.needs == Needs.COMPACT:
        inputs["INPUT"] = run("convert", INPUT=scene, CHANNELS=4)["OUTPUT"]
    if declaration.id == "accuracy":
        inputs.update(INPUT=landscape["TRUTH"], VALIDATION=landscape["TRAINING"])
    if declaration.id in ("samplepoints", "editclasses", "classpolygons", "zonestatistics", "printlayout"):
        inputs["INPUT"] = landscape["TRUTH"]
    if declaration.id == "terraincorrection":
        inputs["INPUT"] = ROOT / "tests/formats/geometry_v1.tif"
    if declaration.id == "water":
        inputs["BEFORE"] = [scene]
    inputs["VALUE_FIELD"] = "class_id"
    inputs["MODEL"] = ROOT / "tests/formats/wishart_model_v1.json"
    model, child, outputs = (
        QgsProcessingModelAlgorithm(),
        QgsProcessingModelChildAlgorithm(f"polsar:{declaration.id}"),
        {},
    )
    child.setChildId("step")
    for parameter in child.algorithm().parameterDefinitions():
        name = parameter.name()
        if parameter.isDestination():
            outputs[name] = QgsProcessingModelOutput(name, name)
            outputs[name].setChildId("step")
            outputs[name].setChildOutputName(name)
        elif name in inputs:
            given = inputs[name] if isinstance(inputs[name], list) else [inputs[name]]
            sources = [QgsProcessingModelChildParameterSource.fromStaticValue(str(each)) for each in given]
            child.addParameterSources(name, sources)
    child.setModelOutputs(outputs)
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    results = run_model(model)
    assert len(results) == len(outputs) and np.all([os.path.getsize(path) for path in results.values()])


def test_the_supervised_workflow_takes_intensities(run, tmp_path):
    scene = str(write_raster(tmp_path / "grd.tif", stripes()[[0, 8]], "I2", **UTM))
    areas = memory_layer([(square(5, 20 * i + 6), i + 1) for i in range(3)], crs="EPSG:32631")
    (name,) = (name for name in WORKFLOWS if name.startswith("Supervised"))
    results = run_model(
        QgsApplication.processingRegistry().algorithmById(f"polsar:{name}"),
        INPUT=scene,
        TRAINING=areas,
        VALIDATION=areas,
        CLASS_FIELD="class_id",
    )
    assert (read(results["classes"])[0] == np.repeat([1, 2, 3], 20)).mean() > 0.9
