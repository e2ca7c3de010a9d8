"""Change detection against known changes, and where there are none."""

from __future__ import annotations

import itertools
import warnings
from pathlib import Path

import change_cases
import numpy as np
from headless import run
from osgeo import gdal
from scipy import ndimage
from tables import Rows, with_constants

from polsar_toolbox import methods
from polsar_toolbox.core.change.log_ratio import constants
from polsar_toolbox.core.matrices import span
from polsar_toolbox.rasters.scenes.scene import Scene

ABLATIONS = {
    "whole": {},
    "no blending": {"BLENDED_SHARE": 1e-3},
    "no least threshold": {"LEAST_THRESHOLD": 1e-3},
    "no ground term, and no wide mean": {"GROUND_TAIL": 0.5, "WIDE_ADVANTAGE": 0},
    "no Otsu term": {"OTSU_DEVIATIONS": 0},
    "no wide mean": {"WIDE_ADVANTAGE": 0},
    "no seeds that keep their own change": {"LEAST_COSINE": -2},
    "one round": {"ROUNDS": 1},
    "no Potts prior": {"POTTS_STRENGTH": 0},
}


def _log_ratio_with_otsu(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    before, after = (ndimage.uniform_filter(image.astype(float), 5) + 1e-6 for image in (earlier, later))
    ratio = abs(np.log(after / before))

    def scatter(level: float) -> float:
        return sum(part.var() * part.size for part in (ratio[ratio > level], ratio[ratio <= level]))

    return 1 + (ratio > min(np.linspace(ratio.min(), ratio.max(), 256)[1:-1], key=scatter))


def _score(case: change_cases.Case, method: str = "strong") -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return case.score(methods.changedetection(case.dates, method=method).array)


def _brightness(date: Path | Scene) -> np.ndarray:
    return span(date.read()) if isinstance(date, Scene) else gdal.Open(str(date)).ReadAsArray()


def kappas(folder: Path) -> Rows:
    yield "pair", "strong changes", "significance test", "log-ratio with Otsu"
    of_river = []
    for name, case in {**change_cases.yellow_river(), **change_cases.simulated()}.items():
        by_otsu = case.score(_log_ratio_with_otsu(*map(_brightness, case.dates)))
        scores = [_score(case), _score(case, "significance"), by_otsu]
        yield name, *(f"{score:.2f}" for score in scores)
        of_river += [scores] * name.startswith("Yellow")
    yield "Yellow River, mean", *(f"{score:.2f}" for score in np.mean(of_river, axis=0))
    forest = change_cases.myanmar()
    yield "Myanmar, 85 dates", f"{_score(forest):.2f}", f"{_score(forest, 'significance'):.2f}", "–"


def ablation(folder: Path) -> Rows:
    groups = {
        "Yellow River": list(change_cases.yellow_river().values()),
        "Myanmar": [change_cases.myanmar()],
        "simulated": list(change_cases.simulated().values()),
        "flood among crops": [change_cases.flood_among_crops()],
        "flooded village": [change_cases.flooded_village()],
        "faint change": [change_cases.faint_change()],
    }
    yield "method", *groups
    for name, changes in ABLATIONS.items():
        with with_constants(constants, changes):
            yield name, *(f"{np.mean([_score(case) for case in cases]):.2f}" for cases in groups.values())


def false_alarms(folder: Path) -> Rows:
    yield "speckle", "looks", "dates", "omnibus p ≤ 0.01", "the test's map", "strong changes"
    for realistic, looks, count in itertools.product((False, True), (1, 4), (2, 12)):
        scenes = [folder / f"{realistic}-{looks}-{date}.tif" for date in range(count)]
        for date, path in enumerate(scenes, 1):
            if not path.exists():
                run("simulate", LOOKS=looks, REALISTIC=realistic, CHANGE=0, DATE=date, SEED=7, OUTPUT=path)
        tested = methods.changedetection(scenes, method="significance")
        tested.save(folder / "map.tif", p_value=folder / "p.tif")
        marks = (
            gdal.Open(str(folder / "p.tif")).ReadAsArray()[0] <= 0.01,
            tested.array > 1,
            methods.changedetection(scenes).array > 1,
        )
        yield "correlated" if realistic else "independent", looks, count, *(f"{each.mean():.2%}" for each in marks)
