import ast
import importlib
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsApplication

import polsar_toolbox
from helpers import QGIS_PYTHON, ROOT, class_names, read, with_gdal

FORBIDDEN = {
    "core": {"qgis", "osgeo", "rasters", "methods", "algorithms", "gui"},
    "rasters": {"qgis", "methods", "algorithms", "gui"},
    "methods": {"qgis", "osgeo", "algorithms", "gui"},
    "algorithms": {"gui", "PyQt5"},
}


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_run_one_way(layer):
    for file in (ROOT / layer).rglob("*.py"):
        depth = len(file.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(file.read_text("utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and node.level in (0, depth)):
                module = getattr(node, "module", None) or node.names[0].name
                assert module.split(".")[0] not in {*FORBIDDEN[layer], "polsar_toolbox", "pickle"}, file


FOLDERS_OF_RASTERS = [
    "files",
    "grids",
    "images",
    "scenes",
    "running",
    "readers",
    "inputs",
    "writing",
    "labels",
    "terrain",
]


def test_no_import_in_rasters_runs_back_up():
    """Each folder imports only those before it, and no module imports the package that it is a part of."""
    assert [file.name for file in (ROOT / "rasters").glob("*.py")] == ["__init__.py"]
    for file in (ROOT / "rasters").glob("*/**/*.py"):
        folder = file.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                target = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                if target in file.parents:
                    assert all(
                        (target / each.name).exists() or (target / f"{each.name}.py").exists() for each in node.names
                    ), file
                if ROOT / "rasters" in target.parents:
                    imported = target.relative_to(ROOT).parts[1]
                    assert FOLDERS_OF_RASTERS.index(imported) <= FOLDERS_OF_RASTERS.index(folder), file


def test_pip_installs_the_library_from_git_and_the_manual_s_examples_run_without_qgis(run, landscape, tmp_path):
    source, work = tmp_path / "source", tmp_path / "work"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "demo_output", "build", "tests"))
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test@localhost commit -q -m test"):
        subprocess.run(["git", *command.split()], check=True, cwd=source)
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*install, "--target", tmp_path / "site", f"git+{source.as_uri()}"], check=True)
    shutil.rmtree(source)
    work.mkdir()
    assert (tmp_path / f"site/polsar_toolbox-{polsar_toolbox.__version__}.dist-info").exists()
    assert f"\nversion={polsar_toolbox.__version__}\n" in (ROOT / "metadata.txt").read_text("utf-8")
    run("exportpolsarpro", INPUT=landscape["OUTPUT"], OUTPUT=work / "T3")
    for name, rule in (("areas", "fid % 3 != 0"), ("validation", "fid % 3 = 0")):
        with_gdal(gdal.VectorTranslate, work / f"{name}.gpkg", landscape["TRAINING"], where=rule, layers=["training"])
    examples = re.findall("```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    examples = [example for example in examples if "processing.run" not in example]
    program = "import sys; sys.modules.update(qgis=None, xarray=None, matplotlib=None)\n" + "\n".join(examples)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "POLSAR_BACKEND": "numpy"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=work, text=True)
    overall = run("accuracy", INPUT=work / "map.tif", VALIDATION=work / "validation.gpkg")["OVERALL"]
    assert float(printed.splitlines()[-1].split()[0]) == overall > 0.5 and len(examples[0].splitlines()) <= 10
    assert (work / "haalpha.tif").exists()
    notebook = re.findall("```python\n(.*?)```", (ROOT / "docs/notebook.md").read_text("utf-8"), re.DOTALL)
    program = "import sys; sys.modules['qgis'] = None\n" + "\n".join(notebook)
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=work, text=True)
    assert float(printed.splitlines()[1]) > 0.95 and read(work / "classes.png").std() > 30
    for layer in ("core", "rasters", "methods"):
        installed, present = (folder / layer for folder in (tmp_path / "site/polsar_toolbox", ROOT))
        assert {f.relative_to(installed) for f in installed.rglob("*.py")} == {
            f.relative_to(present) for f in present.rglob("*.py")
        }


def test_the_tests_of_core_need_neither_qgis_nor_gdal():
    program = "import sys, pytest; sys.modules.update(qgis=None, osgeo=None); sys.exit(pytest.main(sys.argv[1:]))"
    options = ["-q", "-p", "no:pytest_qgis", "-p", "no:cacheprovider", "--setup-only", "tests/core"]
    environment = {**os.environ, "POLSAR_EXPECTED_QGIS": ""}
    done = subprocess.run([sys.executable, "-c", program, *options], cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()[-3000:]


def demo(tmp_path, *arguments):
    (tmp_path / "polsar_toolbox").symlink_to(ROOT)
    environment = {**os.environ, "PYTHONPATH": f"{tmp_path}:{QGIS_PYTHON}"}
    command = [sys.executable, ROOT / "scripts/python/demo.py", "--output", tmp_path / "demo", *arguments]
    subprocess.run(command, check=True, env=environment)


def test_the_demo_leaves_a_project_and_a_picture(tmp_path):
    demo(tmp_path)
    assert (tmp_path / "demo/demo.qgz").exists() and read(tmp_path / "demo/demo.png").std() > 30


REMOVED_IN_QT6 = {
    "exec_",
    "QRegExp",
    "QDesktopWidget",
    "QTextCodec",
    "setMargin",
    "QVariant",
    "NULL",
    "pyrcc5",
    "PyQt5",
}


def test_the_source_uses_nothing_that_qt_6_removed():
    """Among those are enum members that are not spelt with their enum's name."""
    checked = 0
    for file in [ROOT / "plugin.py", *(ROOT / "algorithms").rglob("*.py"), *(ROOT / "gui").rglob("*.py")]:
        tree, classes = ast.parse(file.read_text("utf-8")), {}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis."):
                module = importlib.import_module(node.module)
                classes.update({alias.asname or alias.name: getattr(module, alias.name, None) for alias in node.names})
        for node in ast.walk(tree):
            names = {getattr(node, field, None) for field in ("attr", "id", "name", "module")}
            assert not names & REMOVED_IN_QT6, f"{file}:{node.lineno}"
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in classes:
                assert not isinstance(getattr(classes[node.value.id], node.attr), int), f"{file}:{node.lineno}"
                checked += 1
    assert checked > 50


def test_the_tests_keep_qgis_s_profile_out_of_the_checkout(pytestconfig):
    if not pytestconfig.pluginmanager.has_plugin("scratch_profile"):
        pytest.skip("not run through scripts/test")
    assert not QgsApplication.qgisSettingsDirPath().startswith(str(ROOT))


@pytest.mark.parametrize(
    ("scene", "classes"),
    [("data/flevoland", 10), ("data/sentinel1_snap", 4), ("cases/products/nisar_gcov_P05023.h5", 1)],
)
def test_the_demo_takes_a_real_scene_to_a_map(shared, tmp_path, scene, classes):
    demo(tmp_path, shared / scene)
    assert len(class_names(tmp_path / "demo/classes.tif")) >= classes


@pytest.mark.parametrize("case", ["nrb_product", "netcdf_median"])
def test_the_demo_puts_its_map_in_the_right_place(shared, tmp_path, case):
    demo(tmp_path, shared / "cases/brought" / case)
    dataset = gdal.Open(str(tmp_path / "demo/classes.tif"))
    assert dataset.GetGeoTransform() == (500_000, 10, 0, 5_000_000, 0, -10)
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32633"
    classes = dataset.ReadAsArray()
    lake = np.bincount(classes[46:56, 8:24].ravel()).argmax()
    assert (classes[46:56, 8:24] == lake).mean() > 0.9 and (classes[:10] == lake).mean() < 0.02


def test_the_source_uses_nothing_that_macos_s_old_gdal_lacks():
    """The list holds the names in the Python binding of GDAL 3.2. Two more are used only where they exist."""
    old = {
        *(ROOT / "tests/formats/gdal_3_2_names.txt").read_text().split(),
        "ExceptionMgr",
        "SetThreadLocalConfigOption",
    }
    owners = [gdal, ogr, osr, gdal.Dataset, gdal.Band, gdal.Group, gdal.MDArray, ogr.Geometry, osr.SpatialReference]
    current = {name for owner in owners for name in dir(owner) if name[0].isupper()}
    trees = (ast.parse(file.read_text("utf-8")) for file in (ROOT / "rasters").rglob("*.py"))
    used = {node.attr for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Attribute)} & current
    assert len(used) > 50 and not used - old
