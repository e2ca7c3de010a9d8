"""On a local cluster, on loopback, whose workers cannot import QGIS."""

import os
import subprocess
import sys

import numpy as np
import pytest
from distributed import Client, LocalCluster, get_task_stream
from made_radar import MadeSafe, write_dem
from qgis.core import QgsSettings

from helpers import ROOT, Log, read
from made_matrices import complex_noise
from polsar_toolbox import methods
from polsar_toolbox.core.errors import PolsarError
from polsar_toolbox.core.windows import boxcar
from polsar_toolbox.rasters import open_scene, process
from polsar_toolbox.rasters.running import runner, workers

SETTING = "Processing/Configuration/POLSAR_DASK_SCHEDULER"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    (folder / "polsar_toolbox").symlink_to(ROOT)
    (folder / "qgis.py").write_text("raise ImportError('workers have no QGIS')")
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=0, **options) as local, Client(local, set_as_default=False) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, "--host=127.0.0.1"]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        environment = {**os.environ, "PYTHONPATH": str(folder)}
        client.processes = [
            subprocess.Popen(command, env=environment, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=90)
            yield client
        finally:
            for worker in client.processes:
                worker.kill()
                worker.wait()


@pytest.fixture
def on_cluster(cluster, run, monkeypatch):
    monkeypatch.setattr(runner, "TILE", (80, 100))
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")

    def both(algorithm, log=None, **parameters):
        QgsSettings().remove(SETTING)
        expected = run.pixels(algorithm, **parameters)
        QgsSettings().setValue(SETTING, cluster.scheduler.address)
        np.testing.assert_array_equal(run.pixels(algorithm, log=log, **parameters), expected)
        assert f"Executor: Dask at {cluster.scheduler.address}" in run.log.infos

    yield both
    QgsSettings().remove(SETTING)


@pytest.mark.parametrize(
    "algorithm",
    ["refinedlee", "haalpha", "freemanwishart", "gmm", "agglomerative", "divisive", "wishartsupervised", "contextual"],
)
def test_the_same_result_as_with_threads(on_cluster, landscape, algorithm):
    on_cluster(algorithm, INPUT=landscape["OUTPUT"], TRAINING=landscape["TRAINING"], ITERATIONS=2)


@pytest.mark.parametrize("algorithm", ["contextual", "contextualclusters"])
def test_extra_rasters_on_another_grid(on_cluster, run, landscape, algorithm):
    coarse = run("convert", INPUT=landscape["OUTPUT"], LOOKS_ROWS=2, LOOKS_COLUMNS=2)["OUTPUT"]
    on_cluster(algorithm, INPUT=landscape["OUTPUT"], TRAINING=landscape["TRAINING"], EXTRA=[coarse])


@pytest.mark.parametrize("method", [0, 1])
def test_dates(on_cluster, run, landscape, method):
    later = run("simulate", ROWS=150, COLUMNS=190, DATE=2)["OUTPUT"]
    on_cluster("changedetection", INPUTS=[landscape["OUTPUT"], later], METHOD=method)


@pytest.mark.parametrize("algorithm", ["temporalfilter", "composite"])
def test_a_series(on_cluster, run, landscape, algorithm):
    later = run("simulate", ROWS=150, COLUMNS=190, DATE=2)["OUTPUT"]
    on_cluster(algorithm, INPUTS=[landscape["OUTPUT"], later])


def test_regression_water_and_editing(on_cluster, run, landscape):
    later = run("simulate", ROWS=150, COLUMNS=190, DATE=2)["OUTPUT"]
    on_cluster("regression", INPUT=landscape["OUTPUT"], TRAINING=landscape["TRAINING"], VALUE_FIELD="class_id")
    on_cluster("water", INPUT=later, BEFORE=[landscape["OUTPUT"]])
    on_cluster("editclasses", INPUT=landscape["TRUTH"], MINIMUM_AREA=1, CORRECTIONS=landscape["TRAINING"])


def test_masks_and_zones(cluster, on_cluster, landscape):
    on_cluster("wishartkmeans", INPUT=landscape["OUTPUT"], MASK=landscape["TRAINING"], CLASSES=3)
    on_cluster("water", INPUT=landscape["OUTPUT"], MASK=landscape["TRUTH"], MASK_VALUES="1-4")
    for zones in ({"zones": landscape["TRAINING"]}, {"zone_map": landscape["TRUTH"]}):
        here, there = (methods.zonestatistics(landscape["TRUTH"], **zones, executor=own) for own in (None, cluster))
        np.testing.assert_array_equal(here.array, there.array)


def test_polygons(cluster, landscape, monkeypatch):
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    for method, given in ((methods.outlinefields, landscape["OUTPUT"]), (methods.classpolygons, landscape["TRUTH"])):
        np.testing.assert_array_equal(method(given, executor=cluster).array, method(given).array)


def test_a_time_profile(cluster, landscape, monkeypatch):
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    dates = [landscape["OUTPUT"], methods.simulate(rows=150, columns=190, date=2).scene]
    there, here = (methods.timeprofile(dates, training=landscape["TRAINING"], executor=e) for e in (cluster, None))
    np.testing.assert_array_equal(there.array, here.array)


def test_the_executor_argument(cluster, landscape, tmp_path):
    scene = open_scene(landscape["OUTPUT"])
    process(scene, boxcar(5), tmp_path / "out.tif", scene.layout.bands, executor=cluster)
    np.testing.assert_allclose(read(tmp_path / "out.tif"), boxcar(5).apply(scene.read()), atol=1e-6)


def test_a_method_takes_a_client_and_leaves_it_open(cluster, landscape, monkeypatch):
    monkeypatch.setenv("POLSAR_BACKEND", "numpy")
    with get_task_stream(cluster) as stream:
        there = methods.wishartsupervised(landscape["OUTPUT"], landscape["TRAINING"], executor=cluster).array
    np.testing.assert_array_equal(there, methods.wishartsupervised(landscape["OUTPUT"], landscape["TRAINING"]).array)
    assert stream.data and cluster.status == "running"


def test_the_same_result_when_a_worker_is_lost(on_cluster, cluster, landscape):
    log = Log()
    log.progressChanged.connect(lambda percent: percent > 20 and cluster.processes[0].kill())
    on_cluster("wisharthaalpha", log=log, INPUT=landscape["OUTPUT"], ITERATIONS=4)
    assert cluster.processes[0].wait(10) == -9 and len(cluster.nthreads()) == 1


def test_a_scheduler_that_has_stopped_or_has_no_workers_is_named(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.5)
    with LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0") as local:
        address = local.scheduler_address
        with pytest.raises(PolsarError, match="no workers"):
            runner.Runner(executor=address)
    with pytest.raises(PolsarError, match="Cannot reach the Dask scheduler"):
        runner.Runner(executor=address)


def test_sentinel_1_from_its_zip_to_a_map(on_cluster, tmp_path):
    safe = MadeSafe(tmp_path, lambda swath, channel, shape: 100 * complex_noise(*shape, seed=swath))
    dem = write_dem(tmp_path / "dem.tif", safe.place(0, 90, 380), lambda east, north: 300 + 50 * np.sin(east / 150))
    on_cluster("import", SOURCE=safe.zipped(), LOOKS_COLUMNS=2)
    QgsSettings().remove(SETTING)
    on_cluster("terraincorrection", INPUT=safe.zipped(), DEM=dem)
