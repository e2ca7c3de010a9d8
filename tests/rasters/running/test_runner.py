import os
import threading
import tracemalloc

import numpy as np
import pytest
from osgeo import gdal

from helpers import read, write_raster
from made_matrices import planes_of, random_matrices
from polsar_toolbox.core.classifiers.numerics import blas_product
from polsar_toolbox.core.errors import Cancelled, PolsarError
from polsar_toolbox.core.streaming import ArrayBlocks, count_valid, sample
from polsar_toolbox.core.tiles import Window
from polsar_toolbox.core.windows import boxcar
from polsar_toolbox.rasters import open_scene, process
from polsar_toolbox.rasters.files.gdal_calls import opened
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.running.runner import Runner
from polsar_toolbox.rasters.writing.staging import Staging


def test_tiles_give_what_the_whole_image_gives(executor, tmp_path):
    planes = planes_of(random_matrices(37, 53))
    scene = open_scene(write_raster(tmp_path / "t.tif", planes, "T3"))
    process(scene, boxcar(7), tmp_path / "out.tif", scene.layout.bands, tile=(5, 11), threads=3)
    assert (read(tmp_path / "out.tif") == boxcar(7).apply(planes)).all()


@pytest.mark.parametrize("cache_bytes", [0, 20_000, 2**30])
def test_a_sample_is_the_same_from_memory_disk_and_any_tiling(tmp_path, cache_bytes):
    planes = planes_of(random_matrices(37, 53))
    scene = open_scene(write_raster(tmp_path / "t.tif", planes, "T3"))
    with Runner(tile=(8, 16), cache_bytes=cache_bytes) as runner:
        drawn = sample(runner.blocks(scene.source), 300)
    assert 250 < drawn.shape[1] < 350 and (drawn == sample(ArrayBlocks(planes), 300)).all()


class Ones:
    grid = Grid(2048, 2048)

    def read(self, window):
        return np.ones((4, window.rows, window.columns), np.float32)


def test_sweeps_hold_only_the_budget_and_a_few_tiles():
    tracemalloc.start()
    with Runner(tile=(128, 128), threads=2, cache_bytes=2**20) as runner:
        blocks = runner.blocks(Ones())
        assert count_valid(blocks) == count_valid(blocks) == 2048**2
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2048**2 * 16 / 10


def test_cancelling_does_not_wait_for_a_busy_worker():
    started, release, finished = threading.Event(), threading.Event(), threading.Event()

    def busy(_):
        started.set()
        release.wait(30)
        finished.set()

    with pytest.raises(Cancelled), Runner(cancelled=started.is_set) as runner:
        list(runner.map(busy, range(100)))
    assert not finished.is_set()
    release.set()


def test_a_failed_move_restores_every_earlier_file(tmp_path, monkeypatch):
    for name in ("a.tif", "a.tif.aux.xml", "b.html"):
        (tmp_path / name).write_text("earlier")
    replace = os.replace

    def locked(source, target):
        if str(source).endswith("new/b.html"):
            raise PermissionError(13, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(PolsarError, match=r"b\.html in place: in use"), Staging() as staging:
        for name in ("a.tif", "b.html"):
            staging.reserve(tmp_path / name).write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.glob("*.*")} == dict.fromkeys(
        ("a.tif", "a.tif.aux.xml", "b.html"), "earlier"
    )
    assert [file.read_text() for file in tmp_path.glob("*_new/*")] == ["new", "new"]


def test_stale_sidecars_go_with_the_file_that_they_described(tmp_path):
    for name in ("a.tif", "a.tif.aux.xml", "a.tif.ovr"):
        (tmp_path / name).write_text("earlier")
    with Staging() as staging:
        staging.reserve(tmp_path / "a.tif").write_text("new")
    assert [file.name for file in tmp_path.iterdir()] == ["a.tif"]


@pytest.mark.parametrize("options", [[], ["ENDIANNESS=BIG"], ["COMPRESS=LZW"], ["INTERLEAVE=PIXEL"], ["BIGTIFF=YES"]])
def test_tiled_geotiffs_read_the_same_by_blocks_and_through_gdal(tmp_path, options):
    planes = planes_of(random_matrices(50, 70, size=2))
    layout = [
        "TILED=YES",
        "BLOCKXSIZE=16",
        "BLOCKYSIZE=32",
        *options,
        *["INTERLEAVE=BAND"] * ("PIXEL" not in str(options)),
    ]
    with opened(write_raster(tmp_path / "plain.tif", planes, "C2")) as plain:
        gdal.Translate(str(tmp_path / "t.tif"), plain, creationOptions=layout)
    scene = open_scene(tmp_path / "t.tif")
    assert bool(scene.source.source.source.bands[0].blocks) == (options in ([], ["BIGTIFF=YES"]))
    assert (scene.read() == planes).all() and (scene.read(Window(31, 15, 3, 35)) == planes[:, 31:34, 15:50]).all()


def test_cancelling_stops_a_fit_that_is_under_way():
    started, ended = threading.Event(), threading.Event()

    def endless(_):
        started.set()
        try:
            while not ended.is_set():
                blas_product(np.ones((50, 50)), np.ones((50, 50)))
        finally:
            ended.set()

    with pytest.raises(Cancelled), Runner(cancelled=started.is_set) as runner:
        list(runner.map(endless, [0]))
    stopped = ended.wait(30)
    ended.set()
    assert stopped
