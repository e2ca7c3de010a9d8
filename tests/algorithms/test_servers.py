"""Cloud-optimised GeoTIFFs on a server of the test's own, on the loopback address."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer

from helpers import UTM, Log, info, memory_layer, read, square, with_gdal, write_raster
from polsar_toolbox.core.redaction import without_secrets
from polsar_toolbox.rasters.files import servers

TOKEN = "sv=2024&sig=SeCr%2Bet"  # pragma: allowlist secret
POWERS = (np.random.default_rng(0).gamma(4, 0.25, (2, 2, 1536, 1536)) * [[[0.1]], [[0.02]]]).astype(np.float32)
POWERS[1, :, 20:60, 20:60] /= 20
CORNER = "500000,501000,5799000,5800000 [EPSG:32631]"


class Server:
    """In a process of its own, since GDAL may hold Python's lock while it waits."""

    def __init__(self, folder):
        self.folder = folder
        self.process = subprocess.Popen(
            [sys.executable, Path(__file__).parents[1] / "range_server.py", folder, TOKEN], stdout=subprocess.PIPE
        )
        self.port = int(self.process.stdout.readline())

    def url(self, name):
        return f"http://127.0.0.1:{self.port}/{name}?{TOKEN}"

    def layer(self, name):
        layer = QgsRasterLayer(f"/vsicurl/{self.url(name)}", f"{name}?{TOKEN}")
        assert layer.isValid()
        return layer

    def behave(self, how):
        (self.folder / "behaviour").write_text(how)
        (self.folder / "served").write_text("")

    @property
    def served(self):
        return sum(map(int, (self.folder / "served").read_text().split()))


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    for day, date in zip(("20200101", "20200113"), POWERS):
        plain = write_raster(folder / "plain.tif", date, ["VV", "VH"], **UTM)
        with_gdal(gdal.Translate, folder / f"{day}.tif", plain, format="COG", creationOptions=["BLOCKSIZE=128"])
    server = Server(folder)
    yield server
    server.process.kill()
    server.process.communicate()


@pytest.fixture
def server(running_server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    running_server.behave("well")
    gdal.VSICurlClearCache()
    return running_server


def test_only_the_needed_blocks_are_read(run, server):
    urls = [server.url(f"{day}.tif") for day in ("20200113", "20200101")]
    found = run.pixels("composite", INPUTS=urls, EXTENT=CORNER)
    np.testing.assert_allclose(found, POWERS.mean(axis=0)[:, :100, :100], rtol=1e-6)
    assert 0 < server.served < 0.05 * 2 * os.path.getsize(server.folder / "20200101.tif")


def test_a_layer_s_token_reaches_no_log_report_model_or_metadata(run, server, tmp_path):
    layers = [server.layer(f"{day}.tif") for day in ("20200101", "20200113")]
    areas = memory_layer([(square(30, 30), 1), (square(80, 80), 2)], crs="EPSG:32631")
    jobs = {
        "changedetection": {"INPUTS": layers, "REPORT": run.folder / "change.html"},
        "import": {"SOURCE": layers[0].source()},
        "contextual": {"INPUT": layers[0], "EXTRA": layers[1:], "TRAINING": areas, "MODEL": run.folder / "model.json"},
    }
    for algorithm, parameters in jobs.items():
        output = run(algorithm, **parameters, EXTENT=CORNER)["OUTPUT"]
        assert "SeCr" not in " ".join([*run.log.infos, *run.log.warnings]) and "127.0.0.1" in json.dumps(info(output))
    assert (read(output)[0, 25:55, 25:55] == 1).all()
    assert not [file for file in run.folder.iterdir() if b"SeCr" in file.read_bytes()]


@pytest.mark.parametrize("behaviour", ["fail", "stall", "cut"])
@pytest.mark.parametrize("was_open", [False, True])
def test_a_server_that_fails_or_stalls_is_named_and_is_asked_again_later(run, server, monkeypatch, behaviour, was_open):
    monkeypatch.setattr(servers, "STALL_SECONDS", 1)
    source = server.layer("20200101.tif") if was_open else server.url("20200101.tif")
    server.behave(behaviour)
    message = run.error("boxcar", INPUT=source)
    assert "The server may be down" in message and "127.0.0.1" in message and "SeCr" not in message
    server.behave("well")
    assert run.pixels("convert", INPUT=source, EXTENT=CORNER).shape == (2, 100, 100)


@pytest.mark.parametrize("algorithm", ["boxcar", "composite"])
def test_cancelling_does_not_wait_for_a_stalled_server(run, server, algorithm):
    server.behave("stall")
    log = Log()
    threading.Timer(0.3, log.cancel).start()
    url = server.url("20200101.tif")
    start = time.monotonic()
    assert "Cancelled" in run.error(algorithm, log=log, INPUT=url, INPUTS=[url])
    assert time.monotonic() - start < servers.STALL_SECONDS


def test_a_virtual_raster_does_not_lead_to_a_server(run, server, tmp_path):
    virtual = with_gdal(gdal.BuildVRT, server.folder / "far.vrt", [f"/vsicurl/{server.url('20200101.tif')}"])
    assert "downloads nothing" in run.error("boxcar", INPUT=virtual)
    assert "Only GeoTIFFs" in run.error("boxcar", INPUT=server.url("far.vrt"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Cannot read /vsicurl/https://a.example/b.tif?sig=x:y&z=1: 403.",
            "Cannot read /vsicurl/https://a.example/b.tif: 403.",
        ),
        (
            "http://me:word@a.example/b.tif; http://a.example/c.tif#t",
            "http://a.example/b.tif; http://a.example/c.tif",
        ),  # pragma: allowlist secret
        ("/vsicurl?header.Key=x&url=https%3A%2F%2Fa.example%2Fb.tif%3Fsig%3Dx", "/vsicurl/https://a.example/b.tif"),
        ("/vsis3/bucket/b.tif|credential:AWS_SECRET_ACCESS_KEY=x", "/vsis3/bucket/b.tif"),
        ("Is it b.tif? No.", "Is it b.tif? No."),
    ],
)
def test_secrets_are_cut_out_of_any_text(text, expected):
    assert without_secrets(text) == expected
