import numpy as np

from helpers import UTM, memory_layer, square, write_raster
from made_matrices import speckle


def test_the_tolerance_follows_the_speckle_and_other_areas_stop_it(run, tmp_path):
    halves = [speckle(gain * np.diag([1, 0.4, 0.2]), 60, 30, looks=30, seed=seed) for seed, gain in enumerate((1, 1.3))]
    values = {"INPUT": write_raster(tmp_path / "s.tif", np.dstack(halves), "T3", **UTM), "POINT": "500105,5799705"}
    assert run("growregion", DISTANCE=0.25, **values)["PIXELS"] == 3600
    assert 1650 < run("growregion", **values)["PIXELS"] < 1900
    areas = memory_layer([(square(40, 0, 30), 1)], crs="EPSG:32631")
    assert 1100 < run("growregion", AREAS=areas, **values)["PIXELS"] < 1270
    assert "in an area" in run.error("growregion", AREAS=areas, **{**values, "POINT": "500105,5799505"})
