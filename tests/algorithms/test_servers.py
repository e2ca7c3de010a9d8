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
from made_radar import MadeSafe
from osgeo import gdal
from qgis.core import QgsRasterLayer

from helpers import ROOT, UTM, Log, info, memory_layer, read, run_script, square, with_gdal, write_raster
from polsar_toolbox.core.redaction import without_secrets
from polsar_toolbox.rasters import open_scene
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


@pytest.mark.parametrize(
    ("algorithm", "answers"), [("boxcar", 0), ("boxcar", 12), ("composite", 0), ("terraincorrection", 0)]
)
def test_cancelling_does_not_wait_for_a_stalled_server(run, server, algorithm, answers):
    server.behave(f"stall {answers}")
    log = Log()
    threading.Timer(0.5, log.cancel).start()
    url = server.url("20200101.tif")
    scene = ROOT / "tests/formats/geometry_v1.tif" if algorithm == "terraincorrection" else url
    start = time.monotonic()
    assert "Cancelled" in run.error(algorithm, log=log, INPUT=scene, INPUTS=[url], DEM=url)
    assert time.monotonic() - start < servers.STALL_SECONDS


def test_an_interrupted_script_ends_while_the_server_stalls(server):
    server.behave("stall 12")
    program = f"""
import _thread, signal, threading
from polsar_toolbox import methods
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
threading.Timer(1.5, _thread.interrupt_main).start()
methods.boxcar({server.url("20200101.tif")!r}, executor="numpy").array
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=servers.STALL_SECONDS - 1)
    assert done.stderr.strip().endswith(b"KeyboardInterrupt")


def test_a_virtual_raster_does_not_lead_to_a_server(run, server, tmp_path):
    virtual = with_gdal(gdal.BuildVRT, server.folder / "far.vrt", [f"/vsicurl/{server.url('20200101.tif')}"])
    assert "downloads nothing" in run.error("boxcar", INPUT=virtual)
    assert "Only GeoTIFFs" in run.error("boxcar", INPUT=server.url("far.vrt"))


def test_a_password_with_a_bar_opens_and_is_never_shown(run, server):
    address = f"/vsicurl/http://me:pa|SeCr@127.0.0.1:{server.port}/20200101.tif"  # pragma: allowlist secret
    for source in (address, QgsRasterLayer(address)):
        assert run.pixels("convert", INPUT=source, EXTENT=CORNER).shape == (2, 100, 100)
        assert "SeCr" not in " ".join(run.log.infos)
    for source in (address.replace("20200101", "none"), f"{server.url('none.tif')}|credential:KEY=pa|SeCr"):
        assert "SeCr" not in run.error("boxcar", INPUT=source)


def test_a_stored_login_opens_a_source_that_is_not_loaded(server):
    printed = run_script(
        f"""
        start()
        import processing
        logins = QgsApplication.authManager()
        logins.setMasterPassword("master", True)
        login = QgsAuthMethodConfig("Basic")
        login.setName("test")
        login.setConfigMap(dict(username="me", password="pa|SeCr"))  # pragma: allowlist secret
        logins.storeAuthenticationConfig(login)
        source = "/vsicurl/http://127.0.0.1:{server.port}/20200101.tif authcfg='" + login.id() + "'"
        if QgsRasterLayer(source).isValid():
            print(processing.run("polsar:describe", dict(INPUTS=[source]))["DATES"])
        else:
            print("no logins")
        """
    )
    if "no logins" in printed:
        pytest.skip("this QGIS cannot open a raster with a stored login")
    assert printed.split()[-1] == "1"


def test_folders_and_side_files_count_on_a_server_too(server):
    folder = server.folder / "open/S1A_IW_GRDH_1SDV_20250513T051000/measurement"
    folder.mkdir(parents=True)
    path = write_raster(folder / "iw-vv.rtc.tiff", POWERS[0, :1, :64, :64])
    path.with_suffix(".tfw").write_text("10\n0\n0\n-10\n500005\n5799995\n")
    Path(f"{path}.aux.xml").write_text("<PAMDataset><SRS>EPSG:32631</SRS></PAMDataset>")
    scene = open_scene(f"http://127.0.0.1:{server.port}/{path.relative_to(server.folder)}")
    assert scene.facts.acquired.time == "2025-05-13T05:10:00Z" and scene.layout.channels == ("VV",)
    assert scene.grid.transform == UTM["transform"] and "32631" in scene.grid.crs


def test_products_are_read_on_a_server_as_on_disk(server):
    safe = MadeSafe(server.folder, lambda swath, channel, shape: 200 - 100 * (channel == "VH"), "GRD")
    places = "".join(f'<fileLocation href="./{file.relative_to(safe.folder)}"/>' for file in safe.folder.rglob("*-*.*"))
    manifest = safe.folder / "manifest.safe"
    manifest.write_text(manifest.read_text().replace("</XFDU>", places + "</XFDU>"))
    for term, planes in (("RR", POWERS[0, 1:]), ("RL", POWERS[0, :1]), ("RRRL", POWERS[0] / 99)):
        compact = write_raster(server.folder / f"RCM1_20240513_051000_{term}.tif", planes[:, :40, :40], **UTM)
    for path in (safe.file("IW", "VV", "measurement"), compact):
        served, stored = open_scene(server.url(path.relative_to(server.folder))), open_scene(path)
        assert served.layout == stored.layout and served.layout.size == 2
        np.testing.assert_array_equal(served.read(), stored.read())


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
