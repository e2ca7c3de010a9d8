"""The public names say what each parameter is, and their examples run."""

import doctest
import inspect
import re
from importlib import import_module

import numpy as np
import pytest
from made_radar import MadeSafe, write_dem

from helpers import ROOT, write_raster
from made_matrices import complex_noise
from polsar_toolbox import methods
from polsar_toolbox.core.steps import Step
from polsar_toolbox.methods.common.results import Result
from polsar_toolbox.rasters import Window, open_scene, save_scene
from polsar_toolbox.rasters.scenes.scene import Scene

pytestmark = pytest.mark.filterwarnings("ignore::polsar_toolbox.core.errors.PolsarWarning")


def listed():
    """The names before any semicolon in the manual's table."""
    table = (ROOT / "docs/python.md").read_text("utf-8").split("## Public names")[1]
    for module, names in re.findall(r"^\| `(?!polsar_toolbox)([\w.]+)` \| ([^;|]+)", table, re.M):
        yield from (getattr(import_module(f"polsar_toolbox.{module}"), name) for name in re.findall(r"`(\w+)`", names))


MEMBERS = [Scene.read, Scene.canonical, Scene.filtered, Scene.summary, Step.apply, Result.plot, Result.to_xarray]
PUBLIC = [*filter(inspect.isfunction, listed()), *MEMBERS]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    made = methods.simulate(rows=120, columns=160)
    made.save(folder / "scene.tif", truth=folder / "truth.tif", training=folder / "areas.gpkg")
    write_raster(folder / "slc.tif", complex_noise(4, 20, 20).astype(np.complex64), ("HH", "HV", "VH", "VV"))
    safe = MadeSafe(folder, lambda *_: 100, "GRD")
    save_scene(open_scene(safe.folder), folder / "radar.tif")
    write_dem(folder / "dem.tif", safe.place(0, 75, 100), lambda east, north: 250, pixel=500, side=20)
    return folder


def test_the_manual_lists_every_method():
    assert {getattr(methods, name) for name in methods.__all__} <= set(PUBLIC)


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__qualname__)
def test_parameters_are_described_and_the_example_runs(function, files, monkeypatch):
    text = inspect.getdoc(function)
    headings = re.findall(r"^\*{0,2}(\w+(?:, \w+)*)(?: : .*)?\n    \S", text.split("\nReturns\n")[0], re.M)
    assert set(inspect.signature(function).parameters) - {"self"} == set(", ".join(headings).split(", ")) - {""}
    monkeypatch.chdir(files)
    names = {each.__name__: each for each in PUBLIC}
    names.update(np=np, methods=methods, Window=Window, scene=open_scene(files / "scene.tif"))
    example = doctest.DocTestParser().get_doctest(text, names, function.__name__, None, 0)
    assert example.examples and not doctest.DocTestRunner().run(example).failed
