import gc
import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

os.environ.setdefault("POLSAR_BACKEND", "numba")  # left to itself, a first run is on NumPy and differs in rounding
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("MPLBACKEND", "agg")
sys.path.append(f"{sys.base_prefix}/share/qgis/python/plugins")

# The checkout is the package, whatever its folder is called.
spec = importlib.util.spec_from_file_location("polsar_toolbox", ROOT / "__init__.py")
sys.modules["polsar_toolbox"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["polsar_toolbox"])


def pytest_sessionstart():
    expected = os.environ.get("POLSAR_EXPECTED_QGIS", "")
    if not expected:
        return
    from qgis.core import Qgis

    if not Qgis.version().startswith(expected):
        pytest.exit(f"This is QGIS {Qgis.version()}, not {expected}. Choose another suite in scripts/test-qgis.", 1)


def pytest_unconfigure():
    shutil.rmtree(ROOT / ".qgis-settings", ignore_errors=True)  # made where pytest runs without scripts/test


@pytest.fixture(params=["numpy", "numba"])
def executor(request, monkeypatch):
    from polsar_toolbox.core.kernels import backend

    monkeypatch.setenv("POLSAR_BACKEND", request.param)
    assert backend.describe().lower() == request.param
    return request.param


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("POLSAR_TEST_DATA", ROOT.parent / "shared"))
    if not (folder / "reference").is_dir():
        pytest.skip(f"no test data in {folder}: set POLSAR_TEST_DATA")
    return folder


@pytest.fixture
def cases(shared):
    if not (shared / "cases").is_dir():
        pytest.skip(f"no cases in {shared}")
    return shared / "cases"


@pytest.fixture(scope="session", autouse=True)
def layers_end_before_qgis(request):
    """QGIS never frees an algorithm's exception, nor so the layers in its frames. Closed late, they crash the exit."""
    if not request.config.pluginmanager.has_plugin("pytest_qgis"):  # the tests of core need no QGIS
        yield
        return
    request.getfixturevalue("qgis_app")
    yield
    from qgis.core import QgsMapLayer
    from qgis.PyQt import sip

    for layer in [each for each in gc.get_objects() if issubclass(type(each), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    from polsar_toolbox import classFactory

    loaded = classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


@pytest.fixture
def project(qgis_iface, monkeypatch):
    """For results to be loaded into. From QGIS 3.44, that needs a real layer tree."""
    from qgis.core import QgsLayerTreeModel, QgsProject
    from qgis.gui import QgsLayerTreeView
    from qgis.PyQt import sip

    tree, model = QgsLayerTreeView(), QgsLayerTreeModel(QgsProject.instance().layerTreeRoot())
    tree.setModel(model)
    monkeypatch.setattr(qgis_iface, "layerTreeView", lambda: tree, raising=False)
    yield QgsProject.instance()
    QgsProject.instance().clear()
    sip.delete(tree)
    sip.delete(model)


@pytest.fixture
def run(plugin, tmp_path):
    from helpers import Runs

    return Runs(tmp_path / "out")


@pytest.fixture(scope="session")
def landscape(plugin, tmp_path_factory):
    """A small simulated scene: its OUTPUT, TRUTH and TRAINING."""
    from helpers import Runs

    folder = tmp_path_factory.mktemp("landscape")
    return Runs(folder)("simulate", ROWS=150, COLUMNS=190, TRUTH=folder / "truth.tif", TRAINING=folder / "areas.gpkg")
