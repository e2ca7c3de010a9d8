"""Every filter on one simulated scene: two flat halves, 10 dB apart, with point targets in the dark one."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from headless import run

from polsar_toolbox.core.matrices import Layout, span
from polsar_toolbox.core.simulation.landscape import MEANS, wishart_speckle
from polsar_toolbox.rasters import Window, open_scene, save_scene
from polsar_toolbox.rasters.grids.grid import Grid
from polsar_toolbox.rasters.scenes.scene import Scene

FILTERS = ("boxcar", "lee", "refinedlee", "leesigma", "idan", "nonlocal")
SIDE, LOOKS = 1000, 4
FLAT, TARGETS = np.s_[10:-10, 200:480], np.s_[20::40, 20:180:40]


class _InMemory:
    def __init__(self, planes: np.ndarray) -> None:
        self._planes, self.grid = planes, Grid(SIDE, SIDE)

    def read(self, window: Window) -> np.ndarray:
        return self._planes[(slice(None), *window.within(self.grid.whole))]


def rows(folder: Path) -> Iterator[Sequence[object]]:
    planes = wishart_speckle(np.broadcast_to(MEANS[3], (SIDE, SIDE, 3, 3)), LOOKS, np.random.default_rng(0))
    planes[:, :, SIDE // 2 :] *= 10
    planes[(slice(None), *TARGETS)] *= 100
    save_scene(Scene(Layout("T3"), _InMemory(planes)), folder / "edge.tif")
    yield "filter", "looks (from 4)", "bias", "edge width, pixels", "point target's power kept", "seconds"
    for name in FILTERS:
        for _ in range(2):  # the first run warms up
            start = time.perf_counter()
            output = run(name, INPUT=folder / "edge.tif", LOOKS=LOOKS, OUTPUT=folder / "filtered.tif")["OUTPUT"]
            seconds = time.perf_counter() - start
        result = open_scene(output).read()
        power, before = span(result), span(planes)
        rise = (power[:, SIDE // 2 - 8 : SIDE // 2 + 8].mean(axis=0) / before[FLAT].mean() - 1) / 9
        width = np.diff(np.interp((0.1, 0.9), np.maximum.accumulate(rise), np.arange(16)))[0]
        looks, bias = result[0][FLAT].mean() ** 2 / result[0][FLAT].var(), power[FLAT].mean() / before[FLAT].mean() - 1
        yield (
            f"`{name}`",
            f"{looks:.0f}",
            f"{bias:+.1%}",
            f"{width:.1f}",
            f"{power[TARGETS].mean() / before[TARGETS].mean():.0%}",
            f"{seconds:.2f}",
        )
