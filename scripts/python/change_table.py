"""Change detection against known changes, and where there are none."""

from __future__ import annotations

import itertools
import warnings
from pathlib import Path

import numpy as np
from headless import SHARED, run
from osgeo import gdal
from scipy import ndimage
from tables import Rows

from polsar_toolbox import methods
from polsar_toolbox.core.classes.accuracy import confusion
from polsar_toolbox.core.polarimetry.matrices import span


def _log_ratio_with_otsu(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    before, after = (ndimage.uniform_filter(image.astype(float), 5) + 1e-6 for image in (earlier, later))
    ratio = abs(np.log(after / before))

    def scatter(level: float) -> float:
        return sum(part.var() * part.size for part in (ratio[ratio > level], ratio[ratio <= level]))

    return 1 + (ratio > min(np.linspace(ratio.min(), ratio.max(), 256)[1:-1], key=scatter))


def kappas(folder: Path) -> Rows:
    cases = {}
    for pair in sorted((SHARED / "data/dates/yellow_river").iterdir()):
        paths = [pair / f"{name}.tif" for name in ("date1", "date2", "labels")]
        cases[f"Yellow River {pair.name}"] = paths[:2], *(gdal.Open(str(path)).ReadAsArray() for path in paths)
    for realistic, looks, change in ((False, 4, 15), (True, 4, 15), (True, 1, 15), (True, 4, 1)):
        made = [methods.simulate(looks=looks, realistic=realistic, change=change, date=d, seed=7) for d in (1, 2)]
        name = f"simulated, {'realistic' if realistic else 'plain'}, {looks} look{'s' * (looks > 1)}"
        scenes = [each.scene for each in made]
        cases[f"{name}, {change}% of the parcels"] = scenes, *(span(s.read()) for s in scenes), made[1].changes.array
    yield "pair", "strong changes", "significance test", "log-ratio with Otsu"
    of_river = []
    for name, (inputs, earlier, later, truth) in cases.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            maps = [methods.changedetection(inputs, method=method).array for method in (0, 1)]
        scores = [confusion(truth, each).kappa for each in (*maps, _log_ratio_with_otsu(earlier, later))]
        yield name, *(f"{score:.2f}" for score in scores)
        of_river += [scores] * name.startswith("Yellow")
    yield "Yellow River, mean", *(f"{score:.2f}" for score in np.mean(of_river, axis=0))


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
