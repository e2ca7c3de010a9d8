"""The runner fits its tiles and threads to the source and the machine."""

import threading
import time
from dataclasses import dataclass

import numpy as np
import pytest

from helpers import read, write_raster
from made_matrices import planes_of, random_matrices
from polsar_toolbox.core.steps import Step
from polsar_toolbox.core.streaming import count_valid
from polsar_toolbox.core.tiles import Window
from polsar_toolbox.rasters import open_scene
from polsar_toolbox.rasters.files import machine
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.running.runner import Runner
from polsar_toolbox.rasters.scenes.sources import Processed, blank, depth_of, fetch
from polsar_toolbox.rasters.writing.saving import stream
from polsar_toolbox.rasters.writing.writer import RasterWriter

PLANES = planes_of(random_matrices(90, 130, size=2))


class Hungry:
    """Each tile needs a window of that many MiB from elsewhere. It records how many threads read at once."""

    grid = Grid(64, 16 * 200)

    def __init__(self, mebibytes):
        self.window, self.busy, self.crowds = Window(0, 0, 256 * mebibytes, 1024), set(), []

    def read(self, window):
        self.busy.add(threading.get_ident())
        blank(1, self.window, Grid(*self.window[2:]))
        time.sleep(0.03)
        self.crowds.append(len(self.busy))
        self.busy.discard(threading.get_ident())
        return np.ones((1, *window[2:]), np.float32)


@pytest.mark.parametrize(
    ("mebibytes", "options", "fewest", "most"), [(1, {}, 17, 32), (80, {}, 2, 3), (80, {"threads": 12}, 7, 12)]
)
def test_threads_follow_the_cores_and_the_memory_that_tiles_take(monkeypatch, mebibytes, options, fewest, most):
    monkeypatch.setattr(machine, "cores", lambda: 32)
    monkeypatch.setattr(machine, "total_memory", lambda: 16 * 2**30)
    source = Hungry(mebibytes)
    with Runner(tile=(64, 16), **options) as runner:
        assert len(list(runner.map(Hungry(1).read, [Window(0, 0, 1, 1)] * 3))) == 3  # probes come first, and are small
        assert count_valid(runner.blocks(source, once=True)) == source.grid.pixels
    assert fewest <= max(source.crowds[20:]) <= most and max(source.crowds) <= max(most, 8)


@dataclass(frozen=True)
class Twisted:
    """As terrain correction is: another grid, whose tiles come from irregular windows or from beyond the image."""

    source: object
    grid = Grid(150, 140)

    @staticmethod
    def places(rows, columns):
        return np.stack([rows - 30 + (columns * 7) % 23, (columns + rows**2 // 90) - 40], axis=-1).reshape(-1, 2)

    def read(self, window):
        rows, columns = np.indices(window[2:]) + np.reshape(window[:2], (2, 1, 1))
        planes = np.full((4, rows.size), np.nan, np.float32)
        fetch(self.source.read, self.source.grid, self.places(rows, columns), planes)
        return planes.reshape(4, *rows.shape)


def test_a_source_may_read_irregular_windows_of_another(tmp_path):
    scene = open_scene(write_raster(tmp_path / "p.tif", PLANES, "C2"))
    with Runner(tile=(16, 32)) as runner:
        stream(runner, Twisted(scene.source), RasterWriter(tmp_path / "out.tif", Twisted.grid, "abcd", {}))
    rows, columns = Twisted.places(*np.indices((150, 140))).T + 500
    expected = np.pad(PLANES, ((0, 0), (500, 500), (500, 500)), constant_values=np.nan)[:, rows, columns]
    np.testing.assert_array_equal(read(tmp_path / "out.tif").reshape(4, -1), expected)
    assert np.isnan(scene.read(Window(-50, 400, 3, 3))).all()


@dataclass(frozen=True)
class Dates:
    sources: tuple
    grid: Grid

    @property
    def depth(self):
        return sum(map(depth_of, self.sources))

    def read(self, window):
        return np.concatenate([source.read(window) for source in self.sources])


def test_a_step_runs_over_several_scenes_in_tiles_that_shrink_with_their_number(tmp_path):
    sources = tuple(open_scene(write_raster(tmp_path / f"{k}.tif", k * PLANES, "C2")).source for k in (1, 2, 3))
    total = Step(lambda planes: planes[::4].sum(axis=0, keepdims=True))
    with Runner() as runner:
        ((_, result),) = runner.read(Processed(Dates(sources, sources[0].grid), total))
        np.testing.assert_allclose(result[0], 6 * PLANES[0], rtol=1e-6)
        widths = [
            runner.tiles_of(Processed(Dates(n * sources, Grid(9000, 9000)), total))[0].columns for n in (1, 4, 40)
        ]
    assert widths == [2048, 512, 256]
